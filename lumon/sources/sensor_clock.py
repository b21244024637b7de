"""One steady time line from a sensor unit's counter, which wraps and starts again.

The monitor's wall clock plays no part. Its steady clock only measures how long the sensor unit was
away.
"""

from dataclasses import dataclass

from lumon.dates import is_date

_LONGEST_LEAP_US = 10 * 365 * 86_400 * 10**6
_FURTHEST_POSITION_US = 20 * _LONGEST_LEAP_US
_LONGEST_FRAME_INTERVAL_US = 60e6  # a longer step is a leap, and says nothing of the frame rate
_INTERVALS_AVERAGED = 64
_LEAST_GAP_US = 1000
_UTC_SLACK_US = 10**6


@dataclass
class SensorClock:
    """Where the sensor unit's counter stands on the time line. Checkpoints store its fields."""

    counter_us: int  # as the last frame stated it
    position_us: int  # the same moment on the time line
    latest_us: int  # of the last sample, or the last frame
    interval_us: float = 0.0  # between frames, on average
    utc_at_zero_us: int | None = None
    doubted_utc_at_zero_us: int | None = None  # a new date, until the next beacon confirms it

    @classmethod
    def starting_at(cls, counter_us: int) -> "SensorClock":
        position_us = counter_us if counter_us < _LONGEST_LEAP_US else 0
        return cls(counter_us, position_us, position_us)

    def follow(self, counter_us: int, time_bits: int, frames: int, waited_s: float) -> bool:
        """Move on by so many frames. Return False if the counter cannot be the same one."""
        period_us = 1 << time_bits
        expected_us = round(max(waited_s * 1e6, frames * self.interval_us))
        step_us = counter_us - self.counter_us
        # The counter has wrapped as often as brings the step nearest to the expected one.
        wraps = (expected_us - step_us + period_us // 2) // period_us
        step_us += wraps * period_us
        if not self.step(counter_us, step_us):
            return False
        if frames == 1 and abs(step_us) < _LONGEST_FRAME_INTERVAL_US:
            self.interval_us += (step_us - self.interval_us) / _INTERVALS_AVERAGED
        return True

    def step(self, counter_us: int, step_us: int) -> bool:
        """Move on by so long. Return False if that is too far to be believed."""
        if abs(step_us) > _LONGEST_LEAP_US or abs(self.position_us) > _FURTHEST_POSITION_US:
            return False
        self._move(counter_us, self.position_us + step_us)
        return True

    def gap_by_utc_us(self, utc_us: int | None) -> int | None:
        """Return how long the sensor unit was away, if it knew the date before and after."""
        if utc_us is None or self.utc_at_zero_us is None or not is_date(utc_us / 1e6):
            return None
        gap_us = utc_us - self.utc_at_zero_us - self.latest_us
        return gap_us if 0 <= gap_us < _LONGEST_LEAP_US else None

    def resume(self, counter_us: int, gap_us: int) -> None:
        """Continue the time line after a gap, with a counter that has started again."""
        self._move(counter_us, self.latest_us + max(gap_us, _LEAST_GAP_US))

    def set_date(self, utc_us: int | None) -> int | None:
        """Take the last frame's date, and return that of the time line's zero if it is new.

        A date that contradicts earlier ones must come twice.
        """
        if utc_us is None or not is_date(utc_us / 1e6):
            return None
        zero_us = utc_us - self.position_us
        doubted_us = self.doubted_utc_at_zero_us
        self.doubted_utc_at_zero_us = None
        if self.utc_at_zero_us is None or _agree(zero_us, doubted_us):
            self.utc_at_zero_us = zero_us
            return zero_us
        if not _agree(zero_us, self.utc_at_zero_us):
            self.doubted_utc_at_zero_us = zero_us
        return None

    def _move(self, counter_us: int, position_us: int) -> None:
        self.counter_us = counter_us
        self.position_us = position_us
        self.latest_us = position_us


def _agree(one_us: int, other_us: int | None) -> bool:
    return other_us is not None and abs(one_us - other_us) <= _UTC_SLACK_US
