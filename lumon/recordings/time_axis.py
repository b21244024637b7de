"""From a recording's time column to seconds, and to a date where it has one."""

import math

import numpy as np

from lumon.arrays import Floats
from lumon.dates import EARLIEST_DATE_S, LATEST_DATE_S, is_date
from lumon.kernels.csv_scan import DATE_TIME, NUMBER, TIME_OF_DAY

_DAY_S = 86_400.0
_SPREADSHEET_1970 = 25_569  # a count of days beyond this is a spreadsheet's date
_ROWS_THAT_DATE = 101


def finite(values: Floats) -> Floats:
    is_finite = np.isfinite(values)
    return values if is_finite.all() else values[is_finite]


class TimeAxis:
    """Numbers keep their own zero. Dates and times of day count from the first row."""

    def __init__(self, time_format: int, scale: float, zone_offset_s: float = 0.0) -> None:
        self._format, self._scale = time_format, scale
        self._zone_offset_s = zone_offset_s if time_format == DATE_TIME else 0.0
        self._zero_s = math.nan
        self._latest_of_day_s, self._days = math.nan, 0
        self._latest_s = np.empty(0)
        self._dated_minus_undated = 0

    @property
    def utc_at_zero_s(self) -> float | None:
        """Dated if most stamps are, or the last ones: a clock can be set late, and junk is rare."""
        if self._format == TIME_OF_DAY or not len(self._latest_s):
            return None
        is_dated = self._dated_minus_undated > 0 or is_date(float(np.median(self._latest_s)))
        return self._zero_s - self._zone_offset_s if is_dated else None

    def to_seconds(self, cells: Floats) -> Floats:
        if self._format == NUMBER and self._scale == _DAY_S:
            cells = np.where(cells > _SPREADSHEET_1970, cells - _SPREADSHEET_1970, cells)
        time_s = cells * self._scale if self._format == NUMBER else cells
        if not len(stamps_s := finite(time_s)):
            return time_s
        if self._format == TIME_OF_DAY:
            time_s[np.isfinite(time_s)] = stamps_s = self._past_midnight(stamps_s)
        if math.isnan(self._zero_s):
            self._zero_s = 0.0 if self._format == NUMBER else float(stamps_s[0])
        dated = np.count_nonzero((stamps_s >= EARLIEST_DATE_S) & (stamps_s < LATEST_DATE_S))
        self._dated_minus_undated += 2 * int(dated) - len(stamps_s)
        self._latest_s = np.append(self._latest_s, stamps_s[-_ROWS_THAT_DATE:])[-_ROWS_THAT_DATE:]
        if self._format in (DATE_TIME, TIME_OF_DAY):
            return np.round(time_s - self._zero_s, 6)
        return time_s

    def _past_midnight(self, of_day_s: Floats) -> Floats:
        """Take each step the short way round the dial, so that a junk stamp cancels itself."""
        before_s = np.concatenate(([self._latest_of_day_s], of_day_s[:-1]))
        days = self._days + np.nancumsum(np.round((before_s - of_day_s) / _DAY_S))
        self._latest_of_day_s, self._days = float(of_day_s[-1]), int(days[-1])
        return np.asarray(of_day_s + _DAY_S * days)
