"""A sender for each protocol. Each turns times and channels into pieces: a time, and its bytes.

MAVLink's packets are made by pymavlink, and CAN's by cantools and python-can.
"""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import can
import cantools
from pymavlink.dialects.v20 import ardupilotmega as dialect

from lumon.sim.sensor_unit import SensorUnit
from lumon.sources.dictionary import Dictionary, Encoding, WireChannel
from lumon.sources.protocols import PortConfig, Protocol

UNITS = {"n1": "%", "n2": "%", "intake": "K", "load_factor": "g", "airspeed": "m/s"}
UNITS |= {"engine_hours": "h", "engine_starts": "count", "egt": "K"}
# Invented, as is all that follows.
DBC = """VERSION ""
BU_: ECU
BO_ 256 Core: 8 ECU
 SG_ n2 : 20|20@1+ (0.0002,0) [0|200] "%" ECU
BO_ 257 Fan: 8 ECU
 SG_ n1 : 0|20@1+ (0.0002,0) [0|200] "%" ECU
 SG_ intake : 40|20@1+ (0.001,-100) [-100|900] "degC" ECU
BO_ 2566844672 Air: 8 ECU
 SG_ load_factor : 7|24@0- (0.00001,0) [-80|80] "g" ECU
 SG_ airspeed : 31|24@0+ (0.0001,0) [0|1600] "m/s" ECU
BO_ 258 Counters: 8 ECU
 SG_ engine_hours : 0|32@1+ (0.05,0) [0|200000] "h" ECU
 SG_ engine_starts : 32|16@1+ (1,0) [0|65535] "count" ECU
"""
DATABASE = cantools.database.load_string(DBC)
GRAVITY_M_S2 = 9.80665


def rows_of(time_s, channels):
    columns = (values.tolist() for values in channels.values())
    for at_s, *values in zip(time_s.tolist(), *columns, strict=True):
        yield at_s, dict(zip(channels, values, strict=True))


def sensor_unit(**settings):
    """Return a function that sends one flight after another, as one unit between its boots."""

    @cache
    def unit(names):
        entries = tuple(WireChannel(name, UNITS[name], Encoding.FLOAT64) for name in names)
        return SensorUnit(Dictionary(entries), **{"boot_id": 7} | settings)

    return lambda time_s, channels: unit(tuple(channels)).send(time_s, list(channels.values()))


def lumon_frames(time_s, channels, **settings):
    return sensor_unit(**settings)(time_s, channels)


def text_lines(time_s, channels):
    """Pairs under a checksum, timed as by a microcontroller."""
    for at_s, row in rows_of(time_s, channels):
        line = ",".join([f"millis={at_s * 1000:.0f}", *(f"{x}={y:.5f}" for x, y in row.items())])
        checksum = 0
        for byte in line.encode():
            checksum ^= byte
        yield at_s, f"${line}*{checksum:02X}\r\n".encode()


def can_messages(time_s, channels):
    for at_s, row in rows_of(time_s, channels):
        if "intake" in row:
            row["intake"] -= 273.15
        for message in DATABASE.messages:
            names = [signal.name for signal in message.signals]
            if row.keys() >= set(names):
                yield can.Message(
                    timestamp=at_s,
                    arbitration_id=message.frame_id,
                    is_extended_id=message.is_extended_frame,
                    data=message.encode({name: row[name] for name in names}, strict=False),
                    channel="can0",
                )


def can_lines(time_s, channels):
    """As python-can logs them, with the stamps of an adapter's own clock."""
    log = io.StringIO()
    writer = can.CanutilsLogWriter(log)
    for message in can_messages(time_s, channels):
        writer.on_message_received(message)
        yield message.timestamp, log.getvalue().encode()
        log.seek(0)
        log.truncate()


class Autopilot:
    """A PX4 aeroplane, which gives its engine's channels as named values."""

    def __init__(self, autopilot=dialect.MAV_AUTOPILOT_PX4):
        self._written = io.BytesIO()
        self.link = dialect.MAVLink(self._written, srcSystem=3, srcComponent=1)
        self._autopilot = autopilot
        self._beat_s = None

    def packets(self, at_s, row):
        time_ms = round(at_s * 1000) + 1
        link = self.link
        if self._beat_s != int(at_s):
            self._beat_s = int(at_s)
            link.heartbeat_send(dialect.MAV_TYPE_FIXED_WING, self._autopilot, 128, 0, 4)
        for name, value in row.items():
            if name == "load_factor":
                force = [0.0, 0.0, -GRAVITY_M_S2 * value]
                link.highres_imu_send(time_ms * 1000, *force, *[0.0] * 10, 0b111)
            elif name == "airspeed":
                link.vfr_hud_send(value, value, 0, 0, 0, 0)
            else:
                link.named_value_float_send(time_ms, name.encode()[:10], value)
        packets = self._written.getvalue()
        self._written.seek(0)
        self._written.truncate()
        return packets

    def send(self, time_s, channels):
        return ((at_s, self.packets(at_s, row)) for at_s, row in rows_of(time_s, channels))


@dataclass(frozen=True)
class Sender:
    config: PortConfig
    power_up: Callable  # returns a function that sends flights

    def send(self, time_s, channels):
        return self.power_up()(time_s, channels)

    def options(self, folder):
        """Return what tells a monitor to read this sender."""
        options = ["--protocol", self.config.protocol.value]
        if self.config.dbc:
            (folder / "bus.dbc").write_text(self.config.dbc)
            options += ["--dbc", folder / "bus.dbc"]
        return options


SENDERS = {
    "lumon": Sender(PortConfig(), sensor_unit),
    "mavlink": Sender(PortConfig(Protocol.MAVLINK), lambda: Autopilot().send),
    "can": Sender(PortConfig(Protocol.CAN, dbc=DBC), lambda: can_lines),
    "text": Sender(PortConfig(Protocol.TEXT), lambda: text_lines),
}


def tlog_pieces(path):
    """The packets of a telemetry log as the link carried them, the damaged ones too."""
    content = path.read_bytes()
    stamps = [
        found.start() for found in re.finditer(re.escape(content[:3]) + b"(?s:.{5})", content)
    ]
    first_us = int.from_bytes(content[:8])
    for start, end in zip(stamps, [*stamps[1:], None], strict=True):
        yield (
            (int.from_bytes(content[start : start + 8]) - first_us) / 1e6,
            content[start + 8 : end],
        )
