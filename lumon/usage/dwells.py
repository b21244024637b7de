"""Counting for creep: how long an area dwelt at each stress and temperature.

Steps are pooled in cells of time, stress and temperature. Each cell keeps whole numbers only, and
the cells are made coarser just as far as the run needs, so no bit depends on the blocks. Nothing
here knows the material, so another rupture curve can be charged from the same dwells.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from lumon.arrays import Floats, Ints, Records
from lumon.usage.record import DWELL, Outage

MOST_DWELLS = 1024
_LEVELS_PER_UNIT = 128  # of stress in MPa, and of temperature in K
_HIGHEST = 4000.0  # likewise; no metal bears as much, and the sums of squares cannot overflow
# The finest cells.
_CELL_S = 60.0
_CELL_K = 5
_STRESS_EDGES = np.rint(_LEVELS_PER_UNIT * 10 * 1.03 ** np.arange(203))  # from 10 MPa, by 3 %
# Each coarsening doubles the cells' time. Only so many of them double their other sides too.
_COARSENINGS_PER_DOUBLING = 3
_CELLS_A_SIDE = 1024  # more than there are of stress or of temperature

# The columns of a tally.
_TIME_CELL, _STRESS_CELL, _TEMPERATURE_CELL, _FIRST_STEP, _LAST_STEP = range(5)
_STEPS, _STRESS, _STRESS_SQUARED, _TEMPERATURE, _TEMPERATURE_SQUARED = range(5, 10)
_COLUMNS = 10


@dataclass
class DwellCount:
    """One area's tally, with a row for each cell, and for each step that is not pooled yet."""

    tally: Ints = field(default_factory=lambda: np.empty((0, _COLUMNS), np.int64))
    coarsenings: int = 0

    def add(self, run_s: Floats, stress_mpa: Floats, temperature_k: Floats, step_s: float) -> None:
        """Take steps at these times since the start of the run. Compression counts as no stress."""
        steps = np.rint(run_s / step_s).astype(np.int64)
        stress = _levels(stress_mpa)
        temperature = _levels(temperature_k)
        doublings = self.coarsenings // _COARSENINGS_PER_DOUBLING
        columns = (
            (steps // round(_CELL_S / step_s)) >> self.coarsenings,
            _STRESS_EDGES.searchsorted(stress) >> doublings,
            (temperature // (_CELL_K * _LEVELS_PER_UNIT)) >> doublings,
            steps,
            steps,
            np.ones_like(steps),
            stress,
            stress**2,
            temperature,
            temperature**2,
        )
        self.tally = np.concatenate((self.tally, np.column_stack(columns)))
        if len(self.tally) > 2 * MOST_DWELLS:
            self._pool()

    def dwells(self, step_s: float) -> Records:
        """Return the dwells so far, in the order in which they began."""
        if not len(self.tally):
            return np.empty(0, DWELL)
        self._pool()
        tally = self.tally[self.tally[:, _FIRST_STEP].argsort()]
        steps = tally[:, _STEPS]
        dwells = np.empty(len(tally), DWELL)
        dwells["from_s"] = tally[:, _FIRST_STEP] * step_s
        dwells["to_s"] = (tally[:, _LAST_STEP] + 1) * step_s
        dwells["duration_s"] = steps * step_s
        for mean_field, spread_field, sums, squares in (
            ("stress_mpa", "stress_spread_mpa", _STRESS, _STRESS_SQUARED),
            ("temperature_k", "temperature_spread_k", _TEMPERATURE, _TEMPERATURE_SQUARED),
        ):
            mean = tally[:, sums] / steps
            variance = (tally[:, squares] / steps - mean**2).clip(0.0)
            dwells[mean_field] = mean / _LEVELS_PER_UNIT
            dwells[spread_field] = np.sqrt(variance) / _LEVELS_PER_UNIT
        return dwells

    def _pool(self) -> None:
        self.tally = _pooled(self.tally)
        while len(self.tally) > MOST_DWELLS:
            self.coarsenings += 1
            self.tally[:, _TIME_CELL] >>= 1
            if self.coarsenings % _COARSENINGS_PER_DOUBLING == 0:
                self.tally[:, [_STRESS_CELL, _TEMPERATURE_CELL]] >>= 1
            self.tally = _pooled(self.tally)


def _levels(values: Floats) -> Ints:
    return np.asarray(np.rint(values.clip(0.0, _HIGHEST) * _LEVELS_PER_UNIT), np.int64)


def _pooled(tally: Ints) -> Ints:
    """Return the tally with one row for each cell."""
    keys = tally[:, :_FIRST_STEP] @ (_CELLS_A_SIDE**2, _CELLS_A_SIDE, 1)
    order = keys.argsort(kind="stable")
    tally = tally[order]
    firsts = np.flatnonzero(np.diff(keys[order], prepend=keys[order[0]] - 1))
    pooled = tally[firsts]
    pooled[:, _FIRST_STEP] = np.minimum.reduceat(tally[:, _FIRST_STEP], firsts)
    pooled[:, _LAST_STEP] = np.maximum.reduceat(tally[:, _LAST_STEP], firsts)
    pooled[:, _STEPS:] = np.add.reduceat(tally[:, _STEPS:], firsts)
    return pooled


def shifted(dwells: Records, shift_s: float) -> Records:
    moved = dwells.copy()
    moved["from_s"] += shift_s
    moved["to_s"] += shift_s
    return moved


def between(dwells: Records, from_s: float, to_s: float, holes: Sequence[Outage] = ()) -> Records:
    """Return what lies between these times.

    A dwell is taken to be spread evenly over its own time, except for the holes in the data.
    """
    cut = dwells.copy()
    cut["from_s"] = np.maximum(dwells["from_s"], from_s)
    cut["to_s"] = np.minimum(dwells["to_s"], to_s)
    left_s = _extent_s(cut, holes)
    is_left = left_s > 0
    cut = cut[is_left]
    cut["duration_s"] *= left_s[is_left] / _extent_s(dwells[is_left], holes)
    return cut


def outside(dwells: Records, outages: Sequence[Outage]) -> Records:
    """Return the dwells less their share in these outages."""
    left_s = _extent_s(dwells, outages)
    left = dwells[left_s > 0]
    left["duration_s"] *= left_s[left_s > 0] / _extent_s(left, ())
    return left


def are_dwells_sound(packed: object, duration_s: float, step_s: float) -> bool:
    """Whether dwells from another machine could be those of a run of this length."""
    if not isinstance(packed, bytes) or len(packed) % DWELL.itemsize:
        return False
    dwells = np.frombuffer(packed, DWELL)
    longest_s = 1.001 * duration_s + 2 * step_s  # they are kept in single precision
    levels = ("stress_mpa", "stress_spread_mpa", "temperature_k", "temperature_spread_k")
    return bool(
        (np.frombuffer(packed, "<f4") >= 0).all()
        and all((dwells[name] <= _HIGHEST).all() for name in levels)
        and ((dwells["from_s"] <= dwells["to_s"]) & (dwells["to_s"] <= longest_s)).all()
        and dwells["duration_s"].sum(dtype=float) <= longest_s
    )


def _extent_s(dwells: Records, outages: Sequence[Outage]) -> Floats:
    """Return the time from each dwell's start to its end that lies in none of the outages."""
    from_s = dwells["from_s"].astype(np.float64)
    to_s = dwells["to_s"].astype(np.float64)
    extent_s = to_s - from_s
    until_s = -np.inf
    for outage in sorted(outages, key=lambda outage: outage.from_s):
        overlap_s = np.minimum(to_s, outage.to_s) - np.maximum(from_s, max(outage.from_s, until_s))
        extent_s -= overlap_s.clip(0.0)
        until_s = max(until_s, outage.to_s)
    return np.asarray(extent_s)
