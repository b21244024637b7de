"""A unit's token speaks for its own assets, and for their parts, alone."""

from collections.abc import Collection

from sqlalchemy import Connection

from lumon.accounting.facts import Installation, Subject, Topic, of_kind
from lumon.errors import FleetError
from lumon.fleet.ingest.checking import CheckedPackage
from lumon.fleet.store.feeds import select_feeds
from lumon.fleet.store.transaction import Transaction
from lumon.ledger.details import (
    CorrectionDetails,
    FitDetails,
    InspectionDetails,
    OpeningDetails,
    RunDetails,
)


class ForbiddenError(FleetError):
    """The sender may not speak for this asset or part."""


def check_own_ledger(connection: Connection, ledger: str, allowed: Collection[str]) -> None:
    if any(feed.asset not in allowed for feed in select_feeds(connection, ledger=ledger)):
        raise ForbiddenError("this ledger has assets that the token is not for")


def check_rights(
    transaction: Transaction, package: CheckedPackage, allowed: Collection[str]
) -> None:
    for asset in package.report.assets:
        if asset not in allowed:
            raise ForbiddenError(f"the token is not for the asset {asset!r}")
    check_own_ledger(transaction.connection, package.report.ledger, allowed)
    for serial in sorted(_serials_in(package)):
        states = transaction.cache.states_naming(serial)
        is_elsewhere = any(x.asset not in allowed and serial in x.fitted.values() for x in states)
        statements = transaction.cache.statements_about(Subject(Topic.PART, serial))
        installations = of_kind(Installation, statements)
        was_once_own = any(x.asset in allowed and not x.is_echo for x in installations)
        if is_elsewhere and not was_once_own:
            raise ForbiddenError(
                f"{serial} is fitted to another asset; record the swap in the fleet first"
            )


def _serials_in(package: CheckedPackage) -> set[str]:
    serials = {x for asset in package.report.assets.values() for x in asset.serials.values()}
    for details in (entry.details for entry in package.entries):
        if isinstance(details, RunDetails):
            serials.update(details.serials.values())
        elif isinstance(
            details, FitDetails | OpeningDetails | CorrectionDetails | InspectionDetails
        ):
            serials.add(details.serial)
    return serials
