"""Which reader takes which file of a solver, by the end of its name."""

from collections.abc import Callable
from pathlib import Path

from lumon.errors import LumonError
from lumon.lifing.fits.solver.frd import FrdResults
from lumon.lifing.fits.solver.results import Results
from lumon.lifing.fits.solver.series import VtkResults, XdmfResults

_READERS: dict[str, Callable[[Path], Results]] = {
    ".frd": FrdResults,
    ".pvd": VtkResults,
    ".series": VtkResults,
    ".xdmf": XdmfResults,
    ".xmf": XdmfResults,
}
_SINGLE_STEPS = (".vtu", ".vtk", ".pvtu", ".vtm")


def is_from_a_solver(path: Path) -> bool:
    return path.suffix.lower() in (*_READERS, *_SINGLE_STEPS)


def open_results(path: Path) -> Results:
    if path.suffix.lower() in _SINGLE_STEPS:
        raise LumonError(f"{path}: it holds one time only; give the .pvd or .series that lists it")
    return _READERS[path.suffix.lower()](path)
