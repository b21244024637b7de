"""Compiling the kernels for a named processor, as for an image that many computers will run."""

import os
import subprocess
import sys
from collections.abc import Sequence

from lumon.errors import LumonError

# LLVM only warns of a name that it does not know, and may then abort the process.
_PROBE = """
import sys
import llvmlite.binding as llvm
llvm.initialize_native_target()
llvm.Target.from_default_triple().create_target_machine(cpu=sys.argv[1])
"""


def processor_environment(name: str) -> dict[str, str]:
    """Return what makes numba compile for this processor, and load what was compiled for it."""
    return {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": ""}


def compile_for(name: str, models: Sequence[str]) -> None:
    """Compile in another process, since numba chooses its processor as it is imported."""
    probe = subprocess.run([sys.executable, "-c", _PROBE, name], capture_output=True, check=False)
    if not name or probe.returncode or b"not a recognized processor" in probe.stderr:
        raise LumonError(
            f"--cpu {name}: LLVM knows no such processor for this kind of machine; to compile for "
            "Arm, run on Arm or under qemu"
        )
    done = subprocess.run(
        [sys.executable, "-m", "lumon", "compile", "--", *models],
        env=os.environ | processor_environment(name),
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        cause = done.stderr.strip() or "this machine cannot run that processor's code"
        raise LumonError(f"--cpu {name}: {cause.splitlines()[-1].removeprefix('Error: ')}")
