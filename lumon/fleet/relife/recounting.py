"""Counting again, with a revised model, the raw data of the runs whose cycles do not suit it."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from lumon.accounting.facts import FactId, Run
from lumon.accounting.flights.identity import time_base_of
from lumon.accounting.library import RecordKey
from lumon.accounting.revisions import count_that_suits
from lumon.errors import FleetError
from lumon.fleet.relife.cluster import Task, count_tasks
from lumon.fleet.store import recounts
from lumon.fleet.store.database import Fleet
from lumon.fleet.store.transaction import Transaction
from lumon.model.model import Model
from lumon.onboard import segments
from lumon.playback.counting import Input
from lumon.recordings.columns import ColumnChoices
from lumon.usage.dwells import shifted
from lumon.usage.envelope.measuring import farthest
from lumon.usage.flags import Flag
from lumon.usage.record import AreaUsage, RunRecord, Unheard

_RUNS_READ_TOGETHER = 200
_SOURCES_SHOWN = 5


@dataclass(frozen=True)
class Archive:
    """Where the raw data are, how to read them, and what is to count them."""

    folder: Path
    choices: ColumnChoices = field(default_factory=ColumnChoices)
    workers: int | None = None  # by default one for each core; 0 for none
    scheduler: str | None = None


@dataclass(frozen=True)
class _WantedRun:
    run: Run
    source: str  # the name of its recording; "" if it has none
    is_in_one_file: bool  # the first release stored pieces that it had spliced as one run
    columns: Mapping[str, str]  # see `Source.columns`
    unheard: Unheard | None  # the raw data from before the run may be gone


def runs_with_recounts(transaction: Transaction, asset: str) -> list[Run]:
    """Return the asset's runs, with every recount that there is of them, adopted or not."""
    runs = transaction.cache.runs_of(asset)
    units = {run.id.origin for run in runs}
    models = recounts.models_by_run(transaction.connection, units, adopted_only=False)
    return [recounts.with_recounts(run, models) for run in runs]


def recount_runs(
    fleet: Fleet,
    revision: int,
    model: Model,
    assets: Sequence[str],
    archive: Archive,
    on_progress: Callable[[float], None],
) -> list[str]:
    """Store each file's records as they come, so that a second try goes on. Return warnings."""
    with fleet.reading() as transaction:
        wanted = {asset: list(_wanted_runs(transaction, asset, model)) for asset in assets}
    tasks = _find_tasks(archive, wanted)
    warnings = []
    done: set[FactId] = set()
    results = count_tasks(model, tasks, archive.workers, archive.scheduler)
    for count, (task, result) in enumerate(results, start=1):
        warnings += result.warnings
        runs = [x.run for x in wanted[task.asset] if x.is_in_one_file]
        matched = _match(runs, map(RunRecord.from_bytes, result.packed_records))
        unheard = {x.run.id: x.unheard for x in wanted[task.asset]}
        with fleet.writing() as transaction:
            for run, counted in matched.items():
                record = replace(counted, unheard=unheard[run] or counted.unheard)
                recounts.store_recount(transaction.connection, revision, run, record)
        done.update(matched)
        on_progress(count / len(tasks))
    left = {asset: [x for x in own if x.run.id not in done] for asset, own in wanted.items()}
    return sorted(warnings) + [_not_found(asset, own) for asset, own in left.items() if own]


def _wanted_runs(transaction: Transaction, asset: str, model: Model) -> Iterator[_WantedRun]:
    library = transaction.library
    voided = transaction.update.dossier(asset).voided
    runs = [
        run
        for run in runs_with_recounts(transaction, asset)
        if run.id not in voided and count_that_suits(run, model, library) is None
    ]
    for first in range(0, len(runs), _RUNS_READ_TOGETHER):
        keys = {RecordKey(x.id, x.model): x for x in runs[first : first + _RUNS_READ_TOGETHER]}
        library.expect(keys)
        for key, run in keys.items():
            record = library.record(key)
            source = record.source.name if record.source else ""
            is_in_one_file = bool(source) and Flag.SPLICED not in record.flags
            columns = record.source.columns if record.source else {}
            yield _WantedRun(run, source, is_in_one_file, columns, record.unheard)


