"""Airframe cracks. The account is the growth of the length or the half length, in mm.

A crack speeds up as it grows, but `∫ da / β(a)^m` rises steadily under steady flying. That is the
steady measure. It gives the hours left, and the share of the life that a life factor allows.
"""

import math
from typing import NamedTuple

import numpy as np

from lumon.arrays import Floats
from lumon.damage.rule import Applied, Condition, Memory, Rule
from lumon.kernels.skin_crack import (
    LENGTH,
    PEAK,
    PREPARED_COLUMNS,
    ZONE_END,
    CrackLaw,
    CrackPath,
    grow_crack,
    prepare_cycles,
)
from lumon.usage.flags import Flag

CRACK_GROWTH = "crack-growth"
# A life is followed cycle by cycle this far. Then passes are skipped, 1 % of the length at a time.
_MOST_CYCLES_FOLLOWED = 2e7
_SKIPPED_SHARE = 0.01


class _Memory(NamedTuple):
    zone_m: float = 0.0  # of the last overload, ahead of the tip
    steady_growth: float = 0.0  # of the steady measure, in all the runs so far
    hours: float = 0.0


class CrackRule(Rule):
    unit = "mm of growth"

    def __init__(self, law: CrackLaw, path: CrackPath, life_factor: float = 1.0) -> None:
        self._law = law
        self._path = path
        lengths_m = path.length_m
        integrand = 1 / path.beta_powered
        steps = np.diff(lengths_m) * (integrand[1:] + integrand[:-1]) / 2
        self._steady = np.concatenate(([0.0], np.cumsum(steps)))
        self._growth_mm = 1000 * (lengths_m - lengths_m[0])
        self.limit = float(np.interp(self._steady[-1] / life_factor, self._steady, self._growth_mm))

    def consumed_with_crack(self, length_mm: float) -> float:
        return max(length_mm - 1000 * float(self._path.length_m[0]), 0.0)

    def steady_measure(self, consumed: float) -> float:
        beyond = max(consumed - self._growth_mm[-1], 0.0) / 1000 / self._path.beta_powered[-1]
        return float(np.interp(consumed, self._growth_mm, self._steady) + beyond)

    def condition(self, consumed: float, memory: Memory) -> Condition:
        initial_mm, critical_mm = (1000 * self._path.length_m[[0, -1]]).tolist()
        details = {"half_length_mm": initial_mm + consumed, "critical_half_length_mm": critical_mm}
        past = _recall(memory)
        if past.steady_growth > 0 and past.hours > 0:
            left = max(float(self._steady[-1]) - self.steady_measure(consumed), 0.0)
            details["hours_to_critical"] = left / past.steady_growth * past.hours
        return Condition(CRACK_GROWTH, details)

    def apply(self, cycles: Floats, hours: float, consumed: float, memory: Memory) -> Applied:
        past = _recall(memory)
        length_m = self._path.length_m[0] + consumed / 1000
        state = np.array([length_m, length_m + past.zone_m])
        growth_m = np.zeros(len(cycles))
        prepared = self._prepared(cycles)
        counts = np.ones(len(cycles))
        _, is_critical = grow_crack(
            prepared, counts, 1, False, self._law, self._path, state, growth_m
        )
        costs = 1000 * growth_m
        steady = self.steady_measure(consumed + float(costs.sum())) - self.steady_measure(consumed)
        if is_critical:
            # By this rule the skin has torn, so the highest peak costs all the life that is left.
            left_mm = max(self._growth_mm[-1] - consumed - costs.sum(), 0.0)
            costs[prepared[:, PEAK].argmax()] += left_mm
        zone_m = max(float(state[ZONE_END] - state[LENGTH]), 0.0)
        now = _Memory(zone_m, past.steady_growth + steady, past.hours + hours)
        flags = (Flag.STRENGTH_EXCEEDED.value,) if is_critical else ()
        return Applied(CRACK_GROWTH, costs, flags, tuple(now))

    def cycles_to_limit(self, cycles: Floats, counts: Floats) -> float:
        path = self._path_to_limit()
        prepared = self._prepared(cycles)
        by_cycle_m = np.zeros(len(cycles))
        state = np.array([path.length_m[0], 0.0])
        applied = 0.0
        passes = max(int(_MOST_CYCLES_FOLLOWED / max(float(counts.sum()), 1.0)), 1)
        while True:
            # The last pass is measured alone, when the plastic zones have settled.
            for repeats in (passes, 1):
                by_cycle_m[:] = 0.0
                more, is_over = grow_crack(
                    prepared, counts, repeats, True, self._law, path, state, by_cycle_m
                )
                applied += more
                if is_over:
                    return applied
            growth_m = float(by_cycle_m.sum())
            if not growth_m:
                return math.inf
            skipped = self._skip_passes(state, growth_m, float(path.length_m[-1]))
            applied += skipped * float(counts.sum())
            passes = 1

    def _path_to_limit(self) -> CrackPath:
        """Return a copy of the crack's path that ends at the limit."""
        end = int(self._growth_mm.searchsorted(self.limit * (1 - 1e-12)))
        path = CrackPath(*(column[: end + 1].copy() for column in self._path))
        path.length_m[-1] = path.length_m[0] + self.limit / 1000
        return path

    def _skip_passes(self, state: Floats, growth_m: float, end_m: float) -> float:
        """Move the crack on by whole passes, and return how many.

        Each adds as much to the steady measure as the last pass did, which grew it by `growth_m`.
        """
        lengths_m = self._path.length_m
        length_m = state[LENGTH]
        per_pass = growth_m / np.interp(length_m - growth_m / 2, lengths_m, self._path.beta_powered)
        goal_m = min(length_m * (1 + _SKIPPED_SHARE), end_m)
        now, goal = np.interp((length_m, goal_m), lengths_m, self._steady)
        passes = float(np.floor((goal - now) / per_pass))
        if passes > 1e9:  # one pass is then below the rounding of the length
            reached_m = goal_m
        else:
            reached_m = np.interp(now + passes * per_pass, self._steady, lengths_m)
        state += reached_m - length_m
        return passes

    def _prepared(self, cycles: Floats) -> Floats:
        prepared = np.empty((len(cycles), PREPARED_COLUMNS))
        prepare_cycles(cycles, self._law.rates, prepared)
        return prepared


def _recall(memory: Memory) -> _Memory:
    """Read a stored memory. One of another length, such as another rule's, counts as none."""
    return _Memory(*memory) if len(memory) == len(_Memory._fields) else _Memory()
