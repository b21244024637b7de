"""How fast a crack grows in one cycle, by each law. K is in MPa√m, and rates are in m a cycle.

power    Paris's, Walker's, or Elber's with U = 0.5 + 0.4 R (Lee and Lee)
Forman   Forman, Kearney and Engle, J. Basic Eng. 89 (1967)
NASGRO   version 4, as in DOT/FAA/AR-05/15, with the closure of Newman, Int. J. Fract. 24 (1984)
table    log-log between the rates, and linear between the stress ratios
"""

import math
from typing import NamedTuple

import numpy as np

from lumon.arrays import Floats
from lumon.kernels.interpolation import blend, locate
from lumon.kernels.jit import helper, kernel

WALKER = 0
ELBER = 1
FORMAN = 2
NASGRO = 3
TABLE = 4

_INTRINSIC_LENGTH_M = 38.1e-6  # below about this, NASGRO's threshold falls
_LEAST_RESERVE = 1e-3  # of the toughness; it keeps a rate finite at fracture
_FASTEST_M = 1e-2


class Nasgro(NamedTuple):
    p: float = 0.0
    q: float = 0.0
    threshold_at_high_ratio: float = 0.0
    threshold_spread_positive: float = 0.0  # C_th, for R above 0
    threshold_spread_negative: float = 0.0
    constraint: float = 2.0  # α
    peak_over_flow_stress: float = 0.3


class RateLaw(NamedTuple):
    kind: int
    c: float
    m: float  # of a table: its mean slope
    gamma: float = 1.0  # Walker's; 1 for Paris's law
    threshold_mpa_sqrt_m: float = 0.0
    instability_mpa_sqrt_m: float = math.inf
    nasgro: Nasgro = Nasgro()
    ratios: Floats = np.zeros(1)
    log_rates: Floats = np.zeros(1)
    log_ranges: Floats = np.zeros((1, 1))  # a row for each ratio


@helper
def open_range(high: float, low: float, law: RateLaw) -> float:
    """Return the range that a power law counts, of stress or of K."""
    if high <= 0:
        return 0.0
    return high - max(low, -0.1 * high if law.kind == ELBER else 0.0)


@helper
def power_rate(high: float, low: float, law: RateLaw) -> float:
    """Return a power law's rate, with no threshold. Given stresses, it is the rate at β = 1."""
    effective = span = open_range(high, low, law)
    if span > 0 and law.kind == ELBER:
        effective = (0.5 + 0.4 * min(max(low, -0.1 * high) / high, 0.7)) * span
    elif span > 0 and law.gamma != 1:
        effective = high * (span / high) ** law.gamma
    return float(law.c * effective**law.m)


@kernel
def opening_ratio(r: float, constraint: float, peak_over_flow_stress: float) -> float:
    """Return Newman's f: the K at which the crack opens, over the peak K."""
    by_constraint = 0.825 - 0.34 * constraint + 0.05 * constraint**2
    a0: float = by_constraint * math.cos(math.pi * peak_over_flow_stress / 2) ** (1 / constraint)
    a1 = (0.415 - 0.071 * constraint) * peak_over_flow_stress
    if r < 0:
        return a0 + a1 * max(r, -2.0)
    a3 = 2 * a0 + a1 - 1
    a2 = 1 - a0 - a1 - a3
    return max(r, a0 + a1 * r + a2 * r**2 + a3 * r**3)


@helper
def _forman_rate(k_max: float, k_min: float, law: RateLaw) -> float:
    k_range = open_range(k_max, k_min, law)
    reserve = max(law.instability_mpa_sqrt_m - k_max, _LEAST_RESERVE * law.instability_mpa_sqrt_m)
    return float(law.c * k_range**law.m / (k_range / k_max * reserve))


@helper
def _nasgro_rate(k_max: float, k_min: float, length_m: float, law: RateLaw) -> float:
    own = law.nasgro
    r = max(k_min / k_max, -2.0)
    f = opening_ratio(r, own.constraint, own.peak_over_flow_stress)
    open_at_zero = 1 - opening_ratio(0.0, own.constraint, own.peak_over_flow_stress)
    spread = own.threshold_spread_positive if r >= 0 else own.threshold_spread_negative
    threshold = (
        own.threshold_at_high_ratio
        * math.sqrt(length_m / (length_m + _INTRINSIC_LENGTH_M))
        * ((1 - r) / (1 - f)) ** (1 + r * spread)
        / open_at_zero ** (own.threshold_spread_positive - r * spread)
    )
    k_range = (1 - r) * k_max
    if k_range <= threshold:
        return 0.0
    reserve = max(1 - k_max / law.instability_mpa_sqrt_m, _LEAST_RESERVE)
    return float(
        law.c * ((1 - f) * k_max) ** law.m * (1 - threshold / k_range) ** own.p / reserve**own.q
    )


@helper
def _tabulated_rate(k_max: float, k_min: float, law: RateLaw) -> float:
    """Below the table's lowest ratio only the peak counts. Below its lowest rate nothing grows."""
    r = max(k_min / k_max, law.ratios[0])
    log_range = math.log((1 - r) * k_max)
    low, high, weight = locate(r, law.ratios, 0, len(law.ratios))
    before = blend(law.log_ranges[low, 0], law.log_ranges[high, 0], weight)
    if log_range < before:
        return 0.0
    row = 1
    after = blend(law.log_ranges[low, row], law.log_ranges[high, row], weight)
    while after < log_range and row < len(law.log_rates) - 1:
        row += 1
        before = after
        after = blend(law.log_ranges[low, row], law.log_ranges[high, row], weight)
    share = (log_range - before) / (after - before)
    return math.exp(blend(law.log_rates[row - 1], law.log_rates[row], share))


@kernel
def growth_rate(k_max: float, k_min: float, length_m: float, law: RateLaw) -> float:
    """Return the growth in one cycle of a crack of this length."""
    if k_min >= k_max or open_range(k_max, k_min, law) <= law.threshold_mpa_sqrt_m:
        return 0.0
    if law.kind == FORMAN:
        rate = _forman_rate(k_max, k_min, law)
    elif law.kind == NASGRO:
        rate = _nasgro_rate(k_max, k_min, length_m, law)
    elif law.kind == TABLE:
        rate = _tabulated_rate(k_max, k_min, law)
    else:
        rate = power_rate(k_max, k_min, law)
    return min(rate, _FASTEST_M)
