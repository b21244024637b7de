"""Findings about one flight, or one correction."""

import math
from collections.abc import Iterator, Sequence

from lumon.accounting.clocks import shown_date_s
from lumon.accounting.facts import LedgerCorrection, LedgerInspection
from lumon.accounting.findings.finding import Finding, Kind, PlacedFinding, make_finding
from lumon.accounting.installations import Stay
from lumon.accounting.placing import PlacedFlight
from lumon.dates import day_text, to_text
from lumon.usage.flags import Flag

# A shorter outage is charged and flagged, but is too common to ask a person about.
_LOSS_WORTH_A_LOOK_S = 60.0


def flight_findings(placed: PlacedFlight, aircraft_stays: Sequence[Stay]) -> list[PlacedFinding]:
    """`aircraft_stays` are those of the flight's asset."""
    findings = (
        *_exceedances(placed),
        *_lost_data(placed),
        *_unheard_time(placed),
        *_disagreements(placed),
        *_clock(placed),
        *_doubtful_parts(placed),
        *_clashes(placed),
        *_off_any_aircraft(placed, aircraft_stays),
    )
    return [*(PlacedFinding(placed.position, x) for x in findings), *_departures(placed)]


def doubtful_correction(
    correction: LedgerCorrection | LedgerInspection, serial: str, rivals: Sequence[str]
) -> Finding:
    rival = " or ".join(rivals)
    what = "the inspection of"
    if isinstance(correction, LedgerCorrection):
        what = f"the correction of {correction.amount:+g} to"
    text = (
        f"{what} {correction.area} ({correction.id.in_words}) "
        f"was made after {serial} had replaced {rival}, and goes to {serial}; if it was meant for "
        f"{rival}, correct both"
    )
    cause = (correction.id, serial)
    return make_finding(Kind.DOUBTFUL_PART, cause, text, correction.asset, serial)


def _finding(placed: PlacedFlight, kind: Kind, detail: object, text: str) -> Finding:
    """The key goes by the flight's first run, so that a further copy does not raise it anew."""
    return make_finding(kind, (placed.flight.first_run.id, detail), text, placed.flight.asset)


def _name(placed: PlacedFlight) -> str:
    when = "" if placed.date_s is None else f" of {to_text(placed.date_s)}"
    return f"run {placed.id.number}{when}"


def _parts(placed: PlacedFlight) -> str:
    return ", ".join(sorted(placed.serials.values()))


def _stuck(placed: PlacedFlight) -> str:
    return f"{' and '.join(placed.flight.stuck_channels)} stood still, as a stuck sensor does"


def _exceedances(placed: PlacedFlight) -> Iterator[Finding]:
    for limit in sorted({exceedance.limit for exceedance in placed.flight.exceedances}):
        own = [x for x in placed.flight.exceedances if x.limit == limit]
        worst = max(own, key=lambda x: abs(x.peak - x.level))
        text = (
            f"{_name(placed)} exceeded {limit} ({worst.level:g} {worst.unit}) for "
            f"{worst.duration_s:.1f} s, with a peak of {worst.peak:.5g} {worst.unit}"
        )
        if Flag.LOAD_SET_ASIDE in placed.flight.flags:
            text += (
                "; a knock or a frozen word is not charged, so if the load was real, inspect and "
                "correct the accounts"
            )
        yield _finding(placed, Kind.EXCEEDANCE, (limit, f"{worst.peak:.5g}", len(own)), text)


def _departures(placed: PlacedFlight) -> Iterator[PlacedFinding]:
    """The key changes only as the distance from the envelope doubles, and not with the flight."""
    asset = placed.flight.asset
    for departure in placed.flight.departures:
        series = f"{departure.spool} {departure.quantity} {departure.bound}"
        doublings = math.frexp(departure.tolerances_beyond)[1]
        text = (
            f"{_name(placed)} was outside the model's envelope: {departure.text}. Its cost may be "
            "too low; fit the model again with such a mission"
        )
        finding = make_finding(Kind.OUTSIDE_ENVELOPE, (asset, series, doublings), text, asset)
        yield PlacedFinding(placed.position, finding, series, departure.tolerances_beyond)


