"""What every solver's results have: a mesh, and arrays of values on its nodes over time."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from lumon.arrays import Bools, Floats, Ints
from lumon.errors import LumonError

IsWanted = Callable[[str], bool]  # of an array, by its name
GREATEST_VALUE = 1e30  # no result is greater, in any unit


@dataclass(frozen=True)
class Mesh:
    numbers: Ints  # the solver's, of each node
    points: Floats  # x, y and z of each node, in the solver's unit
    cells: list[Ints]  # for each kind of element, the rows of each element's nodes

    @cached_property
    def extent(self) -> float:
        """The diagonal of the box around the mesh."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    def distances(self, point: Floats, among: Bools) -> Floats:
        """Return each node's distance from the point, or infinity if it is not among these."""
        return np.where(among, np.linalg.norm(self.points - point, axis=1), np.inf)


@dataclass(frozen=True)
class Frame:
    """One array at one time."""

    array: str
    time: float  # in the solver's unit
    values: Floats  # a row for each node of the mesh; NaN where the solver wrote none
    labels: tuple[str, ...] = ()  # of the components, if the file names them

    @property
    def has_value(self) -> Bools:
        return np.asarray(np.isfinite(self.values).all(axis=1))


class Results(ABC):
    """A file of results. It is read one frame at a time, so it may be larger than the memory."""

    # Of a symmetric tensor whose components the file does not name.
    usual_order: tuple[str, ...] = ("xx", "yy", "zz", "xy", "yz", "zx")
    is_order_in_doubt = False
    mesh: Mesh

    def __init__(self, path: Path) -> None:
        self.path = path
        # These three are complete once all frames have been read.
        self.node_arrays: set[str] = set()
        self.cell_arrays: set[str] = set()
        self.warnings: list[str] = []

    @abstractmethod
    def frames(self, is_wanted: IsWanted) -> Iterator[Frame]:
        """Yield the wanted arrays, in the file's order."""

    def files(self) -> Sequence[Path]:
        """List all files that hold the results, once the frames have been read."""
        return [self.path]

    def sha256(self) -> str:
        digest = hashlib.sha256()
        for path in self.files():
            with path.open("rb") as file:
                hashlib.file_digest(file, lambda: digest)
        return digest.hexdigest()

    def fault(self, cause: str) -> LumonError:
        return LumonError(f"{self.path}: {cause}")

    def checked_mesh(self, numbers: Ints, points: Floats, cells: list[Ints]) -> Mesh:
        """Return the mesh in three dimensions, or refuse it."""
        if points.ndim != 2 or not len(points) or points.shape[1] > 3:
            raise self.fault("it has no mesh")
        if not (np.abs(points) < GREATEST_VALUE).all():
            raise self.fault("a node's coordinates are not numbers")
        cells = [block for block in cells if block.size]
        if any(block.min() < 0 or block.max() >= len(points) for block in cells):
            raise self.fault("an element has a node that the mesh lacks")
        in_space = np.pad(points.astype(np.float64), ((0, 0), (0, 3 - points.shape[1])))
        return Mesh(numbers, in_space, cells)


def as_vector(coordinates: Sequence[float]) -> Floats:
    """Return x, y and z, where z is 0 unless it is given."""
    return np.array([*coordinates, 0.0][:3])
