"""The critical places of a stress field: distinct local maxima of a measure of damage.

The results are read three times, so that no more than a few fields are in memory at once:
for each node's principal directions at its greatest stress, for its major cycle along each of
them, and for the whole histories of the few nodes that are then left.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lumon.arrays import Bools, Floats, Ints
from lumon.lifing.fits.first_plan.layout import cycle_severity, mission_severity
from lumon.lifing.fits.solver.quantities import STRESS, normal_stress, tensors
from lumon.lifing.fits.solver.results import Mesh, Results

_MOST_CANDIDATES = 200
_LEAST_DISTANCE = 0.1  # between two spots, over the mesh's extent
_LEAST_SEVERITY = 0.25  # of the worst spot's; a notch that the mesh leaves out may make up for it
_HOT_ZONE = 0.05  # the top of the range of the nodes' highest temperatures
_FREE_SURFACE = 0.02  # of the greatest stress: at a free surface, one principal stress is less
_TWINS = 0.01  # of the stress: spots whose histories differ by less are images of each other


@dataclass(frozen=True)
class HotSpot:
    """Its stresses are in the solver's unit."""

    row: int
    direction: Floats
    history: Floats  # of all missions, one after the other
    severity: float
    is_at_surface: bool


def _tensor_fields(results: Results, rows: Ints | slice) -> Iterator[Floats]:
    for frame in results.frames(STRESS.is_usual):
        yield tensors(results, frame, frame.values[rows])


def _principal_directions(files: Sequence[Results]) -> Floats:
    """Return, for each node, the three principal directions of its greatest stress."""
    greatest = np.zeros((len(files[0].mesh.points), 3, 3))
    for results in files:
        for stress in _tensor_fields(results, slice(None)):
            is_greater = (stress**2).sum(axis=(1, 2)) > (greatest**2).sum(axis=(1, 2))
            greatest[is_greater] = stress[is_greater]
    return np.asarray(np.linalg.eigh(greatest).eigenvectors.swapaxes(1, 2))


def _extremes(files: Sequence[Results], directions: Floats) -> tuple[Floats, Floats]:
    """Return the lowest and the highest stress, for each node and direction."""
    low = np.zeros(directions.shape[:2])
    high = np.zeros(directions.shape[:2])
    for results in files:
        for stress in _tensor_fields(results, slice(None)):
            normal = normal_stress(stress[:, None], directions)
            low = np.fmin(low, normal)
            high = np.fmax(high, normal)
    return low, high


def _is_local_maximum(mesh: Mesh, severity: Floats) -> Bools:
    """Tell which nodes no node of their own elements exceeds."""
    around = severity.copy()
    for cells in mesh.cells:
        np.maximum.at(around, cells, severity[cells].max(axis=1, keepdims=True))
    return np.asarray((severity >= around) & (severity > 0))


def _are_near(mesh: Mesh, rows: Ints | int, row: int) -> Bools:
    distances = np.linalg.norm(mesh.points[rows] - mesh.points[row], axis=-1)
    return np.asarray(distances < _LEAST_DISTANCE * mesh.extent)


def _candidates(mesh: Mesh, severity: Floats) -> list[int]:
    """Return the local maxima that are not near a greater one."""
    left = np.flatnonzero(_is_local_maximum(mesh, severity))
    rows: list[int] = []
    while len(left) and len(rows) < _MOST_CANDIDATES:
        rows.append(int(left[severity[left].argmax()]))
        left = left[~_are_near(mesh, left, rows[-1]) & (left != rows[-1])]
    return rows


def _with_histories(
    files: Sequence[Results], rows: Ints, directions: Floats, is_at_surface: Bools
) -> list[HotSpot]:
    missions = [
        np.nan_to_num([normal_stress(x, directions) for x in _tensor_fields(results, rows)])
        for results in files
    ]
    spots = []
    for index, row in enumerate(rows):
        histories = [mission[:, index] for mission in missions]
        severity = mission_severity(histories)
        history = np.concatenate(histories)
        spots.append(HotSpot(int(row), directions[index], history, severity, is_at_surface[row]))
    return sorted(spots, key=lambda spot: -spot.severity)


def _repeats(mesh: Mesh, one: HotSpot, other: HotSpot) -> bool:
    """Tell whether the one adds nothing. Cracks start at a surface, so no inner spot hides that."""
    if one.is_at_surface and not other.is_at_surface:
        return False
    are_twins = np.abs(one.history - other.history).max() <= _TWINS * np.abs(one.history).max()
    return bool(are_twins or _are_near(mesh, one.row, other.row))


def find_hot_spots(files: Sequence[Results], hottest: Floats) -> list[HotSpot]:
    """Return the spots, the most urgent first. `hottest` is each node's highest temperature.

    The worst of the hottest zone comes second at the latest: a disc's rim is weakened by its heat,
    and its slots are seldom in the mesh.
    """
    mesh = files[0].mesh
    directions = _principal_directions(files)
    low, high = _extremes(files, directions)
    peaks = np.maximum(high, -low)
    is_at_surface = peaks.min(axis=1) < _FREE_SURFACE * peaks.max(axis=1)
    by_direction = cycle_severity(low, high)
    severity = by_direction.max(axis=1)
    is_hot = hottest >= hottest.max() - _HOT_ZONE * np.ptp(hottest)
    hot_row = int(np.where(is_hot, severity, -1).argmax())
    at_surface = np.where(is_at_surface, severity, 0.0)
    rows = np.unique([*_candidates(mesh, severity), *_candidates(mesh, at_surface), hot_row])
    worst_directions = directions[rows, by_direction[rows].argmax(axis=1)]
    ranked = _with_histories(files, rows, worst_directions, is_at_surface)
    hot_spot = next(spot for spot in ranked if is_hot[spot.row])
    spots = [ranked[0]]
    for spot in (hot_spot, *ranked):
        least = 0.0 if spot is hot_spot else _LEAST_SEVERITY * ranked[0].severity
        is_new = not any(_repeats(mesh, spot, other) for other in spots)
        if spot.severity > least and is_new:
            spots.append(spot)
    return spots
