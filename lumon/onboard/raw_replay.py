"""Counting raw segments again, through the same pipeline that counted them on board."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from lumon.errors import RecordingError, suggestion
from lumon.model.model import Model
from lumon.onboard import segments
from lumon.onboard.counting.config import CountingConfig
from lumon.onboard.counting.pipeline import Pipeline
from lumon.onboard.segments import Checkpoint, Header
from lumon.onboard.spills import read_spills
from lumon.usage.record import RunRecord


def segments_in_order(paths: Sequence[Path]) -> list[tuple[Header, Path]]:
    found = {}
    for path in paths:
        header = segments.read_header(path)
        if header is None and path.stem.isdecimal():
            header = Header(int(path.stem), follows_hole=False)
        if header is None:
            raise RecordingError(f"{path}: the segment's header is damaged")
        found[header.number] = header, path
    return [found[number] for number in sorted(found)]


class RawReplay:
    """Counts one asset in the segments of one monitor. `names` are by channel, as for --map."""

    def __init__(
        self, paths: Sequence[Path], model: Model, asset: str | None, names: Mapping[str, str]
    ) -> None:
        self._paths = paths
        self._model = model
        self._asset = asset
        self._names = names
        self._pipeline = Pipeline(self._amend)
        self.warnings: list[str] = []
        self.bytes_read = 0

    def records(self) -> Iterator[list[RunRecord]]:
        """Yield the runs that each segment closes, and at the end the run that is left open."""
        try:
            yield from self._records()
        except OSError as error:
            raise RecordingError(f"{error.filename}: cannot be read: {error.strerror}") from error

    def _records(self) -> Iterator[list[RunRecord]]:
        next_number = None
        needs_checkpoint = True  # whether the pipeline has missed events that the monitor saw
        has_samples = False
        problems: dict[str, None] = {}
        for header, path in segments_in_order(self._paths):
            segment = segments.read_segment(path, header.number)
            has_hole = next_number is not None and (
                header.follows_hole or header.number != next_number
            )
            if has_hole:
                needs_checkpoint = True
                self.warnings.append(f"raw data are missing before {path.name}")
            if segment.checkpoint and needs_checkpoint:
                spills = read_spills(path.parent, segment.spill_digests)
                checkpoint = Checkpoint(header.number, segment.checkpoint, spills)
                yield self._resume_from(checkpoint, has_hole)
                needs_checkpoint = False
                problems |= dict.fromkeys(self._pipeline.losses())
            if segment.damaged_records:
                needs_checkpoint = True
                self.warnings.append(
                    f"{path.name} has {segment.damaged_records} damaged records, which were left "
                    "out; a power cut can leave some at a segment's end"
                )
            for event in segment.events:
                self._pipeline.take(event)
            problems |= dict.fromkeys(self._pipeline.problems())
            has_samples |= any(
                counter.wiring.by_port for counter in self._pipeline.counters.values()
            )
            next_number = header.number + 1
            self.bytes_read += path.stat().st_size
            yield self._collect()
        if not has_samples and (problems or not self._pipeline.counters):
            cause = next(iter(problems), "these segments hold neither a start nor a checkpoint")
            raise RecordingError(f"{self._paths[0].parent}: {cause}")
        self.warnings += problems
        self._pipeline.finish()
        yield self._collect()

    def _resume_from(self, checkpoint: Checkpoint, has_hole: bool) -> list[RunRecord]:
        """Go on from the monitor's checkpoint, and return any run that ended in the lost data."""
        before = self._pipeline
        resumed = Pipeline(self._amend)
        is_same_model = resumed.restore(checkpoint.state, checkpoint.spills)
        if before.counters and not (is_same_model or has_hole):
            return []  # going on is better than starting cold
        self._pipeline = resumed
        # Finishing may open a run on the last samples, which the checkpoint holds as well.
        was_open = any(counter.open_run for counter in before.counters.values())
        before.finish()
        runs = (counter.open_run for counter in resumed.counters.values())
        open_from_s = min((run.start_s for run in runs if run), default=math.inf)
        ended = [run.record for run in before.collect() if run.record.end_s < open_from_s]
        return ended if was_open else []

    def _collect(self) -> list[RunRecord]:
        self._pipeline.flush()
        return [run.record for run in self._pipeline.collect()]

    def _amend(self, config: CountingConfig) -> CountingConfig:
        """Keep only the asset that is asked for, and give it the replay's model and names."""
        known = list(config.assets)
        if len(known) > 1 and self._asset not in known:
            raise RecordingError(
                f"{self._paths[0].parent}: the unit watched several assets; say which with "
                f"--asset ({suggestion(self._asset or '', known)})"
            )
        assets = {
            asset: replace(original, model=self._model, names={**original.names, **self._names})
            for asset, original in config.assets.items()
            if len(known) == 1 or asset == self._asset
        }
        return replace(config, assets=assets)
