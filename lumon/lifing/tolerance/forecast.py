"""When a watched crack will reach a length, from test cracks under the same load.

A crack that has been fast tends to stay so, though less and less far ahead. The test cracks show by
how much: the logarithm of their time over the stretch to come is regressed on those of their times
over the stretch that was watched, and over the last part of it. The range is that regression's
prediction interval, so it widens when there are few test cracks, or when this one is unlike them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lumon.arrays import Floats
from lumon.errors import LumonError
from lumon.extras import needing
from lumon.lifing.sheet_checks import refuse_rows
from lumon.parsing.sheet import Sheet

_COLUMNS = {
    "cycles": ("n",),
    "a": ("a_mm", "half length", "crack length", "length", "depth"),
    "specimen": ("coupon", "test", "id"),
}
_SHARE_IN_RANGE = 0.9
_LEAST_CURVES = 3
_CURVES_FOR_EACH_PREDICTOR = 4
_RECENT_SHARE = 0.3  # of the growth that was watched
_UNLIKE_DEVIATIONS = 4.0
_LENGTH_SLACK = 1e-6


class CrackHistory(NamedTuple):
    """One crack's readings. Both rise."""

    cycles: Floats
    lengths_mm: Floats

    def cycles_at(self, lengths_mm: Floats) -> Floats:
        """Interpolate in 1/√a, in which Paris's law with an exponent of 3 is straight."""
        return np.asarray(np.interp(-(lengths_mm**-0.5), -(self.lengths_mm**-0.5), self.cycles))

    def covers(self, from_mm: float, to_mm: float) -> bool:
        shortest_mm, longest_mm = self.lengths_mm[[0, -1]].tolist()
        slack = 1 + _LENGTH_SLACK
        return bool(shortest_mm <= from_mm * slack and to_mm <= longest_mm * slack)


@dataclass(frozen=True)
class Forecast:
    """In the readings' own count of cycles. Nine cracks in ten lie from `low` to `high`."""

    low: float
    median: float
    high: float


def forecast(
    crack: CrackHistory, curves: Sequence[CrackHistory], to_mm: float, warnings: list[str]
) -> Forecast:
    with needing("fit", "a forecast"):
        from scipy.stats import t as student

    now_mm = float(crack.lengths_mm[-1])
    if to_mm <= now_mm:
        raise LumonError(f"the crack is {now_mm:g} mm long, so it has reached {to_mm:g} mm already")
    usable = [curve for curve in curves if curve.covers(now_mm, to_mm)]
    if len(usable) < _LEAST_CURVES:
        raise LumonError(
            f"{len(usable)} of the test cracks grow from {now_mm:g} to {to_mm:g} mm; a forecast "
            f"needs {_LEAST_CURVES}"
        )
    if len(usable) < len(curves):
        warnings.append(
            f"{len(curves) - len(usable)} test cracks do not span {now_mm:g} to {to_mm:g} mm, and "
            "were left out; if they broke sooner, the forecast is too long"
        )
    starts_mm = _starts_of_watched_stretches(crack, usable)

    def predictors(history: CrackHistory) -> Floats:
        taken = history.cycles_at(np.array([now_mm])) - history.cycles_at(starts_mm)
        return np.append(1.0, np.log(taken))

    design = np.array([predictors(curve) for curve in usable])
    to_come = np.log([np.ptp(curve.cycles_at(np.array([now_mm, to_mm]))) for curve in usable])
    own = predictors(crack)
    unlikeness = abs(own - design.mean(axis=0)) - _UNLIKE_DEVIATIONS * design.std(axis=0, ddof=1)
    if (unlikeness[1:] > 0).any():
        warnings.append("this crack's speed is unlike the test cracks'; is its load the same?")
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ to_come
    freedom = len(usable) - design.shape[1]
    variance = np.sum((to_come - design @ coefficients) ** 2) / freedom
    spread = math.sqrt(variance * (1 + np.sum((own @ inverse) ** 2)))
    half_range = student.ppf((1 + _SHARE_IN_RANGE) / 2, freedom) * spread
    left = np.exp(own @ coefficients + np.array([-half_range, 0.0, half_range]))
    return Forecast(*(crack.cycles[-1] + left).tolist())


def _starts_of_watched_stretches(crack: CrackHistory, curves: Sequence[CrackHistory]) -> Floats:
    """Return the readings from which the whole stretch and its last part are timed, if any."""
    shortest_mm = max(curve.lengths_mm[0] for curve in curves) / (1 + _LENGTH_SLACK)
    earlier_mm = crack.lengths_mm[:-1][crack.lengths_mm[:-1] >= shortest_mm]
    if not len(earlier_mm):
        return np.empty(0)
    recent_mm = crack.lengths_mm[-1] - _RECENT_SHARE * (crack.lengths_mm[-1] - earlier_mm[0])
    starts_mm = np.unique([earlier_mm[0], earlier_mm[abs(earlier_mm - recent_mm).argmin()]])
    return np.asarray(starts_mm[: len(curves) // _CURVES_FOR_EACH_PREDICTOR])


def read_histories(path: Path, warnings: list[str], is_one_crack: bool) -> list[CrackHistory]:
    """Read `cycles` and `a`, for one crack or for each `specimen`."""
    sheet = Sheet(path, _COLUMNS, warnings=warnings)
    cycles = sheet.numbers("cycles")
    lengths_mm = sheet.numbers("a", "mm")
    has_names = sheet.has("specimen") or not is_one_crack
    names = np.array(sheet.texts("specimen") if has_names else [""] * len(sheet))
    if not len(sheet):
        raise sheet.fault("it has no readings")
    if is_one_crack and len(set(names)) > 1:
        raise sheet.fault("it holds several specimens, but a forecast is for one crack")
    refuse_rows(sheet, lengths_mm <= 0, "a must be above 0")
    return [_history(cycles[names == x], lengths_mm[names == x]) for x in dict.fromkeys(names)]


def _history(cycles: Floats, lengths_mm: Floats) -> CrackHistory:
    """Keep the readings at which the crack had grown, since error can make one seem to shrink."""
    order = np.lexsort((-lengths_mm, cycles))
    longest_mm = np.maximum.accumulate(lengths_mm[order])
    has_grown = np.diff(longest_mm, prepend=0.0) > 0
    return CrackHistory(cycles[order][has_grown], longest_mm[has_grown])
