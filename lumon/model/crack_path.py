"""An airframe crack's law, and its stress intensity from the initial to the critical length."""

import math
from functools import lru_cache
from typing import assert_never

import numpy as np

from lumon.arrays import Floats
from lumon.kernels.growth_rates import NASGRO, RateLaw
from lumon.kernels.skin_crack import CrackLaw, CrackPath
from lumon.model.areas import CrackArea
from lumon.model.cracks.fronts import Fronts, fronts_of
from lumon.model.cracks.shapes import EdgeCrack, HoleCracks, PartThroughCrack
from lumon.model.cracks.through import centre_factor, edge_factor, hole_factor
from lumon.model.growth_laws import rate_law
from lumon.model.materials import Material
from lumon.model.stringers import stringer_factors

_KNOTS = 4000
_REFINEMENTS = 4  # each searches between two knots of the one before
_LONGEST_MM = 10_000.0
_WIDEST_SHARE = 0.95  # of the way to the far edge; no formula holds further
# Of the limit stress. It shapes only the forecast, and the limit under a life factor.
_USUAL_PEAK_SHARE = 2 / 3
_stringer_factors = lru_cache(16)(stringer_factors)


def crack_law(area: CrackArea, material: Material) -> CrackLaw:
    """Pack the material's growth law and the area's retardation for the kernel."""
    growth = material.growth
    fracture = material.fracture
    assert growth and fracture, "loading checks that a cracked area's material has both"
    return CrackLaw(
        rates=rate_law(growth, fracture.toughness_mpa_sqrt_m),
        toughness_mpa_sqrt_m=fracture.toughness_mpa_sqrt_m,
        yield_mpa=fracture.yield_mpa or math.inf,
        wheeler_exponent=area.wheeler_exponent,
        willenborg_shut_off=area.willenborg_shut_off or 0.0,
    )


def longest_known_mm(area: CrackArea) -> float:
    """Return the length up to which the geometry is known."""
    return min(
        _WIDEST_SHARE * _to_the_far_edge_mm(area),
        area.geometry.a_mm[-1] if area.geometry else _LONGEST_MM,
        float(_stringer_factors(area.stringers).lengths_mm[-1]) if area.stringers else _LONGEST_MM,
    )


def geometry_factors(area: CrackArea, law: CrackLaw, lengths_mm: Floats) -> Floats:
    """Return K over `stress · √(πa)`, at the tip whose length is counted."""
    width_mm = area.width_mm or math.inf
    match shape := area.shape:
        case None:
            factors = centre_factor(lengths_mm, width_mm)
        case EdgeCrack():
            factors = edge_factor(lengths_mm, width_mm)
        case HoleCracks():
            factors = hole_factor(lengths_mm, shape.radius_mm, shape.cracks, width_mm)
        case PartThroughCrack():
            fronts = crack_fronts(area, shape, law)
            factors = np.interp(lengths_mm, fronts.lengths_mm, fronts.factors)
        case _:
            assert_never(shape)
    if area.geometry:
        factors *= np.interp(lengths_mm, area.geometry.a_mm, area.geometry.factor)
    if area.stringers:
        panel = _stringer_factors(area.stringers)
        factors *= np.interp(lengths_mm, panel.lengths_mm, panel.factors)
    return factors


def greatest_betas(area: CrackArea, law: CrackLaw, lengths_mm: Floats) -> Floats:
    """Return K over the stress, in √m, at the tip that would break first."""
    factors = geometry_factors(area, law, lengths_mm)
    if isinstance(area.shape, PartThroughCrack):
        fronts = crack_fronts(area, area.shape, law)
        factors *= np.interp(
            lengths_mm, fronts.lengths_mm, fronts.greatest_factors / fronts.factors
        )
    return _betas(factors, lengths_mm)


def crack_fronts(area: CrackArea, shape: PartThroughCrack, law: CrackLaw) -> Fronts:
    width_mm = area.width_mm or math.inf
    return fronts_of(shape, area.half_length_mm, longest_known_mm(area), width_mm, law.rates.m)


def critical_length_mm(area: CrackArea, law: CrackLaw) -> float:
    """Find where K at the limit stress first reaches the toughness, or else the geometry ends."""
    low_mm = area.half_length_mm
    high_mm = max(longest_known_mm(area), area.half_length_mm)
    for _ in range(_REFINEMENTS):
        lengths_mm = np.geomspace(low_mm, high_mm, _KNOTS)
        is_critical = (
            greatest_betas(area, law, lengths_mm) * area.limit_stress_mpa
            >= law.toughness_mpa_sqrt_m
        )
        if is_critical[0]:
            return low_mm
        if not is_critical.any():
            return high_mm
        first = int(is_critical.argmax())
        low_mm = float(lengths_mm[first - 1])
        high_mm = float(lengths_mm[first])
    return high_mm


def crack_path(area: CrackArea, law: CrackLaw) -> CrackPath:
    """Tabulate β from the initial half length to the critical one."""
    lengths_mm = np.geomspace(area.half_length_mm, critical_length_mm(area, law), _KNOTS)
    betas = _betas(geometry_factors(area, law, lengths_mm), lengths_mm)
    k_usual = _USUAL_PEAK_SHARE * area.limit_stress_mpa * betas
    return CrackPath(lengths_mm / 1000, betas, betas**law.rates.m * _haste(law.rates, k_usual))


def _haste(rates: RateLaw, k_max: Floats) -> Floats:
    """Return how much faster than its power a law grows as fracture nears; 1 for a power law."""
    exponent = rates.nasgro.q if rates.kind == NASGRO else 1.0
    reserve = np.maximum(1 - k_max / rates.instability_mpa_sqrt_m, 0.01)
    return np.asarray(reserve**-exponent)


def _to_the_far_edge_mm(area: CrackArea) -> float:
    width_mm = area.width_mm or math.inf
    if area.shape is None or area.shape.kind in ("surface", "embedded"):
        return width_mm / 2
    return width_mm / 2 - area.shape.radius_mm if isinstance(area.shape, HoleCracks) else width_mm


def _betas(factors: Floats, lengths_mm: Floats) -> Floats:
    """Return β, which is K over the stress, in √m."""
    return np.multiply(factors, np.sqrt(math.pi * lengths_mm / 1000))
