"""What goes back from the fleet to a unit: it lowers an account only for a recorded reason.

The fleet applies this rule when it writes a configuration, which protects units of every release.
A unit applies it again when it takes one, since it may know more than it has reported.
"""

from collections.abc import Iterator, Sequence

from lumon.accounting.balances import replacements
from lumon.accounting.dossier import Dossier
from lumon.accounting.facts import (
    FLEET,
    Adoption,
    Balance,
    Cancellation,
    Correction,
    Inspection,
    Installation,
    LedgerCorrection,
    Report,
    Statement,
    Topic,
    Void,
    in_force,
    of_kind,
)
from lumon.accounting.library import Library
from lumon.accounting.results import AssetState, PartAccount
from lumon.accounting.revisions import conversion_factor

_SAME = 1e-9  # of the limit
_REASONS_SHOWN = 3


def figure_to_keep(of_unit: float, of_fleet: float, reasons: Sequence[str]) -> float:
    """Return what a unit's account is to stand at."""
    return of_fleet if reasons else max(of_unit, of_fleet)


def figure_for_unit(
    account: PartAccount, report: Report, reasons: Sequence[str], library: Library
) -> float:
    """Return what to tell a unit, in the reference cycles of the model that it has.

    It leaves out the provisional charges, since the unit has those runs itself.
    """
    factor = conversion_factor(
        library.model(report.model), library.model(account.model), account.area
    )
    of_fleet = max(account.consumed - account.provisional, 0.0) / factor
    is_comparable = (
        report.serials.get(account.part) == account.serial and not report.missing_entries
    )
    if not is_comparable:
        return of_fleet
    return figure_to_keep(report.consumed.get(account.area, 0.0), of_fleet, reasons)


def differ(one: float, other: float, limit: float) -> bool:
    """Whether two figures for an account differ by more than their rounding."""
    return abs(one - other) > _SAME * limit


def reasons_to_lower(
    account: PartAccount,
    state: AssetState,
    dossier: Dossier,
    about_part: Sequence[Statement],
    library: Library,
) -> list[str]:
    """Return the latest records by which the fleet's figure can rightly be below a unit's."""
    changes = sorted(
        set(_changes_that_lower(account, [*dossier.own, *in_force(about_part)], library)),
        reverse=True,
    )
    reasons = [f"change {number} {what}" for number, what in changes[:_REASONS_SHOWN]]
    if state.totals.joined:
        reasons.append("copies and pieces of one flight are charged once")
    corrections = [x for x in of_kind(LedgerCorrection, about_part) if x.area == account.area]
    if len(dossier.reports) > 1 and any(correction.amount < 0 for correction in corrections):
        reasons.append("a ledger has corrected it downwards")
    return reasons


def _changes_that_lower(
    account: PartAccount, statements: Sequence[Statement], library: Library
) -> Iterator[tuple[int, str]]:
    """Yield the number of each such change of the fleet's, and what it did."""
    for correction in of_kind(Correction, statements):
        if correction.area == account.area and correction.amount < 0:
            yield correction.id.number, f"corrected it by {correction.amount:g}"
    for inspection in of_kind(Inspection, statements):
        if inspection.area == account.area:
            yield inspection.id.number, "recorded an inspection"
    for x in replacements(of_kind(Balance, statements)):
        if x.new.area == account.area and x.new.amount < x.old_amount(library):
            yield x.new.id.number, "replaced its log card"
    for installation in of_kind(Installation, statements):
        is_swap = installation.id.origin == FLEET and installation.at_s is not None
        if is_swap and installation.part == account.part:
            yield installation.id.number, "recorded a swap"
    for void in of_kind(Void, statements):
        if void.id.origin == FLEET:
            yield void.id.number, "voided a run"
    for cancellation in of_kind(Cancellation, statements):
        if all(subject.topic != Topic.AIRCRAFT for subject in cancellation.subjects):
            yield cancellation.id.number, f"cancelled change {cancellation.target.number}"
    for adoption in of_kind(Adoption, statements):
        yield adoption.id.number, "adopted a revised model"
