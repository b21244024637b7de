"""What every rule of damage offers."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from lumon.amounts import COST_MARGIN
from lumon.arrays import Floats
from lumon.usage.record import AreaUsage

Memory = tuple[float, ...]  # what a rule must know beside the life consumed; () for a new part


@dataclass(frozen=True)
class Applied:
    """What a run's loads do to an area."""

    regime: str
    costs: Floats  # of each load
    flags: tuple[str, ...] = ()
    memory: Memory = ()


@dataclass(frozen=True)
class Condition:
    """What an amount of consumed life means for an area."""

    regime: str
    details: dict[str, float] = field(default_factory=dict)
    flags: tuple[str, ...] = ()


class Rule(ABC):
    """A way to charge an area for its loads.

    Those are dwells for creep, and otherwise cycles: rows laid out as in `kernels.rainflow`, in the
    order of their peaks.
    """

    unit: str
    limit: float
    # The least that is charged for a run whose start was lost, and for each lost hour.
    least_cost = 0.0

    def loads_of(self, usage: AreaUsage) -> Floats:
        """Return what `apply` takes of a run's record."""
        return usage.cycle_matrix()

    @abstractmethod
    def apply(self, loads: Floats, /, hours: float, consumed: float, memory: Memory) -> Applied:
        """Charge a run's loads to an area that has consumed this much before the run."""

    @abstractmethod
    def condition(self, consumed: float, memory: Memory) -> Condition:
        """Describe an area that has consumed this much."""

    def consumed_with_crack(self, length_mm: float) -> float:
        """Return the least that an area has consumed, in which such a crack is found."""
        return self.limit

    def steady_measure(self, consumed: float) -> float:
        """Convert consumed life to a measure that like flights use up at a steady rate."""
        return consumed

    def stages(self, consumed: float) -> list[float]:
        """Divide the life left into stages in which a run's cost hardly changes.

        Return their borders, from `consumed` to the limit.
        """
        return [consumed, self.limit]

    def typical_of(self, start: float, end: float) -> float:
        """Return the consumed life at which a run's cost is typical of this stage."""
        return start

    def cycles_to_limit(self, cycles: Floats, counts: Floats) -> float:
        """Return a new part's life in cycles, if each is applied `counts` times in every pass."""
        return cycles_to_sum(self.apply(cycles, 0.0, 0.0, ()).costs, counts, self.limit)


def margin_details(margin: float) -> dict[str, float]:
    """Return the details of a condition that show a factor on every cost, unless it is 1."""
    return {} if margin == 1 else {COST_MARGIN: margin}


def cycles_to_sum(costs: Floats, counts: Floats, limits: Floats | float) -> float:
    """Repeat blocks of cycles, and return how many are applied before the sum reaches a limit.

    Block i has `counts[i]` cycles, each of which costs `costs[i]`. It may have a limit of its own.
    The answer is infinite if no limit is ever reached.
    """
    with np.errstate(all="ignore"):
        sums = np.cumsum(costs * counts)  # at the end of each block of the first pass
        if not len(sums):
            return math.inf
        shortfalls = limits - sums
        # For each block, the whole passes that come before the one in which it reaches its limit.
        passes = np.where(shortfalls <= 0, 0.0, np.ceil(shortfalls / sums[-1]))
        whole_passes = float(passes.min())
        if not math.isfinite(whole_passes):
            return math.inf
        block = int(passes.argmin())
        overshoot = whole_passes * sums[-1] - shortfalls[block]
        unapplied = min(overshoot / costs[block], counts[block]) if costs[block] else counts[block]
    return whole_passes * float(counts.sum()) + float(counts[: block + 1].sum() - unapplied)
