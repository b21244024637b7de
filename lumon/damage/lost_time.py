"""What to charge for time that was not seen. It must err high.

An hourly rate is not enough by itself. Most of a flight's damage can lie in a minute or two, at
take-off or in one pull-up, and that minute may be the one that was lost. So a flight with unseen
time also costs at least what a hard flight of its asset does.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lumon.damage.rule import Rule
from lumon.model.areas import Area, CreepArea
from lumon.model.model import Model
from lumon.usage.idle import is_cut_in_flight
from lumon.usage.monitor import packed_model
from lumon.usage.record import ChannelQuality, RunRecord, Unheard

ENOUGH_PRECEDENTS = 10
# A high value is this quantile of the precedents, plus this share of its lead over their median.
_HIGH_QUANTILE = 0.95
_SPREAD_MARGIN = 0.25
# However alike the precedents are, the next flight may be this much harder.
_LEAST_MARGIN = 1.1
# An outage this long can hide a flight's hardest moment. A shorter one does so in proportion.
_HIDES_THE_WORST_S = 60.0
# A run's own rate is taken over at least this share of it. Otherwise a few seconds of take-off
# before a sensor failed would set the rate for hours, and scrap the part.
_LEAST_SHARE_SEEN = 0.25
_HARD_FLIGHT_S = 3600.0


@dataclass(frozen=True)
class Precedent:
    """What an earlier flight of the asset, which was seen whole, would cost an area today."""

    damage: float
    hours: float


@dataclass(frozen=True)
class SubstituteRates:
    """What unseen time costs an area, in the unit of its account."""

    per_hour: float
    per_flight: float  # the least that a flight with a long outage costs


def has_unseen_time(record: RunRecord) -> bool:
    """Whether a channel was lost, or failed in flight and took its default."""
    return any(usage.lost_s for usage in record.areas.values()) or any(
        channel.was_defaulted_in_part for channel in record.channels.values()
    )


def needs_substitute_rates(model: Model, record: RunRecord, area_name: str) -> bool:
    """Whether any part of what the run costs the area is a substitute."""
    is_unheard_charged = record.unheard is not None and record.unheard.is_charged
    return (
        has_unseen_time(record) or has_unseen_creep(model, record, area_name) or is_unheard_charged
    )


def has_unseen_creep(model: Model, record: RunRecord, area_name: str) -> bool:
    """Whether a creep area's recording was cut in flight, and so may lack most of its cost.

    An area that counts cycles still has its largest one, from rest.
    """
    creeps = isinstance(model.definition.areas[area_name], CreepArea)
    return creeps and is_cut_in_flight(model.definition, record)


def substitute_rates(area: Area, rule: Rule, precedents: Sequence[Precedent]) -> SubstituteRates:
    """Return the rates that the model states, or else high ones from the asset's own flights."""
    if area.substitute_per_hour is not None:
        return SubstituteRates(max(area.substitute_per_hour, rule.least_cost), 0.0)
    per_hour = _high([flight.damage / flight.hours for flight in precedents])
    per_flight = _high([flight.damage for flight in precedents])
    if len(precedents) < ENOUGH_PRECEDENTS:
        first_per_hour = area.first_substitute_per_hour or 0.0
        per_hour = max(per_hour, first_per_hour, rule.least_cost)
        per_flight = max(per_flight, first_per_hour)  # a hard flight is taken to last an hour
    return SubstituteRates(per_hour, per_flight)


def cost_with_unseen_time(
    model: Model, record: RunRecord, area_name: str, counted: float, rates: SubstituteRates
) -> float:
    """Return what the run costs the area, given the cost of the cycles that were counted."""
    lost_s = record.areas[area_name].lost_s
    if _missed_only_the_run_channel(model, record, area_name):
        # Its loads were all counted. What it may have missed is a landing and a take-off.
        return counted * (1 + lost_s / max(record.duration_s, lost_s))
    unseen_s = max(lost_s, _defaulted_s(model, record, area_name))
    return _with_outage(counted, record.duration_s, lost_s, unseen_s, rates)


def cost_with_unheard_time(
    record: RunRecord, unheard: Unheard, cost: float, rates: SubstituteRates
) -> float:
    """Add to a run's cost that of its unheard start, and of the unheard runs before it."""
    if unheard.before_start_s:
        whole_s = record.duration_s + unheard.before_start_s
        cost = _with_outage(cost, whole_s, unheard.before_start_s, unheard.before_start_s, rates)
    running_s = unheard.running_s or unheard.runs * _HARD_FLIGHT_S
    return cost + cost_of_unseen_runs(unheard.runs, running_s, rates)


def _with_outage(
    counted: float, duration_s: float, lost_s: float, unseen_s: float, rates: SubstituteRates
) -> float:
    """`unseen_s` includes the time in which a failed channel stood at its default."""
    seen_s = max(duration_s - lost_s, _LEAST_SHARE_SEEN * duration_s)
    own_per_hour = 3600 * counted / seen_s if seen_s else 0.0
    by_the_hour = counted + max(rates.per_hour, own_per_hour) * lost_s / 3600
    share_of_shortfall = min(unseen_s / _HIDES_THE_WORST_S, 1.0)
    return by_the_hour + share_of_shortfall * max(rates.per_flight - by_the_hour, 0.0)


def cost_of_a_hard_flight(rates: SubstituteRates) -> float:
    """Where the model states only a rate, a hard flight is taken to last an hour."""
    return rates.per_flight or rates.per_hour


def cost_of_unseen_runs(runs: int, duration_s: float, rates: SubstituteRates) -> float:
    """Return what to charge for whole runs of which only the number and the length are known."""
    return max(rates.per_hour * duration_s / 3600, rates.per_flight * runs)


def _high(values: Sequence[float]) -> float:
    """Return a value that the next flight seldom passes, or 0 if there is nothing to go by."""
    if not values:
        return 0.0
    median, quantile = np.quantile(values, (0.5, _HIGH_QUANTILE)).tolist()
    return float(max(quantile + _SPREAD_MARGIN * (quantile - median), _LEAST_MARGIN * quantile))


def _missed_only_the_run_channel(model: Model, record: RunRecord, area_name: str) -> bool:
    area = packed_model(model).area_named(area_name)
    others = _qualities_of(model, record, area_name)
    del others[model.definition.run.channel]
    return (
        not area.reads_run_channel
        and record.areas[area_name].lost_s > 0
        and record.channels[model.definition.run.channel].lost_s > 0
        and not any(x.lost_s or x.was_defaulted_in_part for x in others.values())
    )


def _defaulted_s(model: Model, record: RunRecord, area_name: str) -> float:
    """Return for how long one of the area's channels had failed, and stood at its default."""
    channels = _qualities_of(model, record, area_name).values()
    return max((x.defaulted_s for x in channels if x.was_defaulted_in_part), default=0.0)


def _qualities_of(model: Model, record: RunRecord, area_name: str) -> dict[str, ChannelQuality]:
    packed = packed_model(model)
    names = packed.channels_of(packed.area_named(area_name))
    return {name: quality for name, quality in record.channels.items() if name in names}
