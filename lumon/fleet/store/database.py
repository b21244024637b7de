"""The connection to a fleet database: SQLite or PostgreSQL, with one writer at a time."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import sqlalchemy as sql
from sqlalchemy import Connection

from lumon.errors import FleetError
from lumon.extras import needing
from lumon.fleet.store import schema
from lumon.fleet.store.rebuilding import rebuild
from lumon.fleet.store.transaction import Transaction

_VERSION_TABLE = "lumon_version"
_LOCK_KEY = int.from_bytes(b"LUMN")
_LOCK_WAIT_S = 100


class UnavailableFleetError(FleetError):
    """The database does not answer, and a later try may succeed."""


class Fleet:
    """`address` is a URL, or an SQLite file's path."""

    def __init__(self, address: str, create: bool = False) -> None:
        url = _url(address)
        self.name = address
        if "://" in address:
            self.name = url.render_as_string(hide_password=True).partition("?")[0]
        self._is_sqlite = url.get_backend_name() == "sqlite"
        # Unlike Path.is_file, this raises nothing for a name that is too long.
        if self._is_sqlite and not (create or os.path.isfile(url.database or "")):  # noqa: PTH113
            raise FleetError(f"{self.name}: no such fleet database")
        options: dict[str, object] = {"timeout": _LOCK_WAIT_S, "isolation_level": None}
        self._is_read_only = self._is_sqlite and _is_read_only(url.database or "")
        if not self._is_sqlite:
            options = {"client_encoding": "utf8"}  # SQL_ASCII would otherwise give bytes
        elif self._is_read_only:
            url = _as_immutable(url)
        with needing("fleet", "PostgreSQL"):
            self._engine = sql.create_engine(
                url, connect_args=options, pool_pre_ping=not self._is_sqlite, max_overflow=-1
            )
        try:
            self._migrate(create)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def reading(self) -> Iterator[Transaction]:
        """Yield all as it stands at one moment."""
        with self._connected() as connection:
            connection.exec_driver_sql(
                "BEGIN" if self._is_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            )
            yield Transaction(connection)

    @contextmanager
    def writing(self) -> Iterator[Transaction]:
        """All or nothing. A part's fold can reach any asset, so writers take turns."""
        if self._is_read_only:
            raise FleetError(f"{self.name}: it is read-only; copy it to where it can be written")
        with self._connected() as connection:
            if self._is_sqlite:
                connection.exec_driver_sql("PRAGMA synchronous = FULL")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                # At a stricter level it would not see what was written while it waited its turn.
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_LOCK_KEY})")
            transaction = Transaction(connection)
            yield transaction
            transaction.finish()
            connection.commit()

    @contextmanager
    def _connected(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except (sql.exc.IntegrityError, sql.exc.InterfaceError):
            raise
        except (sql.exc.DataError, UnicodeEncodeError) as error:
            raise FleetError(
                f"{self.name}: it cannot hold a text or a number that was given"
            ) from error
        except sql.exc.DBAPIError as error:
            cause = str(error.orig).strip().partition("\n")[0]
            raise UnavailableFleetError(f"{self.name}: {cause}") from error

    def _migrate(self, create: bool) -> None:
        with self.reading() as transaction:
            revision = _revision(transaction.connection)
            others = set(sql.inspect(transaction.connection).get_table_names())
        if revision == schema.REVISION:
            return
        is_taken = bool(others) if self._is_sqlite else bool(others & set(schema.metadata.tables))
        if revision is None and is_taken:
            raise FleetError(f"{self.name}: this is a database, but not a lumon fleet's")
        if revision is None and not create:
            raise FleetError(f"{self.name}: there is no fleet in it yet; import a ledger first")
        if revision and revision > schema.REVISION:
            raise FleetError(f"{self.name}: fleet database version {revision} needs a newer lumon")
        with needing("fleet", "a fleet database"):
            from alembic import command, config

        settings = config.Config()
        settings.set_main_option(
            "script_location", str(Path(__file__).parent / "migrations").replace("%", "%%")
        )
        with self.writing() as transaction:
            if _revision(transaction.connection) != schema.REVISION:  # unless another came first
                settings.attributes["connection"] = transaction.connection
                command.upgrade(settings, "head")
                rebuild(transaction.connection)
        if self._is_sqlite:  # so that pages can be read during an import
            with self._connected() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")


def _revision(connection: Connection) -> str | None:
    if not sql.inspect(connection).has_table(_VERSION_TABLE):
        return None
    return connection.exec_driver_sql(f"SELECT version_num FROM {_VERSION_TABLE}").scalar()


def _is_read_only(path: str) -> bool:
    """Whether an SQLite file is a backup that cannot be changed, and that nothing else has open."""
    file = Path(path)
    by_effective_user = os.access in os.supports_effective_ids
    may_write = all(
        os.access(x, os.W_OK, effective_ids=by_effective_user) for x in (file, file.parent)
    )
    return os.path.isfile(path) and not may_write and not os.path.exists(f"{path}-wal")  # noqa: PTH110, PTH113


def _as_immutable(url: sql.URL) -> sql.URL:
    """Otherwise SQLite would have to make a write-ahead log's files beside it, even to read."""
    uri = Path(url.database or "").absolute().as_uri()
    return url.set(database=uri, query={"uri": "true", "immutable": "1"})


def _url(address: str) -> sql.URL:
    if "://" not in address:
        return sql.URL.create("sqlite", database=str(Path(address).absolute()))
    try:
        url = sql.make_url(address)
    except (sql.exc.ArgumentError, ValueError) as error:
        raise FleetError(
            "--db: give a file, sqlite:///FILE or postgresql://USER@HOST/NAME"
        ) from error
    if url.drivername.partition("+")[0] in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise FleetError("--db: a fleet is kept in an SQLite file, or in PostgreSQL")
    return url.set(drivername="sqlite")
