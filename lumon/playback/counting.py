"""From one input to its run records, which wait in a spool."""

import io
import math
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from lumon.errors import LumonError
from lumon.model.model import Model
from lumon.onboard import segments
from lumon.playback.workers import read_ahead
from lumon.recordings.columns import ColumnChoices
from lumon.recordings.recording import Recording
from lumon.usage.monitor import OutsideRuns, UsageMonitor
from lumon.usage.record import RunRecord, Source

LARGE_FILE_BYTES = 32 << 20


@dataclass(frozen=True)
class Input:
    name: Path
    files: list[Path]
    is_raw: bool

    @property
    def size_bytes(self) -> int:
        return sum(map(_size, self.files))


@dataclass(frozen=True)
class Counted:
    path: Path
    source: Source | None  # None: each record has its own
    record_spans: list[tuple[int, int]]  # offset and length
    warnings: list[str]


@dataclass(frozen=True)
class Counter:
    model: Model
    asset: str | None
    choices: ColumnChoices
    start_utc_s: float | None
    has_spare_core: bool

    def count(self, found: Input, spool: IO[bytes], report: Callable[[int], None]) -> Counted:
        """`report` takes the bytes read."""
        return (self._count_raw if found.is_raw else self._count_file)(found, spool, report)

    def count_apart(self, found: Input) -> tuple[Counted, bytes]:
        """For a worker: with a spool of its own."""
        return self.count(found, spool := io.BytesIO(), lambda _: None), spool.getvalue()

    def _count_file(self, found: Input, spool: IO[bytes], report: Callable[[int], None]) -> Counted:
        model, spans = self.model, list[tuple[int, int]]()
        recording, monitor = (
            Recording(found.name, model.definition, self.choices),
            UsageMonitor(model),
        )
        reads_ahead = self.has_spare_core and found.size_bytes > LARGE_FILE_BYTES
        rows = clock_faults = 0

        def keep(records: list[RunRecord]) -> None:
            nonlocal clock_faults
            clock_faults += sum(record.clock_faults for record in records)
            spans.extend(_keep(records, spool))

        with closing(
            read_ahead(recording.blocks()) if reads_ahead else recording.blocks()
        ) as blocks:
            for time_s, channels in blocks:
                keep(monitor.feed(time_s, channels))
                rows += len(time_s)
                report(recording.bytes_read)
        keep(monitor.finish())
        warnings = [*recording.warnings, *_data_warnings(model, monitor.outside_runs, bool(spans))]
        if recording.undated_despite and self.start_utc_s is None:
            warnings.append(
                f"column {recording.undated_despite!r} holds a date, but "
                "the runs are undated: that "
                "needs a column 'date' with a clock time in each row, or --start"
            )
        if 4 * clock_faults > rows:
            warnings.append(
                f"{clock_faults:,} of {rows:,} rows were dropped for their "
                "times; if the stamps are "
                "coarser than the rows, give --map time= --rate HZ, and --start for the date"
            )
        return Counted(found.name, recording.source(self.start_utc_s), spans, warnings)

    def _count_raw(self, unit: Input, spool: IO[bytes], report: Callable[[int], None]) -> Counted:
        from lumon.onboard.raw_replay import RawReplay

        raw, spans = RawReplay(unit.files, self.model, self.asset, self.choices.columns), []
        for records in raw.records():
            spans += _keep(records, spool)
            report(raw.bytes_read)
        return Counted(unit.name, None, spans, raw.warnings + ["no run found"] * (not spans))


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0  # whoever opens it will say why


def find_inputs(paths: Iterable[Path]) -> list[Input]:
    """A recording stands alone. The raw segments of one folder belong together."""
    inputs, units = [], dict[Path, Input]()
    for path in paths:
        folders = (path, path / "raw") if os.path.isdir(path) else ()  # noqa: PTH112
        raw = next(filter(None, (sorted(x.glob(f"*{segments.SUFFIX}")) for x in folders)), [])
        if os.path.isfile(path) and (path.suffix == segments.SUFFIX or segments.has_magic(path)):  # noqa: PTH113
            raw = [path]
        if not raw:
            inputs.append(Input(path, [path], is_raw=False))
        elif (folder := raw[0].parent) in units:
            units[folder].files.extend(raw)
        else:
            units[folder] = Input(folder, raw, is_raw=True)
            inputs.append(units[folder])
    return inputs


def append(packed: bytes, spool: IO[bytes]) -> tuple[int, int]:
    try:
        span = spool.tell(), spool.write(packed)
        spool.flush()
    except OSError as error:
        folder = tempfile.gettempdir()
        raise LumonError(f"{folder}: no room for working files: {error.strerror}") from error
    return span


def _keep(records: Iterable[RunRecord], spool: IO[bytes]) -> list[tuple[int, int]]:
    return [append(record.to_bytes(), spool) for record in records]


def _data_warnings(model: Model, outside: OutsideRuns, has_runs: bool) -> Iterator[str]:
    run = model.definition.run
    if not has_runs:
        unit = f" {model.definition.channels[run.channel].unit}".removesuffix(" fraction")
        peak = outside.run_channel_peak
        seen = f"peaks at {peak:g}{unit}" if math.isfinite(peak) else "has no good sample"
        opens = (
            "" if run.is_whole_recording else f", and a run opens above {run.start_above:g}{unit}"
        )
        yield f"no run found, so it holds no flight: {run.channel} {seen}{opens}"
    faults = [
        f"{quality.rejected} samples of {name} were rejected"
        for name, quality in outside.channels.items()
        if quality.rejected
    ]
    if lost_s := outside.channels[run.channel].lost_s:
        faults.append(f"{run.channel} was lost for {lost_s:g} s")
    if outside.clock_faults:
        faults.append(f"{outside.clock_faults} rows were unreadable or out of time order")
    if faults:
        yield f"outside the runs, {'; '.join(faults)}"
