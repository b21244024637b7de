"""Decodes lumon's own frames, which a sensor unit sends over a one-way link.

Samples are passed on once, in order, and only with the dictionary whose digest they bear.
"""

from dataclasses import dataclass, field
from typing import assert_never

from lumon.sources import messages
from lumon.sources.decoder import SHORTEST_HOLE_US, LinkCounts, Listener
from lumon.sources.dictionary import Dictionary, layout_of
from lumon.sources.framing import Deframer
from lumon.sources.messages import SEQUENCE_PERIOD, Beacon, Message, ProtocolError, Samples, Unknown
from lumon.sources.restarts import bridge_reboot, new_clock
from lumon.sources.saved_state import pack_state, unpack_state
from lumon.sources.sensor_clock import SensorClock
from lumon.usage.flags import Flag

# A frame further behind than this is no repeat: the sensor unit has rebooted with the same boot id.
_REPEAT_WINDOW = 256
_BEACON_INTERVAL_US = 1_000_000
_MOST_BYTES_HELD = 1 << 18


@dataclass
class _State:
    """What a link remembers between frames. Checkpoints store it under these field names."""

    counts: LinkCounts = field(default_factory=LinkCounts)
    clock: SensorClock | None = None
    boot_id: int = 0
    sequence: int = 0
    arrival_s: float | None = None  # of the last frame; None if that was on another steady clock
    packed_dictionary: bytes = b""
    held: list[bytes] = field(default_factory=list)  # samples that wait for their dictionary
    problem: str = ""
    pending: bytes = b""  # the deframer's, as it was saved


class Link:
    """Decodes one sensor unit's stream, and counts what was lost or damaged on the way."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._state = _State()
        self._deframer = Deframer(messages.MAX_PAYLOAD_BYTES)
        self._layout: int | None = None
        self._held_bytes = 0
        self.dictionary: Dictionary | None = None

    @property
    def counts(self) -> LinkCounts:
        return self._state.counts

    @property
    def problem(self) -> str:
        return self._state.problem

    @property
    def latest_us(self) -> int | None:
        return self._state.clock.latest_us if self._state.clock else None

    def save(self) -> bytes:
        self._state.pending = self._deframer.pending
        return pack_state(self._state)

    def restore(self, saved: bytes) -> None:
        self._state = unpack_state(saved, _State)
        self._deframer.pending = self._state.pending
        self._held_bytes = sum(map(len, self._state.held))
        if self._state.packed_dictionary:
            self._adopt_dictionary(self._state.packed_dictionary)

    def interrupt(self) -> None:
        """Do nothing: a frame's checksum shows whether its two parts belong together."""

    def forget_arrivals(self) -> None:
        self._state.arrival_s = None

    def receive(self, data: bytes, arrival_s: float) -> None:
        counts = self._state.counts
        damaged_before = self._deframer.damaged
        payloads = self._deframer.feed(data)
        counts.bytes += len(data)
        counts.frames += len(payloads)
        counts.damaged += self._deframer.damaged - damaged_before
        for payload in payloads:
            self._take(payload, arrival_s, may_hold=True)

    def _take(self, payload: bytes, arrival_s: float, may_hold: bool) -> None:
        try:
            message = messages.decode(payload)
            match message:
                case Beacon():
                    self._take_dictionary(message.dictionary, arrival_s)
                case Samples() if message.layout != self._layout:
                    if not may_hold:
                        raise ProtocolError(
                            "samples bear the digest of a dictionary that is not sent"
                        )
                    self._hold(payload)
                    return
                case Samples() | Unknown():
                    pass
                case _:
                    assert_never(message)
            if self.dictionary:
                self._take_in_order(message, self.dictionary, arrival_s)
        except ProtocolError as error:
            self._state.counts.undecoded += 1
            self._state.problem = str(error)

    def _take_dictionary(self, packed: bytes, arrival_s: float) -> None:
        """Adopt a beacon's dictionary, and decode the samples that have waited for one."""
        state = self._state
        if packed != state.packed_dictionary or self.dictionary is None:
            self._adopt_dictionary(packed)
        held = state.held
        state.held = []
        self._held_bytes = 0
        for payload in held:
            self._take(payload, arrival_s, may_hold=False)

    def _adopt_dictionary(self, packed: bytes) -> None:
        self.dictionary = Dictionary.from_bytes(packed)
        self._state.packed_dictionary = packed
        self._layout = layout_of(packed)
        self._listener.on_dictionary(self.dictionary)

    def _hold(self, payload: bytes) -> None:
        """Keep samples until the next beacon. The oldest give way if too many wait."""
        state = self._state
        state.held.append(payload)
        self._held_bytes += len(payload)
        while self._held_bytes > _MOST_BYTES_HELD:
            self._held_bytes -= len(state.held.pop(0))
            state.counts.undecoded += 1
            state.problem = state.problem or "samples arrive, but no beacon with their dictionary"

    def _take_in_order(self, message: Message, dictionary: Dictionary, arrival_s: float) -> None:
        state = self._state
        row_bytes = dictionary.row_type.itemsize
        if isinstance(message, Samples) and (len(message.rows) % row_bytes or not message.rows):
            raise ProtocolError(f"a frame's rows are not {row_bytes} bytes long, as announced")
        clock = self._advance_clock(message, dictionary.time_bits, arrival_s)
        if clock is None:
            state.counts.repeated += 1
            return
        state.boot_id = message.stamp.boot_id
        state.sequence = message.stamp.sequence
        state.clock = clock
        state.arrival_s = arrival_s
        match message:
            case Samples():
                last_row = message.rows[-row_bytes:]
                last_offset_us = int.from_bytes(last_row[:4], "little")
                clock.latest_us += last_offset_us
                state.problem = ""
                self._listener.on_samples(clock.position_us, message.rows, arrival_s)
            case Beacon():
                if zero_us := clock.set_date(message.utc_us):
                    self._listener.on_date(zero_us)
            case Unknown():
                pass
            case _:
                assert_never(message)

    def _advance_clock(
        self, message: Message, time_bits: int, arrival_s: float
    ) -> SensorClock | None:
        """Move the clock to this frame and return it, or return None if the frame is a repeat."""
        state = self._state
        clock = self._state.clock
        stamp = message.stamp
        # Its counter need not start at 0, but it has sent a frame at least every second.
        uptime_us = min(stamp.time_us, stamp.sequence * _BEACON_INTERVAL_US)
        if clock is None:
            return new_clock(self._listener, stamp.time_us, uptime_us)
        before_us = clock.latest_us
        frames_ahead = (stamp.sequence - state.sequence) % SEQUENCE_PERIOD
        waited_s = None if state.arrival_s is None else arrival_s - state.arrival_s
        if stamp.boot_id == state.boot_id:
            if frames_ahead == 0 or frames_ahead >= SEQUENCE_PERIOD - _REPEAT_WINDOW:
                return None
            is_ahead = frames_ahead < SEQUENCE_PERIOD // 2
            if is_ahead and clock.follow(stamp.time_us, time_bits, frames_ahead, waited_s or 0.0):
                if frames_ahead > 1:
                    state.counts.lost += frames_ahead - 1
                    self._listener.on_gap(Flag.FRAMES_LOST, before_us, clock.position_us)
                    if clock.position_us - before_us >= SHORTEST_HOLE_US:
                        self._listener.on_unheard(before_us, clock.position_us)
                return clock
        state.counts.sensor_reboots += 1
        utc_us = message.utc_us if isinstance(message, Beacon) else None
        return bridge_reboot(self._listener, clock, stamp.time_us, uptime_us, utc_us, waited_s)
