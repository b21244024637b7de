"""An asset's latest flights, one flight in full, the severe ones, and the quality of the data."""

from dataclasses import dataclass

from lumon.accounting.facts import FactId, Subject, Topic, Void, in_force, of_kind
from lumon.accounting.flights.flight import record_of
from lumon.accounting.library import RecordKey
from lumon.accounting.ordering import END
from lumon.accounting.placing import PlacedFlight
from lumon.accounting.results import Line
from lumon.damage.charging import rule_of
from lumon.fleet.store.feeds import select_feeds
from lumon.fleet.store.transaction import Transaction, UnknownError
from lumon.model.model import Model
from lumon.usage.envelope.departures import departures_of
from lumon.usage.envelope.extreme import Departure
from lumon.usage.record import RunRecord

_SEVERE_FLIGHTS_LISTED = 50
_AREAS_A_SEVERE_FLIGHT = 8  # more than most flights are severe in


@dataclass(frozen=True)
class ChargedFlight:
    placed: PlacedFlight
    lines: dict[str, Line]  # by area


@dataclass(frozen=True)
class RunInFull:
    """A flight; or a run that is not charged by itself, which then has no lines."""

    id: FactId
    asset: str
    ledger: str | None
    date_s: float | None
    model: Model
    record: RunRecord
    lines: dict[str, Line]  # by area
    other_runs: list[FactId]  # of the same flight
    withdrawn: str | None  # why it is not charged

    @property
    def units(self) -> dict[str, str]:
        return {area: rule_of(self.model, area).unit for area in self.lines}

    @property
    def departures(self) -> tuple[Departure, ...]:
        return departures_of(self.model.definition, self.record.extremes)


@dataclass(frozen=True)
class SevereFlight:
    run: str
    asset: str
    start_utc_s: float | None
    duration_s: float
    serial: str
    area: str  # the worst
    damage: float
    severity: float


@dataclass(frozen=True)
class FeedQuality:
    asset: str
    ledger: str
    heard_s: float
    runs: int
    missing_runs: int
    flagged_runs: int
    flags: dict[str, int]  # the commonest first


def latest_flights(
    transaction: Transaction, asset: str, count: int, skipped: int = 0
) -> list[ChargedFlight]:
    """Return them newest first."""
    transaction.state_of(asset)
    flights = transaction.cache.flights_before(asset, END, count, skipped)
    lines = transaction.cache.lines_of_flights([placed.id for placed in flights])
    return [ChargedFlight(placed, lines[placed.id]) for placed in reversed(flights)]


def run_in_full(transaction: Transaction, run_id: FactId) -> RunInFull:
    cache = transaction.cache
    library = transaction.library
    if not (runs := cache.runs([run_id])):
        raise UnknownError(f"there is no run {run_id}")
    run = runs[0]
    feeds = select_feeds(transaction.connection, asset=run.asset)
    ledger = next((feed.ledger for feed in feeds if feed.unit == run_id.origin), None)
    if placed := cache.flights([run_id]).get(run_id):
        return RunInFull(
            id=run_id,
            asset=run.asset,
            ledger=ledger,
            date_s=placed.date_s,
            model=library.model(placed.flight.model),
            record=record_of(placed.flight, library),
            lines=cache.lines_of_flights([run_id])[run_id],
            other_runs=[x.run.id for x in placed.flight.members if x.run.id != run_id],
            withdrawn=None,
        )
    voids = of_kind(Void, in_force(cache.statements_about(Subject(Topic.ASSET, run.asset))))
    void = next((void for void in voids if run_id in void.runs), None)
    record = library.record(RecordKey(run_id, run.model))
    return RunInFull(
        id=run_id,
        asset=run.asset,
        ledger=ledger,
        date_s=record.start_utc_s,
        model=library.model(run.model),
        record=record,
        lines={},
        other_runs=[] if void else [cache.flight_id_of(run_id)],
        withdrawn=f"it was voided by {void.id.in_words}" if void else "it is a copy or a piece",
    )


def severe_flights(transaction: Transaction) -> list[SevereFlight]:
    """Return the latest, newest first."""
    lines = transaction.cache.severe_lines(_AREAS_A_SEVERE_FLIGHT * _SEVERE_FLIGHTS_LISTED)
    in_order = sorted(lines, key=lambda line: (line.posting.position, line.severity))
    worst = list({line.posting.fact: line for line in in_order}.values())[::-1]
    flights = transaction.cache.flights([line.posting.fact for line in worst])
    return [
        SevereFlight(
            run=str(placed.id),
            asset=placed.flight.asset,
            start_utc_s=placed.date_s,
            duration_s=placed.flight.duration_s,
            serial=line.posting.serial,
            area=line.posting.area,
            damage=line.damage,
            severity=line.severity or 0.0,
        )
        for line, placed in zip(worst, flights.values(), strict=True)
    ][:_SEVERE_FLIGHTS_LISTED]


def data_quality(transaction: Transaction) -> list[FeedQuality]:
    return [
        FeedQuality(
            asset=feed.asset,
            ledger=feed.ledger,
            heard_s=feed.heard_s,
            runs=feed.runs,
            missing_runs=feed.missing_runs,
            flagged_runs=feed.flagged,
            flags=dict(sorted(feed.flags.items(), key=lambda item: -item[1])),
        )
        for feed in select_feeds(transaction.connection)
    ]
