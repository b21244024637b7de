"""A material's law of crack growth, packed for `kernels.growth_rates`."""

import math
from typing import assert_never

import numpy as np

from lumon.kernels import growth_rates
from lumon.kernels.growth_rates import Nasgro, RateLaw
from lumon.model.growth import (
    ElberGrowth,
    FormanGrowth,
    Growth,
    NasgroGrowth,
    ParisGrowth,
    TabulatedGrowth,
    WalkerGrowth,
    walker_gamma,
)

_USUAL_RATES_M = (1e-9, 1e-6)  # between which a table's mean slope is taken


def rate_law(growth: Growth, toughness_mpa_sqrt_m: float = math.inf) -> RateLaw:
    """Of a law by temperature it takes the fastest growth."""
    match growth:
        case WalkerGrowth() | ParisGrowth() | ElberGrowth():
            kind = growth_rates.ELBER if isinstance(growth, ElberGrowth) else growth_rates.WALKER
            threshold = growth.threshold_mpa_sqrt_m
            return RateLaw(kind, max(growth.c), growth.m, walker_gamma(growth), threshold)
        case FormanGrowth():
            return RateLaw(
                growth_rates.FORMAN,
                growth.c,
                growth.m,
                threshold_mpa_sqrt_m=growth.threshold_mpa_sqrt_m,
                instability_mpa_sqrt_m=growth.instability_mpa_sqrt_m,
            )
        case NasgroGrowth():
            constants = Nasgro(
                p=growth.p,
                q=growth.q,
                threshold_at_high_ratio=growth.dk1_mpa_sqrt_m,
                threshold_spread_positive=growth.cth_positive,
                threshold_spread_negative=growth.cth_negative,
                constraint=growth.alpha,
                peak_over_flow_stress=growth.smax_over_flow,
            )
            return RateLaw(
                growth_rates.NASGRO,
                growth.c,
                growth.m,
                instability_mpa_sqrt_m=toughness_mpa_sqrt_m,
                nasgro=constants,
            )
        case TabulatedGrowth():
            return _tabulated(growth)
        case _:
            assert_never(growth)


def _tabulated(growth: TabulatedGrowth) -> RateLaw:
    log_rates = np.log(growth.rate_m)
    log_ranges = np.log(growth.range_mpa_sqrt_m)
    usual = np.clip(np.log(_USUAL_RATES_M), log_rates[0], log_rates[-1])
    ends = usual if np.ptp(usual) else log_rates[[0, -1]]
    slope = float(np.ptp(ends) / np.ptp(np.interp(ends, log_rates, log_ranges[0])))
    return RateLaw(
        growth_rates.TABLE,
        c=0.0,
        m=slope,
        ratios=np.array(growth.r),
        log_rates=log_rates,
        log_ranges=log_ranges,
    )
