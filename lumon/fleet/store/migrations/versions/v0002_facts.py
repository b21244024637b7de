"""What people had entered becomes typed facts, and the tables that followed from it become a cache.

A released migration never changes, so this one imports nothing of lumon. It leaves the cache empty:
`store.rebuilding` fills it in the same transaction, and compares it with `former_accounts`.
"""

import hashlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_FLEET = 0
_BALANCE_NUMBER_OFFSET = 1 << 40  # version 0001 kept a balance under its change's number less this
_SET_CLOCK_FROM_S = 978_307_200.0  # 2001; earlier stamps may be those of a clock that was not set
_DROPPED = ("withdrawals", "swaps", "positions", "debts", "accounts", "assets", "runs", "lines")
_Statement = tuple[str, dict[str, Any]]  # its kind and its fields


def upgrade() -> None:
    op.add_column("entries", sa.Column("received_s", sa.Double()))
    op.add_column("recounts", sa.Column("adopted_by", sa.BigInteger(), autoincrement=False))
    old = _Old(op.get_bind())
    rows = [
        {"id": row_id, "change": fields["id"][1], "kind": kind, "fields": fields}
        for row_id, (kind, fields) in enumerate(old.statements(), start=1)
    ]
    op.bulk_insert(_create("statements", 1, "id int, change int, kind text, fields json"), rows)
    op.create_index("statements_by_change", "statements", ["change"])
    _create("former_accounts", 2, "serial text, area text, consumed float")
    op.execute(
        "INSERT INTO former_accounts SELECT serial, area, consumed - provisional FROM accounts"
    )
    _create("notices", 1, "notice text")
    _note_arrival_times()
    _note_recounts_in_use()
    old.rename_clashes()
    for name in _DROPPED:
        op.drop_table(name)
    _create_cache()


def _note_arrival_times() -> None:
    """Where a unit's clock was not set, its line holds the time at which the entry arrived."""
    op.execute(
        f"""UPDATE entries SET received_s = coalesce(
            (SELECT max(known_s) FROM lines WHERE lines.unit = entries.unit
                AND lines.number = entries.number AND known_s > {_SET_CLOCK_FROM_S}),
            (SELECT heard_s FROM units WHERE units.unit = entries.unit))
        WHERE written_s < {_SET_CLOCK_FROM_S}"""
    )


def _note_recounts_in_use() -> None:
    op.execute(
        """UPDATE recounts SET adopted_by = (SELECT max(adopted_by) FROM revisions)
        WHERE EXISTS (SELECT 1 FROM runs WHERE runs.unit = recounts.unit
            AND runs.number = recounts.number AND runs.revision = recounts.revision)"""
    )


def _create_cache() -> None:
    _create("facts", 3, "topic text, name text, id text, kind text, body bytes")
    columns = "id text, asset text, order_s float, duration_s float, signature text, body bytes"
    _create("runs", 1, columns)
    _create("run_keys", 2, "search_key int, run text")
    _create("flights", 1, "id text, asset text, position bytes, flags text, body bytes")
    _create("copies", 1, "run text, flight text")
    _create("assets", 1, "asset text, model text, body bytes")
    _create("asset_parts", 2, "asset text, serial text")
    columns = "serial text, position bytes, fact text, area text, flags text, severity float null"
    _create("lines", 4, f"{columns}, body bytes")
    columns = "serial text, area text, asset text null, model text, consumed float, runs int"
    _create("accounts", 2, f"{columns}, flown float, body bytes")
    columns = "source text, name text, position bytes, finding_key text, kind text, body bytes"
    _create("findings", 4, columns)
    columns = "serial text, area text, hours float, fewest_hours float, most_hours float"
    _create("forecasts", 2, columns)

    op.create_index("runs_by_order", "runs", ["asset", "order_s"])
    op.create_index("runs_by_signature", "runs", ["signature"])
    op.create_index("flights_by_position", "flights", ["asset", "position"])
    op.create_index("assets_by_part", "asset_parts", ["serial"])
    op.create_index("lines_by_fact", "lines", ["fact"])
    is_severe = sa.text("severity IS NOT NULL")
    op.create_index(
        "severe_lines", "lines", ["position"], sqlite_where=is_severe, postgresql_where=is_severe
    )
    op.create_index("accounts_by_asset", "accounts", ["asset"])
    op.create_index("findings_by_kind", "findings", ["kind"])


def _create(table: str, key_length: int, columns: str) -> sa.Table:
    """Each column is its name and its type, and then "null" if it may be."""
    types = {
        "text": sa.Text,
        "int": sa.BigInteger,
        "float": sa.Double,
        "bytes": sa.LargeBinary,
        "json": sa.JSON,
    }
    made: list[sa.Column[Any]] = [
        sa.Column(name, types[kind](), nullable=bool(null), autoincrement=False)
        for name, kind, *null in map(str.split, columns.split(","))
    ]
    key = sa.PrimaryKeyConstraint(*(column.name for column in made[:key_length]))
    return op.create_table(table, *made, key)


def _id(change: int) -> list[int]:
    return [_FLEET, change]


