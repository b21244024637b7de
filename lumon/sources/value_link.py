"""What MAVLink, CAN and text have in common: named values that come a few at a time.

None of them announces its channels, so the dictionary grows as they are heard. None says when its
sender has started again, so that is read from a clock that goes back.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from lumon.dates import is_date
from lumon.kernels.clock import SAME_TIME_S
from lumon.sources.decoder import SHORTEST_HOLE_US, LinkCounts, Listener
from lumon.sources.dictionary import Dictionary, WireChannel
from lumon.sources.restarts import bridge_reboot, new_clock
from lumon.sources.saved_state import pack_state, unpack_state
from lumon.sources.sensor_clock import SensorClock
from lumon.usage.flags import Flag

MOST_CHANNELS = 4096
# A stamp that is further behind than this is from a clock that has started again.
REORDERING_US = 2_000_000
# A 32-bit count of microseconds, and a time of day.
_WRAP_PERIODS_US = (1 << 32, 86_400 * 10**6)
_LONGEST_STEP_OVER_A_WRAP_US = 60_000_000
_LEAST_STEP_US = round(SAME_TIME_S * 1e6) + 5  # the core takes closer samples for repeats


@dataclass
class ValueState:
    """What such a link remembers. Checkpoints store it under these field names."""

    counts: LinkCounts = field(default_factory=LinkCounts)
    clock: SensorClock | None = None
    arrival_s: float | None = None  # of the last stamp; None if that was on another steady clock
    channels: list[WireChannel] = field(default_factory=list)
    pending: bytes = b""  # the start of a packet or a line
    is_interrupted: bool = False  # since the last stamp
    problem: str = ""
    given_at_latest: set[int] = field(default_factory=set)  # the channels, by their index


_State = TypeVar("_State", bound=ValueState)


def step_us(from_us: int, to_us: int) -> int:
    """Return the time between two readings of a clock that may have wrapped."""
    for period_us in _WRAP_PERIODS_US:
        if from_us < period_us and 0 <= to_us + period_us - from_us < _LONGEST_STEP_OVER_A_WRAP_US:
            return to_us + period_us - from_us
    return to_us - from_us


class ValueLink(ABC, Generic[_State]):
    """A `Decoder` with its time line and its dictionary. A subclass reads the bytes."""

    def __init__(self, listener: Listener, state: _State) -> None:
        self._listener = listener
        self._state = state
        self._indexes: dict[WireChannel, int] = {}

    @property
    def counts(self) -> LinkCounts:
        return self._state.counts

    @property
    def problem(self) -> str:
        return self._state.problem

    @property
    def latest_us(self) -> int | None:
        return self._state.clock.latest_us if self._state.clock else None

    def receive(self, data: bytes, arrival_s: float) -> None:
        self._state.counts.bytes += len(data)
        self._state.pending = self._decode(self._state.pending + data, arrival_s)

    def interrupt(self) -> None:
        self._state.pending = b""
        self._state.is_interrupted = True

    def forget_arrivals(self) -> None:
        self._state.arrival_s = None

    def save(self) -> bytes:
        return pack_state(self._state)

    def restore(self, saved: bytes) -> None:
        self._state = unpack_state(saved, type(self._state))
        if self._state.channels:
            self._announce(self._state.channels)

    @property
    def _is_clock_uptime(self) -> bool:
        """Whether the stamps count from the sender's start."""
        return False

    @abstractmethod
    def _decode(self, data: bytes, arrival_s: float) -> bytes:
        """Report what is complete in these bytes, and return the rest."""

    def _announce(self, channels: list[WireChannel]) -> None:
        self._state.channels = channels
        self._indexes = {channel: index for index, channel in enumerate(channels)}
        self._listener.on_dictionary(Dictionary(tuple(channels), is_announced=False))

    def _indexes_of(self, channels: Sequence[WireChannel]) -> list[int] | None:
        """Return these channels' places in the dictionary, or None if it has no room for them."""
        new = [channel for channel in dict.fromkeys(channels) if channel not in self._indexes]
        if len(self._indexes) + len(new) > MOST_CHANNELS:
            self._refuse(f"more than {MOST_CHANNELS:,} channels have been heard")
            return None
        if new:
            self._announce([*self._state.channels, *new])
        return [self._indexes[channel] for channel in channels]

    def _refuse(self, problem: str) -> None:
        self._state.counts.undecoded += 1
        self._state.problem = problem

    def _note_loss(self) -> None:
        if self.latest_us is not None:
            self._listener.on_gap(Flag.FRAMES_LOST, self.latest_us, self.latest_us)

    def _follow(self, stamp_us: int, arrival_s: float) -> SensorClock:
        """Move the time line to a sender's stamp, and return it. It never goes back."""
        state = self._state
        clock = state.clock
        waited_s = None if state.arrival_s is None else arrival_s - state.arrival_s
        state.arrival_s = arrival_s
        uptime_us = stamp_us if self._is_clock_uptime else 0
        # A sender may fall silent while its engine stands, and a date runs on while it is off.
        is_hole_unheard = self._is_clock_uptime or (
            state.is_interrupted and not is_date(stamp_us / 1e6)
        )
        state.is_interrupted = False
        if clock is not None:
            before_us = clock.latest_us
            ahead_us = step_us(clock.counter_us, stamp_us)
            if ahead_us >= -REORDERING_US and clock.step(stamp_us, ahead_us):
                if clock.latest_us - before_us < _LEAST_STEP_US:
                    clock.latest_us = before_us
                    return clock
                if clock.latest_us - before_us >= SHORTEST_HOLE_US:
                    on_from_us = before_us if is_hole_unheard else clock.latest_us
                    self._listener.on_unheard(on_from_us, clock.latest_us)
            else:
                state.counts.sensor_reboots += 1
                clock = bridge_reboot(self._listener, clock, stamp_us, uptime_us, None, waited_s)
        state.clock = clock or new_clock(self._listener, stamp_us, uptime_us)
        state.given_at_latest = set()
        return state.clock

    def _set_date(self, clock: SensorClock, utc_us: int) -> None:
        if zero_us := clock.set_date(utc_us):
            self._listener.on_date(zero_us)

    def _give(self, clock: SensorClock, values: Mapping[int, float], arrival_s: float) -> None:
        """Pass samples on at the latest time, or just after it if a channel has one there."""
        given = self._state.given_at_latest
        if not given.isdisjoint(values):
            clock.latest_us += _LEAST_STEP_US
            given.clear()
        given.update(values)
        self._listener.on_values(clock.latest_us, values, arrival_s)
