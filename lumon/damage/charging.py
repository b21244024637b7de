"""What a run costs an area: its loads by its rule, and a substitute for what was not seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import assert_never

import numpy as np

from lumon.damage.crack import CrackRule
from lumon.damage.creep import CreepRule
from lumon.damage.engine import EngineRule
from lumon.damage.lost_time import (
    Precedent,
    cost_of_a_hard_flight,
    cost_with_unheard_time,
    cost_with_unseen_time,
    has_unseen_creep,
    has_unseen_time,
    substitute_rates,
)
from lumon.damage.miner import MinerRule, fitting_fractions, laminate_fractions
from lumon.damage.rule import Memory, Rule
from lumon.damage.strength import StrengthRule
from lumon.model.areas import (
    CompositeArea,
    CrackArea,
    CreepArea,
    EngineArea,
    FittingArea,
    ResidualStrengthArea,
)
from lumon.model.crack_path import crack_law, crack_path
from lumon.model.model import Model
from lumon.model.saab import saab_steps
from lumon.usage.flags import Flag
from lumon.usage.monitor import packed_model
from lumon.usage.record import AreaUsage, RunRecord
from lumon.usage.ripples import bounds_of
from lumon.usage.sensor_faults.deviation import Deviation
from lumon.usage.sensor_faults.readings import other_readings


@dataclass(frozen=True)
class Charge:
    """What one run costs one area, in the unit of the area's account."""

    regime: str
    damage: float  # all that the run costs
    substitute: float  # the part of it that stands in for what was not seen
    flags: tuple[str, ...]
    memory: Memory = ()  # to be passed on to the next run's charge


@lru_cache(maxsize=512)
def rule_of(model: Model, area_name: str) -> Rule:
    """Return the rule by which the area's loads are charged."""
    area = model.definition.areas[area_name]
    material = model.definition.materials[area.material]
    match area:
        case EngineArea():
            return EngineRule(area, material, model.crack_tables.get(area_name))
        case CreepArea():
            assert material.rupture, "loading checks that the material suits the area"
            return CreepRule(area, material.rupture)
        case CrackArea():
            law = crack_law(area, material)
            return CrackRule(law, crack_path(area, law), area.life_factor)
        case FittingArea():
            assert material.amplitudes, "loading checks that the material suits the area"
            *_, curves = saab_steps(area, material.amplitudes).values()
            return MinerRule(partial(fitting_fractions, curves), area.limit)
        case CompositeArea():
            assert material.laminate, "loading checks that the material suits the area"
            diagram = material.laminate.diagram(area.survivability, area.confidence)
            return MinerRule(partial(laminate_fractions, diagram), area.limit_with(None))
        case ResidualStrengthArea():
            assert material.laminate, "loading checks that the material suits the area"
            diagram = material.laminate.diagram(area.survivability, area.confidence)
            nu = area.nu or material.laminate.nu or 1.0
            return StrengthRule(diagram, nu, area.limit_load, area.limit_with(nu))
        case _:
            assert_never(area)


def charge(
    model: Model, record: RunRecord, area_name: str, consumed: float = 0.0, memory: Memory = ()
) -> Charge:
    """Return what the run costs an account that stands at `consumed` when the run starts.

    Lost time, and spools that disagree, are charged as for an asset with no history.
    `charge_after` takes a history.
    """
    deviations = []
    if Flag.CHANNELS_DISAGREE in record.flags:
        deviations = [Deviation(name) for name in model.definition.relations]
    return charge_after(model, record, area_name, consumed, memory, (), deviations)


def charge_after(
    model: Model,
    record: RunRecord,
    area_name: str,
    consumed: float,
    memory: Memory,
    precedents: Sequence[Precedent],
    deviations: Sequence[Deviation] = (),
) -> Charge:
    """Return what the run costs the area. Lost time is charged by the asset's earlier flights.

    `deviations` are the asset's own, from each relation that the run's spools disagree with.
    """
    rule = rule_of(model, area_name)
    usage = record.areas[area_name]
    seen_hours = max(record.duration_s - usage.lost_s, 0.0) / 3600
    applied = rule.apply(rule.loads_of(usage), seen_hours, consumed, memory)
    counted = float(applied.costs.sum()) + _cost_of_ripples(rule, usage, consumed)
    damage = counted
    flags = applied.flags
    area = model.definition.areas[area_name]
    if has_unseen_time(record):
        rates = substitute_rates(area, rule, precedents)
        damage = cost_with_unseen_time(model, record, area_name, counted, rates)
    if has_unseen_creep(model, record, area_name):
        damage = max(damage, cost_of_a_hard_flight(substitute_rates(area, rule, precedents)))
    if Flag.START_LOST in record.flags:
        damage = max(damage, rule.least_cost)
    if deviations:
        flags = (*flags, Flag.CHANNELS_DISAGREE.value)
        readings = _other_readings(
            model, record.packed_sketch, record.stuck_channels, tuple(deviations)
        )
        for reading in readings:
            other = rule.apply(rule.loads_of(reading[area_name]), seen_hours, consumed, memory)
            damage = max(damage, float(other.costs.sum()))
    if record.unheard and record.unheard.is_charged:
        rates = substitute_rates(area, rule, precedents)
        damage = cost_with_unheard_time(record, record.unheard, damage, rates)
    return Charge(applied.regime, damage, damage - counted, flags, applied.memory)


def _cost_of_ripples(rule: Rule, usage: AreaUsage, consumed: float) -> float:
    """Charge every ripple as the dearer of the two that bound its class, with no retardation."""
    if not usage.packed_ripples:
        return 0.0
    costs = [rule.apply(cycles, 0.0, consumed, ()).costs for cycles in bounds_of(usage.ripples)]
    return float(np.maximum(*costs) @ usage.ripples["count"])


@lru_cache(maxsize=32)
def _other_readings(
    model: Model, packed_sketch: bytes, stuck: tuple[str, ...], deviations: tuple[Deviation, ...]
) -> list[Mapping[str, AreaUsage]]:
    """They are counted for all areas at once, and the areas are charged one by one."""
    if not packed_sketch:
        return []
    packed = packed_model(model)
    return [x for own in deviations for x in other_readings(packed, packed_sketch, stuck, own)]
