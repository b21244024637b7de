"""What the sensors of an invented two-spool engine read during a mission."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lumon.arrays import Floats
from lumon.errors import LumonError, suggestion
from lumon.sim.missions import MISSIONS, OFF, Leg

CORE_LAG_S = 2.2
_FAN_LAG_S = 3.2
_START_AND_RUN_DOWN_LAG_S = 16.0
_FAN_EXPONENT = 2.7  # the fan's steady speed is the core's to this power
_SPEED_NOISE_PERCENT = 0.04
_INTAKE_NOISE_K = 0.15
# The International Standard Atmosphere.
SEA_LEVEL_K = 288.15
LAPSE_K_PER_M = 0.0065
TROPOPAUSE_M = 11_000.0


@dataclass(frozen=True)
class Flight:
    time_s: Floats
    n1_percent: Floats
    n2_percent: Floats
    intake_k: Floats

    @property
    def channels(self) -> dict[str, Floats]:
        """The signals, named as the shipped engine model names them."""
        return {"n1": self.n1_percent, "n2": self.n2_percent, "intake": self.intake_k}


def steady_fan_percent(core_percent: Floats) -> Floats:
    return 100 * (core_percent / 100) ** _FAN_EXPONENT


def fly(mission: str, seed: int = 0, rate_hz: float = 4.0, is_noisy: bool = True) -> Flight:
    """Return what the sensors read.

    The seed fixes the mission, the day's temperature and the noise. Only the noise varies with the
    rate.
    """
    if mission not in MISSIONS:
        raise LumonError(f"there is no mission {mission!r}; {suggestion(mission, MISSIONS)}")
    rng = np.random.default_rng(seed)
    legs = list(MISSIONS[mission](rng))
    day_offset_k = rng.uniform(-12, 15)
    edges_s = np.cumsum([0, *(leg.duration_s for leg in legs)])
    time_s = np.arange(int(edges_s[-1] * rate_hz)) / rate_hz

    core = np.array([leg.core_demand_percent for leg in legs])
    n2 = lagged(time_s, edges_s, legs, core, CORE_LAG_S)
    n1 = lagged(time_s, edges_s, legs, steady_fan_percent(core), _FAN_LAG_S)
    height_m = np.interp(time_s, edges_s, [0, *(leg.height_m for leg in legs)])
    mach = np.interp(time_s, edges_s, [0, *(leg.mach for leg in legs)])
    static_k = SEA_LEVEL_K + day_offset_k - LAPSE_K_PER_M * np.minimum(height_m, TROPOPAUSE_M)
    intake_k = static_k * (1 + 0.2 * mach**2)

    def sensed(true: Floats, noise: float, decimals: int) -> Floats:
        noisy: Floats = np.maximum(true + rng.normal(0, noise, len(true)), 0)
        return noisy.round(decimals) if is_noisy else true

    return Flight(
        time_s,
        sensed(n1, _SPEED_NOISE_PERCENT, 2),
        sensed(n2, _SPEED_NOISE_PERCENT, 2),
        sensed(intake_k, _INTAKE_NOISE_K, 1),
    )


def lagged(
    time_s: Floats, edges_s: Floats, legs: Sequence[Leg], demands: Floats, running_lag_s: float
) -> Floats:
    """Solve a spool's first-order lag exactly, leg by leg. It starts and runs down slowly."""
    speed = np.empty(len(time_s))
    at_edge = 0.0
    was_off = True
    bounds = time_s.searchsorted(edges_s)
    for index, (leg, demand) in enumerate(zip(legs, demands, strict=True)):
        is_off = leg.core_demand_percent == OFF
        lag_s = _START_AND_RUN_DOWN_LAG_S if is_off or was_off else running_lag_s
        span = slice(bounds[index], bounds[index + 1])
        speed[span] = demand + (at_edge - demand) * np.exp((edges_s[index] - time_s[span]) / lag_s)
        at_edge = demand + (at_edge - demand) * np.exp(-leg.duration_s / lag_s)
        was_off = is_off
    return speed
