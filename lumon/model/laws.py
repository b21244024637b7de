"""A material's laws, applied to cycles. Cycles are rows laid out as in `kernels.rainflow`."""

from typing import assert_never

import numpy as np

from lumon.arrays import Floats
from lumon.kernels.crack_propagation import GrowthLaw, crack_growth
from lumon.kernels.sn_damage import SnCurve, initiation_damage
from lumon.model.areas import EngineArea
from lumon.model.crack_table import CrackState
from lumon.model.growth import PowerGrowth, walker_gamma
from lumon.model.materials import BasquinCurve, Goodman, Material, TabulatedCurve, Walker


def reference_cycle(area: EngineArea) -> Floats:
    """Return the area's reference cycle, as an array of one cycle."""
    cycle = area.reference
    return np.array([[cycle.min_mpa, cycle.max_mpa, cycle.temperature_k, 0.0, 0.0]])


def sn_curve(material: Material) -> SnCurve:
    """Pack an engine material's S-N curve for the kernel."""
    assert material.sn, "loading checks that an engine's material has an S-N curve"
    sn = material.sn
    temperatures = len(sn.temperature_k)
    match sn:
        case BasquinCurve():
            exponent = sn.exponent
        case TabulatedCurve():
            exponent = 0.0  # which tells the kernel to interpolate
        case _:
            assert_never(sn)
    match sn.mean_stress:
        case Walker():
            gamma = sn.mean_stress.gamma
            ultimate_mpa = np.empty(0)
        case Goodman():
            gamma = 0.0
            ultimate_mpa = np.full(temperatures, sn.mean_stress.ultimate_mpa)
        case _:
            assert_never(sn.mean_stress)
    return SnCurve(
        temperature_k=np.array(sn.temperature_k),
        cycles=np.array(sn.cycles, ndmin=1),
        strength_mpa=np.array(sn.strength_mpa).reshape(temperatures, -1),
        exponent=exponent,
        endurance_ratio=sn.endurance_ratio,
        walker_gamma=gamma,
        ultimate_mpa=ultimate_mpa,
    )


def life_fractions(material: Material | SnCurve, cycles: Floats) -> Floats:
    """Return 1/N for each cycle. Passing the packed curve saves packing it on each call."""
    fractions = np.empty(len(cycles))
    curve = material if isinstance(material, SnCurve) else sn_curve(material)
    initiation_damage(cycles, curve, fractions)
    return fractions


def growth_costs(material: Material, crack: CrackState, cycles: Floats) -> Floats:
    """Return each cycle's crack growth, in units of the reference cycle's at this crack."""
    growth = material.growth
    assert isinstance(growth, PowerGrowth), "loading checks that a table has such a law"
    law = GrowthLaw(
        temperature_k=np.array(growth.temperature_k),
        c=np.array(growth.c),
        m=growth.m,
        gamma=walker_gamma(growth),
        threshold_mpa_sqrt_m=growth.threshold_mpa_sqrt_m,
    )
    growth_m = np.empty(len(cycles))
    crack_growth(cycles, law, crack.g, crack.k_add, growth_m)
    return growth_m / crack.da_dn_ref


def sn_ceilings_mpa(curve: SnCurve) -> Floats:
    """Return, for each temperature, where the data end: at the table's top, or the ultimate."""
    ceilings = np.full(len(curve.temperature_k), np.finfo(np.float64).max)
    if not curve.exponent:
        ceilings = curve.strength_mpa[:, 0]
    return np.minimum(ceilings, curve.ultimate_mpa) if len(curve.ultimate_mpa) else ceilings
