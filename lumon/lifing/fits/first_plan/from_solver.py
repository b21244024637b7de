"""Nodes, areas and places for a first plan, from a solver's fields of temperature and stress."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from lumon.arrays import Bools, Floats
from lumon.errors import LumonError
from lumon.lifing.fits.first_plan.hot_spots import find_hot_spots
from lumon.lifing.fits.first_plan.layout import (
    Layout,
    PlannedArea,
    distances_between,
    linked_nodes,
)
from lumon.lifing.fits.solver.formats import open_results
from lumon.lifing.fits.solver.quantities import STRESS, TEMPERATURE, Quantity
from lumon.lifing.fits.solver.results import GREATEST_VALUE, Mesh, Results
from lumon.model.places import Place
from lumon.parsing.units import find_unit

_NODE_COUNT = 8
_LEAST_NODES_BETWEEN = 4  # besides those of the areas
_MOST_SNAPSHOTS = 64  # of one file's temperature field
_MOST_POINTS_COMPARED = 1500
_ALONG_AN_AXIS = 0.99  # the cosine above which a direction counts as the axis
_AXES = ("xx", "yy", "zz")


@dataclass(frozen=True)
class SolverUnits:
    """None is for the values to tell."""

    stress: str | None
    temperature: str | None
    time: str

    def __post_init__(self) -> None:
        for noun, unit, example in (
            ("stress", self.stress, "MPa"),
            ("temperature", self.temperature, "K"),
            ("time", self.time, "s"),
        ):
            if unit is not None and find_unit(unit).quantity != find_unit(example).quantity:
                raise LumonError(f"--{noun}-unit: {unit!r} is no unit of {noun}, as {example} is")


class _Field(NamedTuple):
    """The files that have a quantity, all on one mesh."""

    files: list[Results]
    has_value: Bools

    @property
    def mesh(self) -> Mesh:
        return self.files[0].mesh

    def nearest_row(self, point: Floats) -> int:
        return int(self.mesh.distances(point, self.has_value).argmin())

    def coordinates(self, row: int) -> tuple[float, ...]:
        """Return a node's coordinates, to a millionth of the mesh's extent."""
        decimals = 6 - int(np.log10(self.mesh.extent or 1.0))
        return tuple(round(float(x), decimals) + 0.0 for x in self.mesh.points[row])

    def position(self, row: int) -> dict[str, Any]:
        """Return a place's keys: coordinates, which outlive a new mesh, unless they are shared."""
        at = self.coordinates(row)
        if self.nearest_row(np.array(at)) == row:
            return {"at": at}
        return {"node": int(self.mesh.numbers[row])}


def _field(files: Sequence[Results], quantity: Quantity) -> _Field:
    firsts = [(results, next(results.frames(quantity.is_usual), None)) for results in files]
    having = [results for results, frame in firsts if frame]
    if not having:
        raise LumonError(f"a plan needs the {quantity.noun}: {quantity.absence(files[0])}")
    mesh = having[0].mesh
    for results in having:
        points = results.mesh.points
        if points.shape != mesh.points.shape or abs(points - mesh.points).max() > mesh.extent / 1e3:
            raise results.fault(
                f"its mesh is not that of {having[0].path}; make the plan from one mesh, and give "
                "the other missions to the fit"
            )
    has_value = np.all([frame.has_value for _, frame in firsts if frame], axis=0)
    if not has_value.any():
        raise having[0].fault(f"no node has a {quantity.noun} in all of the files")
    return _Field(having, has_value)


def _temperatures(field: _Field) -> tuple[Floats, Floats]:
    """Return evenly spread snapshots, as a row for each node, and each node's highest value."""
    snapshots = []
    hottest = np.full(len(field.has_value), -np.inf)
    for results in field.files:
        kept = []
        stride = 1
        for index, frame in enumerate(results.frames(TEMPERATURE.is_usual)):
            values = frame.values[:, 0]
            if not (np.abs(values[field.has_value]) < GREATEST_VALUE).all():
                raise results.fault(f"{frame.array} lacks values at time {frame.time:g}")
            hottest = np.fmax(hottest, values)
            if index % stride == 0:
                kept.append(values)
            if len(kept) > _MOST_SNAPSHOTS:
                kept = kept[::2]
                stride *= 2
        snapshots += kept
    return np.column_stack(snapshots), hottest


