"""Engine discs, in reference cycles of crack initiation and then of propagation (Koehl)."""

import numpy as np

from lumon.amounts import REFERENCE_CYCLES
from lumon.arrays import Floats
from lumon.damage.rule import Applied, Condition, Memory, Rule, margin_details
from lumon.kernels.sn_damage import damaging_extremes
from lumon.model.areas import EngineArea
from lumon.model.crack_table import CrackTable, crack_state_at
from lumon.model.growth import PowerGrowth
from lumon.model.laws import (
    growth_costs,
    life_fractions,
    reference_cycle,
    sn_ceilings_mpa,
    sn_curve,
)
from lumon.model.materials import Material
from lumon.usage.flags import Flag

INITIATION = "initiation"
PROPAGATION = "propagation"
_STAGES_OF_PROPAGATION = 3


class EngineRule(Rule):
    unit = REFERENCE_CYCLES
    least_cost = 1.0

    def __init__(self, area: EngineArea, material: Material, table: CrackTable | None) -> None:
        self._material = material
        self._table = table
        self._margin = area.margin
        self._curve = sn_curve(material)
        self._ceilings_mpa = sn_ceilings_mpa(self._curve)
        self.limit = area.limit
        self.initiation_life = area.initiation_life
        self.reference_fraction = float(life_fractions(material, reference_cycle(area))[0])

    def condition(self, consumed: float, memory: Memory) -> Condition:
        details = margin_details(self._margin)
        if self._table is None or consumed < self.initiation_life:
            return Condition(INITIATION, details)
        flags = (Flag.BEYOND_CRACK_TABLE.value,) if consumed > self._table[-1].cycles else ()
        depth_mm = crack_state_at(self._table, consumed).a_mm
        return Condition(PROPAGATION, {"crack_depth_mm": depth_mm} | details, flags)

    def consumed_with_crack(self, length_mm: float) -> float:
        if self._table is None:
            return self.limit
        depths_mm = [row.a_mm for row in self._table]
        cycles = [row.cycles for row in self._table]
        return float(np.interp(length_mm, depths_mm, cycles, right=max(self.limit, cycles[-1])))

    def stages(self, consumed: float) -> list[float]:
        propagation_start = min(max(self.initiation_life, consumed), self.limit)
        borders = np.linspace(propagation_start, self.limit, _STAGES_OF_PROPAGATION + 1)
        return sorted({consumed, *borders.tolist()})

    def typical_of(self, start: float, end: float) -> float:
        return (start + end) / 2

    def apply(self, cycles: Floats, hours: float, consumed: float, memory: Memory) -> Applied:
        growth = self._material.growth
        curve = self._curve
        flags: list[str] = []
        if self._table and isinstance(growth, PowerGrowth) and consumed >= self.initiation_life:
            regime = PROPAGATION
            hottest_k = growth.temperature_k[-1]
            costs = growth_costs(self._material, crack_state_at(self._table, consumed), cycles)
            flags += self.condition(consumed, memory).flags
        else:
            regime = INITIATION
            hottest_k = curve.temperature_k[-1]
            costs = life_fractions(curve, cycles) / self.reference_fraction
        damaging_k, excess_mpa = damaging_extremes(
            cycles, costs, curve.temperature_k, self._ceilings_mpa
        )
        if damaging_k > hottest_k:
            flags.append(Flag.HOTTER_THAN_TABLE.value)
        if regime == INITIATION and excess_mpa > 0:
            flags.append(Flag.BEYOND_SN_CURVE.value)
        return Applied(regime, self._margin * costs, tuple(flags))
