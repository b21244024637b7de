"""How the plastic zone of an overload slows a crack whose own zone lies inside it.

    Wheeler      J. Basic Eng. 94 (1972)
    Willenborg   AFFDL-TM-71-1 (1971), as generalised by Gallagher, AFFDL-TM-74-28 (1974)

`ahead_m` is how far the overload's zone reaches beyond the tip.
"""

import math

from lumon.kernels.jit import helper


@helper
def plastic_zone_m(k_max: float, yield_mpa: float) -> float:
    """Return Irwin's, in plane stress."""
    return 1 / (2 * math.pi * yield_mpa**2) * k_max**2


@helper
def wheeler_factor(zone_m: float, ahead_m: float, exponent: float) -> float:
    """Return the factor on the rate."""
    return float((zone_m / ahead_m) ** exponent)


@helper
def willenborg_relief(k_max: float, zone_m: float, ahead_m: float, shut_off_ratio: float) -> float:
    """Return what is taken off both extremes of K. An overload of `shut_off_ratio` stops growth."""
    k_to_reach = k_max * math.sqrt(ahead_m / zone_m)
    return (k_to_reach - k_max) / (shut_off_ratio - 1)
