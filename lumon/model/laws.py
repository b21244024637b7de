"""A material's laws, applied to cycles. Cycles are rows laid out as in `kernels.rainflow`."""

import numpy as np

from lumon.arrays import Floats
from lumon.kernels.crack_propagation import GrowthLaw, crack_growth
from lumon.kernels.sn_damage import SnCurve, initiation_damage
from lumon.model.areas import EngineArea
from lumon.model.crack_table import CrackState
from lumon.model.materials import BasquinCurve, Goodman, Material, WalkerGrowth


def reference_cycle(area: EngineArea) -> Floats:
    cycle = area.reference
    return np.array([[cycle.min_mpa, cycle.max_mpa, cycle.temperature_k, 0.0, 0.0]])


def sn_curve(material: Material) -> SnCurve:
    assert material.sn, "loading checks that an engine's material has an S-N curve"
    sn, rule = material.sn, material.sn.mean_stress
    temperatures = len(sn.temperature_k)
    return SnCurve(
        temperature_k=np.array(sn.temperature_k),
        cycles=np.array(sn.cycles, ndmin=1),
        strength_mpa=np.array(sn.strength_mpa).reshape(temperatures, -1),
        exponent=sn.exponent if isinstance(sn, BasquinCurve) else 0.0,
        endurance_ratio=sn.endurance_ratio,
        walker_gamma=0.0 if isinstance(rule, Goodman) else rule.gamma,
        ultimate_mpa=np.full(temperatures, rule.ultimate_mpa)
        if isinstance(rule, Goodman)
        else np.empty(0),
    )


def life_fractions(material: Material | SnCurve, cycles: Floats) -> Floats:
    """1/N for each cycle. Whoever charges many runs makes the curve once."""
    fractions = np.empty(len(cycles))
    curve = material if isinstance(material, SnCurve) else sn_curve(material)
    initiation_damage(cycles, curve, fractions)
    return fractions


def growth_costs(material: Material, crack: CrackState, cycles: Floats) -> Floats:
    """Each cycle's crack growth, in units of the reference cycle's at this crack."""
    growth = material.growth
    assert growth is not None, "loading checks that an area with a table has a growth law"
    law = GrowthLaw(
        temperature_k=np.array(growth.temperature_k),
        c=np.array(growth.c),
        m=growth.m,
        gamma=growth.gamma if isinstance(growth, WalkerGrowth) else 1.0,
        threshold_mpa_sqrt_m=growth.threshold_mpa_sqrt_m,
    )
    growth_m = np.empty(len(cycles))
    crack_growth(cycles, law, crack.g, crack.k_add, growth_m)
    return growth_m / crack.da_dn_ref


def sn_ceilings_mpa(curve: SnCurve) -> Floats:
    """At each temperature, where the curve's data end: at its table's top, or the ultimate."""
    ceilings = np.full(len(curve.temperature_k), np.finfo(np.float64).max)
    if not curve.exponent:
        ceilings = curve.strength_mpa[:, 0]
    return np.minimum(ceilings, curve.ultimate_mpa) if len(curve.ultimate_mpa) else ceilings
