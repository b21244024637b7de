"""A material's time to rupture under a steady stress, from `[materials.NAME.rupture]`.

Beyond the data, each rule here gives a shorter life than the curve's own trend would.
"""

from typing import NamedTuple, assert_never

import numpy as np

from lumon.arrays import Bools, Floats
from lumon.model.materials import LarsonMiller, Rupture, RuptureTable

# Below the lowest stress, life grows only as 1/stress, as where diffusion carries the creep.
_EXPONENT_BELOW = 1.0
# Above the highest, the power law breaks down, so the last stress exponent is multiplied by this.
_STEEPENING_ABOVE = 2.0
# Beyond the temperatures, life is shifted by a Larson-Miller constant that is well on the safe
# side of the usual 20: a small one credits cold too little, and a large one charges heat too much.
_CONSTANT_COLDER = 10.0
_CONSTANT_HOTTER = 40.0
_LEAST_STRESS_MPA = 1e-9
_LEAST_TEMPERATURE_K = 1.0
_LOG_HOURS = (-6.0, 300.0)  # the bounds of a life, which keep every cost finite
_ROUNDING = 1e-4  # a stress or a temperature that is within this share of the data is inside


class RuptureLives(NamedTuple):
    hours: Floats
    is_beyond_data: Bools


def rupture_lives(rupture: Rupture, stress_mpa: Floats, temperature_k: Floats) -> RuptureLives:
    """Return the life at each pair of a stress and a temperature."""
    temperature_k = np.maximum(temperature_k, _LEAST_TEMPERATURE_K, dtype=np.float64)
    log_stress = np.log10(np.maximum(stress_mpa, _LEAST_STRESS_MPA, dtype=np.float64))
    nearest_k = temperature_k.clip(rupture.temperature_k[0], rupture.temperature_k[-1])
    knot_stresses, knot_hours = _curves(rupture, nearest_k)

    rows = np.arange(len(log_stress))
    inside = log_stress.clip(knot_stresses[:, 0], knot_stresses[:, -1])
    upper = (knot_stresses[:, :-1] <= inside[:, None]).sum(axis=1)
    exponents = -np.diff(knot_hours) / np.diff(knot_stresses)
    exponent = exponents[rows, upper - 1]
    log_hours = knot_hours[rows, upper] + exponent * (knot_stresses[rows, upper] - inside)
    excess = log_stress - inside
    below = np.minimum(exponent, _EXPONENT_BELOW)
    log_hours -= excess * np.where(excess > 0, _STEEPENING_ABOVE * exponent, below)

    own = [rupture.constant] if isinstance(rupture, LarsonMiller) else []
    constant = np.where(
        temperature_k < nearest_k, min([_CONSTANT_COLDER, *own]), max([_CONSTANT_HOTTER, *own])
    )
    log_hours = (log_hours + constant) * (nearest_k / temperature_k) - constant
    hours = np.where(stress_mpa > 0, 10 ** log_hours.clip(*_LOG_HOURS), np.inf)
    is_beyond = (np.abs(excess) > _ROUNDING) | (np.abs(temperature_k / nearest_k - 1) > _ROUNDING)
    return RuptureLives(hours, is_beyond)


def _curves(rupture: Rupture, temperature_k: Floats) -> tuple[Floats, Floats]:
    """Return log10 of the knots' rising stresses and of their hours, a row for each temperature."""
    match rupture:
        case LarsonMiller():
            log_hours = np.array(rupture.parameter) / temperature_k[:, None] - rupture.constant
            return np.broadcast_to(np.log10(rupture.stress_mpa), log_hours.shape), log_hours
        case RuptureTable():
            by_life = np.log10(rupture.strength_mpa).T[::-1]
            columns = [np.interp(temperature_k, rupture.temperature_k, x) for x in by_life]
            log_stress = np.column_stack(columns)
            return log_stress, np.broadcast_to(np.log10(rupture.hours[::-1]), log_stress.shape)
        case _:
            assert_never(rupture)
