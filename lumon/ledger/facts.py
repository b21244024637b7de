"""From a ledger's entries to the facts of `lumon.accounting`, for the ledger and a fleet alike."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import assert_never

from lumon.accounting.facts import (
    Acknowledgement,
    Fact,
    FactId,
    InspectionResult,
    Installation,
    LedgerCorrection,
    LedgerInspection,
    ModelChoice,
    Opening,
    Restatement,
    Run,
    Void,
)
from lumon.accounting.flights.identity import describe_run
from lumon.dates import is_date, is_set_clock
from lumon.ledger.details import (
    BY_FLEET,
    AcknowledgementDetails,
    CorrectionDetails,
    Details,
    Echoable,
    FitDetails,
    FormerModelDetails,
    InspectionDetails,
    ModelDetails,
    OpeningDetails,
    RestatementDetails,
    RunDetails,
    VoidDetails,
)
from lumon.model.model import Model
from lumon.usage.record import RunRecord


@dataclass(frozen=True)
class CountedRun:
    record: RunRecord
    model: Model  # that it was counted with


@dataclass(frozen=True)
class DecodedEntry:
    """An entry, with its details and its run record read."""

    id: FactId
    asset: str
    written_utc_s: float
    details: Details
    run: CountedRun | None = None


def facts_in_ledger(entry: DecodedEntry) -> list[Fact]:
    return list(_facts(entry, _booked_s(entry, otherwise_s=0.0)))


def facts_in_fleet(entry: DecodedEntry, received_s: float) -> list[Fact]:
    """A fleet does not count again what a ledger only repeats of the fleet's own records.

    It restates its accounts by itself, and lets a ledger acknowledge only its own assets' findings.
    """
    details = entry.details
    facts = list(_facts(entry, _booked_s(entry, otherwise_s=received_s)))
    if isinstance(details, Echoable) and details.by == BY_FLEET:
        return [replace(x, is_echo=True) for x in facts if isinstance(x, Installation)]
    if isinstance(details, AcknowledgementDetails):
        return [Acknowledgement(entry.id, details.finding, entry.asset)] if entry.asset else []
    return [] if isinstance(details, RestatementDetails) else facts


def run_fact(entry: DecodedEntry) -> Run:
    """Return the fact that a run's entry would be in its own ledger."""
    return next(fact for fact in facts_in_ledger(entry) if isinstance(fact, Run))


def _booked_s(entry: DecodedEntry, otherwise_s: float) -> float:
    """Return the time by which the entry was made. A flight computer's clock may not be set."""
    if is_set_clock(entry.written_utc_s):
        return entry.written_utc_s
    if isinstance(entry.details, RunDetails | CorrectionDetails | InspectionDetails):
        return max(otherwise_s, entry.details.order_s)
    return otherwise_s


def _facts(entry: DecodedEntry, booked_s: float) -> Iterator[Fact]:
    own = entry.id
    asset = entry.asset

    def ids(*numbers: int) -> tuple[FactId, ...]:
        return tuple(FactId(own.origin, number) for number in numbers)

    match x := entry.details:
        case ModelDetails():
            yield ModelChoice(own, asset, x.fingerprint)
        case FormerModelDetails():
            pass
        case FitDetails():
            yield Installation(own, asset, x.part, x.serial, _fitted_s(entry, x), x.order_s)
        case OpeningDetails():
            yield Opening(own, asset, x.serial, x.area, x.cycles, booked_s, x.refit_s)
        case CorrectionDetails():
            yield LedgerCorrection(
                own, asset, x.serial, x.area, x.cycles, x.order_s, booked_s, x.to
            )
        case InspectionDetails():
            result = InspectionResult(x.crack_mm, x.hours)
            yield LedgerInspection(own, asset, x.serial, x.area, result, x.order_s, booked_s)
        case RunDetails():
            assert entry.run, "a run's entry is opened with its record"
            run = describe_run(
                entry.run.record, entry.run.model, own, asset, x.order_s, booked_s, x.serials
            )
            yield replace(run, batch=x.batch, apart_from=tuple(x.apart_from))
            if x.replaces:
                yield Void(own, asset, ids(*x.replaces))
        case VoidDetails():
            yield Void(own, asset, ids(x.run, *x.copies))
        case AcknowledgementDetails():
            yield Acknowledgement(own, x.finding, asset=None)
        case RestatementDetails():
            yield Restatement(own, x.serial, x.area, x.before, x.after)
        case _:
            assert_never(x)


def _fitted_s(entry: DecodedEntry, fit: FitDetails) -> float | None:
    """A swap in a ledger that has no dates happened when it was entered."""
    if is_date(fit.order_s):
        return fit.order_s
    is_swap = bool(fit.reason)
    return entry.written_utc_s if is_swap and is_set_clock(entry.written_utc_s) else None
