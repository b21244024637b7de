"""The air around the reference disc, in five zones. Every number is invented.

Compressor bleed passes through the bore, and seeps into a closed cavity beside the hub. Delivery
air sweeps the web, and at the rim's seal some turbine gas mixes with it. The blades' roots conduct
heat into the rim. At rest no air flows, and the disc lies in the heat of the casing around it.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from lumon.arrays import Floats
from lumon.sim.calculix.disc import RATED_RAD_S, RIM, THERMOMETERS, WEB
from lumon.sim.calculix.history import History
from lumon.sim.calculix.mesh import Face, Surface
from lumon.sim.calculix.missions import SEA_LEVEL_K, SEA_LEVEL_KPA

# The engine's working line, which flattens where the compressor chokes. The columns are the
# corrected speed, the pressure ratio, the polytropic efficiency, and the ratio of the turbine's
# inlet temperature to the compressor's delivery temperature.
_WORKING_LINE = np.array(
    [
        (0.00, 1.00, 0.60, 1.00),
        (0.20, 1.10, 0.64, 1.00),
        (0.40, 1.60, 0.72, 1.90),
        (0.62, 3.20, 0.80, 1.85),
        (0.70, 4.50, 0.83, 1.80),
        (0.80, 7.40, 0.87, 1.83),
        (0.90, 12.8, 0.895, 1.93),
        (0.95, 16.4, 0.90, 1.99),
        (1.00, 20.0, 0.89, 2.05),
        (1.05, 22.8, 0.87, 2.10),
        (1.10, 24.6, 0.845, 2.13),
        (1.20, 26.2, 0.80, 2.16),
    ]
)
_GAS_CONSTANT_OVER_HEAT_CAPACITY = 0.28
_AIR_HEAT_CAPACITY_J_KG_K = 1070.0
_RATED_DENSITY_RATIO = 7.8  # of delivery air at 100 % on a standard day, to that day's air

_BLEED_SHARE_OF_COMPRESSION = 0.88
_CAVITY_CASING_SHARE = 0.3
_OVERFUELLING_K_PER_PERCENT = 9.0  # for each % by which the speed leads its recent mean
_RECENT_S = 3.0
_SEAL_GAS_SHARE = 0.02
_SEAL_GAS_SHARE_AT_LOW_SPEED = 0.08  # the seal is purged less well
_WINDAGE_RECOVERY = 0.3
_ROOT_GAS_SHARE = 0.06
_ROOT_LAG_S = 9.0
# Lags at the rated flow of air. They lengthen as it falls.
_CAVITY_LAG_S = 45.0
_CASING_LAG_S = 150.0
_CASING_FLOW_EXPONENT = 0.7
_CASING_LAG_AT_REST_S = 2400.0
_PURGING_SPEED = 0.25  # below about this fraction of the rated speed, the cavities' air stagnates
_NATURAL_CONVECTION_W_M2_K = 22.0  # at sea level; it goes with the root of the pressure


class Zone(Enum):
    BORE = auto()
    HUB_CAVITY = auto()
    WEB = auto()
    RIM_SEAL = auto()
    BLADE_ROOTS = auto()


@dataclass(frozen=True)
class _ForcedConvection:
    rated_w_m2_k: float
    speed_exponent: float
    density_exponent: float


_CONVECTION = {
    Zone.BORE: _ForcedConvection(700, 0.9, 0.8),
    Zone.HUB_CAVITY: _ForcedConvection(380, 0.5, 0.55),  # driven by buoyancy
    Zone.WEB: _ForcedConvection(1150, 0.8, 0.75),
    Zone.RIM_SEAL: _ForcedConvection(1700, 0.7, 0.8),
    Zone.BLADE_ROOTS: _ForcedConvection(2300, 1.1, 0.3),  # mostly contact, which the pull tightens
}


@dataclass(frozen=True)
class Air:
    temperature_k: Floats
    film_w_m2_k: Floats


def zone_of(face: Face) -> Zone:
    if face.surface is Surface.BORE:
        return Zone.BORE
    if face.surface is Surface.RIM:
        return Zone.BLADE_ROOTS
    if face.radius_m < THERMOMETERS["shoulder"].radius_m:
        return Zone.HUB_CAVITY
    if face.radius_m < THERMOMETERS["neck"].radius_m:
        return Zone.WEB
    return Zone.RIM_SEAL


def air_by_zone(history: History) -> dict[Zone, Air]:
    """Return each zone's air at the history's times, which must be close enough for its lags."""
    time_s = history.time_s
    intake_k = history.intake_k
    speed = history.n2_percent / 100
    pressure = history.intake_kpa / SEA_LEVEL_KPA
    corrected_speed = speed / np.sqrt(intake_k / SEA_LEVEL_K)
    pressure_ratio, efficiency, firing_ratio = (
        np.interp(corrected_speed, _WORKING_LINE[:, 0], column) for column in _WORKING_LINE.T[1:]
    )
    heating = pressure_ratio ** (_GAS_CONSTANT_OVER_HEAT_CAPACITY / efficiency)
    delivery_k = intake_k * heating
    bleed_k = intake_k * heating**_BLEED_SHARE_OF_COMPRESSION
    density = pressure * pressure_ratio * SEA_LEVEL_K / delivery_k / _RATED_DENSITY_RATIO
    flow = density * speed
    purged = 1 - np.exp(-((speed / _PURGING_SPEED) ** 2))

    lead_percent = history.n2_percent - follow(time_s, history.n2_percent, 1 / _RECENT_S)
    gas_k = delivery_k * firing_ratio + _OVERFUELLING_K_PER_PERCENT * lead_percent * purged
    gas_excess_k = np.maximum(gas_k - delivery_k, 0)
    seal_share = np.interp(speed, (0.6, 1), (_SEAL_GAS_SHARE_AT_LOW_SPEED, _SEAL_GAS_SHARE))
    casing_rate_per_s = flow**_CASING_FLOW_EXPONENT / _CASING_LAG_S + 1 / _CASING_LAG_AT_REST_S
    casing_k = follow(time_s, delivery_k, casing_rate_per_s, intake_k[0])
    cavity_rate_per_s = np.sqrt(flow) / _CAVITY_LAG_S + 1 / _CASING_LAG_AT_REST_S
    cavity_source_k = bleed_k + _CAVITY_CASING_SHARE * (casing_k - bleed_k)
    root_source_k = delivery_k + _ROOT_GAS_SHARE * gas_excess_k
    preswirl_cooling_k = _dynamic_temperature_k(speed, WEB.radius_m)
    windage_k = _WINDAGE_RECOVERY * _dynamic_temperature_k(speed, RIM.radius_m)

    flowing_k = {
        Zone.BORE: bleed_k,
        Zone.HUB_CAVITY: follow(time_s, cavity_source_k, cavity_rate_per_s, intake_k[0]),
        Zone.WEB: delivery_k - preswirl_cooling_k,
        Zone.RIM_SEAL: delivery_k + seal_share * gas_excess_k + windage_k,
        Zone.BLADE_ROOTS: follow(time_s, root_source_k, 1 / _ROOT_LAG_S, intake_k[0]),
    }
    natural_w_m2_k = _NATURAL_CONVECTION_W_M2_K * np.sqrt(pressure)
    air = {}
    for zone, law in _CONVECTION.items():
        forced_w_m2_k = law.rated_w_m2_k * speed**law.speed_exponent * density**law.density_exponent
        air[zone] = Air(
            temperature_k=purged * flowing_k[zone] + (1 - purged) * casing_k,
            film_w_m2_k=np.cbrt(forced_w_m2_k**3 + natural_w_m2_k**3),
        )
    return air


def follow(
    time_s: Floats, target: Floats, rate_per_s: Floats | float, initial: float | None = None
) -> Floats:
    """Solve dx/dt = rate × (target − x), exactly if the target is linear and the rate constant."""
    rates_per_s = np.broadcast_to(rate_per_s, time_s.shape)
    spans = np.diff(time_s) * (rates_per_s[1:] + rates_per_s[:-1]) / 2
    decays = np.exp(-spans)
    left_behind = np.diff(target) * -np.expm1(-spans) / spans
    gaps = [0.0 if initial is None else target[0] - initial]
    for decay, added in zip(decays.tolist(), left_behind.tolist(), strict=True):
        gaps.append(gaps[-1] * decay + added)
    return np.asarray(target - gaps)


def _dynamic_temperature_k(speed: Floats, radius_m: float) -> Floats:
    """Return the rise in temperature of air that is stopped from the disc's speed there."""
    return (speed * RATED_RAD_S * radius_m) ** 2 / (2 * _AIR_HEAT_CAPACITY_J_KG_K)
