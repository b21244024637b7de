"""A monitor that counts a recording again, and keeps the series that a flight's plots show."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

import numpy as np

from lumon.arrays import Floats
from lumon.kernels.run_detection import NO_EDGE
from lumon.model.model import Model
from lumon.report.thinning import BUCKETS, thinned
from lumon.usage.conditioning import Block
from lumon.usage.flags import Flag
from lumon.usage.monitor import UsageMonitor
from lumon.usage.record import RunRecord

SeriesKind = Literal["channel", "node", "area"]


class Traces:
    """One run's thinned series, and its channels' readings at some chosen times."""

    def __init__(self, duration_s: float, times_s: Sequence[float]) -> None:
        self.width_s = max(duration_s / BUCKETS, 1e-6)
        self.readings: dict[float, dict[str, float]] = {time_s: {} for time_s in times_s}
        self._pieces: dict[tuple[SeriesKind, str], list[tuple[Floats, Floats]]] = defaultdict(list)

    def add(self, kind: SeriesKind, name: str, time_s: Floats, values: Floats) -> None:
        self._pieces[kind, name].append(thinned(time_s, values.copy(), self.width_s))

    def series(self, kind: SeriesKind, name: str) -> tuple[Floats, Floats]:
        """Return the times and the values of a channel, a node or an area."""
        pieces = self._pieces[kind, name]
        if not pieces:
            return np.empty(0), np.empty(0)
        times_s, values = zip(*pieces, strict=True)
        return np.concatenate(times_s), np.concatenate(values)


class TracingMonitor(UsageMonitor):
    """Fills in the traces of the runs that are wanted, each keyed by its clock and its start."""

    def __init__(self, model: Model, wanted: dict[tuple[int, float], Traces]) -> None:
        super().__init__(model)
        self._wanted = wanted

    def _take_steps(
        self,
        block: Block,
        first: int,
        stop: int,
        is_open_ended: bool = False,
        opens_with: int = NO_EDGE,
    ) -> None:
        super()._take_steps(block, first, stop, is_open_ended, opens_with)
        if traces := self._open_traces():
            rows = block.row_span(first, stop, is_open_ended)
            steps = slice(first, stop)
            on_grid = block.steps.time_s[steps], block.steps.series[:, steps]
            own_rate = (
                (block.samples.time_s[rows], block.samples.series[:, rows])
                if block.samples
                else on_grid
            )
            self._keep(traces, on_grid, own_rate)

    def _close_run(self, flags: set[Flag]) -> RunRecord:
        if traces := self._open_traces():
            for cooling in self._state.metal.cool_down(self._model):
                self._keep(traces, cooling, None)
        return super()._close_run(flags)

    def _open_traces(self) -> Traces | None:
        return self._wanted.get((self._state.clock, self._state.run.start_s))

    def _keep(
        self, traces: Traces, on_grid: tuple[Floats, Floats], own_rate: tuple[Floats, Floats] | None
    ) -> None:
        """Add a stretch of the run. Each pair holds times, and the series at those times."""
        model = self._model
        grid_s, grid_series = on_grid
        for name in model.definition.visible_nodes:
            traces.add("node", name, grid_s, grid_series[model.node_rows[name]])
        for area in model.areas:
            if area.on_grid:
                traces.add("area", area.name, grid_s, grid_series[area.row])
        if own_rate:
            sample_s, sample_series = own_rate
            for area in model.areas:
                if not area.on_grid:
                    traces.add("area", area.name, sample_s, sample_series[area.row])
            for name, row in model.channel_rows.items():
                traces.add("channel", name, sample_s, sample_series[row])
        # A reading comes from the samples if they span its time, and otherwise from the grid.
        for time_s, series in (own_rate or on_grid, on_grid):
            for at_s, reading in traces.readings.items():
                if not reading and len(time_s) and time_s[0] <= at_s <= time_s[-1]:
                    column = series[:, time_s.searchsorted(at_s)]
                    reading |= {
                        name: float(column[row]) for name, row in model.channel_rows.items()
                    }
