"""The histories at a model's `[places]`, taken from a solver's results."""

from pathlib import Path

import numpy as np

from lumon.arrays import Bools, Floats
from lumon.errors import LumonError, suggestion
from lumon.lifing.fits.histories.columns import (
    LEAST_ROWS,
    Column,
    HistoryFile,
    Kind,
    Samples,
    wanted_columns,
)
from lumon.lifing.fits.solver import quantities
from lumon.lifing.fits.solver.formats import open_results
from lumon.lifing.fits.solver.results import GREATEST_VALUE, Frame, Results, as_vector
from lumon.model.places import Place
from lumon.model.schema import Definition
from lumon.parsing.units import find_unit

_LEAST_TIMES = 3
# Of the mesh's extent: how far a node may lie from a place without a warning, and at all.
_NEAR = 0.001
_FAR = 0.05
_LENGTH_MIX_UPS = {
    1e3: "m, and the mesh in mm",
    1e-3: "mm, and the mesh in m",
    25.4: "inches, and the mesh in mm",
    1 / 25.4: "mm, and the mesh in inches",
}


class _Probe:
    """Collects one place's values as the frames go by."""

    def __init__(self, results: Results, name: str, place: Place) -> None:
        self._results = results
        self._label = f"places.{name}"
        self._place = place
        self._quantity = quantities.STRESS if place.is_stress else quantities.TEMPERATURE
        self._array = ""
        self._row = 0
        self._times: list[float] = []
        self._values: list[float] = []
        self.warnings: list[str] = []

    def wants(self, array: str) -> bool:
        return array == self._place.array if self._place.array else self._quantity.is_usual(array)

    def take(self, frame: Frame) -> None:
        if not self._array:
            self._array = frame.array
            self._row = self._find_row(frame.has_value)
            if self._place.is_stress and not self._place.order:
                self.warnings += quantities.order_warnings(self._results, frame)
        if frame.array != self._array:
            raise self._fault(
                f"both {self._array} and {frame.array} could be the {self._quantity.noun}; "
                "name one as its array"
            )
        if not abs(frame.time) < GREATEST_VALUE:
            raise self._results.fault(f"a time of {frame.array} is not a number")
        if self._times and frame.time < self._times[-1]:
            raise self._results.fault(
                f"the time of {frame.array} goes back from {self._times[-1]:g} to {frame.time:g}"
            )
        if self._times and frame.time == self._times[-1]:  # a step that takes no time
            self._times.pop()
            self._values.pop()
        self._times.append(frame.time)
        self._values.append(self._value(frame))

    def absence(self) -> str | None:
        """Say why the file gave nothing, unless it gave something."""
        return None if self._times else self._quantity.absence(self._results, self._place.array)

    def samples(self) -> Samples:
        """Return the history in s, and in K or MPa."""
        count = len(self._times)
        if count < _LEAST_TIMES:
            raise self._results.fault(f"too little data: {self._array} has {count} times")
        if count < LEAST_ROWS:
            self.warnings.append(
                f"{self._results.path}: it has results at only {count} times, "
                f"and a fit should have at least {LEAST_ROWS}"
            )
        values = np.array(self._values)
        unit = self._place.unit
        if not self._quantity.is_plausible(values, unit):
            likely = self._quantity.likely_unit(values)
            advice = (
                f'if it is in {likely}, give unit = "{likely}"' if likely else "check the place"
            )
            raise self._fault(
                f"{self._array} runs from {values.min():g} to {values.max():g} there, which is "
                f"no likely {self._quantity.noun} in {unit}; {advice}"
            )
        time_s = np.array(self._times) * find_unit(self._place.time_unit).scale
        return Samples(time_s, self._quantity.converted(values, unit))

    def _fault(self, cause: str) -> LumonError:
        return self._results.fault(f"{self._label}: {cause}")

    def _value(self, frame: Frame) -> float:
        place = self._place
        row = frame.values[[self._row]]
        if not (np.abs(row) < GREATEST_VALUE).all():
            raise self._fault(f"{frame.array} has no value there at time {frame.time:g}")
        if place.stress or place.along:
            tensor = quantities.tensors(self._results, frame, row, place.order)
            if place.stress:
                return float(quantities.scalar_stress(tensor, place.stress)[0])
            return float(quantities.normal_stress(tensor, as_vector(place.along or ()))[0])
        if row.size > 1:
            advice = "; say which stress is meant, with stress or along" if place.is_stress else ""
            raise self._fault(f"{frame.array} has {row.size} components{advice}")
        return float(row.item())

    def _find_row(self, has_value: Bools) -> int:
        if not has_value.any():
            raise self._fault(f"{self._array} has no values")
        if self._place.at:
            return self._nearest_row(as_vector(self._place.at), has_value)
        rows = np.flatnonzero((self._results.mesh.numbers == self._place.node) & has_value)
        if not len(rows):
            raise self._fault(
                f"there is no {self._array} at node {self._place.node}. Give coordinates as at, "
                "or check the number: CalculiX renumbers 2-D elements' nodes without OUTPUT=2D"
            )
        return int(rows[0])

    def _nearest_row(self, point: Floats, has_value: Bools) -> int:
        mesh = self._results.mesh
        distances = mesh.distances(point, has_value)
        row = int(distances.argmin())
        coordinates = ", ".join(f"{x:.6g}" for x in mesh.points[row])
        finding = (
            f"the nearest node with {self._array}, {mesh.numbers[row]} at [{coordinates}], "
            f"is {distances[row]:.3g} away"
        )
        if distances[row] > _FAR * mesh.extent:
            for factor, mix_up in _LENGTH_MIX_UPS.items():
                if mesh.distances(point * factor, has_value).min() <= _FAR * mesh.extent:
                    raise self._fault(f"{finding}; at seems to be in {mix_up}")
            raise self._fault(f"{finding}, which is too far")
        if distances[row] > _NEAR * mesh.extent:
            self.warnings.append(f"{self._results.path}: {self._label}: {finding}")
        return row


