"""What the protocols of lines have in common. They need have no checksum, so a cut line or a
garbled time can look sound.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from lumon.sources.sensor_clock import SensorClock
from lumon.sources.value_link import ValueLink, ValueState, step_us

_LONGEST_LINE_BYTES = 16_384
# A step of the clock is a leap if it is longer than both of these.
_LEAP_US = 2_000_000
_LEAP_STEPS = 5


@dataclass
class _Leap:
    """The samples of a line whose time has leapt, until the next line bears that out."""

    stamp_us: int
    values: dict[int, float]


@dataclass
class LineState(ValueState):
    is_line_cut: bool = True  # the start of the pending line may be missing
    last_step_us: int = 0
    leap: _Leap | None = None


_State = TypeVar("_State", bound=LineState)


class LineLink(ValueLink[_State]):
    """Cuts the bytes into lines, and believes a leap in their times only if the next follows it."""

    def interrupt(self) -> None:
        super().interrupt()
        self._state.is_line_cut = True

    @abstractmethod
    def _take_lines(self, lines: list[bytes], is_first_cut: bool, arrival_s: float) -> None:
        """Report what these lines hold. They come without their ends, and none is empty."""

    def _decode(self, data: bytes, arrival_s: float) -> bytes:
        state = self._state
        *lines, rest = data.replace(b"\r", b"\n").split(b"\n")
        if lines:
            is_first_cut = state.is_line_cut and bool(lines[0])
            state.is_line_cut = False
            self._take_lines([line for line in lines if line], is_first_cut, arrival_s)
        if len(rest) > _LONGEST_LINE_BYTES:
            self._note_damage()
            state.is_line_cut = True
            return b""
        return rest

    def _note_damage(self) -> None:
        self._state.counts.damaged += 1
        self._note_loss()

    def _take_stamped(self, stamp_us: int, values: Mapping[int, float], arrival_s: float) -> None:
        state = self._state
        leap = state.leap
        state.leap = None
        if state.clock is None:
            self._accept(stamp_us, values, arrival_s)
            return
        ahead_us = step_us(state.clock.counter_us, stamp_us)
        if abs(ahead_us) <= max(_LEAP_US, _LEAP_STEPS * state.last_step_us):
            if leap:
                self._note_damage()
            state.last_step_us = max(ahead_us, 0)
        elif leap and 0 <= stamp_us - leap.stamp_us < abs(ahead_us):
            self._accept(leap.stamp_us, leap.values, arrival_s)
            state.last_step_us = stamp_us - leap.stamp_us
        else:
            if leap:
                self._note_damage()
            state.leap = _Leap(stamp_us, dict(values))
            return
        self._accept(stamp_us, values, arrival_s)

    def _accept(self, stamp_us: int, values: Mapping[int, float], arrival_s: float) -> SensorClock:
        clock = self._follow(stamp_us, arrival_s)
        if values:
            self._give(clock, values, arrival_s)
        return clock
