"""Taking in a unit's packages: each in one transaction, in any order, and as often as they come."""

from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import assert_never

import msgpack
import sqlalchemy as sql

from lumon.accounting.facts import InspectionResult
from lumon.dates import is_date
from lumon.errors import FleetError, LedgerError, LumonError
from lumon.fleet.ingest.checking import CheckedPackage, checked
from lumon.fleet.ingest.new_assets import inherit_revision
from lumon.fleet.ingest.rights import check_rights
from lumon.fleet.store import feeds
from lumon.fleet.store.change_log import Author, log_change
from lumon.fleet.store.conflicts import note_conflict
from lumon.fleet.store.database import Fleet, UnavailableFleetError
from lumon.fleet.store.schema import entries
from lumon.fleet.store.transaction import Transaction
from lumon.fleet.store.unit_entries import UnitEntry, store_entries
from lumon.ledger import details as kinds
from lumon.ledger.entries import origin_of
from lumon.sync import packages
from lumon.sync.packages import Taken


def import_file(
    fleet: Fleet, path: Path, on_progress: Callable[[float], None] = lambda _: None
) -> Taken:
    """Take a ledger or a download. The packages before a fault stay, and it can be run again."""
    total = Taken()
    try:
        for package in map(checked, _packages_in(fleet, path)):
            total += take(fleet, package)
            last = package.entries[-1].sealed.number if package.entries else package.report.head
            on_progress(last / max(package.report.head, 1))
    except (LedgerError, UnavailableFleetError):
        raise
    except LumonError as error:
        kept = f"; the {total.entries} new entries before it are kept" if total.entries else ""
        raise FleetError(f"{path}: {error}{kept}") from error
    return total


def take(fleet: Fleet, package: CheckedPackage, allowed: Collection[str] | None = None) -> Taken:
    """`allowed` are the assets that the sender may speak for; None if it may for all."""
    report = package.report
    with fleet.writing() as transaction:
        connection = transaction.connection
        if allowed is not None:
            check_rights(transaction, package, allowed)
        for model in package.models.values():
            transaction.library.keep_model(model)
        new, conflicting = _new_and_conflicting(transaction, package)
        for entry in conflicting:
            _keep_as_conflict(transaction, report.ledger, entry)
        store_entries(transaction, origin_of(report.ledger), new)
        for entry in new:
            _log(transaction, entry)

        feeds.note_contact(connection, report)
        for asset, said in report.assets.items():
            if transaction.cache.asset_state(asset) is None:
                inherit_revision(transaction, asset, said.model)
            records = [x.record for x in new if x.record and x.sealed.asset == asset]
            feeds.note_arrivals(connection, report, asset, records)
        for feed in feeds.select_feeds(connection, ledger=report.ledger):
            transaction.update.put_report(feeds.report_fact(connection, transaction.cache, feed))
    runs = sum(entry.record is not None for entry in new)
    return Taken(entries=len(new), runs=runs, conflicts=len(conflicting))


def _packages_in(fleet: Fleet, path: Path) -> Iterator[object]:
    if packages.is_download(path):
        with path.open("rb") as file:
            yield from packages.read_packages(file)
        return
    with packages.sending(path) as sender:
        with fleet.reading() as transaction:
            held = feeds.held_of(transaction.connection, sender.report.ledger)
        yield from sender.packages(held)


def _new_and_conflicting(
    transaction: Transaction, package: CheckedPackage
) -> tuple[list[UnitEntry], list[UnitEntry]]:
    query = sql.select(entries.c.number, entries.c.checksum).where(
        entries.c.unit == origin_of(package.report.ledger),
        entries.c.number.in_([entry.sealed.number for entry in package.entries]),
    )
    held = {row.number: row.checksum for row in transaction.connection.execute(query)}
    new = [x for x in package.entries if x.sealed.number not in held]
    repeated = [x for x in package.entries if x.sealed.number in held]
    return new, [x for x in repeated if held[x.sealed.number] != x.sealed.checksum]


def _keep_as_conflict(transaction: Transaction, ledger: str, entry: UnitEntry) -> None:
    sealed = entry.sealed
    what = (
        f"entry {sealed.number} of its ledger came again, but as another {sealed.kind}, which is "
        "not charged"
    )
    identity = sealed.checksum.hex()
    note_conflict(
        transaction.connection, identity, sealed.asset, ledger, what, msgpack.packb(sealed)
    )


def _log(transaction: Transaction, entry: UnitEntry) -> None:
    """Show in the fleet's log what a person did on a unit, which is whatever has a reason."""
    details = entry.details
    if isinstance(details, kinds.RunDetails | kinds.RestatementDetails) or not details.reason:
        return
    if isinstance(details, kinds.Echoable) and details.by == kinds.BY_FLEET:
        return
    serial = None
    match details:
        case kinds.FitDetails():
            what = f"fitted {details.serial} as the {details.part}"
            serial = details.serial
        case kinds.OpeningDetails() | kinds.CorrectionDetails():
            what = f"{details.kind} of {details.cycles:g} on {details.area}"
            serial = details.serial
        case kinds.InspectionDetails():
            what = f"inspected {details.area}: {InspectionResult(details.crack_mm).in_words}"
            serial = details.serial
        case kinds.VoidDetails():
            what = f"voided run {details.run}"
        case kinds.ModelDetails() | kinds.FormerModelDetails():
            what = "adopted a model"
        case kinds.AcknowledgementDetails():
            what = f"acknowledged finding {details.finding}"
        case _:
            assert_never(details)
    asset = entry.sealed.asset or None
    written_s = entry.sealed.written_utc_s
    why = details.reason.replace("\0", " ").strip() or "-"
    author = Author(f"the ledger of {asset}" if asset else "a ledger", why)
    at_s = written_s if is_date(written_s) else None
    log_change(transaction.connection, author, what, asset, serial, at_s)
