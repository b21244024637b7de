"""What a monitor says on a MAVLink link: who it is, what it needs, and on request how life stands.

It never commands the vehicle, and sets no parameter. Nothing that it says bears on the accounts
but through what the autopilot then sends.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lumon.autopilots.mavlink_imus import IMU_KINDS
from lumon.extras import needing
from lumon.sources.mavlink_link import MavlinkLink

_USUAL_SYSTEM = 1
_HEARTBEAT_S = 1.0
_RATES_MEASURED_OVER_S = 2.0
_ASK_AGAIN_S = 10.0
_REPORT_S = 5.0
_SLOW_BELOW_SHARE = 0.9
_SLOW_KINDS = ("SYS_STATUS", "SYSTEM_TIME", "GPS_RAW_INT", "VIBRATION", "EXTENDED_SYS_STATE")
_SLOW_HZ = 1.0
_SPEEDS_HZ = 4.0
# These tell a tailsitter from other ArduPilot vehicles.
_PARAMETERS = ("Q_ENABLE", "Q_TAILSIT_ENABLE", "Q_FRAME_CLASS", "Q_TILT_TYPE", "Q_TAILSIT_MOTMX")
_PARAMETER_TRIES = 3
_BY_NAME = -1
_TEXT_BYTES = 50


@dataclass(frozen=True)
class PilotReport:
    """What the pilot's ground station is told."""

    life_used: Sequence[float]  # for each asset, the largest share of any account's released life
    warnings: Sequence[str]


class MavlinkTalker:
    """Makes the packets that are due. It asks only for messages that come too slowly."""

    def __init__(self, imu_rate_hz: float) -> None:
        with needing("logs", "MAVLink"):
            from pymavlink.dialects.v20 import ardupilotmega as dialect
        self._dialect = dialect
        self._sender = dialect.MAVLink(None, _USUAL_SYSTEM, dialect.MAV_COMP_ID_USER1)
        self._imu_rate_hz = imu_rate_hz
        self._said_s: dict[str, float] = {}
        self._heard_before: Mapping[str, int] | None = None
        self._heard_before_s = 0.0
        self._parameter_tries = 0
        self._told: set[str] = set()

    def packets(self, link: MavlinkLink, now_s: float, report: PilotReport | None) -> list[bytes]:
        dialect = self._dialect
        messages = []
        if self._is_due("heartbeat", _HEARTBEAT_S, now_s):
            messages.append(
                self._sender.heartbeat_encode(
                    type=dialect.MAV_TYPE_ONBOARD_CONTROLLER,
                    autopilot=dialect.MAV_AUTOPILOT_INVALID,
                    base_mode=0,
                    custom_mode=0,
                    system_status=dialect.MAV_STATE_ACTIVE,
                )
            )
        if link.vehicle.sender:
            self._sender.srcSystem = link.vehicle.sender.system
            messages += self._rate_requests(link, now_s)
            messages += self._parameter_requests(link, now_s)
            if report:
                messages += self._report(report, now_s)
        return [self._packed(message) for message in messages]

    def _rate_requests(self, link: MavlinkLink, now_s: float) -> Iterable[Any]:
        before = self._heard_before
        window_s = now_s - self._heard_before_s
        if before is not None and window_s < _RATES_MEASURED_OVER_S:
            return
        self._heard_before = dict(link.heard)
        self._heard_before_s = now_s
        if before is None:
            return
        heard = {kind: count - before.get(kind, 0) for kind, count in link.heard.items()}
        imu = "RAW_IMU" if link.vehicle.is_ardupilot else "HIGHRES_IMU"
        heard[imu] = max(heard.get(kind, 0) for kind, own in IMU_KINDS.items() if not own.instance)
        needs_hz = dict.fromkeys(_SLOW_KINDS, _SLOW_HZ)
        needs_hz |= {"VFR_HUD": _SPEEDS_HZ, imu: self._imu_rate_hz}
        for kind, rate_hz in needs_hz.items():
            # A window can end just before a message.
            is_slow = heard.get(kind, 0) + 1 < _SLOW_BELOW_SHARE * rate_hz * window_s
            if is_slow and self._is_due(kind, _ASK_AGAIN_S, now_s):
                yield self._interval_request(link, kind, rate_hz)

    def _interval_request(self, link: MavlinkLink, kind: str, rate_hz: float) -> Any:
        assert link.vehicle.sender
        message_id = getattr(self._dialect, f"MAVLINK_MSG_ID_{kind}")
        command = self._dialect.MAV_CMD_SET_MESSAGE_INTERVAL
        confirmation = 0
        unused = [0.0] * 5
        return self._sender.command_long_encode(
            *link.vehicle.sender, command, confirmation, message_id, 1e6 / rate_hz, *unused
        )

    def _parameter_requests(self, link: MavlinkLink, now_s: float) -> Iterable[Any]:
        may_ask = link.vehicle.is_ardupilot and self._parameter_tries < _PARAMETER_TRIES
        if link.vehicle.sender and may_ask and self._is_due("parameters", _ASK_AGAIN_S, now_s):
            self._parameter_tries += 1
            for name in _PARAMETERS:
                yield self._sender.param_request_read_encode(
                    *link.vehicle.sender, name.encode(), _BY_NAME
                )

    def _report(self, report: PilotReport, now_s: float) -> Iterable[Any]:
        if report.life_used and self._is_due("life", _REPORT_S, now_s):
            time_ms = round(now_s * 1000) % (1 << 32)
            for number, share in enumerate(report.life_used, 1):
                name = "LIFE_USED" if len(report.life_used) == 1 else f"LIFE_{number}"
                yield self._sender.named_value_float_encode(time_ms, name.encode(), 100 * share)
        for warning in report.warnings:
            if warning not in self._told:
                text = f"lumon: {warning}".encode("ascii", "replace")[:_TEXT_BYTES]
                yield self._sender.statustext_encode(self._dialect.MAV_SEVERITY_WARNING, text)
        self._told = set(report.warnings)

    def _is_due(self, what: str, interval_s: float, now_s: float) -> bool:
        is_due = now_s - self._said_s.get(what, -math.inf) >= interval_s
        if is_due:
            self._said_s[what] = now_s
        return is_due

    def _packed(self, message: Any) -> bytes:
        packet: bytes = message.pack(self._sender)
        self._sender.seq = (self._sender.seq + 1) % 256
        return packet