def _lost_data(placed: PlacedFlight) -> Iterator[Finding]:
    flight = placed.flight
    missed_s = flight.unheard.before_start_s if flight.unheard else 0.0
    if missed_s:
        text = (
            f"the monitor missed up to {missed_s:,.0f} s at the start of "
            f"{_name(placed)}, for which {_parts(placed)} are charged an estimate"
        )
        yield _finding(placed, Kind.LOST_DATA, "late", text)
    if flight.lacks_flying and (Flag.END_LOST in flight.flags or not missed_s):
        text = (
            f"the recording of {_name(placed)} begins or ends in mid-run, and the rest is not "
            f"charged to {_parts(placed)}; replay its other pieces, or correct the accounts"
        )
        yield _finding(placed, Kind.LOST_DATA, "cut", text)
    if flight.unseen_s >= _LOSS_WORTH_A_LOOK_S:
        joined = ", joined from pieces," if len(flight.record_keys) > 1 else ""
        text = (
            f"{_name(placed)}{joined} was not seen for {flight.unseen_s:,.0f} s, for which "
            f"{_parts(placed)} are charged an estimate"
        )
        if flight.stuck_channels:
            text += f"; {_stuck(placed)}"
        yield _finding(placed, Kind.LOST_DATA, round(flight.unseen_s), text)


def _unheard_time(placed: PlacedFlight) -> Iterator[Finding]:
    unheard = placed.flight.unheard
    if unheard and unheard.is_of_other_runs:
        if unheard.runs:
            remedy = (
                f"{_parts(placed)} are charged an estimate for the runs; if you replay them, take "
                "that off with a correction"
            )
        else:
            remedy = f"if it ran, replay that time, or correct the accounts of {_parts(placed)}"
        text = f"before {_name(placed)}, {unheard.in_words}; {remedy}"
        yield _finding(placed, Kind.LOST_DATA, "unheard", text)


def _disagreements(placed: PlacedFlight) -> Iterator[Finding]:
    for verdict in placed.disagreements:
        relation = verdict.deviation.relation
        how = ""
        if placed.flight.stuck_channels:
            how = f": {_stuck(placed)}"
        elif verdict.offset is not None:
            how = f": the second reads {math.expm1(verdict.offset):+.1%} off this engine's usual"
        text = (
            f"in {_name(placed)}, the spools of {relation} disagree{how}. The worse reading is "
            f"charged to {_parts(placed)}; check the sensors of both, and of the intake temperature"
        )
        yield _finding(placed, Kind.SENSOR, relation, text)


def _clock(placed: PlacedFlight) -> Iterator[Finding]:
    shown_s = shown_date_s(placed.flight)
    if placed.date_s is None and shown_s is not None:
        text = (
            f"the clock of {_name(placed)} says {day_text(shown_s)}, which is not believed; it is "
            f"charged as undated, to {_parts(placed)}"
        )
        yield _finding(placed, Kind.CLOCK, None, text)


def _doubtful_parts(placed: PlacedFlight) -> Iterator[Finding]:
    for rivals in placed.rivals:
        serial = rivals.charged
        rival = " or ".join(rivals.others)
        text = (
            f"{_name(placed)} {rivals.doubt}; it is charged to {serial}, but {rival} may have "
            "flown it"
        )
        detail = (placed.flight.first_run.id, serial, rival)
        yield make_finding(Kind.DOUBTFUL_PART, detail, text, placed.flight.asset, serial)


def _clashes(placed: PlacedFlight) -> Iterator[Finding]:
    for other in placed.flight.clashes:
        text = f"{_name(placed)} and run {other.number} are different flights at one time"
        pair = " ".join(map(str, sorted((placed.flight.first_run.id, other))))
        yield make_finding(Kind.CONFLICT, pair, f"{text}; both are charged", placed.flight.asset)


def _off_any_aircraft(placed: PlacedFlight, stays: Sequence[Stay]) -> Iterator[Finding]:
    """Flights from before the first mounting are history, and not every fleet records mountings."""
    date_s = placed.date_s
    if date_s is None or not stays or date_s < stays[0].from_s:
        return
    if not any(stay.from_s <= date_s < stay.until_s for stay in stays):
        text = f"{_name(placed)} was flown while {placed.flight.asset} was on no aircraft"
        yield _finding(placed, Kind.NO_AIRCRAFT, None, text)
