"""The facts that the fleet itself states, as JSON of their fields.

The kinds and the field names are stored, so a change to either needs a migration.
"""

from collections.abc import Sequence
from functools import cache

import sqlalchemy as sql
from pydantic import TypeAdapter
from sqlalchemy import Connection

from lumon.accounting.facts import (
    Acknowledgement,
    Adoption,
    Balance,
    Cancellation,
    Correction,
    Inspection,
    Installation,
    ModelChoice,
    Mounting,
    Restatement,
    Void,
    of_kind,
)
from lumon.fleet.store.rows import next_id
from lumon.fleet.store.schema import statements

FleetStatement = (
    ModelChoice
    | Installation
    | Mounting
    | Balance
    | Correction
    | Inspection
    | Void
    | Adoption
    | Acknowledgement
    | Restatement
    | Cancellation
)
_KINDS: dict[type[FleetStatement], str] = {
    ModelChoice: "model choice",
    Installation: "installation",
    Mounting: "mounting",
    Balance: "balance",
    Correction: "correction",
    Inspection: "inspection",
    Void: "void",
    Adoption: "adoption",
    Acknowledgement: "acknowledgement",
    Restatement: "restatement",
    Cancellation: "cancellation",
}
_TYPES = {name: kind for kind, name in _KINDS.items()}


def insert(connection: Connection, facts: Sequence[FleetStatement]) -> None:
    rows = [
        {
            "id": row_id,
            "change": fact.id.number,
            "kind": _KINDS[type(fact)],
            "fields": _adapter(_KINDS[type(fact)]).dump_python(fact, mode="json"),
        }
        for row_id, fact in enumerate(facts, start=next_id(connection, statements))
    ]
    if rows:
        connection.execute(statements.insert(), rows)


def every_statement(connection: Connection) -> list[FleetStatement]:
    return _select(connection)


def of_change(connection: Connection, number: int) -> list[FleetStatement]:
    return _select(connection, statements.c.change == number)


def adoptions(connection: Connection) -> list[Adoption]:
    return of_kind(Adoption, _select(connection, statements.c.kind == _KINDS[Adoption]))


def _select(connection: Connection, *conditions: sql.ColumnElement[bool]) -> list[FleetStatement]:
    query = sql.select(statements).where(*conditions).order_by(statements.c.id)
    return [_adapter(row.kind).validate_python(row.fields) for row in connection.execute(query)]


@cache
def _adapter(kind: str) -> TypeAdapter[FleetStatement]:
    return TypeAdapter(_TYPES[kind])
