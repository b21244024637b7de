"""Series of results that meshio reads: VTK files with an index of their times, and XDMF."""

import io
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from lumon.arrays import Floats
from lumon.errors import LumonError
from lumon.extras import needing
from lumon.lifing.fits.solver.results import Frame, IsWanted, Mesh, Results

_ARRAY_TAG = re.compile(rb"<DataArray\s[^>]*ComponentName0[^>]*>")
_ATTRIBUTE = re.compile(r"""(\w+)\s*=\s*["']([^"']*)["']""")
_NO_CAUSE_GIVEN = "it is damaged, cut short, or in a form that meshio lacks, such as LZ4"
_MOST_MOVEMENT = 0.05  # of the mesh's extent, for a series that holds the deformed shape


class _Step(NamedTuple):
    time: float
    path: Path


@contextmanager
def _parsing(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a faulty file makes a library raise or print into one error."""
    printed = io.StringIO()
    try:
        with needing("fit", f"reading {kind}"), redirect_stderr(printed):
            yield
    except LumonError:
        raise
    except OSError as error:
        raise LumonError(f"{path}: cannot be read: {error.strerror or error}") from error
    except Exception as error:  # meshio raises whatever its parsing runs into
        cause = str(error) or " ".join(printed.getvalue().split()) or _NO_CAUSE_GIVEN
        raise LumonError(f"{path}: cannot be read as {kind}: {cause:.200}") from error


class _MeshioResults(Results):
    def _mesh(self, points: Floats, blocks: Sequence[Any]) -> Mesh:
        """Number the nodes from 0, as ParaView does. Polyhedra give no cells."""
        cells = [x.data.astype(np.int64) for x in blocks if isinstance(x.data, np.ndarray)]
        return self.checked_mesh(np.arange(len(points)), points, cells)

    def _frames_at(
        self,
        time: float,
        arrays: Mapping[str, Floats],
        is_wanted: IsWanted,
        labels: Mapping[str, tuple[str, ...]],
    ) -> Iterator[Frame]:
        self.node_arrays.update(map(str, arrays))
        count = len(self.mesh.points)
        for name, values in arrays.items():
            if not is_wanted(str(name)):
                continue
            if len(values) != count:
                raise self.fault(f"{name} at time {time:g} does not have a value for each node")
            yield Frame(name, time, values.reshape(count, -1).astype(float), labels.get(name, ()))


class VtkResults(_MeshioResults):
    """A `.pvd` or a `.series`, which lists a `.vtu` or a `.vtk` for each time."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with _parsing(path, "an index of VTK files"):
            self._steps = sorted(_read_index(path))
        if not self._steps:
            raise self.fault("it lists no files")
        if len({step.time for step in self._steps}) < len(self._steps):
            raise self.fault("it lists several files for one time; merge the parts into one mesh")
        first = _read_vtk(self._steps[0].path)
        self.mesh = self._mesh(first.points, first.cells)

    def frames(self, is_wanted: IsWanted) -> Iterator[Frame]:
        for step in self._steps:
            grid = _read_vtk(step.path)
            points = self._mesh(grid.points, []).points
            if points.shape != self.mesh.points.shape or (
                np.abs(points - self.mesh.points).max() > _MOST_MOVEMENT * self.mesh.extent
            ):
                raise self.fault(f"the mesh of {step.path.name} is not that of the first file")
            self.cell_arrays.update(grid.cell_data)
            yield from self._frames_at(step.time, grid.point_data, is_wanted, _labels(step.path))

    def files(self) -> Sequence[Path]:
        return [self.path, *(step.path for step in self._steps)]


def _read_index(path: Path) -> list[_Step]:
    if path.suffix.lower() == ".pvd":
        entries = [entry.attrib for entry in ElementTree.parse(path).iter("DataSet")]
        time_key = "timestep"
        file_key = "file"
    else:
        entries = json.loads(path.read_bytes()).get("files", [])
        time_key = "time"
        file_key = "name"
    if not all(time_key in entry and file_key in entry for entry in entries):
        raise ValueError(f"each entry needs a {time_key} and a {file_key}")
    return [
        _Step(float(entry[time_key]), path.parent / entry[file_key].replace("\\", "/"))
        for entry in entries
    ]


def _read_vtk(path: Path) -> Any:
    with _parsing(path, "VTK"):
        import meshio

        # meshio.read would print its errors and end the process.
        readers = {".vtu": meshio.vtu.read, ".vtk": meshio.vtk.read}
        if path.suffix.lower() not in readers:
            raise ValueError("only .vtu and .vtk are read; save it as an unstructured grid")
        return readers[path.suffix.lower()](str(path))


def _labels(path: Path) -> dict[str, tuple[str, ...]]:
    """Return the names of each array's components, which meshio drops."""
    labels = {}
    for tag in _ARRAY_TAG.findall(path.read_bytes()):
        attributes = dict(_ATTRIBUTE.findall(tag.decode(errors="replace")))
        keys = (f"ComponentName{index}" for index in range(len(attributes)))
        labels[attributes.get("Name", "")] = tuple(attributes[x] for x in keys if x in attributes)
    return labels


class XdmfResults(_MeshioResults):
    """An XDMF 3 file with one mesh and a temporal collection."""

    usual_order = ("xx", "xy", "zx", "yy", "yz", "zz")
    is_order_in_doubt = True  # meshio, for one, writes any six columns as they come

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with _parsing(path, "an XDMF time series"):
            import meshio

            self._reader = meshio.xdmf.TimeSeriesReader(path)
            with self._opened():
                self.mesh = self._mesh(*self._reader.read_points_cells())
        self._heavy_files: list[Path] = []

    @contextmanager
    def _opened(self) -> Iterator[None]:
        """Close the HDF5 files afterwards, in a way that lets the reader open them again."""
        try:
            with self._reader:
                yield
        finally:
            self._heavy_files = sorted(map(Path, self._reader.hdf5_files))
            self._reader.hdf5_files.clear()

    def frames(self, is_wanted: IsWanted) -> Iterator[Frame]:
        with self._opened():
            for index in range(self._reader.num_steps):
                with _parsing(self.path, "an XDMF time series"):
                    time, on_nodes, on_cells = self._reader.read_data(index)
                self.cell_arrays.update(map(str, on_cells))
                yield from self._frames_at(time, on_nodes, is_wanted, {})

    def files(self) -> Sequence[Path]:
        return [self.path, *self._heavy_files]
