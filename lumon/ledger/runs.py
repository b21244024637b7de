"""Reading a ledger's runs, as the flights that they are charged as."""

from collections.abc import Mapping

from lumon.accounting.facts import FactId, Run, Subject, Topic, Void, of_kind
from lumon.accounting.flights.flight import record_of
from lumon.accounting.library import RecordKey
from lumon.accounting.ordering import END, START
from lumon.accounting.placing import PlacedFlight
from lumon.accounting.results import Line
from lumon.errors import LedgerError
from lumon.ledger.database import Database
from lumon.ledger.entries import Entries
from lumon.ledger.library import LedgerLibrary
from lumon.ledger.queries import BookedRun, RunCharge
from lumon.storage.cache import SqlCache
from lumon.usage.record import RunRecord

_FLIGHTS_REMEMBERED = 200


class Runs:
    """It lasts for one transaction."""

    def __init__(self, entries: Entries, cache: SqlCache, library: LedgerLibrary) -> None:
        self._entries = entries
        self._cache = cache
        self.library = library

    @classmethod
    def of(cls, entries: Entries, cache_database: Database) -> "Runs":
        return cls(entries, SqlCache(cache_database), LedgerLibrary(entries, cache_database))

    def charged(self, asset: str) -> list[BookedRun]:
        flights = self._cache.flights_from(asset, START)
        lines = self._cache.lines_of_flights([placed.id for placed in flights])
        return [self._as_charged(placed, lines[placed.id]) for placed in flights]

    def booked(self, number: int) -> BookedRun:
        if placed := self.flight(number):
            return self._as_charged(placed, self._cache.lines_of_flights([placed.id])[placed.id])
        run = self._run(number)
        record = self.library.record(RecordKey(run.id, run.model))
        return BookedRun(
            number=number,
            asset=run.asset,
            source=record.source.name if record.source else "",
            start_utc_s=record.start_utc_s,
            duration_s=record.duration_s,
            flags=tuple(sorted(record.flags)),
            charges={},
            withdrawn_by=self._withdrawn_by(run),
        )

    def record(self, number: int) -> RunRecord:
        if placed := self.flight(number):
            return record_of(placed.flight, self.library)
        run = self._run(number)
        return self.library.record(RecordKey(run.id, run.model))

    def last_columns(self, asset: str) -> Mapping[str, str]:
        """Return the `Source.columns` of the asset's latest flight that has any."""
        for placed in reversed(self._cache.flights_before(asset, END, _FLIGHTS_REMEMBERED)):
            for member in reversed(placed.flight.members):
                source = self.library.record(member.record_key).source
                if source and source.columns:
                    return source.columns
        return {}

    def flight(self, number: int) -> PlacedFlight | None:
        """Return the flight that goes by this number, if one does."""
        own = FactId(self._entries.origin, number)
        return self._cache.flights([own]).get(own)

    def _run(self, number: int) -> Run:
        for run in self._cache.runs([FactId(self._entries.origin, number)]):
            return run
        raise LedgerError(
            f"{self._entries.ledger_name}: there is no run {number}; see `lumon ledger runs`"
        )

    def _withdrawn_by(self, run: Run) -> int:
        voids = of_kind(Void, self._cache.statements_about(Subject(Topic.ASSET, run.asset)))
        by_voids = (void.id for void in voids if run.id in void.runs)
        withdrawn_by = min(by_voids, default=self._cache.flight_id_of(run.id))
        if withdrawn_by == run.id:
            raise self._cache.damaged(f"the flight of run {run.id.number} is missing")
        return withdrawn_by.number

    def _as_charged(self, placed: PlacedFlight, lines: Mapping[str, Line]) -> BookedRun:
        flight = placed.flight
        areas = self.library.model(flight.model).definition.areas
        if lines.keys() != areas.keys():
            raise self._cache.damaged(f"a charge of run {flight.id.number} is missing")
        flags = {*flight.flags, *(flag for line in lines.values() for flag in line.flags)}
        return BookedRun(
            number=flight.id.number,
            asset=flight.asset,
            source=flight.source,
            start_utc_s=placed.date_s,
            duration_s=flight.duration_s,
            flags=tuple(sorted(flags)),
            charges={area: _charge(lines[area]) for area in areas},
            withdrawn_by=None,
            departures=flight.departures,
        )


def _charge(line: Line) -> RunCharge:
    assert line.regime, "a flight is charged in a regime"
    consumed = line.wear.consumed
    return RunCharge(line.posting.serial, line.regime, line.damage, line.substitute, consumed)
