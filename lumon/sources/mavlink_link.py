"""Decodes a MAVLink link, on the autopilot's clock. `autopilots.mavlink` says what it means."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from lumon.autopilots import mavlink
from lumon.autopilots.mavlink import NAMED_VALUE, UTC, Message, Sender, Vehicle
from lumon.autopilots.mavlink_imus import IMU_KINDS
from lumon.autopilots.mavlink_packets import LENGTH_BYTES, PACKET_START, packet_end
from lumon.autopilots.readings import UNITS
from lumon.dates import is_date
from lumon.extras import needing
from lumon.sources.decoder import Listener
from lumon.sources.dictionary import Encoding, WireChannel
from lumon.sources.sensor_clock import SensorClock
from lumon.sources.value_link import REORDERING_US, ValueLink, ValueState

_STANDARD_CHANNELS = [WireChannel(name, unit, Encoding.FLOAT64) for name, unit in UNITS.items()]
# The messages whose time_boot_ms is the time at which they were made.
_TIMED_KINDS = frozenset(
    {*IMU_KINDS, NAMED_VALUE, "ATTITUDE", "GLOBAL_POSITION_INT", "SCALED_PRESSURE", "SYSTEM_TIME"}
)
_SEQUENCE_PERIOD = 256
_PACKETS_REMEMBERED = 16  # to know a packet that comes by two routes
_SHORT_USEC_PERIOD_US = 1 << 32  # older ArduPilot sends only so much of time_usec
_LONGEST_UNWRAPPED_STEP_US = 60_000_000
_UNTIMED_PATIENCE_S = 2.0  # with no stamp for longer, time goes by the monitor's steady clock
_PACKETS_WITHOUT_HEARTBEAT = 1000


@dataclass
class _State(ValueState):
    vehicle: Vehicle = field(default_factory=Vehicle)
    sequence: int | None = None  # of the autopilot's last packet
    recent_packets: list[int] = field(default_factory=list)  # their CRC-32s
    is_in_step: bool = False  # the last packet was sound, and the next should start at its end
    boot_date_us: int | None = None  # when the autopilot started, by an IMU that stamps the date
    name_owners: dict[str, int] = field(default_factory=dict)  # by named value, the component


class MavlinkLink(ValueLink[_State]):
    """Follows the first autopilot that it hears, and takes its vehicle's named values too."""

    def __init__(self, listener: Listener) -> None:
        super().__init__(listener, _State())
        with needing("logs", "MAVLink"):
            from pymavlink.dialects.v20 import ardupilotmega as dialect
        self._packets = dialect.MAVLink(None)
        self._packet_fault = dialect.MAVError
        self.heard: dict[str, int] = {}  # by kind, the autopilot's messages since this was made

    @property
    def vehicle(self) -> Vehicle:
        return self._state.vehicle

    @property
    def problem(self) -> str:
        if self.vehicle.sender is None and self.counts.frames > _PACKETS_WITHOUT_HEARTBEAT:
            return "MAVLink packets come, but no autopilot's heartbeat"
        if self.vehicle.airframe is None:
            return mavlink.UNKNOWN_AXES
        return super().problem

    def interrupt(self) -> None:
        super().interrupt()
        self._state.is_in_step = False

    @property
    def _is_clock_uptime(self) -> bool:
        return True

    def _decode(self, data: bytes, arrival_s: float) -> bytes:
        at = 0
        while found := PACKET_START.search(data, at):
            start = found.start()
            if start > at:
                self._lose_step()
            if start + LENGTH_BYTES > len(data) or (end := packet_end(data, start)) > len(data):
                return data[start:]
            try:
                packet = self._packets.decode(bytearray(data[start:end]))
            except self._packet_fault:
                packet = None
            # The checksum of a kind that the dialect lacks cannot be checked.
            is_unknown = packet is not None and packet.get_msgId() < 0
            if is_unknown and self._state.is_in_step:
                if end == len(data):
                    return data[start:]
                if PACKET_START.match(data, end):
                    self._state.counts.undecoded += 1
                    self._state.sequence = None
                    at = end
                    continue
            if packet is None or is_unknown:
                self._lose_step()
                at = start + 1
            else:
                self._take_packet(packet, zlib.crc32(data[start:end]), arrival_s)
                at = end
        if at < len(data):
            self._lose_step()
        return b""

    def _lose_step(self) -> None:
        self._state.counts.damaged += self._state.is_in_step
        self._state.is_in_step = False

    def _take_packet(self, packet: Any, digest: int, arrival_s: float) -> None:
        state = self._state
        state.is_in_step = True
        state.counts.frames += 1
        if digest in state.recent_packets:
            state.counts.repeated += 1
            return
        state.recent_packets = [digest, *state.recent_packets[: _PACKETS_REMEMBERED - 1]]
        sender = Sender(packet.get_srcSystem(), packet.get_srcComponent())
        kind = packet.get_type()
        if sender == state.vehicle.sender:
            self.heard[kind] = self.heard.get(kind, 0) + 1
            self._follow_sequence(packet.get_seq())
        if kind in mavlink.KINDS or kind in _TIMED_KINDS:
            fields = {name: getattr(packet, name) for name in packet.fieldnames}
            self._take(Message(0.0, sender, kind, fields), arrival_s)

    def _follow_sequence(self, sequence: int) -> None:
        state = self._state
        if state.sequence is not None:
            lost = (sequence - state.sequence - 1) % _SEQUENCE_PERIOD
            if 0 < lost < _SEQUENCE_PERIOD - _PACKETS_REMEMBERED:  # more is a packet that is late
                state.counts.lost += lost
                self._note_loss()
        state.sequence = sequence

    def _take(self, message: Message, arrival_s: float) -> None:
        vehicle = self.vehicle
        if vehicle.sender is None:
            vehicle.take(message)  # it waits for a heartbeat
            if vehicle.sender:
                self._indexes_of(_STANDARD_CHANNELS)
        if vehicle.sender is None or message.sender.system != vehicle.sender.system:
            return
        clock = self._clock_at(message, arrival_s)
        if clock is None:
            vehicle.take(message)  # there is no time for its samples yet
        elif message.kind == NAMED_VALUE:
            self._take_named_value(message, clock, arrival_s)
        else:
            for sample in vehicle.take(message._replace(time_s=clock.latest_us / 1e6)):
                if sample.signal == UTC:
                    self._set_date(clock, round(sample.value * 1e6))
                else:
                    self._give(clock, {list(UNITS).index(sample.signal): sample.value}, arrival_s)

    def _take_named_value(self, message: Message, clock: SensorClock, arrival_s: float) -> None:
        """Pass it on under its name. If another component had that first, it gets a prefix."""
        name = str(message.fields["name"])
        component = message.sender.component
        owners = self._state.name_owners
        full_name = mavlink.component_prefix(message.sender) + name
        is_first = name not in UNITS and owners.get(name, component) == component
        aliases = (full_name,)
        channel = WireChannel(
            name if is_first else full_name, "", Encoding.FLOAT64, aliases=aliases
        )
        if indexes := self._indexes_of([channel]):
            owners.setdefault(name, component)
            self._give(clock, {indexes[0]: message.fields["value"]}, arrival_s)

    def _clock_at(self, message: Message, arrival_s: float) -> SensorClock | None:
        """Move the clock to a message. One with no autopilot's stamp gets the latest time."""
        state = self._state
        is_timed = message.sender == state.vehicle.sender and message.kind in _TIMED_KINDS
        if is_timed and (stamp_us := self._stamp_us(message.fields)):  # some senders leave it at 0
            return self._follow(stamp_us, arrival_s)
        if state.clock and state.arrival_s is not None:
            waited_s = arrival_s - state.arrival_s
            if waited_s > _UNTIMED_PATIENCE_S:
                waited_us = round(waited_s * 1e6)
                state.clock.latest_us = max(
                    state.clock.latest_us, state.clock.position_us + waited_us
                )
        return state.clock if state.arrival_s is not None else None

    def _stamp_us(self, fields: Mapping[str, Any]) -> int:
        """Return the time since the autopilot started, however the message states it."""
        state = self._state
        latest_us = state.clock.counter_us if state.clock else 0
        if "time_usec" not in fields:
            boot_us: int = fields["time_boot_ms"] * 1000
            if boot_us and abs(boot_us - latest_us) > REORDERING_US:
                state.boot_date_us = None  # the next date is tied to this clock
            return boot_us
        stamp_us: int = fields["time_usec"]
        if is_date(stamp_us / 1e6):
            if state.boot_date_us is None:
                state.boot_date_us = stamp_us - latest_us - 1
            return stamp_us - state.boot_date_us
        wraps = round((latest_us - stamp_us) / _SHORT_USEC_PERIOD_US)
        unwrapped_us = stamp_us + max(wraps, 0) * _SHORT_USEC_PERIOD_US
        is_wrapped = abs(unwrapped_us - latest_us) < _LONGEST_UNWRAPPED_STEP_US
        return unwrapped_us if stamp_us and is_wrapped else stamp_us
