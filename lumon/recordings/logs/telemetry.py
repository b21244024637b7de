"""From the MAVLink messages of a whole link to the flight log of one vehicle."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from lumon.autopilots import mavlink
from lumon.autopilots.accelerometers import Airframe
from lumon.autopilots.arming import ending_with
from lumon.autopilots.mavlink import AXES, NAMED_VALUE, UTC, Message, Sample, Sender, Vehicle
from lumon.autopilots.mavlink_imus import IMU_KINDS, MILLI_G, imu_name
from lumon.autopilots.readings import ARMED, LOAD_FACTOR, Interpretation, Readings
from lumon.dates import is_set_clock
from lumon.errors import RecordingError
from lumon.recordings.flight_log import FlightLog, Signal
from lumon.recordings.logs.autopilot_log import autopilot_log, standard_signals, utc_at_zero_s

KINDS = mavlink.KINDS | {NAMED_VALUE}
_MEASUREMENTS = (*IMU_KINDS, "VFR_HUD", NAMED_VALUE)
_AUTOPILOT_COMPONENT = 1
_RAW_SCALE_TOLERANCE = 0.05
_CLOCKS_AGREE_S = 10.0


def telemetry_log(messages: list[Message], warnings: list[str]) -> FlightLog:
    """Return the log of the vehicle that sent most. The messages' times are the ground's dates."""
    by_sender: dict[Sender, list[Message]] = defaultdict(list)
    for message in messages:
        by_sender[message.sender].append(message)
    own, *others = _vehicles(by_sender)
    zero_s = min(x.time_s for x in by_sender[own] if x.kind in (*_MEASUREMENTS, "HEARTBEAT"))
    for sender, sent in by_sender.items():
        by_sender[sender] = [x._replace(time_s=round(x.time_s - zero_s, 6)) for x in sent]

    found = _interpret(by_sender[own])
    fields = list(_fields(own, by_sender))
    for other in others:
        fields += standard_signals(_interpret(by_sender[other]).signals, f"system{other.system}.")
    if others:
        warnings.append(
            f"vehicle {own.system} was read; {len(others)} others were left out, whose signals "
            f"--map knows by names like system{others[0].system}.{LOAD_FACTOR}"
        )
    found.clocks = _clocks(found.clocks, zero_s, warnings)
    return autopilot_log("MAVLink telemetry log", found, fields, warnings)


def _vehicles(by_sender: dict[Sender, list[Message]]) -> list[Sender]:
    """Return the autopilot of each system, with the one that measured most first.

    Where no heartbeat names an autopilot, whatever measured something is taken for one.
    """
    counts = {
        sender: sum(x.kind in _MEASUREMENTS for x in sent) for sender, sent in by_sender.items()
    }
    autopilots = [sender for sender, sent in by_sender.items() if _first_heartbeat(sent)]
    senders = autopilots or [sender for sender, count in counts.items() if count]
    if not senders:
        raise RecordingError("this telemetry log has nothing from a vehicle, so it holds no flight")
    by_system: dict[int, Sender] = {}
    for sender in sorted(senders, key=lambda x: (x.component != _AUTOPILOT_COMPONENT, -counts[x])):
        by_system.setdefault(sender.system, sender)
    return sorted(by_system.values(), key=lambda sender: -counts[sender])


def _first_heartbeat(sent: Sequence[Message]) -> Message | None:
    beats = (message for message in sent if message.kind == "HEARTBEAT")
    return next(filter(mavlink.is_from_autopilot, beats), None)


def _interpret(sent: Sequence[Message]) -> Interpretation:
    """Return what one autopilot's messages say."""
    found = Interpretation()
    vehicle = Vehicle(sent[0].sender)
    if heartbeat := _first_heartbeat(sent):
        vehicle.identify(heartbeat)  # which holds for the messages before it too
    for message in sent:
        if message.kind == "PARAM_VALUE":  # a ground station can ask for these at any time
            vehicle.take(message)
    imus = [message for message in sent if message.kind in IMU_KINDS]
    if imus:
        name = imu_name(imus[0].kind, mavlink.imu_instance(imus[0]))
        found.accelerometer_fields = tuple(f"{name}.{axis}" for axis in AXES)
    if imus and vehicle.raw_imu_per_g is None and all(x.kind == "RAW_IMU" for x in imus):
        _settle_raw_scale(vehicle, imus, found)
    if vehicle.airframe is None:
        found.load_fault = mavlink.UNKNOWN_AXES
    elif vehicle.airframe is not Airframe.LEVEL:
        found.load_inference = "the vehicle is a tailsitter"

    samples: dict[str, list[Sample]] = defaultdict(list)
    for message in sent:
        for sample in vehicle.take(message):
            samples[sample.signal].append(sample)
    for name, own in samples.items():
        time_s = np.array([sample.time_s for sample in own])
        found.signals[name] = Readings("the IMU", time_s, np.array([x.value for x in own]))
    if UTC in found.signals:
        found.clocks = [found.signals.pop(UTC)]
    if ARMED in found.signals:
        last_beat_s = next(x.time_s for x in reversed(sent) if x.kind == "HEARTBEAT")
        armed = _from_first_load(found.signals[ARMED], found.signals.get(LOAD_FACTOR))
        found.signals[ARMED] = ending_with(armed, last_beat_s, float(bool(vehicle.is_armed)))
    found.warnings += vehicle.warnings
    return found


