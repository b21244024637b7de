"""Airframe cracks, grown cycle by cycle and in order (Lee and Lee).

With `K = β(a) · stress`, a power law is `da/dN = drive · β(a)^m`. The drive belongs to the cycle
and `β^m` to the crack, so such a law needs no power in the loop that grows it.
"""

import math
from typing import NamedTuple

from lumon.arrays import Floats
from lumon.kernels.growth_rates import ELBER, RateLaw, growth_rate, open_range, power_rate
from lumon.kernels.jit import kernel
from lumon.kernels.rainflow import HIGH, LOW
from lumon.kernels.retardation import plastic_zone_m, wheeler_factor, willenborg_relief

# Columns of a prepared cycle.
DRIVE = 0
PEAK = 1
RANGE = 2
VALLEY = 3
PREPARED_COLUMNS = 4
# Elements of the state, in m: the half length, and where the last overload's plastic zone ends.
LENGTH = 0
ZONE_END = 1

# Equal cycles are applied in one step while they grow the crack by less than these shares of its
# length and of the plastic zone.
_SHARE_OF_LENGTH = 1e-5
_SHARE_OF_ZONE = 1e-3


class CrackLaw(NamedTuple):
    rates: RateLaw
    toughness_mpa_sqrt_m: float
    yield_mpa: float
    wheeler_exponent: float = 0.0  # 0: not this retardation
    willenborg_shut_off: float = 0.0  # likewise


class CrackPath(NamedTuple):
    """β and β^m from the initial to the critical half length, beyond which they stay constant."""

    length_m: Floats
    beta_sqrt_m: Floats
    beta_powered: Floats  # for another law than a power: what the rate is about in proportion to


@kernel
def prepare_cycles(cycles: Floats, law: RateLaw, prepared: Floats) -> None:
    """Write each cycle's drive, and its peak, range and valley of stress."""
    for i in range(len(cycles)):
        high = cycles[i, HIGH]
        low = cycles[i, LOW]
        prepared[i, DRIVE] = power_rate(high, low, law)
        prepared[i, PEAK] = high
        prepared[i, RANGE] = open_range(high, low, law)
        prepared[i, VALLEY] = low


@kernel
def grow_crack(
    prepared: Floats,
    counts: Floats,
    passes: int,
    stops_when_critical: bool,
    law: CrackLaw,
    path: CrackPath,
    state: Floats,
    growth_m: Floats,
) -> tuple[float, bool]:
    """Apply each cycle `counts` times, and all that `passes` times. Add up each one's growth.

    Return the cycles applied, and whether one of them found the crack critical or tore it.
    """
    lengths, betas, powers = path
    length = state[LENGTH]
    zone_end = state[ZONE_END]
    last = len(lengths) - 1
    is_retarded = law.wheeler_exponent > 0 or law.willenborg_shut_off > 0
    has_drives = law.rates.kind <= ELBER and not law.willenborg_shut_off
    knot = -1
    next_m = -math.inf
    from_m = 0.0
    beta_from = beta_slope = power_from = power_slope = 0.0
    applied = 0.0
    is_critical = False
    for _ in range(passes):
        for i in range(len(prepared)):
            cycles_left = counts[i]
            drive = prepared[i, DRIVE]
            peak = prepared[i, PEAK]

            while cycles_left > 0:
                while length >= next_m:
                    knot += 1
                    from_m = lengths[knot]
                    beta_from = betas[knot]
                    power_from = powers[knot]
                    next_m = math.inf
                    beta_slope = 0.0
                    power_slope = 0.0
                    if knot < last:
                        next_m = lengths[knot + 1]
                        beta_slope = (betas[knot + 1] - beta_from) / (next_m - from_m)
                        power_slope = (powers[knot + 1] - power_from) / (next_m - from_m)
                beta = beta_from + beta_slope * (length - from_m)
                if knot == last or beta * peak >= law.toughness_mpa_sqrt_m:
                    is_critical = True
                    if stops_when_critical:
                        state[LENGTH] = length
                        state[ZONE_END] = zone_end
                        return applied, True
                most_growth_m = _SHARE_OF_LENGTH * length
                slowing = 1.0
                relief = 0.0
                if is_retarded and peak > 0:
                    zone = plastic_zone_m(beta * peak, law.yield_mpa)
                    ahead = zone_end - length
                    if length + zone >= zone_end:
                        zone_end = length + zone
                    elif law.willenborg_shut_off:
                        relief = willenborg_relief(
                            beta * peak, zone, ahead, law.willenborg_shut_off
                        )
                    else:
                        slowing = wheeler_factor(zone, ahead, law.wheeler_exponent)
                    most_growth_m = min(most_growth_m, _SHARE_OF_ZONE * max(ahead, zone))
                rate = 0.0
                if not has_drives:
                    k_min = beta * prepared[i, VALLEY] - relief
                    rate = growth_rate(beta * peak - relief, k_min, length, law.rates)
                elif beta * prepared[i, RANGE] > law.rates.threshold_mpa_sqrt_m:
                    rate = drive * (power_from + power_slope * (length - from_m))
                rate *= slowing
                taken = cycles_left
                if cycles_left > 1 and cycles_left * rate > most_growth_m:
                    taken = max(math.floor(most_growth_m / rate), 1.0)
                length += taken * rate
                growth_m[i] += taken * rate
                applied += taken
                cycles_left -= taken
    state[LENGTH] = length
    state[ZONE_END] = zone_end
    return applied, is_critical