def _spread_nodes(field: _Field, snapshots: Floats, fixed: list[int]) -> list[int]:
    """Add nodes to these, until each point's temperature runs much like that of some node."""
    rows = np.flatnonzero(field.has_value)
    sample = np.random.default_rng(0).permutation(rows)[:_MOST_POINTS_COMPARED]
    rows = np.concatenate((fixed, np.setdiff1d(sample, fixed)))
    squares = distances_between(snapshots[rows]) ** 2
    chosen = list(range(len(fixed)))
    while len(chosen) < max(_NODE_COUNT, len(fixed) + _LEAST_NODES_BETWEEN):
        gains = (squares[chosen].min(axis=0) - squares).clip(min=0).sum(axis=1)
        if gains.max() < 1e-6:
            break
        chosen.append(int(gains.argmax()))
    return sorted(rows[chosen].tolist(), key=lambda row: snapshots[row].mean())


def _unit(quantity: Quantity, stated: str | None, values: Floats, path: Path) -> str:
    unit = stated or quantity.likely_unit(values)
    if unit is None or (unit == "psi" and not stated):  # it might as well be kPa
        raise LumonError(
            f"{path}: the {quantity.noun} runs from {values.min():g} to {values.max():g}, which "
            f"does not tell its unit; give --{quantity.noun}-unit"
        )
    return unit


def _measure(direction: Floats) -> dict[str, Any]:
    """Return the keys that name the normal stress in this direction."""
    axis = int(np.abs(direction).argmax())
    if abs(direction[axis]) >= _ALONG_AN_AXIS:
        return {"stress": _AXES[axis]}
    return {"along": tuple(round(float(x), 4) + 0.0 for x in direction * np.sign(direction[axis]))}


def solver_layout(paths: Sequence[Path], units: SolverUnits, most_areas: int) -> Layout:
    """Put an area at each hot spot, a node beside it, and more nodes between them."""
    files = [open_results(path) for path in paths]
    heat = _field(files, TEMPERATURE)
    load = _field(files, STRESS)
    snapshots, hottest = _temperatures(heat)
    heated_rows = np.flatnonzero(heat.has_value)
    beside = heated_rows[KDTree(heat.mesh.points[heated_rows]).query(load.mesh.points)[1]]
    found = find_hot_spots(load.files, hottest[beside])
    spots = sorted(found[:most_areas], key=lambda spot: -spot.severity)
    stress_unit = _unit(STRESS, units.stress, spots[0].history, load.files[0].path)
    temperature_unit = _unit(
        TEMPERATURE, units.temperature, snapshots[heat.has_value], heat.files[0].path
    )
    to_mpa = find_unit(stress_unit).scale

    rows = _spread_nodes(heat, snapshots, list({int(beside[spot.row]) for spot in spots}))
    names = {row: f"metal-{number}" for number, row in enumerate(rows, start=1)}
    gases = [f"air-{number}" for number in range(1, len(rows) + 1)]
    apart = distances_between(heat.mesh.points[rows]) + distances_between(snapshots[rows])
    places = {
        name: Place(**heat.position(row), unit=temperature_unit, time_unit=units.time)
        for row, name in names.items()
    }
    areas = []
    for number, spot in enumerate(spots, start=1):
        measure = _measure(spot.direction)
        area = PlannedArea(
            name=f"spot-{number}",
            temperature=names[beside[spot.row]],
            min_mpa=float(spot.history.min() * to_mpa),
            max_mpa=float(spot.history.max() * to_mpa),
            equivalent_mpa=spot.severity * to_mpa,
            max_k=float(TEMPERATURE.converted(hottest[beside[spot.row]], temperature_unit)),
            solver_node=int(load.mesh.numbers[spot.row]),
            at=load.coordinates(spot.row),
            **measure,
        )
        areas.append(area)
        position = load.position(spot.row)
        places[area.name] = Place(**position, **measure, unit=stress_unit, time_unit=units.time)
    nodes = linked_nodes(list(names.values()), gases, apart)
    return Layout(gases, nodes, areas, places, spots_left_out=len(found) - len(spots))
