"""`lumon.replay`."""

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import IO

import numpy as np

from lumon.accounting.facts import DEFAULT_ASSET, is_stand_in
from lumon.accounting.findings.finding import Finding, Kind, newly_raised
from lumon.dates import checked_seconds
from lumon.errors import LumonError, RecordingError
from lumon.ledger.ledger import Ledger, check_default_asset, last_columns, rehearse
from lumon.model.checks import model_warnings
from lumon.model.loading import load_model
from lumon.model.model import Model
from lumon.playback import workers
from lumon.playback.booking import Replay, book_files
from lumon.playback.counting import LARGE_FILE_BYTES, Counted, Counter, Input, append, find_inputs
from lumon.recordings.columns import ColumnChoices

AnyPath = str | os.PathLike[str]
_RECORDS_IN_MEMORY_BYTES = 32 << 20
_WORTH_WORKERS_BYTES = 8 << 20
_WORKING_BYTES = 24 << 20


def replay(
    files: AnyPath | Iterable[AnyPath],
    model: Model | AnyPath,
    *,
    ledger: AnyPath | None = None,
    asset: str | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    values: Mapping[str, float] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    rate_hz: float | None = None,
    engine: int | None = None,
    layout: AnyPath | None = None,
    dbc: AnyPath | None = None,
    start: datetime | None = None,
    serials: Mapping[str, str] | None = None,
    openings: Mapping[str, float] | None = None,
    adopt_model: str | None = None,
    jobs: int | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Replay:
    """Count and charge the flights in recordings or raw segments.

    Without a `ledger`, nothing is stored. `columns`, `units` and constant `values` are by channel,
    `serials` by part, and `openings` by area. `decimal`, `dates` and `rate_hz` settle what a file
    cannot tell, and `engine` picks one of several. `layout` and `dbc` decode ARINC 717 and CAN
    frames. `start` dates the first row of a single file. `adopt_model` is the reason for a
    change of the asset's model. `jobs` is the number of cores to use, by default all.
    `on_progress` is called with the fraction done. Raises `LumonError`, with nothing stored.
    """
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [*map(Path, files)]
    loaded = model if isinstance(model, Model) else load_model(model)
    choices = ColumnChoices(
        columns=columns or {},
        units=units or {},
        values=values or {},
        decimal=decimal,
        dates=dates,
        rate_hz=rate_hz,
        engine=engine,
        layout=None if layout is None else Path(layout),
        dbc=None if dbc is None else Path(dbc),
    )
    choices.check(loaded.definition)
    if jobs is None:
        jobs = workers.core_count()
    if jobs < 1:
        raise LumonError("jobs must be 1 or more")
    if start and len(paths) != 1:
        raise RecordingError("--start dates one file; replay the files one at a time")
    inputs = find_inputs(paths)
    if (start or units or values) and any(found.is_raw for found in inputs):
        raise RecordingError("--start, --unit and --value do not apply to raw segments")
    start_utc_s = checked_seconds(start) if start else None
    name = DEFAULT_ASSET if asset is None else asset

    def enrol(book: Ledger) -> None:
        if asset is None:
            check_default_asset(book, ledger)
        book.enrol(name, loaded, serials=serials, openings=openings, reason=adopt_model)

    def enrol_and_recall(book: Ledger) -> Mapping[str, str]:
        enrol(book)
        return last_columns(book, name) if loaded.definition.spools else {}

    remembered = rehearse(ledger, enrol_and_recall)
    with tempfile.SpooledTemporaryFile(_RECORDS_IN_MEMORY_BYTES) as spool:
        counter = Counter(
            loaded, asset, choices, start_utc_s, has_spare_core=jobs > 1, last_columns=remembered
        )
        counted = _count_all(counter, inputs, jobs, spool, on_progress or (lambda _: None))
        with Ledger(ledger, create=True) as book, book.transaction():
            before = book.findings()
            enrol(book)
            result = book_files(book, name, counted, spool)
            findings = [x for x in book.findings() if x.asset == name]
    if ledger is None:  # no account is kept, but the costs that are shown may be too low
        findings = [x for x in findings if x.kind == Kind.OUTSIDE_ENVELOPE]
    warnings = [*model_warnings(loaded), *result.warnings, *_warnings_of(before, findings, result)]
    return replace(result, warnings=warnings, findings=[] if ledger is None else findings)


def _warnings_of(before: list[Finding], after: list[Finding], result: Replay) -> list[str]:
    """Warn of each new finding, except that a part with no serial number has no balance either."""
    stand_ins = {x.serial for x in result.accounts.values() if is_stand_in(x.serial, x.part)}
    return [
        x.text
        for x in newly_raised(before, after)
        if not (x.kind == Kind.LIFE_UNKNOWN and x.serial in stand_ins)
    ]


def _count_all(
    counter: Counter,
    inputs: list[Input],
    jobs: int,
    spool: IO[bytes],
    on_progress: Callable[[float], None],
) -> list[Counted]:
    """Count the inputs. The first is done here, so that workers start with the kernels loaded."""
    sizes = [found.size_bytes for found in inputs]
    counted = []
    done_bytes = 0
    shared = {at: x for at, x in enumerate(inputs) if at and 0 < sizes[at] <= LARGE_FILE_BYTES}
    if jobs == 1 or sum(sizes[at] for at in shared) < _WORTH_WORKERS_BYTES:
        shared.clear()
    total_bytes = max(sum(sizes), 1)
    # Once glibc has freed a block this large, it keeps its pages from one file to the next.
    np.empty(_WORKING_BYTES, np.uint8)

    def report(bytes_read: int) -> None:
        on_progress(min((done_bytes + bytes_read) / total_bytes, 1.0))

    with closing(workers.in_order(counter.count_apart, [*shared.values()], jobs)) as results:
        for at, found in enumerate(inputs):
            if at in shared:
                file, packed = next(results)
                offset = append(packed, spool).offset
                spans = [x._replace(offset=offset + x.offset) for x in file.record_spans]
                counted.append(replace(file, record_spans=spans))
            else:
                counted.append(counter.count(found, spool, report))
            done_bytes += sizes[at]
            report(0)
    return counted
