"""An account, line by line: from its balance through its flights and corrections.

Each flight is charged in the regime that holds when it starts, so the order matters. A line depends
only on its posting and on the line before, which lets a store fold again from the first change.
"""

import sys
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import assert_never

from lumon.accounting.facts import FactId
from lumon.accounting.flights.flight import record_of
from lumon.accounting.inspections import after_inspection, share_of_life
from lumon.accounting.library import Library
from lumon.accounting.placing import PlacedFlight
from lumon.accounting.results import Line, Posting, PostingKind, Wear
from lumon.accounting.revisions import conversion_factor
from lumon.damage.charging import charge, charge_after, rule_of
from lumon.damage.lost_time import Precedent, needs_substitute_rates
from lumon.damage.rule import Rule
from lumon.model.model import Model
from lumon.usage.record import RunRecord

# A flight is severe if it costs this many times the moving mean of those before it, in its regime.
SEVERE = 2.5
_USUAL_RUNS = 30
_LEAST_USUAL_RUNS = 5
_GREATEST_SEVERITY = 1e9
_POSTINGS_FETCHED_TOGETHER = 400

FlightsById = Callable[[Collection[FactId]], Mapping[FactId, PlacedFlight]]


def fold(
    postings: Sequence[Posting],
    before: Mapping[str, Wear],
    models: Mapping[str, Model],
    flights_by_id: FlightsById,
    library: Library,
) -> Iterator[Line]:
    """Yield a line for each of one part's postings, which are in order.

    `before` and `models` are by area. Each account is kept in the unit of the model that judges it.
    """
    wear = dict(before)
    for first in range(0, len(postings), _POSTINGS_FETCHED_TOGETHER):
        stretch = postings[first : first + _POSTINGS_FETCHED_TOGETHER]
        flights = flights_by_id({x.fact for x in stretch if x.kind == PostingKind.FLIGHT})
        library.expect([key for placed in flights.values() for key in placed.flight.record_keys])
        charger = _FlightCharger(flights, flights_by_id, library)
        for posting in stretch:
            account_model = models[posting.area]
            factor = conversion_factor(library.model(posting.model), account_model, posting.area)
            earlier = wear.get(posting.area, Wear())
            match posting.kind:
                case PostingKind.FLIGHT:
                    rule = rule_of(account_model, posting.area)
                    line = charger.line(posting, earlier, factor, rule.limit)
                    if account_model.definition.areas[posting.area].inspection:
                        line = _with_share_flown(line, earlier, rule)
                case PostingKind.OPENING | PostingKind.BALANCE:
                    line = _after_balance(posting, earlier, factor)
                case PostingKind.CORRECTION:
                    line = _after_correction(posting, earlier, factor)
                case PostingKind.INSPECTION:
                    line = after_inspection(posting, earlier, account_model)
                case _:
                    assert_never(posting.kind)
            if factor != 1 and posting.kind != PostingKind.INSPECTION:
                converted_by = earlier.converted_by + line.damage * (1 - 1 / factor)
                line = replace(line, wear=replace(line.wear, converted_by=converted_by))
            wear[posting.area] = line.wear
            yield line


def precedents_for(
    flights: Sequence[PlacedFlight], model: Model, area: str, consumed: float, library: Library
) -> list[Precedent]:
    """Return what those of the flights that were seen whole would cost the area today."""
    whole = [placed.flight for placed in flights if placed.is_precedent]
    library.expect([key for flight in whole for key in flight.record_keys])
    records = (record_of(flight, library) for flight in whole)
    return [
        Precedent(charge(model, record, area, consumed).damage, record.duration_s / 3600)
        for record in records
        if area in record.areas
    ]


def _with_share_flown(line: Line, before: Wear, rule: Rule) -> Line:
    share = share_of_life(rule, line.wear.consumed) - share_of_life(rule, before.consumed)
    return replace(line, wear=replace(line.wear, share_flown=before.share_flown + share))


def _after_balance(posting: Posting, before: Wear, factor: float) -> Line:
    consumed = max(before.consumed, factor * posting.amount)
    opening = before.opening if before.runs else consumed
    wear = replace(before, consumed=consumed, is_known=True, opening=opening)
    return Line(posting, wear, damage=consumed - before.consumed)


def _after_correction(posting: Posting, before: Wear, factor: float) -> Line:
    """A correction adds its amount, but takes the account no lower than 0.

    One that took a fleet's figure goes no lower than that figure. The ledger may since have learnt
    by itself why the fleet's was lower, as from a cleaner copy, and must not take that off twice.
    """
    damage = factor * posting.amount
    if posting.at_least is not None:
        damage = max(damage, factor * posting.at_least - before.consumed)
    consumed = min(max(before.consumed + damage, 0.0), sys.float_info.max)
    return Line(posting, replace(before, consumed=consumed), damage)


class _FlightCharger:
    """A part's areas come one after the other for each flight, so one record is kept at hand."""

    def __init__(
        self, flights: Mapping[FactId, PlacedFlight], flights_by_id: FlightsById, library: Library
    ) -> None:
        self._flights = flights
        self._flights_by_id = flights_by_id
        self._library = library
        self._at_hand: dict[FactId, RunRecord] = {}

    def line(self, posting: Posting, before: Wear, factor: float, limit: float) -> Line:
        placed = self._flights[posting.fact]
        if placed.id not in self._at_hand:
            self._at_hand = {placed.id: record_of(placed.flight, self._library)}
        record = self._at_hand[placed.id]
        model = self._library.model(posting.model)
        consumed = before.consumed / factor  # in the unit of the flight's own model
        precedents = []
        if placed.precedents and needs_substitute_rates(model, record, posting.area):
            earlier = list(self._flights_by_id(placed.precedents).values())
            precedents = precedents_for(earlier, model, posting.area, consumed, self._library)
        deviations = [verdict.deviation for verdict in placed.disagreements]
        cost = charge_after(
            model, record, posting.area, consumed, before.memory, precedents, deviations
        )
        damage = factor * cost.damage

        is_same_regime = cost.regime == before.regime
        usual = before.usual_cost if is_same_regime else 0.0
        usual_of_runs = before.usual_of_runs if is_same_regime else 0
        is_severe = usual_of_runs >= _LEAST_USUAL_RUNS and damage > SEVERE * usual > 0
        usual_of_runs = min(usual_of_runs + 1, _USUAL_RUNS)
        wear = replace(
            before,
            consumed=before.consumed + damage,
            memory=cost.memory,
            regime=cost.regime,
            runs=before.runs + 1,
            seconds=before.seconds + record.duration_s,
            flown=before.flown + damage,
            runs_beyond_limit=before.runs_beyond_limit + (before.consumed >= limit),
            last_flown_s=placed.date_s,
            usual_cost=usual + (damage - usual) / usual_of_runs,
            usual_of_runs=usual_of_runs,
        )
        severity = min(damage / usual, _GREATEST_SEVERITY) if is_severe else None
        substitute = factor * cost.substitute
        return Line(posting, wear, damage, substitute, cost.flags, severity, record.duration_s)
