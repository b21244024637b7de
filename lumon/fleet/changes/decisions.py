"""A person's decision on a change, a run, a conflict or a finding. Each returns its own change."""

import math
from typing import assert_never

import msgpack

from lumon.accounting import facts
from lumon.accounting.dossier import stays_of_part
from lumon.accounting.facts import FactId, Subject, Topic, in_force, of_kind, subjects_of
from lumon.accounting.findings.finding import Kind, closable
from lumon.accounting.installations import Stay, mounted_stays
from lumon.errors import FleetError
from lumon.fleet.changes.clerk import Clerk
from lumon.fleet.ingest.checking import checked_entry
from lumon.fleet.planning.findings import fleet_findings
from lumon.fleet.store import statements
from lumon.fleet.store.conflicts import mark_settled, open_conflicts
from lumon.fleet.store.rows import can_be_id
from lumon.fleet.store.statements import FleetStatement
from lumon.fleet.store.transaction import UnknownError
from lumon.fleet.store.unit_entries import store_entries
from lumon.ledger.entries import origin_of


def cancel(clerk: Clerk, number: int) -> int:
    """Undo all that one of the fleet's changes did."""
    transaction = clerk.transaction
    stated = statements.of_change(transaction.connection, number) if can_be_id(number) else []
    fact = stated[0] if stated else None
    if fact is None or fact not in in_force(
        transaction.cache.statements_about(subjects_of(fact)[0])
    ):
        raise UnknownError(
            f"change {number} is nothing that can be undone, or is cancelled already"
        )
    change = _log_cancelling(clerk, fact)
    transaction.record(facts.Cancellation(change, fact.id, subjects_of(fact)))
    _check_what_stays_instead(clerk, fact)
    return change.number


def void(clerk: Clerk, run: FactId) -> int:
    """Stop charging one run. Another ledger's copy of its flight is still charged."""
    transaction = clerk.transaction
    found = transaction.cache.runs([run])
    if not found or run in transaction.update.dossier(found[0].asset).voided:
        raise UnknownError(f"there is no charged run {run}")
    asset = found[0].asset
    flight = transaction.cache.flight_id_of(run)
    members = transaction.cache.flights([flight])[flight].flight.members
    if others := [str(member.run.id) for member in members if member.run.id != run]:
        clerk.warnings.append(
            f"that flight is still charged from its other copies or pieces: {', '.join(others)}"
        )
    change = clerk.log(f"voided run {run}", asset)
    transaction.record(facts.Void(change, asset, (run,)))
    return change.number


def settle(clerk: Clerk, number: int, charges: bool) -> int:
    """With `charges`, the run that came second is charged too, as if from a ledger of its own."""
    transaction = clerk.transaction
    conflict = next((x for x in open_conflicts(transaction.connection) if x.id == number), None)
    if conflict is None:
        raise UnknownError(f"there is no open conflict {number}")
    if charges:
        entry = checked_entry(msgpack.unpackb(conflict.entry)) if conflict.entry else None
        if entry is None or entry.record is None:
            raise FleetError(f"conflict {number} holds no run that is not charged")
        store_entries(transaction, origin_of(conflict.identity), [entry])
    what = f"charged the run of conflict {number}" if charges else f"dismissed conflict {number}"
    change = clerk.log(what, conflict.asset)
    mark_settled(transaction.connection, number, change.number)
    return change.number


def acknowledge(clerk: Clerk, key: str) -> int:
    """Close a finding that a person has looked into."""
    finding = closable(key, fleet_findings(clerk.transaction))
    if finding.kind == Kind.CONFLICT:
        raise FleetError("a conflict is closed with `lumon fleet settle`")
    what = f"acknowledged finding {key}: {finding.text}"
    change = clerk.log(what, finding.asset or None, finding.serial or None)
    clerk.transaction.record(facts.Acknowledgement(change, key, asset=None))
    return change.number


def _log_cancelling(clerk: Clerk, fact: FleetStatement) -> FactId:
    what = f"cancelled change {fact.id.number}"
    match fact:
        case facts.Installation():
            return clerk.log(what, fact.asset, fact.serial)
        case facts.Mounting():
            return clerk.log(what, fact.aircraft, fact.asset)
        case facts.Balance() | facts.Correction() | facts.Inspection():
            return clerk.log(what, serial=fact.serial)
        case facts.Void():
            return clerk.log(what, fact.asset)
        case facts.Acknowledgement():
            return clerk.log(what)
        case facts.ModelChoice() | facts.Adoption() | facts.Restatement() | facts.Cancellation():
            raise UnknownError(f"change {fact.id.number} is nothing that can be undone")
        case _:
            assert_never(fact)


def _check_what_stays_instead(clerk: Clerk, cancelled: FleetStatement) -> None:
    """What a cancelled swap had taken off stays on, and so must not be elsewhere by then."""
    about = clerk.transaction.cache.statements_about
    dossier_of = clerk.transaction.update.dossier

    def occupants(stays: list[Stay], place: str, at_s: float | None) -> list[str]:
        time_s = -math.inf if at_s is None else at_s
        return [x.occupant for x in stays if x.place == place and x.from_s <= time_s < x.until_s]

    if isinstance(cancelled, facts.Installation):
        stays = dossier_of(cancelled.asset).timeline.stays()
        for serial in occupants(stays, cancelled.part, cancelled.at_s):
            clerk.check_one_place(stays_of_part(serial, about))
    elif isinstance(cancelled, facts.Mounting):
        mountings = in_force(about(Subject(Topic.AIRCRAFT, cancelled.aircraft)))
        stays = mounted_stays(of_kind(facts.Mounting, mountings))
        for asset in occupants(stays, cancelled.position, cancelled.at_s):
            clerk.check_one_place(dossier_of(asset).aircraft_stays)
