"""Findings about one line of an account."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import assert_never

from lumon.accounting.findings.finding import Finding, Kind, PlacedFinding, make_finding
from lumon.accounting.library import Library
from lumon.accounting.results import Line, PostingKind, Wear
from lumon.accounting.revisions import conversion_factor
from lumon.amounts import counted
from lumon.damage.charging import rule_of
from lumon.dates import YEAR_S, day_text
from lumon.model.model import Model
from lumon.usage.flags import Flag

# Of the limit. A log card is rounded, and this is a cycle or two of a disc.
_ROUNDING_OF_A_CARD = 1e-4
_LARGE_ESTIMATE = 0.005  # of the limit
_LIKE_THE_CONVERSION = 0.2


def line_findings(
    lines: Iterable[Line], before: Mapping[str, Wear], models: Mapping[str, Model], library: Library
) -> Iterator[PlacedFinding]:
    """Check one part's lines, which follow the wear `before`, by area."""
    wear = dict(before)
    for line in lines:
        posting = line.posting
        earlier = wear.get(posting.area, Wear())
        wear[posting.area] = line.wear
        model = models[posting.area]
        limit = rule_of(model, posting.area).limit
        match posting.kind:
            case PostingKind.FLIGHT:
                findings = [*_of_flight(line, limit)]
            case PostingKind.OPENING | PostingKind.BALANCE:
                factor = conversion_factor(library.model(posting.model), model, posting.area)
                findings = [*_disagreement(line, earlier, factor * posting.amount, limit)]
                findings += _swallowed_flights(line, earlier)
            case PostingKind.CORRECTION:
                findings = [*_of_correction(line, earlier, limit)]
            case PostingKind.INSPECTION:
                findings = [*_of_inspection(line)]
            case _:
                assert_never(posting.kind)
        yield from (PlacedFinding(posting.position, finding) for finding in findings)


def _of_inspection(line: Line) -> Iterator[Finding]:
    result = line.posting.inspection
    if result and result.crack_mm is not None:
        text = (
            f"a crack of {result.crack_mm:g} mm was found in {_account(line)} "
            f"({line.posting.fact.in_words}); say what is to be done"
        )
        yield _finding(line, Kind.CRACK_FOUND, result.in_words, text)


def _of_flight(line: Line, limit: float) -> Iterator[Finding]:
    run = f"run {line.posting.fact.number}"
    if Flag.STRENGTH_EXCEEDED in line.flags:
        text = f"by the model, {run} broke {_account(line)}; inspect it"
        yield _finding(line, Kind.EXCEEDANCE, "broken", text)
    if line.substitute > _LARGE_ESTIMATE * limit:
        text = (
            f"{run} charges {_account(line)} {line.substitute / limit:.1%} of its life as an "
            "estimate for what was not measured; if that is too much, correct the account"
        )
        yield _finding(line, Kind.LOST_DATA, "estimate", text)


def _of_correction(line: Line, before: Wear, limit: float) -> Iterator[Finding]:
    correction = f"the correction of {line.posting.fact.in_words}"
    if before.consumed + line.damage < -_ROUNDING_OF_A_CARD * limit:
        text = (
            f"{correction} takes {-line.damage:.7g} off {_account(line)}, which had only "
            f"{before.consumed:.7g}; it stops at 0"
        )
        yield _finding(line, Kind.BALANCE, "below 0", text)
    # The first release converted nothing, so its users did that with a correction.
    if math.isclose(line.damage, before.converted_by, rel_tol=_LIKE_THE_CONVERSION) and line.damage:
        text = (
            f"{correction} changes {_account(line)} by {line.damage:+.7g}, as the conversion to "
            "another reference cycle already has; if it was meant as that, undo it"
        )
        yield _finding(line, Kind.BALANCE, "converted twice", text)


def _account(line: Line) -> str:
    return f"{line.posting.area} on {line.posting.serial}"


def _finding(line: Line, kind: Kind, detail: str, text: str) -> Finding:
    posting = line.posting
    cause = (posting.fact, posting.serial, posting.area, detail)
    return make_finding(kind, cause, text, serial=posting.serial)


def _disagreement(line: Line, before: Wear, amount: float, limit: float) -> Iterator[Finding]:
    """An account of unknown life is only a lower bound, so a higher balance agrees with it."""
    tolerance = _ROUNDING_OF_A_CARD * limit
    # Each of an asset's ledgers is often given the same opening.
    is_repeated = (
        line.posting.kind == PostingKind.OPENING and abs(amount - before.opening) <= tolerance
    )
    is_lower = amount < before.consumed - tolerance and not (is_repeated and before.is_known)
    is_higher = before.is_known and amount > before.consumed + tolerance
    if is_lower or is_higher:
        text = (
            f"the {line.posting.kind} of {line.posting.fact.in_words} puts {_account(line)} at "
            f"{amount:.7g}, and the records before it at {before.consumed:.7g}. The higher figure "
            "holds; if that is wrong, correct the account"
        )
        yield _finding(line, Kind.BALANCE, "lower" if is_lower else "higher", text)


def _swallowed_flights(line: Line, before: Wear) -> Iterator[Finding]:
    """The first balance of an account includes the flights before it, and nothing can check that.

    That is in doubt for a ledger's opening, which has no date of its own. It is also in doubt for
    flights long before, since a clock that was set back looks like a part that was long in store.
    """
    posting = line.posting
    if before.is_known or not before.runs or not line.damage:
        return
    flown_s = before.last_flown_s
    if posting.kind == PostingKind.OPENING:
        flights = "that another ledger holds"
    elif flown_s is not None and posting.position.at_s > flown_s + YEAR_S:
        flights = f"up to {day_text(flown_s)}, over a year before it"
    else:
        return
    text = (
        f"the {posting.kind} of {posting.fact.in_words} is taken to include "
        f"{counted(before.runs, 'run')} of {posting.serial} {flights}; if it does not, add "
        f"{before.consumed:.7g} to {posting.area}"
    )
    yield _finding(line, Kind.BALANCE, f"includes {before.runs}", text)
