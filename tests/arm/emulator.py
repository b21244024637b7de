"""Build a Python for 64-bit Arm in a folder, from Debian's packages and lumon's wheels.

It needs no root, and changes nothing outside the folder: apt is given a state of its own there.
"""

import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]
PROCESSOR = "cortex-a72"  # a Raspberry Pi 4's; qemu and LLVM know it by the same name
QEMU = "qemu-aarch64-static"
_PYTHON_VERSION = "3.11"
_DEBIAN_PACKAGES = (f"python{_PYTHON_VERSION}", "libstdc++6")
_WHEEL_PLATFORMS = ("manylinux_2_28_aarch64", "manylinux2014_aarch64")
_CONSTRAINTS = CHECKOUT / ".ci" / "constraints.txt"


def missing_programs() -> list[str]:
    """Return the programs that are needed, and are not on the PATH."""
    return [name for name in (QEMU, "apt-get", "dpkg") if shutil.which(name) is None]


def build_python(folder: Path) -> Path:
    """Return a script that runs the emulated Python. What the folder has already is kept."""
    root, site = folder / "root", folder / "site"
    if not root.exists():
        _unpack(_download_debian_packages(folder / "apt"), root)
    _install_wheels(site)

    script = folder / "python"
    interpreter = root / "usr" / "bin" / f"python{_PYTHON_VERSION}"
    # With -0 the script becomes sys.executable, so that a child process is emulated too.
    command = [QEMU, "-cpu", PROCESSOR, "-L", root, "-0", script, interpreter]
    script.write_text(
        "#!/bin/sh\n"
        f"export PYTHONHOME={shlex.quote(str(root / 'usr'))}\n"
        f"export PYTHONPATH={shlex.quote(f'{CHECKOUT}:{site}')}\n"
        f'exec {shlex.join(map(str, command))} -s "$@"\n'
    )
    script.chmod(0o755)
    return script


def _download_debian_packages(state: Path) -> list[Path]:
    for name in ("lists", "archives"):
        (state / name / "partial").mkdir(parents=True, exist_ok=True)
    (state / "status").touch()  # nothing is installed, so every dependency is fetched
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Dir::State": state,
        "Dir::State::status": state / "status",
        "Dir::Cache": state,
    }
    apt = ["apt-get", "-qq", *(f"--option={key}={value}" for key, value in settings.items())]
    subprocess.run([*apt, "update"], check=True)
    download = ["install", "--download-only", "--no-install-recommends", *_DEBIAN_PACKAGES]
    subprocess.run([*apt, *download], check=True)
    return sorted((state / "archives").glob("*.deb"))


def _unpack(packages: list[Path], root: Path) -> None:
    unfinished = root.with_suffix(".unfinished")
    for package in packages:
        subprocess.run(["dpkg", "-x", package, unfinished], check=True)
    unfinished.rename(root)


def _install_wheels(site: Path) -> None:
    """Install lumon's dependencies at their pinned versions, unless just those are there."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    wanted = "\n".join([*project["dependencies"], _CONSTRAINTS.read_text()])
    installed = site / "installed.txt"
    if installed.exists() and installed.read_text() == wanted:
        return
    shutil.rmtree(site, ignore_errors=True)
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    command += [f"--target={site}", f"--constraint={_CONSTRAINTS}", "--only-binary=:all:"]
    command += [f"--python-version={_PYTHON_VERSION}"]
    command += [f"--platform={platform}" for platform in _WHEEL_PLATFORMS]
    subprocess.run([*command, *project["dependencies"]], check=True)
    installed.write_text(wanted)
