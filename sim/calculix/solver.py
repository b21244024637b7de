"""Running CalculiX on a deck."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from lumon.errors import LumonError
from lumon.outputs import write_whole

_JOB = "disc"  # ccx cannot take every file's name
_ERROR_LINES = 3


def solve(deck: Path) -> Path:
    """Solve a deck that includes no other file, on one thread. Return the .frd file beside it.

    The solver works in a scratch folder, so a failure leaves no part of a result.
    """
    program = shutil.which("ccx")
    if program is None:
        raise LumonError(f"{deck}: solving it needs CalculiX's ccx: apt install calculix-ccx")
    result = deck.with_suffix(".frd")
    with tempfile.TemporaryDirectory() as scratch:
        job = Path(scratch) / _JOB
        try:
            shutil.copyfile(deck, job.with_suffix(".inp"))
            run = subprocess.run(
                [program, "-i", _JOB],
                cwd=scratch,
                env={**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
                check=False,
            )
        except OSError as error:
            cause = f"{error.filename}: {error.strerror}"
            raise LumonError(f"{deck}: cannot be solved: {cause}") from error
        if failure := _failure(run):
            raise LumonError(f"{deck}: ccx failed: {failure}")
        with write_whole(result) as draft:
            shutil.move(job.with_suffix(".frd"), draft)
    return result


def _failure(run: subprocess.CompletedProcess[str]) -> str | None:
    """Return why a run failed. After some errors ccx still exits with status 0."""
    _, marker, message = run.stdout.partition("*ERROR")
    if marker:
        lines = (marker + message).splitlines()[:_ERROR_LINES]
        return " ".join(" ".join(lines).split())
    if run.returncode != 0 or "Job finished" not in run.stdout:
        return f"it stopped before the end, with status {run.returncode}"
    return None
