"""Deriving when a crack should be looked for: by a scatter factor, or for a target risk."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lumon.errors import LumonError
from lumon.lifing.tolerance.crack_risk import RiskModel
from lumon.lifing.tolerance.detection import DetectionCurve
from lumon.lifing.tolerance.growth_curve import GrowthCurve

_MOST_INSPECTIONS = 200
_BISECTIONS = 9
_ROOM_AFTER_THRESHOLD = 1.05


@dataclass(frozen=True)
class Schedule:
    threshold_h: float
    interval_h: float

    def times_h(self, until_h: float) -> list[float]:
        if (until_h - self.threshold_h) / self.interval_h > 10 * _MOST_INSPECTIONS:
            raise LumonError(f"an inspection every {self.interval_h:g} h is too many to follow")
        return [float(x) for x in np.arange(self.threshold_h, until_h, self.interval_h)]


def by_scatter_factor(curve: GrowthCurve, detectable_mm: float, factor: float) -> Schedule:
    """Divide by the factor the life from the initial crack, and that from the detectable one."""
    if detectable_mm >= curve.critical_mm:
        raise LumonError(
            f"the crack is critical at {curve.critical_mm:.3g} mm, before it can be found at "
            f"{detectable_mm:.3g} mm; no inspection of that kind makes it safe"
        )
    life_h = float(curve.hours_at(curve.critical_mm))
    # What is not found is still taken to be as long as the initial crack.
    missed_h = max(float(curve.hours_at(detectable_mm)), 0.0)
    return Schedule(_rounded_down(life_h / factor), _rounded_down((life_h - missed_h) / factor))


def for_target_risk(
    model: RiskModel, detection: DetectionCurve, target: float, until_h: float
) -> Schedule | None:
    """Return the latest threshold and the longest interval that keep each flight under the target.

    It is None if no inspection is needed.
    """

    def is_safe(schedule: Schedule | None, to_h: float) -> bool:
        looks_h = schedule.times_h(to_h) if schedule else []
        return bool(model.risk(to_h, looks_h, detection).per_flight.max() <= target)

    def longest_h(is_good: Callable[[float], bool]) -> float:
        good_h = until_h / _MOST_INSPECTIONS
        bad_h = until_h
        if not is_good(good_h):
            raise LumonError(
                f"even {_MOST_INSPECTIONS} inspections in {until_h:,.0f} h do not keep the risk "
                f"under {target:g} a flight"
            )
        for _ in range(_BISECTIONS):
            trial_h = math.sqrt(good_h * bad_h)
            if is_good(trial_h):
                good_h = trial_h
            else:
                bad_h = trial_h
        return _rounded_down(good_h)

    if is_safe(None, until_h):
        return None
    # The risk goes on rising for a while after a look that misses some, so leave it room.
    threshold_h = longest_h(lambda at_h: is_safe(None, _ROOM_AFTER_THRESHOLD * at_h))
    interval_h = longest_h(lambda each_h: is_safe(Schedule(threshold_h, each_h), until_h))
    return Schedule(threshold_h, interval_h)


def _rounded_down(hours: float) -> float:
    """Keep two figures."""
    unit = 10.0 ** (math.floor(math.log10(hours)) - 1)
    return float(f"{math.floor(hours / unit) * unit:.2g}")
