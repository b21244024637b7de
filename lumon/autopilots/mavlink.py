"""What a vehicle's MAVLink messages mean. The names and values are those of `common.xml`.

Each message is judged by the earlier ones alone, so a live link and its log give the same samples.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from lumon.autopilots import ardupilot
from lumon.autopilots.accelerometers import TAILSITTER_TYPES, Airframe, VtolState, load_factor
from lumon.autopilots.fall_over import (
    Condition,
    is_pitot_belied,
    loss_warning,
    reads_still_air,
    stand_in_warning,
)
from lumon.autopilots.gnss import LEAST_FIX_TYPE
from lumon.autopilots.mavlink_imus import IMU_KINDS, MILLI_G, Imus
from lumon.autopilots.readings import (
    AIRSPEED,
    ARMED,
    DOUBT_MARK_DELAY_S,
    GROUND_SPEED,
    LOAD_FACTOR,
)

UTC = "utc"  # the vehicle's own clock, in seconds since 1970
NAMED_VALUE = "NAMED_VALUE_FLOAT"
UNKNOWN_AXES = "the vehicle is a tailsitter, and MAVLink does not say how its axes lie"
AXES = ("xacc", "yacc", "zacc")
# The kinds of message that `Vehicle` reads.
KINDS = frozenset(
    {
        *IMU_KINDS,
        "EXTENDED_SYS_STATE",
        "GPS2_RAW",
        "GPS_RAW_INT",
        "HEARTBEAT",
        "PARAM_VALUE",
        "SYSTEM_TIME",
        "SYS_STATUS",
        "VFR_HUD",
        "VIBRATION",
    }
)
_AUTOPILOT_ARDUPILOT = 3
_AUTOPILOT_INVALID = 8
_AUTOPILOT_PX4 = 12
# MAV_TYPE: trackers, ground stations, companions, gimbals, transponders and other equipment.
_EQUIPMENT_TYPES = frozenset({5, 6, 18, 26, 27, *range(30, 35), *range(36, 43), 44, 48})
_MODE_FLAG_ARMED = 128
# MAV_SYS_STATUS_SENSOR.
_ACCELEROMETER_BITS = (1 << 1, 1 << 18)
_PITOT_BIT = 1 << 4
_GPS_BIT = 1 << 5
_UPDATED_ZACC = 1 << 2
_UNKNOWN_SPEED = 0xFFFF
_STALE_AFTER_S = 2.0
_FIX_STALE_AFTER_S = 5.0


class Sender(NamedTuple):
    system: int
    component: int


class Message(NamedTuple):
    time_s: float
    sender: Sender
    kind: str  # such as "HEARTBEAT"
    fields: Mapping[str, Any]  # numbers, but for a few names


class Sample(NamedTuple):
    signal: str  # a standard name, or UTC
    time_s: float
    value: float  # NaN if it is bad


class _Fix(NamedTuple):
    time_s: float
    is_valid: bool
    speed_m_s: float


def is_from_autopilot(heartbeat: Message) -> bool:
    fields = heartbeat.fields
    return fields["autopilot"] != _AUTOPILOT_INVALID and fields["type"] not in _EQUIPMENT_TYPES


def imu_instance(message: Message) -> int:
    return int(message.fields.get("id", IMU_KINDS[message.kind].instance))


def component_prefix(sender: Sender) -> str:
    """Return what tells a component's signals from the autopilot's own."""
    return f"component{sender.component}."


@dataclass
class Vehicle:
    """Turns the messages of one autopilot into samples, and passes over all others.

    With no `sender`, it follows the first autopilot whose heartbeat it hears. `raw_imu_per_g` is
    the scale of RAW_IMU, which is otherwise read from ArduPilot alone. Checkpoints store it under
    these field names.
    """

    sender: Sender | None = None
    raw_imu_per_g: float | None = None
    is_armed: bool | None = None
    airframe: Airframe | None = Airframe.LEVEL  # None: a tailsitter with unknown axes
    _warnings: dict[str, None] = field(default_factory=dict)
    _imus: Imus = field(default_factory=Imus)
    _autopilot: int = _AUTOPILOT_INVALID
    _has_tailsitter_type: bool = False
    _parameters: dict[str, float] = field(default_factory=dict)
    _vtol_state: int = VtolState.UNDEFINED
    _unhealthy_bits: int = 0
    _fixes: dict[str, _Fix] = field(default_factory=dict)
    _has_clipped: bool = False  # since the last load
    _is_pitot_dead: bool = False
    _marks_updates: bool = False
    _armed_given_s: float = -math.inf

    @property
    def is_ardupilot(self) -> bool:
        return self._autopilot == _AUTOPILOT_ARDUPILOT

    @property
    def warnings(self) -> list[str]:
        """Each thing that has gone wrong so far, once."""
        return list(self._warnings)

    def take(self, message: Message) -> list[Sample]:
        """Take the next message of the link, and return the samples that it gives."""
        if self.sender is None and message.kind == "HEARTBEAT" and is_from_autopilot(message):
            self.sender = message.sender
        if message.sender != self.sender:
            return []
        time_s = message.time_s
        fields = message.fields
        match message.kind:
            case kind if kind in IMU_KINDS:
                return self._take_imu(message)
            case "VFR_HUD":
                return self._take_speeds(message)
            case "HEARTBEAT" if is_from_autopilot(message):
                self.identify(message)
                # Otherwise the state goes out with each load.
                is_load_silent = abs(time_s - self._armed_given_s) > _STALE_AFTER_S
                return [Sample(ARMED, time_s, float(bool(self.is_armed)))] if is_load_silent else []
            case "VIBRATION":
                counts = [fields[f"clipping_{imu}"] for imu in range(3)]
                self._has_clipped |= self._imus.shows_clipping(counts, self._warnings)
            case "SYSTEM_TIME":
                return [Sample(UTC, time_s, fields["time_unix_usec"] / 1e6)]
            case "SYS_STATUS":
                self._take_health(message)
            case "GPS_RAW_INT" | "GPS2_RAW":
                speed_m_s = 0.0 if fields["vel"] == _UNKNOWN_SPEED else fields["vel"] / 100
                is_valid = fields["fix_type"] >= LEAST_FIX_TYPE
                self._fixes[message.kind] = _Fix(time_s, is_valid, speed_m_s)
            case "EXTENDED_SYS_STATE":
                self._vtol_state = fields["vtol_state"]
            case "PARAM_VALUE" if str(fields["param_id"]).startswith(
                ("Q_ENABLE", "Q_FRAME", "Q_T")
            ):
                self._parameters[fields["param_id"]] = fields["param_value"]
                self._decide_airframe()
        return []

    def identify(self, heartbeat: Message) -> None:
        """Note what the vehicle is, and whether it is armed."""
        self._autopilot = heartbeat.fields["autopilot"]
        self._has_tailsitter_type = heartbeat.fields["type"] in TAILSITTER_TYPES
        self.is_armed = bool(heartbeat.fields["base_mode"] & _MODE_FLAG_ARMED)
        self._decide_airframe()
        if self.is_ardupilot:
            self.raw_imu_per_g = MILLI_G
            self._imus.is_health_shared = True  # its one bit speaks for all the accelerometers

    def _decide_airframe(self) -> None:
        if not self._has_tailsitter_type:
            self.airframe = ardupilot.airframe(self._parameters)
        elif self.is_ardupilot:
            self.airframe = Airframe.ARDUPILOT_TAILSITTER
        elif self._autopilot == _AUTOPILOT_PX4:
            self.airframe = Airframe.PX4_TAILSITTER
        else:
            self.airframe = None

    def _take_health(self, status: Message) -> None:
        fields = status.fields
        present = fields["onboard_control_sensors_present"]
        enabled = fields["onboard_control_sensors_enabled"] or present
        # A sensor is not enabled while it is calibrated, but nor is a pitot once it has failed.
        judged = enabled | (present & _PITOT_BIT)
        self._unhealthy_bits = judged & ~fields["onboard_control_sensors_health"]
        self._imus.unhealthy = {
            imu for imu, bit in enumerate(_ACCELEROMETER_BITS) if self._unhealthy_bits & bit
        }

    def _take_imu(self, message: Message) -> list[Sample]:
        time_s = message.time_s
        per_g = IMU_KINDS[message.kind].per_g or self.raw_imu_per_g
        if per_g is None or self.airframe is None or self._is_repeat(message):
            return []
        force_g = np.array([message.fields[axis] for axis in AXES]) / per_g
        instance = imu_instance(message)
        condition = self._imus.judge(time_s, message.kind, instance, force_g, self._warnings)
        if condition is None:
            return []
        load_g = math.nan
        if condition < Condition.BAD:
            load_g = float(load_factor(force_g, self.airframe, self._vtol_state))
            self._imus.watch_scale(load_g)
        samples = [Sample(LOAD_FACTOR, time_s, load_g)]
        if self.is_armed is not None:
            samples.append(Sample(ARMED, time_s, float(self.is_armed)))
            self._armed_given_s = time_s
        if condition is Condition.DOUBTFUL or self._has_clipped:
            samples.append(Sample(LOAD_FACTOR, time_s + DOUBT_MARK_DELAY_S, math.nan))
        self._has_clipped = False
        return samples

    def _is_repeat(self, message: Message) -> bool:
        """Tell whether the acceleration is not new. Some senders never mark what is."""
        if "fields_updated" not in message.fields:
            return False
        updated = message.fields["fields_updated"]
        self._marks_updates = self._marks_updates or bool(updated)
        return self._marks_updates and not updated & _UPDATED_ZACC

    def _take_speeds(self, hud: Message) -> list[Sample]:
        time_s = hud.time_s
        fixes = dict(self._fixes)
        if self._unhealthy_bits & _GPS_BIT:
            fixes["GPS_RAW_INT"] = _Fix(time_s, is_valid=False, speed_m_s=0.0)
        valid = [fix for fix in fixes.values() if fix.is_valid]
        ground_m_s = hud.fields["groundspeed"] if valid or not fixes else math.nan
        air_m_s = hud.fields["airspeed"]
        is_unhealthy = self._unhealthy_bits & _PITOT_BIT or not math.isfinite(air_m_s)
        stays_dead = self._is_pitot_dead and reads_still_air(air_m_s)
        self._is_pitot_dead = bool(stays_dead or is_pitot_belied(air_m_s, ground_m_s))
        if is_unhealthy or self._is_pitot_dead:
            # The estimator can follow a failed pitot down, so the receivers count too.
            measured = [fix.speed_m_s for fix in valid if time_s - fix.time_s < _FIX_STALE_AFTER_S]
            air_m_s = float(np.fmax.reduce([ground_m_s, *measured]))
            if math.isnan(air_m_s):
                self._warnings[loss_warning(AIRSPEED, "the pitot")] = None
            else:
                self._warnings[stand_in_warning(AIRSPEED, "the ground speed", "the pitot")] = None
        return [Sample(AIRSPEED, time_s, air_m_s), Sample(GROUND_SPEED, time_s, ground_m_s)]
