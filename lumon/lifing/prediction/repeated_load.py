"""How long a new part lasts under a load that repeats."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal, assert_never

import numpy as np

from lumon.damage.charging import rule_of
from lumon.damage.miner import MinerRule, laminate_fractions
from lumon.damage.rule import Rule
from lumon.damage.strength import StrengthRule
from lumon.errors import LumonError
from lumon.lifing.prediction.spectra import Spectrum
from lumon.model.areas import CrackArea
from lumon.model.laminates import Laminate
from lumon.model.model import Model
from lumon.sim.flights import fly_mission
from lumon.usage.monitor import UsageMonitor
from lumon.usage.record import RunRecord

LaminateRuleName = Literal["miner", "linear", "nonlinear"]
# A load with no order of its own is dealt out in so many equal parts.
_PARTS_OF_A_PASS = 1000
_MISSIONS_FLOWN = 4


@dataclass(frozen=True)
class Life:
    """A life in three measures. It is infinite if the load does no damage."""

    cycles: float
    passes: float
    hours: float | None


def life_under(rule: Rule, spectrum: Spectrum, keeps_whole_cycles: bool = False) -> Life:
    """Repeat the spectrum until the rule's limit is reached."""
    parts = 1 if spectrum.is_ordered or keeps_whole_cycles else _PARTS_OF_A_PASS
    cycles = rule.cycles_to_limit(spectrum.cycles, spectrum.counts / parts)
    passes = cycles / float(spectrum.counts.sum())
    hours = passes * spectrum.hours if spectrum.hours else None
    return Life(cycles, passes, hours)


def laminate_rule(
    laminate: Laminate,
    rule: LaminateRuleName,
    survivability: float = 0.5,
    confidence: float | None = None,
    nu: float | None = None,
) -> Rule:
    """Return a rule whose limit is failure itself, with a damage sum of 1 and no factor."""
    if lack := laminate.lacks(survivability, confidence):
        raise LumonError(f"the material gives only mean curves: {lack}")
    diagram = laminate.diagram(survivability, confidence)
    match rule:
        case "miner":
            return MinerRule(partial(laminate_fractions, diagram), limit=1.0)
        case "linear":
            return StrengthRule(diagram, nu=1.0)
        case "nonlinear":
            nu = nu or laminate.nu
            if nu is None:
                raise LumonError("the material has no nu for the nonlinear rule; give --nu")
            return StrengthRule(diagram, nu)
        case _:
            assert_never(rule)


def area_life(model: Model, area_name: str, spectrum: Spectrum) -> Life:
    """Return the life to the limit of the area's account, its factors included."""
    area = model.definition.areas[area_name]
    # A fraction of an overload would retard a crack as much as the whole, so none is split.
    has_retardation = isinstance(area, CrackArea) and area.has_retardation
    return life_under(rule_of(model, area_name), spectrum, keeps_whole_cycles=has_retardation)


def area_spectrum(model: Model, area_name: str, loads: Spectrum) -> Spectrum:
    """Turn load factors at the reference mass into the area's stress or strain.

    If the area takes no load factor, the loads are its stress or strain already.
    """
    terms = model.definition.areas[area_name].terms
    return loads.scaled(terms.load.per_g, terms.constant) if terms.load else loads


def mission_records(model: Model, mission: str, seed: int, flights: int) -> list[RunRecord]:
    """Return the runs of so many simulated flights."""
    monitor = UsageMonitor(model)
    records = []
    for number in range(flights):
        flight = fly_mission(mission, seed * flights + number)
        records += monitor.feed(flight.time_s, flight.for_model(model.definition))
        records += monitor.finish()
    if not any(record.duration_s for record in records):
        raise LumonError(f"the mission {mission} opens no run of the model {model.name}")
    return records


def mission_spectra(model: Model, mission: str, seed: int = 0) -> dict[str, Spectrum]:
    """Return each area's cycles in a few simulated flights, ground-air-ground cycles included."""
    records = mission_records(model, mission, seed, _MISSIONS_FLOWN)
    hours = math.fsum(record.duration_s for record in records) / 3600
    spectra = {}
    for area in model.definition.areas:
        cycles = np.concatenate([record.areas[area].cycle_matrix() for record in records])
        spectra[area] = Spectrum(cycles, np.ones(len(cycles)), hours)
    return spectra