def _not_found(asset: str, runs: Iterable[_WantedRun]) -> str:
    names = sorted({run.source for run in runs})
    shown = names if len(names) <= _SOURCES_SHOWN else [*names[:_SOURCES_SHOWN], "..."]
    return (
        f"{asset}: the archive did not give the runs of {', '.join(shown)} again; a file must have "
        "its name and content, and be read with the --map that it was replayed with"
    )


def _find_tasks(archive: Archive, wanted: dict[str, list[_WantedRun]]) -> list[Task]:
    """Find a recording by the name that its runs bear, and segments by their asset's folder."""
    if not archive.folder.is_dir():
        raise FleetError(f"{archive.folder}: this is not a folder")
    assets_by_source = defaultdict(set)
    live_assets = set()
    last_columns = {}
    for found in (x for own in wanted.values() for x in own if x.is_in_one_file):
        assets_by_source[found.source].add(found.run.asset)
        last_columns[found.run.asset, found.source] = found.columns
        if found.run.is_live:
            live_assets.add(found.run.asset)

    def task(asset: str, source: Input) -> Task:
        columns = {k: x.replace("{asset}", asset) for k, x in archive.choices.columns.items()}
        choices = replace(archive.choices, columns=columns)
        return Task(asset, source, choices, last_columns.get((asset, source.name.name), {}))

    tasks = []
    raw_inputs = []
    for name, _, file_names in sorted(os.walk(archive.folder.absolute())):
        folder = Path(name)
        files = [folder / file_name for file_name in sorted(file_names)]
        if raw := [file for file in files if file.suffix == segments.SUFFIX]:
            raw_inputs.append(Input(folder, raw, is_raw=True))
        owners = wanted.keys() & folder.parts
        for file in files:
            assets = (x for x in sorted(assets_by_source[file.name]) if x in owners or not owners)
            tasks += [task(asset, Input(file, [file], is_raw=False)) for asset in assets]
    for source in raw_inputs:
        owners = live_assets.intersection(source.name.parts)
        if not owners and len(raw_inputs) == 1:
            owners = live_assets
        tasks += [task(asset, source) for asset in sorted(owners)]
    return tasks


def _match(runs: Iterable[Run], records: Iterable[RunRecord]) -> dict[FactId, RunRecord]:
    """Give each new record to the old run of its recording that it overlaps most.

    A run that the new records cover less than half of keeps its old count.
    """
    by_clock = defaultdict(list)
    for run in runs:
        by_clock[run.time_base].append(run)
    found: dict[FactId, list[RunRecord]] = defaultdict(list)
    durations_s = {}
    for record in records:
        overlaps_s = [
            (
                min(run.end_s, record.end_s) - max(run.start_s, record.start_s),
                run.id,
                run.duration_s,
            )
            for run in by_clock[time_base_of(record)]
        ]
        overlap_s, run_id, duration_s = max(overlaps_s, default=(-1.0, None, 0.0))
        if run_id and overlap_s >= 0:
            found[run_id].append(record)
            durations_s[run_id] = duration_s
    return {
        run_id: _as_one_record(own)
        for run_id, own in found.items()
        if 2 * sum(record.duration_s for record in own) >= durations_s[run_id]
    }


def _as_one_usage(area: str, records: list[RunRecord]) -> AreaUsage:
    lost_s = sum(record.areas[area].lost_s for record in records)
    start_s = records[0].start_s
    dwells = np.concatenate([shifted(x.areas[area].dwells, x.start_s - start_s) for x in records])
    if len(dwells):
        return AreaUsage.from_dwells(dwells, lost_s)
    cycles = np.concatenate([x.areas[area].cycles for x in records])
    ripples = b"".join(x.areas[area].packed_ripples for x in records)
    return AreaUsage.from_cycles(cycles, lost_s, ripples)


def _as_one_record(records: list[RunRecord]) -> RunRecord:
    """A revised model may find several whole runs where the old one found one."""
    if len(records) == 1:
        return records[0]
    return replace(
        records[0],
        end_s=records[-1].end_s,
        areas={name: _as_one_usage(name, records) for name in records[0].areas},
        flags=tuple(sorted({flag for record in records for flag in record.flags})),
        seams=None,
        packed_sketch=b"",
        extremes=farthest(extreme for record in records for extreme in record.extremes),
    )