def _settle_raw_scale(vehicle: Vehicle, imus: Sequence[Message], found: Interpretation) -> None:
    """Take RAW_IMU in thousandths of g, as ArduPilot sends it, only if gravity confirms that."""
    forces = np.array([[message.fields[axis] for axis in AXES] for message in imus], np.float64)
    level = float(np.median(np.linalg.norm(forces, axis=1)))
    if abs(level / MILLI_G - 1) > _RAW_SCALE_TOLERANCE:
        found.load_fault = "RAW_IMU holds counts with no scale"
        return
    vehicle.raw_imu_per_g = MILLI_G
    found.load_inference = "RAW_IMU has no scale"
    found.warnings.append(
        f"RAW_IMU has no scale; it mostly reads {level:.0f}, and is taken as thousandths of g"
    )


def _from_first_load(armed: Readings, load: Readings | None) -> Readings:
    """Leave out the heartbeats of a vehicle that stood disarmed until its IMU was heard."""
    if load is None:
        return armed
    first = int(np.argmax(armed.time_s >= load.time_s[0]))
    if armed.values[: first + 1].any():
        return armed
    return Readings(armed.source, armed.time_s[first:], armed.values[first:])


def _clocks(on_board: list[Readings], ground_zero_s: float, warnings: list[str]) -> list[Readings]:
    """Return the ground's clock, unless the vehicle's own contradicts it."""
    ground = Readings("the ground station", np.zeros(1), np.array([ground_zero_s]))
    vehicle_zero_s = utc_at_zero_s(on_board)
    if vehicle_zero_s is None or abs(vehicle_zero_s - ground_zero_s) <= _CLOCKS_AGREE_S:
        return [ground]
    if is_set_clock(ground_zero_s):
        warnings.append(
            f"the ground station's clock is {ground_zero_s - vehicle_zero_s:+,.0f} s from the "
            "vehicle's SYSTEM_TIME, by which the log is dated"
        )
    return on_board


def _fields(own: Sender, by_sender: dict[Sender, list[Message]]) -> Iterator[Signal]:
    """Yield the accelerations and the named values of each component of the vehicle, as sent.

    Another component's have a prefix. A named value needs none, if it is the first of its name.
    """
    senders = [own, *sorted(x for x in by_sender if x.system == own.system and x != own)]
    taken: set[str] = set()
    for sender in senders:
        prefix = "" if sender == own else mavlink.component_prefix(sender)
        series: dict[str, list[Sample]] = defaultdict(list)
        for message in by_sender[sender]:
            if message.kind in IMU_KINDS:
                imu = imu_name(message.kind, mavlink.imu_instance(message))
                values = {f"{prefix}{imu}.{axis}": message.fields[axis] for axis in AXES}
            elif message.kind == NAMED_VALUE:
                name = message.fields["name"]
                values = {prefix + name if name in taken else name: message.fields["value"]}
            else:
                continue
            for name, value in values.items():
                series[name].append(Sample(name, message.time_s, value))
        taken.update(series)
        for name, samples in series.items():
            time_s = np.array([sample.time_s for sample in samples])
            yield Signal(name, "", time_s, np.array([sample.value for sample in samples]))