def read_places(path: Path, definition: Definition) -> HistoryFile:
    """Read the temperature of each node and the stress of each area that has a place."""
    places = _places_by_column(path, definition)
    results = open_results(path)
    probes = {column: _Probe(results, column.name, place) for column, place in places.items()}
    for frame in results.frames(lambda array: any(x.wants(array) for x in probes.values())):
        for probe in probes.values():
            if probe.wants(frame.array):
                probe.take(frame)
    absences = {
        column: f"[places] has no {column.name}"
        for column in wanted_columns(definition)
        if column.kind in (Kind.NODE, Kind.AREA) and column not in places
    }
    absences |= {column: cause for column, probe in probes.items() if (cause := probe.absence())}
    columns = {column: x.samples() for column, x in probes.items() if column not in absences}
    if not columns:
        raise LumonError("; ".join(dict.fromkeys(absences[column] for column in probes)))
    return HistoryFile(
        path,
        results.sha256(),
        columns,
        warnings=results.warnings + [x for probe in probes.values() for x in probe.warnings],
        may_start_late_s=max(np.diff(x.time_s[:_LEAST_TIMES]).max() for x in columns.values()),
        absences=absences,
    )


def _places_by_column(path: Path, definition: Definition) -> dict[Column, Place]:
    if not definition.places:
        raise LumonError(
            f"{path}: the model has no [places], which say where in the mesh its nodes and areas "
            "lie; `lumon fit plan` suggests some"
        )
    places = {}
    for name, place in definition.places.items():
        kind = Kind.AREA if place.is_stress else Kind.NODE
        known = {x.name: x for x in wanted_columns(definition) if x.kind is kind and x.unit != "%"}
        if name not in known:
            raise LumonError(
                f"{path}: places.{name} is in {place.unit}, but the model has no such "
                f"{kind.value}; {suggestion(name, known)}"
            )
        places[known[name]] = place
    return places
