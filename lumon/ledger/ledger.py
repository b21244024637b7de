"""The ledger: run records and the damage accounts that follow from them, in one SQLite file.

What writes is imported when it is first needed, so that reading the accounts loads no kernels.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar

from lumon import dates
from lumon.accounting.facts import DEFAULT_ASSET, InspectionResult
from lumon.accounting.findings.finding import Finding
from lumon.errors import LedgerError
from lumon.ledger.database import DamagedLedgerError, Database
from lumon.ledger.entries import Entries, Entry
from lumon.ledger.queries import (
    Account,
    AssetSummary,
    BookedRun,
    HistoryLine,
    Queries,
    public_accounts,
)
from lumon.storage.results import StoredResults

if TYPE_CHECKING:
    from lumon.ledger.audit import Audit
    from lumon.ledger.booking import Booking
    from lumon.ledger.registry import Registry
    from lumon.ledger.runs import Runs
    from lumon.ledger.writer import Writer
    from lumon.model.model import Model
    from lumon.usage.record import RunRecord

# Every use checks this much, which takes a few hundredths of a second; `verify` checks it all.
_CHECKED_ON_USE_BYTES = 16 << 20


class Ledger:
    """Each method is one transaction: it happens whole, or raises `LedgerError` with no change.

    With no path the ledger is a scratch one, which is gone when closed.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None, *, create: bool = False) -> None:
        self._database = Database(None if path is None else Path(path), create or path is None)
        self._entries = Entries(self._database)
        self._is_checked = False
        self._scratch_cache: Database | None = None
        self._entries_in_scratch = 0

    def close(self) -> None:
        self._close_scratch_cache()
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Make several changes as one."""
        with self._checked(writes=True):
            if self._database.is_first_format:
                with self._writer():  # upgrade it now, so that reading needs no scratch cache
                    pass
            yield

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Read several things as they stand at one moment."""
        with self._checked(writes=False):
            yield

    def enrol(
        self,
        asset: str,
        model: Model,
        *,
        serials: Mapping[str, str] | None = None,
        openings: Mapping[str, float] | None = None,
        reason: str | None = None,
    ) -> None:
        """Make the asset ready for runs counted with this model. Doing it again changes nothing.

        `serials` are by part; a part with none gets `ASSET:PART`. `openings` are by area, in
        each account's unit. If the asset is kept with another model, the change needs a `reason`.
        """
        with self._registry() as registry:
            registry.enrol(asset, model, serials or {}, openings or {}, reason)

    def book(
        self, asset: str, records: Iterable[RunRecord], *, flown_with: Model | None = None
    ) -> list[Booking]:
        """Store and charge the runs of one recording, except those that are there already.

        Give their model as `flown_with` if they have only just been flown. They are then charged
        last, to the parts now fitted, and are not refused for what their date says.
        """
        from lumon.ledger.booking import Booker

        with self._writer() as writer:
            return Booker(writer, asset, flown_with).book_recording(records)

    def book_all(
        self, asset: str, recordings: Iterable[Iterable[RunRecord]]
    ) -> list[list[Booking]]:
        """As `book` for each recording, but charging each run once, whatever their order."""
        from lumon.ledger.booking import Booker

        with self._writer() as writer:
            booker = Booker(writer, asset)
            return [booker.book_recording(records) for records in recordings]

    def fit(
        self,
        asset: str,
        part: str,
        serial: str,
        *,
        reason: str,
        at: datetime | None = None,
        openings: Mapping[str, float] | None = None,
    ) -> None:
        """Swap a part, by default just after the asset's last booked run."""
        at_utc_s = dates.checked_seconds(at) if at else None
        with self._registry() as registry:
            registry.fit(asset, part, serial, reason, at_utc_s, openings or {})

    def give_balance(self, serial: str, openings: Mapping[str, float], *, reason: str) -> None:
        """Say, by area, what a part of unknown life had used before its runs in this ledger."""
        with self._registry() as registry:
            registry.give_balance(serial, openings, reason)

    def correct(self, asset: str, area: str, cycles: float, *, reason: str) -> None:
        """Add to an account in its own unit, or take off, after all that is booked."""
        with self._registry() as registry:
            registry.correct(asset, area, cycles, reason)

    def inspect(
        self,
        asset: str,
        area: str,
        *,
        crack_mm: float | None,
        reason: str,
        hours: float | None = None,
    ) -> None:
        """Record an inspection after all that is booked. `crack_mm` is None if nothing was found.

        `hours` are the part's since new, which a programme in hours needs once if it was not new.
        """
        with self._registry() as registry:
            registry.inspect(asset, area, InspectionResult(crack_mm, hours), reason)

    def void(self, run: int, *, reason: str) -> None:
        """Stop charging a flight. Its records stay, and it can be booked again."""
        with self._registry() as registry:
            registry.void(run, reason)

    def acknowledge(self, finding: str, *, reason: str) -> None:
        """Close a finding, by its key, once a person has looked into it."""
        with self._registry() as registry:
            registry.acknowledge(finding, reason)

    def findings(self) -> list[Finding]:
        """What needs a person. Each has a `key`, a `kind`, an `asset`, a `serial` and a `text`."""
        with self._queries() as queries:
            return queries.findings()

    def assets(self) -> dict[str, AssetSummary]:
        with self._queries() as queries:
            return queries.summaries()

    def accounts(self, asset: str) -> dict[str, Account]:
        """By area, the accounts of the parts now fitted."""
        with self._queries() as queries:
            return public_accounts(queries.fitted_accounts(asset))

    def part_accounts(self, serial: str) -> dict[str, Account]:
        """By area, the accounts of one part, fitted or not."""
        with self._queries() as queries:
            return public_accounts(queries.part_accounts(serial))

    def runs(self, asset: str) -> list[BookedRun]:
        """The runs that are charged, one for each flight, in the order of the fold."""
        with self._queries() as queries, self._runs() as runs:
            return runs.charged(queries.state(asset).asset)

    def run(self, number: int) -> BookedRun:
        with self._runs() as runs:
            return runs.booked(number)

    def record(self, run: int) -> RunRecord:
        """The cycles that are charged under this number, joined from the flight's pieces."""
        with self._runs() as runs:
            return runs.record(run)

    def history(self, serial: str, area: str) -> list[HistoryLine]:
        """The runs and corrections of one account, in the order of the fold."""
        with self._queries() as queries:
            return queries.history(serial, area)

    def model(self, fingerprint: str) -> Model:
        """A model that an asset or a run was kept with."""
        with self._runs() as runs:
            return runs.library.model(fingerprint)

    def entries(self) -> Iterator[Entry]:
        """Everything that was ever entered, oldest first."""
        with self._checked(writes=False):
            count = len(self._entries)
        for number in range(1, count + 1):
            with self._checked(writes=False):
                entry = self._entries.read(number)
            yield entry

    def verify(self, on_progress: Callable[[float], None] | None = None) -> Audit:
        """Check every entry, and recompute every account from them."""
        from lumon.ledger.audit import audit

        with self._database.transaction(writes=False):
            return audit(self._database, on_progress)

    def rebuild(self, on_progress: Callable[[float], None] | None = None) -> None:
        """Replace the accounts with what the entries give."""
        from lumon.ledger import first_format
        from lumon.ledger.rebuilding import rebuild_cache, upgrade

        with self._checked(writes=True):
            if not self._database.is_first_format:
                rebuild_cache(self._entries, self._database, on_progress)
                return
            former = None
            with suppress(DamagedLedgerError), self._database.explaining():
                former = first_format.consumed(self._database)
            upgrade(self._database, former)

    @contextmanager
    def _checked(self, writes: bool) -> Iterator[None]:
        with self._database.transaction(writes):
            if not self._is_checked:
                self._database.check_structure(up_to_bytes=_CHECKED_ON_USE_BYTES)
                for fault in self._entries.faults(_CHECKED_ON_USE_BYTES):
                    raise self._database.damaged(fault)
                self._is_checked = True
            yield

    def _cache_database(self) -> Database:
        """Reading a ledger of format 1 leaves it as it is, and so needs a cache beside it."""
        if not self._database.is_first_format:
            return self._database
        from lumon.ledger.rebuilding import cache_of_first_format

        if self._scratch_cache is None or self._entries_in_scratch != len(self._entries):
            self._close_scratch_cache()
            self._scratch_cache = cache_of_first_format(self._database)
            self._entries_in_scratch = len(self._entries)
        return self._scratch_cache

    def _close_scratch_cache(self) -> None:
        if self._scratch_cache is not None:
            self._scratch_cache.close()
            self._scratch_cache = None

    @contextmanager
    def _queries(self) -> Iterator[Queries]:
        with self._checked(writes=False):
            yield Queries(self._database.name, StoredResults(self._cache_database()))

    @contextmanager
    def _runs(self) -> Iterator[Runs]:
        from lumon.ledger.runs import Runs

        with self._checked(writes=False):
            yield Runs.of(self._entries, self._cache_database())

    @contextmanager
    def _writer(self) -> Iterator[Writer]:
        from lumon.ledger.rebuilding import writer_for

        with self._checked(writes=True):
            writer = writer_for(self._database)
            yield writer
            writer.finish()

    @contextmanager
    def _registry(self) -> Iterator[Registry]:
        from lumon.ledger.registry import Registry

        with self._writer() as writer:
            yield Registry(writer)


_Result = TypeVar("_Result")


class _Rehearsed(Exception):
    pass


def rehearse(path: str | os.PathLike[str] | None, change: Callable[[Ledger], _Result]) -> _Result:
    """Meet a ledger's refusals with nothing stored, and before a new one is created."""
    existing = None
    with suppress(OSError):  # whoever opens it will say why
        existing = path if path is not None and Path(path).stat().st_size else None
    with Ledger(existing) as ledger, suppress(_Rehearsed), ledger.transaction():
        result = change(ledger)
        raise _Rehearsed
    return result


def last_columns(ledger: Ledger, asset: str) -> Mapping[str, str]:
    """Return the columns that the asset was last read from, in a file of several engines."""
    with ledger._runs() as runs:
        return runs.last_columns(asset)


def check_default_asset(ledger: Ledger, path: object) -> None:
    """Where all assets have names, one that is left out has been forgotten."""
    if (known := ledger.assets()) and DEFAULT_ASSET not in known:
        raise LedgerError(f"{path}: say which --asset flew; known: {', '.join(known)}")