class _Old:
    """The tables of version 0001."""

    def __init__(self, connection: sa.Connection) -> None:
        self._connection = connection
        self._metadata = sa.MetaData()
        self._metadata.reflect(connection, only=(*_DROPPED, "changes", "conflicts", "revisions"))
        self._assets = {row.asset: row for row in self._rows("assets")}
        self._accounts = {(row.serial, row.area): row for row in self._rows("accounts")}
        adopted = self._rows("revisions", "adopted_by IS NOT NULL")
        self._adopted = sorted(adopted, key=lambda row: row.adopted_by)

    def statements(self) -> Iterator[_Statement]:
        for row in self._rows("changes", "what LIKE 'added, with the model %'"):
            model = self._assets[row.asset].model
            yield "model choice", {"id": _id(row.id), "asset": row.asset, "model": model}
        yield from self._swaps()
        yield from self._balances_and_corrections()
        for row in self._rows("runs", "withdrawn LIKE 'by change %'"):
            own = _id(int(row.withdrawn.removeprefix("by change ")))
            yield "void", {"id": own, "asset": row.asset, "runs": [[row.unit, row.number]]}
        yield from self._adoptions()

    def rename_clashes(self) -> None:
        """Two flights at one time are now a finding, and their conflict goes by its key."""
        conflicts = self._metadata.tables["conflicts"]
        for row in self._rows("conflicts", "entry IS NULL"):
            pair = "{}-{} {}-{}".format(*re.findall(r"\d+", row.identity))
            key = hashlib.blake2b(ascii(("conflict", pair)).encode(), digest_size=5).hexdigest()
            renaming = conflicts.update().where(conflicts.c.id == row.id).values(identity=key)
            self._connection.execute(renaming)

    def _rows(self, table: str, where: str = "1 = 1") -> Sequence[sa.Row[Any]]:
        query = self._metadata.tables[table].select().where(sa.text(where))
        return self._connection.execute(query).all()

    def _swaps(self) -> Iterator[_Statement]:
        for row in self._rows("swaps", f"unit = {_FLEET}"):
            fields = {"id": _id(row.number), "at_s": row.at_s or None}
            if row.kind == "part":
                place = {"asset": row.holder, "part": row.place, "serial": row.serial}
                yield "installation", fields | place
                subjects = [["asset", row.holder], ["part", row.serial]]
            else:
                place = {"aircraft": row.holder, "position": row.place, "asset": row.serial}
                yield "mounting", fields | place
                subjects = [["asset", row.serial], ["aircraft", row.holder]]
            if row.cancelled_by:
                named = [subject for subject in subjects if subject[1] is not None]
                ids = {"id": _id(row.cancelled_by), "target": _id(row.number)}
                yield "cancellation", ids | {"subjects": named}

    def _balances_and_corrections(self) -> Iterator[_Statement]:
        """Version 0001 did not tell a card from the opening of a fit, so each becomes a card."""
        for row in self._rows("lines", f"unit = {_FLEET}"):
            is_correction = row.kind == "correction"
            number = row.number if is_correction else row.number + _BALANCE_NUMBER_OFFSET
            account = {"serial": row.serial, "area": row.area}
            model = self._model_at(number, self._accounts[row.serial, row.area])
            fields = {"id": _id(number), **account, "amount": row.amount, "model": model}
            if is_correction:
                yield "correction", fields | {"at_s": row.order_s}
                continue
            yield "balance", fields | {"as_of_s": row.order_s if row.order_s > 0 else None}
            if row.kind == "cancelled balance":
                (cancelling,) = self._rows("changes", f"what = 'cancelled change {number}'")
                ids = {"id": _id(cancelling.id), "target": _id(number)}
                yield "cancellation", ids | {"subjects": [["part", row.serial]]}

    def _model_at(self, change: int, account: sa.Row[Any]) -> str:
        """Return the model that judged the account then, in whose reference cycles amounts were."""
        since = [x for x in self._adopted if x.adopted_by > change and x.model == account.model]
        if not since:
            return str(account.model)
        asset = account.asset if account.asset in since[0].assets else since[0].assets[0]
        before = [x for x in self._adopted if x.adopted_by < change and asset in x.assets]
        revised = {x.model for x in self._adopted}
        originals = sorted(self._assets[asset].superseded.keys() - revised)
        return str(before[-1].model if before else next(iter(originals), account.model))

    def _adoptions(self) -> Iterator[_Statement]:
        def adoption(own: sa.Row[Any], subject: list[str], replaces: set[str]) -> _Statement:
            fields = {"id": _id(own.adopted_by), "subject": subject, "model": own.model}
            return "adoption", fields | {"replaces": sorted(replaces)}

        latest_with = {row.model: row for row in self._adopted}
        replaced_by: dict[str, set[str]] = {model: set() for model in latest_with}
        for name, asset in self._assets.items():
            # An asset that joined later took a revision over without being named in it.
            named_in = [x for x in self._adopted if name in x.assets]
            for own in named_in or [latest_with[x] for x in set(asset.superseded.values())]:
                replaced_by[own.model] |= asset.superseded.keys()
                yield adoption(own, ["asset", name], set(asset.superseded))
        on_the_shelf = {(x.serial, x.model) for x in self._accounts.values() if x.asset is None}
        for serial, model in sorted(x for x in on_the_shelf if x[1] in latest_with):
            yield adoption(latest_with[model], ["part", serial], replaced_by[model])
