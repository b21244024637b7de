"""Findings about where parts stand today."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from lumon.accounting.facts import empty_place_serial
from lumon.accounting.findings.finding import Finding, Kind, PlacedFinding, make_finding
from lumon.accounting.results import PartAccount
from lumon.amounts import counted

_SPACES_AND_DASHES = re.compile(r"[\s_\u00ad\u2010-\u2015\u2212-]")
_Accounts = Sequence[PartAccount]  # of one part


def part_findings(accounts: Iterable[PartAccount]) -> Iterator[Finding]:
    """Give every account, since a serial number is compared with all the others."""
    by_serial = defaultdict(list)
    for account in accounts:
        by_serial[account.serial].append(account)
    by_spelling = defaultdict(list)
    for serial, own in sorted(by_serial.items()):
        yield from _life_unknown(own)
        yield from _expired(own)
        yield from _inspections_due(own)
        yield from _flown_in_an_empty_place(own)
        by_spelling[plain_spelling(serial)].append(own)
    for alike in by_spelling.values():
        for own in alike:
            yield from _similar_serials(own, [other for other in alike if other is not own])


def with_their_assets(
    findings: Iterable[PlacedFinding], accounts: Iterable[PartAccount]
) -> Iterator[PlacedFinding]:
    """Show each finding about a part's account under the asset that the part is on today."""
    asset_of = {account.serial: account.asset for account in accounts if account.asset}
    for placed in findings:
        finding = placed.finding
        asset = finding.asset or asset_of.get(finding.serial, "")
        yield placed._replace(finding=replace(finding, asset=asset))


def plain_spelling(serial: str) -> str:
    """Return what is left of a serial number without its case, spacing and hyphens."""
    return _SPACES_AND_DASHES.sub("", unicodedata.normalize("NFKC", serial)).casefold()


def look_alikes(serials: set[str], known: set[str]) -> dict[str, str]:
    """Return, for each of these that is not known yet, another that it may be a misspelling of."""
    by_spelling = {plain_spelling(serial): serial for serial in sorted(known)}
    first_alike = {x: by_spelling.setdefault(plain_spelling(x), x) for x in sorted(serials - known)}
    return {serial: other for serial, other in first_alike.items() if other != serial}


def _asset(own: _Accounts) -> str:
    return next((account.asset for account in own if account.asset), "")


def _finding(own: _Accounts, kind: Kind, detail: object, text: str) -> Finding:
    return make_finding(kind, (own[0].serial, detail), text, _asset(own), own[0].serial)


def _life_unknown(own: _Accounts) -> Iterator[Finding]:
    unknown = [account.area for account in own if not account.is_known]
    is_on_record = any(account.is_named and account.is_on_record for account in own)
    if unknown and (_asset(own) or is_on_record):
        text = (
            f"the life of {own[0].serial} is unknown in {', '.join(unknown)}, and is counted from "
            "0; give its balance, or say that it is new"
        )
        yield _finding(own, Kind.LIFE_UNKNOWN, (_asset(own), unknown), text)


def _expired(own: _Accounts) -> Iterator[Finding]:
    serial = own[0].serial
    worst = max(
        own,
        key=lambda account: (
            account.is_expired and bool(account.asset),
            account.consumed / account.limit,
        ),
    )
    runs = max(account.runs_beyond_limit for account in own)
    if worst.is_expired and worst.asset:
        text = (
            f"{serial} has expired, and is fitted: {worst.area} stands at {worst.consumed:.7g} of "
            f"{worst.limit:.7g}"
        )
        yield _finding(own, Kind.EXPIRED, (worst.asset, runs), text)
    elif runs:
        text = f"{serial} flew {counted(runs, 'run')} after it had expired"
        yield _finding(own, Kind.FLOWN_EXPIRED, runs, text)


def _inspections_due(own: _Accounts) -> Iterator[Finding]:
    for account in own:
        due = account.next_inspection
        if account.asset and due and due.is_due and due.is_mandatory:
            kind = Kind.REVIEW_DUE if due.action == "review" else Kind.INSPECTION_DUE
            text = f"{account.area} of {account.serial}: {due.in_words}"
            yield _finding(own, kind, (account.area, due.action, due.is_age_known), text)


def _flown_in_an_empty_place(own: _Accounts) -> Iterator[Finding]:
    first = own[0]
    asset = first.serial.removesuffix(empty_place_serial("", first.part))
    if asset != first.serial:
        runs = max(account.runs for account in own)
        what = f"{counted(runs, 'run')} flown" if runs else "a correction made"
        text = f"{what} with no {first.part} on record"
        yield make_finding(Kind.UNKNOWN_PART, (first.serial, runs), text, asset, first.serial)


def _similar_serials(own: _Accounts, others: Sequence[_Accounts]) -> Iterator[Finding]:
    """Speak up for a part in use that may lack life which stands under the other spelling."""
    is_in_use = _asset(own) or any(account.runs for account in own)
    is_said_to_be_new = all(x.is_known and x.consumed == x.flown for x in own)
    if not is_in_use or is_said_to_be_new:
        return
    consumed = {account.area: account.consumed for account in own if account.is_known}
    for other in others:
        if any(x.runs or x.area not in consumed or x.consumed > consumed[x.area] for x in other):
            text = (
                f"{own[0].serial} and {other[0].serial} differ only in case, spacing or hyphens, "
                "and are kept as two parts; if they are one, give "
                f"{own[0].serial} its whole balance"
            )
            yield _finding(own, Kind.SIMILAR_SERIAL, other[0].serial, text)
