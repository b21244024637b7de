"""The report on a recording: for each run, what happened and what it cost."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from lumon.arrays import Floats, Records
from lumon.ledger.ledger import Ledger
from lumon.ledger.queries import BookedRun
from lumon.model.areas import EngineArea
from lumon.model.model import Model
from lumon.recordings.columns import ColumnChoices
from lumon.recordings.engine_choice import AssetHints
from lumon.recordings.recording import Recording
from lumon.report import charts
from lumon.report.charts import Chart
from lumon.report.costs import costed_runs
from lumon.report.matrix import dearest, draw_loads
from lumon.report.pages import render
from lumon.report.tracing import SeriesKind, Traces, TracingMonitor
from lumon.usage.record import RunRecord

_RUNS_DRAWN = 12
_MANOEUVRES = 3


@dataclass(frozen=True)
class _Manoeuvre:
    """One of the cycles that cost an area most."""

    area: str
    low: float
    high: float
    unit: str
    temperature_k: float | None
    low_s: float
    high_s: float
    cost: float
    share: float  # of what the run cost the area
    driver: str  # the channel shown for it: the first on which the area's stress depends


def flight_page(file: Path, choices: ColumnChoices, ledger: Ledger, warnings: list[str]) -> str:
    """Return the page as HTML. The ledger must hold this file's runs, and nothing else."""
    ((asset, summary),) = ledger.assets().items()
    model = ledger.model(summary.model_fingerprint)
    runs = ledger.runs(asset)
    longest = {run.number for run in sorted(runs, key=lambda run: -run.duration_s)[:_RUNS_DRAWN]}
    drawn = [
        _Flight(run, record, run_model, costs)
        for run, record, run_model, costs in costed_runs(ledger, asset)
        if run.number in longest
    ]
    wanted = {(flight.record.clock, flight.record.start_s): flight.traces for flight in drawn}
    monitor = TracingMonitor(model, wanted)
    for block in Recording(file, model.definition, choices, AssetHints(asset)).blocks():
        monitor.feed(*block)
    monitor.finish()
    accounts = ledger.accounts(asset)
    return render(
        "flight.html",
        name=file.name,
        model=model,
        runs=runs,
        flights=drawn,
        accounts=accounts,
        warnings=warnings,
    )


def _mark_dwells(axes: Axes, dwells: Records) -> None:
    from_min = dwells["from_s"] / 60
    to_min = dwells["to_s"] / 60
    axes.hlines(dwells["stress_mpa"], from_min, to_min, color=charts.MARK, linewidth=3)


class _Flight:
    """One run's part of the page. The template asks for its charts once its traces are filled."""

    def __init__(
        self, run: BookedRun, record: RunRecord, model: Model, costs: dict[str, Floats]
    ) -> None:
        self.run = run
        self.record = record
        self._model = model
        self._costs = costs
        cycled = [area for area in costs if area not in model.definition.creep_areas]
        self.manoeuvres = [found for area in cycled for found in self._dearest_manoeuvres(area)]
        times_s = []
        for manoeuvre in self.manoeuvres:
            times_s += [manoeuvre.low_s, manoeuvre.high_s]
        self.traces = Traces(record.duration_s + model.definition.run.cooldown_s, times_s)

    def signals(self) -> Chart:
        names_by_unit: dict[str, list[str]] = {}
        for name, channel in self._model.definition.channels.items():
            if not channel.optional or self.record.channels[name].digest:
                names_by_unit.setdefault(channel.unit, []).append(name)
        return self._stacked_plots("The signals", "channel", list(names_by_unit.items()))

    def temperatures(self) -> Chart | None:
        groups = [("K", names) for names in self._model.definition.node_groups(len(charts.COLOURS))]
        return self._stacked_plots("The metal temperatures", "node", groups) if groups else None

    def stresses(self, area: str) -> Chart:
        definition = self._model.definition
        usage = self.record.areas[area]
        marked = dearest(self._costs[area])
        creeps = area in definition.creep_areas
        loads = "dwells" if creeps else "rainflow matrix"
        chart = Chart(f"The stress and the {loads} of {area}", height_in=2.2)
        with chart.drawing(1, 2, width_ratios=(2.7, 1)) as (history, matrix):
            time_s, values = self.traces.series("area", area)
            history.plot(self._minutes(time_s), values)
            if creeps:
                _mark_dwells(history, usage.dwells[marked])
            else:
                self._mark_cycles(history, usage.cycles[marked])
            history.set(title=area, ylabel=definition.areas[area].unit, xlabel="minutes")
            self._shade_cool_down(history, time_s)
            draw_loads(matrix, definition.areas[area], usage, self._costs[area])
        return chart

    def _mark_cycles(self, axes: Axes, cycles: Records) -> None:
        for end, marker in (("high", "v"), ("low", "^")):
            minutes = self._minutes(cycles[f"{end}_time_s"])
            axes.plot(minutes, cycles[end], marker, color=charts.MARK, markersize=4)

    def _stacked_plots(
        self, description: str, kind: SeriesKind, groups: list[tuple[str, list[str]]]
    ) -> Chart:
        """Draw a plot for each group, which is a unit and the names of some series in it."""
        chart = Chart(description, height_in=0.35 + 1.25 * len(groups))
        with chart.drawing(len(groups), sharex=True) as rows:
            for axes, (unit, names) in zip(rows, groups, strict=True):
                for name in names:
                    time_s, values = self.traces.series(kind, name)
                    axes.plot(self._minutes(time_s), values, label=name)
                axes.set_ylabel(unit)
                self._shade_cool_down(axes, time_s)
                charts.legend(axes)
            rows[-1].set_xlabel("minutes")
        return chart

    def _shade_cool_down(self, axes: Axes, time_s: Floats) -> None:
        span_min = max(self.record.duration_s + self._model.definition.run.cooldown_s, 1.0) / 60
        axes.set_xlim(-0.01 * span_min, 1.01 * span_min)
        if len(time_s) and time_s[-1] > self.record.end_s:
            start_min, end_min = self._minutes(np.array([self.record.end_s, time_s[-1]]))
            axes.axvspan(start_min, end_min, color="#f0f0f0", zorder=0)

    def _minutes(self, time_s: Floats) -> Floats:
        return (time_s - self.record.start_s) / 60

    def _dearest_manoeuvres(self, name: str) -> list[_Manoeuvre]:
        definition = self._model.definition
        area = definition.areas[name]
        costs = self._costs[name]
        speeds = [definition.spools[spool].channel for spool in area.terms.centrifugal]
        drivers = speeds + area.terms.channels_read
        has_temperature = isinstance(area, EngineArea) and area.temperature is not None
        manoeuvres = []
        for index in dearest(costs)[:_MANOEUVRES]:
            cycle = self.record.areas[name].cycles[index]
            manoeuvres.append(
                _Manoeuvre(
                    area=name,
                    low=float(cycle["low"]),
                    high=float(cycle["high"]),
                    unit=area.unit,
                    temperature_k=float(cycle["temperature_k"]) if has_temperature else None,
                    low_s=float(cycle["low_time_s"]),
                    high_s=float(cycle["high_time_s"]),
                    cost=costs[index],
                    share=costs[index] / costs.sum(),
                    driver=drivers[0] if drivers else definition.run.channel,
                )
            )
        return manoeuvres
