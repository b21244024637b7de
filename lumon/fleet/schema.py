"""The tables. A change here needs a migration in `migrations/versions`."""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    Double,
    Index,
    LargeBinary,
    MetaData,
    Table,
    Text,
    text,
)

REVISION = "0001"
metadata = MetaData()
_TYPES = {"text": Text, "int": BigInteger, "float": Double, "bytes": LargeBinary, "json": JSON}


def _table(name: str, key: int, columns: str, *indexes: Index) -> Table:
    """Columns are `name:type`, with ? if they may be null. The first `key` identify a row."""
    made: list[Column[Any]] = []
    for at, column in enumerate(columns.split()):
        own_name, _, kind = column.partition(":")
        settings: dict[str, Any] = {
            "primary_key": at < key,
            "nullable": kind.endswith("?"),
            "autoincrement": False,
        }
        made.append(Column(own_name, _TYPES[kind.rstrip("?")], **settings))
    return Table(name, metadata, *made, *indexes)


# What units have sent. `unit` is a hash of the ledger's id, and with `number` it names an entry.
models = _table("models", 1, "fingerprint:text name:text document:text")
units = _table("units", 1, "unit:int ledger:text head:int complete_to:int heard_s:float")
entries = _table(
    "entries",
    2,
    "unit:int number:int checksum:bytes kind:text asset:text "
    "written_s:float details:bytes payload:bytes",
)
withdrawals = _table("withdrawals", 2, "unit:int number:int")
# A unit's latest report on one asset, and what of it has arrived.
feeds = _table(
    "feeds",
    2,
    "unit:int asset:text head:int written_s:float report:json runs:int "
    "seconds:float flagged:int flags:json",
    Index("feeds_by_asset", "asset"),
)
conflicts = _table(
    "conflicts",
    1,
    "id:int identity:text asset:text ledger:text what:text entry:bytes? settled_by:int?",
)

# What people have entered. A swap with no unit is the fleet's own; one with no serial is a removal.
changes = _table(
    "changes",
    1,
    "id:int at_s:float who:text why:text what:text asset:text? serial:text?",
    Index("changes_by_serial", "serial"),
)
swaps = _table(
    "swaps",
    2,
    "unit:int number:int kind:text holder:text place:text serial:text? "
    "at_s:float cancelled_by:int?",
    Index("swaps_by_holder", "holder"),
    Index("swaps_by_serial", "serial"),
)
tokens = _table(
    "tokens",
    1,
    "name:text digest:text rights:json assets:json made_s:float revoked_s:float?",
    Index("tokens_by_digest", "digest", unique=True),
)
revisions = _table(
    "revisions", 1, "id:int model:text assets:json made_s:float comparison:json? adopted_by:int?"
)
recounts = _table("recounts", 3, "revision:int unit:int number:int payload:bytes")

# What follows. `at_s` is when a run flew, as far as is known; `order_s` is its place in the fold.
assets = _table(
    "assets",
    1,
    "asset:text model:text superseded:json aircraft:text? runs:int seconds:float "
    "outdated_runs:int last_s:float? hours_a_day:float?",
)
positions = _table(
    "positions", 2, "asset:text part:text serial:text", Index("positions_by_serial", "serial")
)
runs = _table(
    "runs",
    2,
    """unit:int number:int asset:text order_s:float at_s:float start_utc_s:float? duration_s:float
    source:text flags:text signature:text serials:json counted_with:text model:text revision:int?
    withdrawn:text?""",
    Index("runs_by_order", "asset", "order_s", "number"),
    Index("runs_by_signature", "signature"),
    Index("runs_by_date", "asset", "start_utc_s"),
    Index(
        "runs_withdrawn",
        "withdrawn",
        sqlite_where=text("withdrawn IS NOT NULL"),
        postgresql_where=text("withdrawn IS NOT NULL"),
    ),
)
# An account's history. From `consumed` on, each column is as it stands after the line.
lines = _table(
    "lines",
    5,
    """serial:text area:text order_s:float number:int unit:int kind:text amount:float known_s:float
    regime:text? damage:float substitute:float flags:text severity:float? consumed:float
    memory:bytes runs:int seconds:float flown:float usual:float usual_of:int""",
    Index("lines_by_entry", "unit", "number"),
    Index(
        "lines_not_of_runs",
        "serial",
        sqlite_where=text("kind != 'run'"),
        postgresql_where=text("kind != 'run'"),
    ),
    Index(
        "lines_severe",
        "order_s",
        sqlite_where=text("severity IS NOT NULL"),
        postgresql_where=text("severity IS NOT NULL"),
    ),
)
# The parts that may have flown an asset's missing runs.
debts = _table(
    "debts", 2, "asset:text serial:text runs:int seconds:float", Index("debts_by_serial", "serial")
)
accounts = _table(
    "accounts",
    2,
    """serial:text area:text part:text asset:text? model:text consumed:float provisional:float
    life_limit:float unit:text regime:text details:json flags:text runs:int seconds:float
    flown:float hours:float? fewest_hours:float? most_hours:float?""",
    Index("accounts_by_asset", "asset"),
)
