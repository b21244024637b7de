"""What an engine or an airframe posts to its parts' accounts, and where it stands today."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from lumon.accounting.balances import opening_position, opening_serial, unreplaced_openings
from lumon.accounting.clocks import shown_date_s
from lumon.accounting.dossier import Dossier
from lumon.accounting.facts import (
    LedgerCorrection,
    LedgerInspection,
    Opening,
    Report,
    empty_place_serial,
    latest_report,
)
from lumon.accounting.findings.finding import PlacedFinding
from lumon.accounting.findings.of_flights import doubtful_correction
from lumon.accounting.installations import Attribution, Claim
from lumon.accounting.library import Library
from lumon.accounting.ordering import Position, undated_position
from lumon.accounting.placing import PlacedFlight
from lumon.accounting.results import AssetState, MissingRuns, Posting, PostingKind, Totals
from lumon.accounting.revisions import model_at_entry, revised
from lumon.damage.outlook import RECENT_RUNS
from lumon.dates import DAY_S, is_date
from lumon.model.editions import fingerprints_continued_by


@dataclass
class EntryPostings:
    """What the ledgers' openings and corrections give."""

    postings: list[Posting] = field(default_factory=list)
    findings: list[PlacedFinding] = field(default_factory=list)

    @property
    def last_opening(self) -> Position | None:
        openings = (x.position for x in self.postings if x.kind == PostingKind.OPENING)
        return max((x for x in openings if math.isfinite(x.at_s)), default=None)


def entry_postings(
    dossier: Dossier, flights: Sequence[PlacedFlight], library: Library
) -> EntryPostings:
    """Post the asset's openings, corrections and inspections. Give all its flights."""
    result = EntryPostings()
    entries: list[Opening | LedgerCorrection | LedgerInspection] = [
        *unreplaced_openings(dossier.openings),
        *dossier.corrections,
        *dossier.inspections,
    ]
    for entry in entries:
        model = model_at_entry(entry.id, dossier.model_choices) or dossier.model
        area = library.model(model).definition.areas.get(entry.area) if model else None
        if model is None or area is None:  # the entry that names its model is yet to come
            continue
        if isinstance(entry, Opening):
            serial = opening_serial(entry, area.part, dossier, flights)
            position = opening_position(entry, serial, dossier, flights)
        else:
            position = undated_position(
                entry.id, entry.order_s, entry.booked_s, dossier.has_one_source
            )
            attribution = _part_corrected(entry, area.part, dossier)
            serial = attribution.serial or empty_place_serial(dossier.asset, area.part)
            if attribution.rivals:
                finding = doubtful_correction(entry, serial, attribution.rivals)
                result.findings.append(PlacedFinding(position, finding))
        posting = Posting(
            serial, entry.area, position, PostingKind.OPENING, entry.id, entry.asset, model
        )
        match entry:
            case Opening():
                posting = replace(posting, amount=entry.amount)
            case LedgerCorrection():
                kind = PostingKind.CORRECTION
                posting = replace(posting, kind=kind, amount=entry.amount, at_least=entry.to)
            case LedgerInspection():
                posting = replace(posting, kind=PostingKind.INSPECTION, inspection=entry.result)
        result.postings.append(posting)
    return result


def _part_corrected(
    correction: LedgerCorrection | LedgerInspection, part: str, dossier: Dossier
) -> Attribution:
    """A correction is meant for the part that is on the asset, and so goes where the flights go."""
    at_s = max(correction.order_s, correction.booked_s)
    claim = Claim(correction.id, correction.serial, at_s, is_dated=False)
    return dossier.timeline.attribute(part, claim)


