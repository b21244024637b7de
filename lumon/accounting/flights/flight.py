"""A flight: what is charged, once, for all the runs that saw it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

from lumon.accounting.facts import Adoption, FactId, Run
from lumon.accounting.flights.grouping import Group
from lumon.accounting.flights.identity import date_of
from lumon.accounting.library import Library, RecordKey
from lumon.accounting.revisions import models_of_run, revised
from lumon.damage.lost_time import has_unseen_time
from lumon.model.editions import count_alike
from lumon.model.model import Model
from lumon.usage.envelope.departures import departures_of
from lumon.usage.envelope.extreme import Departure
from lumon.usage.flags import Flag
from lumon.usage.idle import is_cut_in_flight, shows_flying
from lumon.usage.monitor import packed_model
from lumon.usage.pieces.joining import join, pieces_used
from lumon.usage.pieces.spans import Piece
from lumon.usage.record import Exceedance, Observation, RunRecord, Unheard
from lumon.usage.sensor_faults.deviation import observe

_SHORTEST_FLIGHT_S = 120.0


@dataclass(frozen=True)
class Member:
    run: Run
    shift_s: float  # added to the run's times, it puts them on the flight's clock
    counted_with: str  # which count of the run is charged
    is_used: bool  # otherwise it is only a copy, and holds nothing that the others do not

    @property
    def record_key(self) -> RecordKey:
        return RecordKey(self.run.id, self.counted_with)


@dataclass(frozen=True)
class Flight:
    """It goes by the id of the last run that added something to it."""

    id: FactId
    asset: str
    members: tuple[Member, ...]  # in the order of their booking
    model: str  # that it is charged by
    is_outdated: bool  # that model has been revised, but the raw data were not counted again
    start_utc_s: float | None  # as its recorder had it; `clocks` says whether that is believed
    duration_s: float
    source: str
    flags: tuple[str, ...]
    exceedances: tuple[Exceedance, ...]
    departures: tuple[Departure, ...]  # from its model's envelope
    unseen_s: float  # the longest that an area went unseen, or a failed channel took its default
    lacks_flying: bool  # its recording was cut, and some of the flying is not in it
    is_whole: bool  # it is long enough to be a flight, and all of it was seen
    stuck_channels: tuple[str, ...]
    observations: tuple[Observation, ...]  # of the relations between its spools
    unheard: Unheard | None
    clashes: tuple[FactId, ...]
    digest: str  # changes whenever its cycles or its model do

    @property
    def first_run(self) -> Run:
        return self.members[0].run

    @property
    def record_keys(self) -> list[RecordKey]:
        return [member.record_key for member in self.members if member.is_used]


def make_flight(group: Group, adoptions: Sequence[Adoption], library: Library) -> Flight:
    """Describe the flight that these runs saw. `adoptions` are those of its asset."""
    aligned = sorted(group.runs, key=lambda x: _booking_order(x.run))
    chargings = [models_of_run(x.run, adoptions, library) for x in aligned]
    records = [
        library.record(RecordKey(x.run.id, charging.counted_with))
        for x, charging in zip(aligned, chargings, strict=True)
    ]
    # The run that saw the most decides, should the runs have different models.
    fullest = max(range(len(records)), key=lambda index: _seen_s(records[index]))
    model = library.model(chargings[fullest].model)
    pieces = [_piece(model, x, y.shift_s, library) for x, y in zip(records, aligned, strict=True)]
    used = pieces_used(model, pieces)
    members = tuple(
        Member(x.run, x.shift_s, charging.counted_with, is_used=piece in used)
        for x, charging, piece in zip(aligned, chargings, pieces, strict=True)
    )
    record = join(model, used, clock_of=used[-1])
    last_used = [member for member in members if member.is_used][-1]
    lacks_flying = _lacks_flying(model, record)
    models_used = {x.model for x, y in zip(chargings, members, strict=True) if y.is_used}
    basis = [model.fingerprint, *((x.record_key, x.shift_s) for x in members if x.is_used)]
    return Flight(
        id=last_used.run.id,
        asset=last_used.run.asset,
        members=members,
        model=model.fingerprint,
        is_outdated=any(revised(x, adoptions) != x for x in models_used),
        start_utc_s=_start_utc_s(members, record.start_s + last_used.shift_s),
        duration_s=record.duration_s,
        source=record.source.name if record.source else "",
        flags=record.flags,
        exceedances=record.exceedances,
        departures=departures_of(model.definition, record.extremes),
        unseen_s=_unseen_s(record),
        lacks_flying=lacks_flying,
        is_whole=record.duration_s >= _SHORTEST_FLIGHT_S
        and not (
            lacks_flying or has_unseen_time(record) or (record.unheard or Unheard()).is_charged
        ),
        stuck_channels=record.stuck_channels,
        observations=_observations(model, record),
        unheard=record.unheard,
        clashes=tuple(sorted(group.clashes)),
        digest=hashlib.blake2b(repr(basis).encode(), digest_size=8).hexdigest(),
    )


def record_of(flight: Flight, library: Library) -> RunRecord:
    """Return the flight's cycles, joined from its runs."""
    model = library.model(flight.model)
    pieces = [
        _piece(model, library.record(member.record_key), member.shift_s, library)
        for member in flight.members
        if member.is_used
    ]
    return join(model, pieces, clock_of=pieces[-1])


def _booking_order(run: Run) -> tuple[float, FactId]:
    return run.booked_s, run.id


def _piece(model: Model, record: RunRecord, shift_s: float, library: Library) -> Piece:
    return Piece(record, shift_s, count_alike(model, library.model(record.model_fingerprint)))


def _observations(model: Model, record: RunRecord) -> tuple[Observation, ...]:
    """Return the record's own, unless it was counted with another model than it is charged by."""
    if record.model_fingerprint == model.fingerprint:
        return record.observations
    return observe(packed_model(model), record.packed_sketch, record.channels)


def _seen_s(record: RunRecord) -> float:
    return record.duration_s - max(usage.lost_s for usage in record.areas.values())


def _start_utc_s(members: Sequence[Member], start_s: float) -> float | None:
    """Return the date of a time on the flight's clock. A mere copy may know it, too."""
    for member in sorted(members, key=lambda member: not member.is_used):
        if (date_s := date_of(member.run)) is not None:
            return date_s + (start_s - member.shift_s - member.run.start_s)
    return None


def _lacks_flying(model: Model, record: RunRecord) -> bool:
    """Whether its recording was cut in flight, or was cut with no flying seen at all.

    Many recorders miss an engine's start or its run-down, and next to no life with those.
    """
    if Flag.START_LOST not in record.flags and Flag.END_LOST not in record.flags:
        return False
    definition = model.definition
    return not shows_flying(definition, record) or is_cut_in_flight(definition, record)


def _unseen_s(record: RunRecord) -> float:
    failed = (x.defaulted_s for x in record.channels.values() if x.was_defaulted_in_part)
    return max((*(usage.lost_s for usage in record.areas.values()), *failed))
