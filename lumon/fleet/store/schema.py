"""The tables. A change here, or in `lumon.storage.tables`, needs a migration.

A `unit` column holds `ledger.entries.origin_of` a ledger's id. With `number`, it names an entry.
"""

from typing import Any

import sqlalchemy as sql

from lumon.storage import tables as cache

REVISION = "0002"
metadata = sql.MetaData()
_TYPES = {
    str: sql.Text,
    int: sql.BigInteger,
    float: sql.Double,
    bytes: sql.LargeBinary,
    object: sql.JSON,
}


def _table(layout: cache.Table) -> sql.Table:
    columns: list[sql.Column[Any]] = [
        sql.Column(
            name,
            _TYPES[kind],
            primary_key=name in layout.key,
            nullable=name in layout.nullable,
            autoincrement=False,
        )
        for name, kind in layout.columns.items()
    ]
    return sql.Table(layout.name, metadata, *columns, *map(_index, layout.indexes))


def _index(index: cache.Index) -> sql.Index:
    where = None if index.where is None else sql.text(index.where)
    return sql.Index(
        index.name,
        *index.columns,
        unique=index.is_unique,
        sqlite_where=where,
        postgresql_where=where,
    )


# What units have sent.
models = _table(cache.Table("models", {"fingerprint": str}, {"name": str, "document": str}))
units = _table(
    cache.Table(
        "units", {"unit": int}, {"ledger": str, "head": int, "complete_to": int, "heard_s": float}
    )
)
entries = _table(
    cache.Table(
        "entries",
        {"unit": int, "number": int},
        {
            "checksum": bytes,
            "kind": str,
            "asset": str,
            "written_s": float,
            "details": bytes,
            "payload": bytes,
            "received_s": float,  # not known of all that came before migration 0002
        },
        nullable=("received_s",),
    )
)
# A unit's latest report on one asset, and the runs of it that have arrived.
feeds = _table(
    cache.Table(
        "feeds",
        {"unit": int, "asset": str},
        {
            "head": int,
            "written_s": float,
            "report": object,
            "runs": int,
            "seconds": float,
            "flagged": int,
            "flags": object,
        },
        (cache.Index("feeds_by_asset", ("asset",)),),
    )
)
conflicts = _table(
    cache.Table(
        "conflicts",
        {"id": int},
        {
            "identity": str,
            "asset": str,
            "ledger": str,
            "what": str,
            "entry": bytes,
            "settled_by": int,
        },
        nullable=("entry", "settled_by"),
    )
)

# What people have entered: who, when and why; and the facts that each change states.
changes = _table(
    cache.Table(
        "changes",
        {"id": int},
        {"at_s": float, "who": str, "why": str, "what": str, "asset": str, "serial": str},
        (cache.Index("changes_by_serial", ("serial",)),),
        nullable=("asset", "serial"),
    )
)
statements = _table(
    cache.Table(
        "statements",
        {"id": int},
        {"change": int, "kind": str, "fields": object},
        (cache.Index("statements_by_change", ("change",)),),
    )
)
tokens = _table(
    cache.Table(
        "tokens",
        {"name": str},
        {"digest": str, "rights": object, "assets": object, "made_s": float, "revoked_s": float},
        (cache.Index("tokens_by_digest", ("digest",), is_unique=True),),
        nullable=("revoked_s",),
    )
)
notices = _table(cache.Table("notices", {"notice": str}, {}))  # what the webhook has told
revisions = _table(
    cache.Table(
        "revisions",
        {"id": int},
        {"model": str, "assets": object, "made_s": float, "comparison": object, "adopted_by": int},
        nullable=("comparison", "adopted_by"),
    )
)
# Runs as a revision's model counts their raw data. One is used only once a change has adopted it.
recounts = _table(
    cache.Table(
        "recounts",
        {"revision": int, "unit": int, "number": int},
        {"payload": bytes, "adopted_by": int},
        nullable=("adopted_by",),
    )
)

# What follows from all that, and can be derived again.
cache_tables = [_table(layout) for layout in cache.TABLES]
forecasts = _table(
    cache.Table(
        "forecasts",
        {"serial": str, "area": str},
        {"hours": float, "fewest_hours": float, "most_hours": float},
    )
)
# A migration that drops the accounts leaves their figures here, for `rebuilding` to compare.
former_accounts = _table(
    cache.Table("former_accounts", {"serial": str, "area": str}, {"consumed": float})
)