def changed_totals(totals: Totals, flights: Iterable[PlacedFlight], sign: int) -> Totals:
    """Add the flights, with a sign of +1; or take them off, with -1."""
    flights = list(flights)
    own = [placed.flight for placed in flights]
    return Totals(
        flights=totals.flights + sign * len(own),
        milliseconds=totals.milliseconds + sign * sum(round(1000 * x.duration_s) for x in own),
        dated=totals.dated + sign * sum(placed.date_s is not None for placed in flights),
        dateless=totals.dateless + sign * sum(shown_date_s(flight) is None for flight in own),
        outdated=totals.outdated + sign * sum(flight.is_outdated for flight in own),
        joined=totals.joined + sign * sum(len(flight.members) > 1 for flight in own),
    )


def asset_state(
    dossier: Dossier,
    model: str,
    latest_flights: Sequence[PlacedFlight],
    totals: Totals,
    posted_to: Iterable[str],
    last_opening: Position | None,
    library: Library,
) -> AssetState:
    """Give at least the asset's last `RECENT_RUNS` flights, in order."""
    report = latest_report(dossier.reports)
    definition = library.model(model).definition
    in_place = {part: dossier.timeline.fitted(part, report) for part in definition.parts}
    fitted = {part: serial for part, serial in in_place.items() if serial is not None}
    stay = next((x for x in dossier.aircraft_stays if x.until_s == math.inf), None)
    recent = latest_flights[-RECENT_RUNS:]
    flown_s = [placed.known_s for placed in recent if is_date(placed.known_s)]
    dates_s = [placed.date_s for placed in recent if placed.date_s is not None]
    replaced = {old for x in dossier.adoptions for old in x.replaces if old != x.model}
    return AssetState(
        asset=dossier.asset,
        model=model,
        model_name=definition.name,
        areas={name: area.part for name, area in definition.areas.items()},
        rival_models=_rival_models(dossier, model, library),
        replaced_models=tuple(sorted(replaced)),
        fitted=fitted,
        installed=tuple(sorted(dossier.timeline.serials)),
        posted_to=tuple(sorted(posted_to)),
        aircraft=stay.holder if stay else None,
        mounted_s=stay.from_s if stay and math.isfinite(stay.from_s) else None,
        was_ever_mounted=bool(dossier.aircraft_stays),
        totals=totals,
        recent=tuple(placed.id for placed in recent),
        last_s=max(flown_s, default=None),
        last_dated_s=max(dates_s, default=None),
        hours_a_day=_hours_a_day(recent),
        missing=tuple(_missing_runs(dossier, fitted.values())),
        last_opening=last_opening,
    )


def _rival_models(dossier: Dossier, model: str, library: Library) -> tuple[str, ...]:
    """The ledger that was written last chooses the model, and so the limits. Others may differ."""
    reported = {revised(report.model, dossier.adoptions) for report in dossier.reports} - {model}
    return tuple(
        other
        for other in sorted(reported)
        if other not in fingerprints_continued_by(library.model(model))
        and model not in fingerprints_continued_by(library.model(other))
    )


def _hours_a_day(flights: Iterable[PlacedFlight]) -> float | None:
    """Return how much the asset has flown lately, if these flights span a day or more."""
    timed = sorted((x for x in flights if is_date(x.known_s)), key=lambda x: x.known_s)
    days = (timed[-1].known_s - timed[0].known_s) / DAY_S if timed else 0.0
    if days < 1:
        return None
    return sum(placed.flight.duration_s for placed in timed[:-1]) / 3600 / days


def _missing_runs(dossier: Dossier, fitted: Iterable[str]) -> Iterator[MissingRuns]:
    fitted = list(fitted)
    for report in dossier.reports:
        if report.missing_runs > 0:
            serials = sorted({*fitted, *_parts_since_the_hole(dossier, report)})
            yield MissingRuns(report.missing_runs, report.missing_s, tuple(serials))


def _parts_since_the_hole(dossier: Dossier, report: Report) -> set[str]:
    since_s = -math.inf if report.complete_until_s is None else report.complete_until_s
    return {stay.occupant for stay in dossier.timeline.stays() if stay.until_s >= since_s}
