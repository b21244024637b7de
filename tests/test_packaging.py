"""A wheel, and an install from a git URL, work outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT, run_lumon

# The checkout is installed too, so prove that no module came from there.
DEMO = """
import sys
from lumon.cli.main import lumon
lumon(["demo"], standalone_mode=False)
files = [module.__file__ for name, module in sys.modules.items() if name.split(".")[0] == "lumon"]
assert all(file.startswith(sys.argv[1]) for file in files), files
"""


def run(*command, **settings):
    result = subprocess.run(command, capture_output=True, text=True, **settings)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def build(source, folder, *options):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, *options, source)
    (wheel,) = folder.glob("*.whl")
    return wheel


def names_in(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return sorted(archive.namelist())


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the working tree, so that what is not committed yet is tested too."""
    folder = tmp_path_factory.mktemp("source") / "project"
    unwanted = shutil.ignore_patterns(".git", ".venv", ".*_cache", "__pycache__", "dist")
    return shutil.copytree(ROOT, folder, symlinks=True, ignore=unwanted)


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    return build(source, tmp_path_factory.mktemp("wheel"), "--wheel")


@pytest.fixture(scope="module")
def installed_demo(tmp_path_factory):
    """The installs share a cache, so that the kernels compile only once."""
    folder = tmp_path_factory.mktemp("elsewhere")
    target = folder / "target"

    def install_and_run(requirement):
        shutil.rmtree(target, ignore_errors=True)
        options = ["--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]
        run(sys.executable, "-m", "pip", "install", *options, "--target", target, requirement)
        assert {path.name.split("-")[0] for path in target.iterdir()} == {"bin", "lumon"}
        paths = {"PYTHONPATH": str(target), "NUMBA_CACHE_DIR": str(folder / "cache")}
        outside = {"cwd": folder, "env": os.environ | paths}
        assert "demo" in run(target / "bin" / "lumon", "--help", **outside)
        return run(sys.executable, "-c", DEMO, target, **outside)

    return install_and_run


def test_the_wheel_has_no_top_level_name_but_lumon(wheel):
    names = names_in(wheel)
    assert {name.split("/")[0] for name in names if ".dist-info/" not in name} == {"lumon"}
    assert {"lumon/sim/engine.py", "lumon/tables/engines/example-turbofan.toml"} <= set(names)
    assert {"lumon/firmware_interface/lumon_link.c", "lumon/onboard/lumon.service"} <= set(names)
    assert "lumon/onboard/drop-ins/can.conf" in names
    assert len(names) == len(set(names))


def test_a_wheel_built_from_the_sdist_has_the_same_files(source, wheel, tmp_path):
    assert names_in(build(source, tmp_path)) == names_in(wheel)


def test_the_wheel_runs_the_demo(wheel, installed_demo):
    assert installed_demo(wheel) == run_lumon("demo").stdout


def test_an_install_from_a_git_url_runs_the_demo(source, installed_demo, tmp_path):
    repository = shutil.copytree(source, tmp_path / "repository", symlinks=True)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        run("git", *author, *command, cwd=repository)
    assert installed_demo(f"git+{repository.as_uri()}") == run_lumon("demo").stdout
