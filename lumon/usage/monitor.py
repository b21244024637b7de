"""The streaming core, which joins the stages and finds the runs.

    samples ─ timeline ─ conditioning ─ metal ─ open_run ─ run records

Invariants, which `tests/usage/test_any_split.py` holds:
- The records do not depend, in any bit, on how the samples are split into blocks.
- All that outlives a call is in `_State`, so it can be saved and restored at any sample.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from lumon.arrays import Floats, Records
from lumon.kernels import clock, run_detection
from lumon.kernels.resample import MEASURED
from lumon.kernels.stress import sum_stresses
from lumon.model.editions import fingerprints_continued_by
from lumon.model.model import Model
from lumon.model.packing import PackedModel
from lumon.usage.conditioning import Block, Conditioner, Resampled
from lumon.usage.envelope.departures import departures_of
from lumon.usage.flags import Flag
from lumon.usage.metal import Metal
from lumon.usage.open_run import OpenRun
from lumon.usage.quality import Quality
from lumon.usage.record import ChannelQuality, RunRecord
from lumon.usage.rows import Rows
from lumon.usage.snapshot import restore_state, save_state
from lumon.usage.timeline import Timeline

_MAX_BLOCK_ROWS = 32_768
# The flags that each kind of edge gives to the run that it closes or opens.
_CLOSING_EDGES = {run_detection.CLOSES: set(), run_detection.SPLITS: {Flag.RUN_SPLIT}}
_OPENING_EDGES = {
    run_detection.OPENS: None,
    run_detection.OPENS_UNSEEN: Flag.START_LOST,
    run_detection.RESUMES: Flag.RUN_SPLIT,
}


@dataclass
class _State:
    timeline: Timeline
    conditioner: Conditioner
    metal: Metal
    detector: Records
    run: OpenRun
    outside_runs: Quality
    clock: int = 0  # how often the samples' clock has started again


@dataclass(frozen=True)
class OutsideRuns:
    """The faults of the data between runs, which no record holds."""

    channels: Mapping[str, ChannelQuality]
    clock_faults: int
    run_channel_peak: float  # -inf if it had no good sample
    highest_load_g: float  # of any load factor; likewise


@dataclass(frozen=True)
class RunSoFar:
    """The run that is under way."""

    start_s: float
    latest_s: float
    flags: tuple[str, ...]
    is_stopping: bool  # the run channel is below `stop_below`


@lru_cache(maxsize=16)
def packed_model(model: Model) -> PackedModel:
    return PackedModel(model.definition)


class UsageMonitor:
    """Takes blocks of time-stamped samples of one asset, and gives back its run records."""

    def __init__(self, model: Model) -> None:
        self._fingerprint = model.fingerprint
        packed = packed_model(model)
        self._model = packed
        self._channels = list(packed.channel_rows)
        self._state = _State(
            timeline=Timeline.new(len(self._channels)),
            conditioner=Conditioner.new(packed),
            metal=Metal.new(packed),
            detector=run_detection.new_detector_state(),
            run=OpenRun.new(packed),
            outside_runs=Quality.new(packed),
        )

    def feed(self, time_s: ArrayLike, channels: Mapping[str, ArrayLike]) -> list[RunRecord]:
        """Take samples in the model's units, and return the runs that they close.

        A NaN is a bad sample. Where a channel simply has no sample, mask the element
        (`numpy.ma`), or leave the channel out of the block.
        """
        rows = Rows.from_columns(self._channels, time_s, channels)
        return [
            record
            for first in range(0, len(rows), _MAX_BLOCK_ROWS)
            for record in self._push(rows[first : first + _MAX_BLOCK_ROWS], is_last=False)
        ]

    def finish(self) -> list[RunRecord]:
        """End the data, and return the last runs. Later samples start cold, on a new clock."""
        state = self._state
        records = list(self._push(Rows.empty(len(self._channels)), is_last=True))
        records += self._take(state.conditioner.finish(self._model))
        quality = state.run.quality if state.run.is_open else state.outside_runs
        quality.clock_faults += state.timeline.unreported_faults
        records += self._break({Flag.END_LOST}, clock_goes_on=False)
        state.timeline = Timeline.new(len(self._channels))
        return records

    def pause(self) -> list[RunRecord]:
        """Close the open run because the samples have stopped for now. Their clock goes on."""
        records = list(self._take(self._state.conditioner.finish(self._model)))
        return records + list(self._break({Flag.END_LOST, Flag.PAUSE}, clock_goes_on=True))

    def save(self) -> bytes:
        """Return the whole state, with a format version and a checksum."""
        for count in self._state.run.counts:
            count.residue.trim()
        return save_state(self._state, self._fingerprint)

    @classmethod
    def restore(cls, model: Model, saved: bytes) -> Self:
        """Go on from `save`. Raises `LumonError` if it is damaged or from another model."""
        monitor = cls(model)
        monitor._state = restore_state(saved, monitor._state, fingerprints_continued_by(model))
        return monitor

    @property
    def open_run(self) -> RunSoFar | None:
        state = self._state
        if not state.run.is_open:
            return None
        faults = state.run.quality.flags(self._model, state.metal.latest_s - state.run.start_s)
        if departures_of(self._model.definition, state.run.envelope.extremes(self._model)):
            faults.add(Flag.OUTSIDE_ENVELOPE)
        if state.run.exceedances(self._model):
            faults.add(Flag.EXCEEDANCE)
        flags = {*faults, state.run.first_flag} - {""}
        is_stopping = bool(np.isfinite(state.detector["below_since_s"][0]))
        return RunSoFar(
            state.run.start_s, state.metal.latest_s, tuple(sorted(map(str, flags))), is_stopping
        )

    @property
    def outside_runs(self) -> OutsideRuns:
        quality = self._state.outside_runs
        peaks = quality.samples["peak"]
        return OutsideRuns(
            channels=quality.by_channel(self._model),
            clock_faults=quality.clock_faults,
            run_channel_peak=float(peaks[self._model.run_row]),
            highest_load_g=float(peaks[self._model.load_rules["channel"]].max(initial=-np.inf)),
        )

    def _push(self, rows: Rows, is_last: bool) -> Iterator[RunRecord]:
        state = self._state
        for verdict, stretch in state.timeline.push(rows, self._model.definition.pause_s, is_last):
            if verdict != clock.KEEP:
                yield from self._take(state.conditioner.finish(self._model))
                yield from self._break(
                    {Flag.END_LOST, Flag.PAUSE}, clock_goes_on=verdict == clock.PAUSE
                )
            yield from self._take(state.conditioner.push(self._model, stretch))

    def _break(self, flags: set[Flag], clock_goes_on: bool) -> Iterator[RunRecord]:
        """Close any open run with these flags, and get ready for a new stretch of samples."""
        state = self._state
        if state.run.is_open:
            yield self._close_run(flags)
        state.conditioner = Conditioner.new(self._model)
        state.detector = run_detection.new_detector_state()
        state.metal.pause(is_of_known_length=clock_goes_on)
        if not clock_goes_on:
            state.clock += 1

    def _take(self, blocks: Iterable[Block]) -> Iterator[RunRecord]:
        model = self._model
        for block in blocks:
            if block.samples:
                sum_stresses(block.samples.series, 0, len(block.rows), model.own_rate_terms)
            first = 0
            for step, edge in self._edges(block.steps):
                # A run includes both its opening and its closing step.
                if edge == run_detection.NO_EDGE:
                    self._take_steps(block, first, step, is_open_ended=True)
                elif edge in _CLOSING_EDGES:
                    self._take_steps(block, first, step + 1)
                    yield self._close_run(_CLOSING_EDGES[edge])
                else:
                    self._take_steps(block, first, step)
                    self._take_steps(block, step, step + 1, opens_with=edge)
                first = step + 1

    def _take_steps(
        self,
        block: Block,
        first: int,
        stop: int,
        is_open_ended: bool = False,
        opens_with: int = run_detection.NO_EDGE,
    ) -> None:
        """Step the metal through these steps, and add them to the run or to the time between runs.

        With `is_open_ended`, the rows after the last step are taken too.
        """
        model = self._model
        state = self._state
        steps = block.steps
        self._advance_metal(steps, first, stop, opens_with)
        if opens_with != run_detection.NO_EDGE:
            state.run.open(model, state.metal, _OPENING_EDGES[opens_with])
        rows = block.row_span(first, stop, is_open_ended)
        if state.run.is_open:
            state.run.extend(model, block, slice(first, stop), rows)
        else:
            state.outside_runs.add(model, steps.quality[:, first:stop], block.rows[rows])

    def _advance_metal(self, steps: Resampled, first: int, stop: int, opens_with: int) -> None:
        """Step the metal, and halt where the run's trace begins, to keep the state there."""
        metal = self._state.metal
        run = self._state.run
        if run.is_open or opens_with != run_detection.NO_EDGE:
            is_start_unseen = opens_with == run_detection.OPENS_UNSEEN
            quality = steps.quality[:, first:stop]
            offset = run.seams.first_step_to_trace(self._model, quality, is_start_unseen)
            if offset is not None:
                metal.advance(self._model, steps.time_s, steps.series, first, first + offset)
                first += offset
                run.seams.begin_trace(float(steps.time_s[first]), metal)
        metal.advance(self._model, steps.time_s, steps.series, first, stop)

    def _edges(self, steps: Resampled) -> Iterator[tuple[int, int]]:
        """Yield the step and the kind of each edge of a run.

        The last pair is the number of steps, and NO_EDGE.
        """
        model = self._model
        level = steps.series[model.run_row]
        quality = steps.quality[model.run_row]
        stand_in = self._stand_in(steps) if quality.any() or model.run_rule.is_related else level
        step = -1
        while step < len(level):
            step, edge = run_detection.find_run_edge(
                steps.time_s,
                level,
                quality,
                stand_in,
                step + 1,
                model.run_rule,
                self._state.detector,
            )
            yield step, edge

    def _stand_in(self, steps: Resampled) -> Floats:
        """Return the fastest of the other spools that are measured, on the run channel's scale."""
        fastest = np.full(len(steps.time_s), -np.inf)
        for row, scale in self._model.stand_ins.items():
            seen = steps.quality[row] == MEASURED
            np.maximum(fastest, scale * steps.series[row], out=fastest, where=seen)
        return fastest

    def _close_run(self, flags: set[Flag]) -> RunRecord:
        state = self._state
        run = state.run
        state.run = OpenRun.new(self._model)
        return run.close(self._model, state.metal, flags, self._fingerprint, state.clock)
