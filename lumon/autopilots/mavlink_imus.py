"""The load factor from a vehicle's IMU messages, one message at a time."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lumon.arrays import Floats
from lumon.autopilots.accelerometers import drops_dead
from lumon.autopilots.fall_over import (
    Condition,
    condition_of_spare,
    doubt_warning,
    loss_warning,
    stand_in_warning,
)
from lumon.autopilots.readings import GRAVITY_M_S2, LOAD_FACTOR

MILLI_G = 1000.0


class ImuKind(NamedTuple):
    instance: int  # unless the message has an `id`
    per_g: float | None  # None: MAVLink gives it no unit


# Of messages that carry the same instance at the same rate, the first is taken.
IMU_KINDS = {
    "HIGHRES_IMU": ImuKind(0, GRAVITY_M_S2),
    "SCALED_IMU": ImuKind(0, MILLI_G),
    "RAW_IMU": ImuKind(0, None),
    "SCALED_IMU2": ImuKind(1, MILLI_G),
    "SCALED_IMU3": ImuKind(2, MILLI_G),
}
# Silence is timed on a clock that only runs while IMU messages arrive, so that an outage of the
# link is not taken for the failure of whichever sensor comes back last.
_LONGEST_TICK_S = 0.25
_SILENT_AFTER_S = 0.6
_SILENT_AFTER_INTERVALS = 4
_INTERVALS_AVERAGED = 20
_CLEARLY_FASTER = 1.5
# No accelerometer's scale ends below the first of these, and the usual one ends near the second.
_LEAST_FULL_SCALE_G = 1.9
_USUAL_FULL_SCALE_G = 15.0
_FLAT_SHARE = 0.005


def imu_name(kind: str, instance: int) -> str:
    return kind if instance == IMU_KINDS[kind].instance else f"{kind}[{instance}]"


@dataclass
class _Imu:
    """One instance in one kind of message."""

    kind: str
    instance: int
    heard_s: float  # on the link's clock
    interval_s: float = math.inf
    messages: int = 0
    force_g: tuple[float, ...] = (0.0, 0.0, 0.0)
    is_dead: bool = True  # until it reads anything but zero

    @property
    def name(self) -> str:
        return imu_name(self.kind, self.instance)

    def hear(self, link_s: float, force_g: Floats) -> None:
        if self.messages:
            weight = 1 / min(self.messages, _INTERVALS_AVERAGED)
            earlier_s = self.interval_s if self.messages > 1 else 0.0
            self.interval_s = earlier_s + weight * (link_s - self.heard_s - earlier_s)
        self.messages += 1
        self.heard_s = link_s
        if force_g.any():
            self.is_dead = False
        elif drops_dead(np.array(self.force_g), force_g):
            self.is_dead = True
        self.force_g = tuple(force_g.tolist())

    def is_silent(self, link_s: float) -> bool:
        intervals_s = _SILENT_AFTER_INTERVALS * self.interval_s if self.messages > 1 else 0.0
        return link_s - self.heard_s > max(_SILENT_AFTER_S, intervals_s)


@dataclass
class Imus:
    """Decides which of a vehicle's IMU messages count, and how far they can be trusted."""

    unhealthy: set[int] = field(default_factory=set)  # instances
    # Whether the sensor that has failed may be another than the one in `unhealthy`.
    is_health_shared: bool = False
    _imus: dict[str, _Imu] = field(default_factory=dict)
    _latest_s: float = math.nan
    _link_s: float = 0.0
    _clippings: dict[int, float] = field(default_factory=dict)
    _followed: str = ""  # the name of the one that gave the last load
    _load_g: float = 0.0
    _was_at_full_scale: bool = False

    def judge(
        self, time_s: float, kind: str, instance: int, force_g: Floats, warnings: dict[str, None]
    ) -> Condition | None:
        """Take a message. Return its condition, or None if another sensor is better."""
        if time_s > self._latest_s:
            self._link_s += min(time_s - self._latest_s, _LONGEST_TICK_S)
        self._latest_s = time_s
        name = imu_name(kind, instance)
        if name not in self._imus:
            self._imus[name] = _Imu(kind, instance, self._link_s)
        imu = self._imus[name]
        imu.hear(self._link_s, force_g)

        usual = self._usual()
        if usual.instance and self._link_s <= _SILENT_AFTER_S:
            return None  # the first instance may yet be heard
        best = usual
        condition = self._condition(usual, usual)
        if condition is not Condition.HEALTHY:
            best = min(
                self._imus.values(),
                key=lambda x: (self._condition(x, usual), x is not usual, x.instance),
            )
            condition = self._condition(best, usual)
        if best is not imu:
            return None
        self._followed = name
        if condition is Condition.BAD:
            warnings[loss_warning(LOAD_FACTOR, usual.name)] = None
        elif imu is not usual:
            warnings[stand_in_warning(LOAD_FACTOR, imu.name, usual.name)] = None
        if condition is Condition.DOUBTFUL:
            warnings[doubt_warning(imu.name)] = None
        return condition

    def watch_scale(self, load_g: float) -> None:
        """Take the load that was given out, and note whether it stands at the end of a scale."""
        size_g = abs(load_g)
        is_flat = abs(load_g - self._load_g) <= _FLAT_SHARE * size_g
        if size_g > _USUAL_FULL_SCALE_G or (is_flat and size_g > _LEAST_FULL_SCALE_G):
            self._was_at_full_scale = True
        self._load_g = load_g

    def shows_clipping(self, counts: list[float], warnings: dict[str, None]) -> bool:
        """Take each instance's count of clippings. Tell whether a load that was given out clipped.

        The counts are of the sensor's own samples, of which a link carries few. Vibration raises
        them while every load that is sent lies well within the scale.
        """
        imu = self._imus.get(self._followed)
        earlier = self._clippings
        was_at_full_scale = self._was_at_full_scale
        self._clippings = dict(enumerate(counts))
        self._was_at_full_scale = False
        if imu is None or imu.instance not in earlier:
            return False
        if counts[imu.instance] <= earlier[imu.instance]:
            return False
        if was_at_full_scale:
            warnings[doubt_warning(imu.name)] = None
        else:
            warnings[f"VIBRATION says that {imu.name} clipped between its messages"] = None
        return was_at_full_scale

    def _usual(self) -> _Imu:
        """Return the lowest instance, in the first kind of message that is not clearly slower."""
        instance = min(imu.instance for imu in self._imus.values())
        imus = [imu for imu in self._imus.values() if imu.instance == instance]
        slowest_s = _CLEARLY_FASTER * min(imu.interval_s for imu in imus)
        fast = [imu for imu in imus if imu.interval_s <= slowest_s]
        return min(fast, key=lambda imu: list(IMU_KINDS).index(imu.kind))

    def _condition(self, imu: _Imu, usual: _Imu) -> Condition:
        if imu.is_silent(self._link_s):
            return Condition.SILENT
        if imu.is_dead or imu.instance in self.unhealthy or not np.isfinite(imu.force_g).all():
            return Condition.BAD
        if imu is usual:
            return Condition.HEALTHY
        by_rate = condition_of_spare(imu.interval_s, usual.interval_s)
        may_have_failed = self.is_health_shared and bool(self.unhealthy) and not usual.is_dead
        return max(by_rate, Condition.DOUBTFUL) if may_have_failed else by_rate
