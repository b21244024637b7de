"""The dashboard's plots. Each is an image of its own, so that no page waits for one."""

import time

import numpy as np
from fastapi import APIRouter, Depends, Response

from lumon.accounting.results import PostingKind
from lumon.damage.charging import rule_of
from lumon.damage.outlook import Outlook
from lumon.fleet.planning.flights import latest_flights, run_in_full
from lumon.fleet.planning.lives import Lives
from lumon.fleet.store.transaction import UnknownError, parse_run_id
from lumon.fleet.web.access import Reading, in_browser
from lumon.report import charts
from lumon.report.charts import Chart
from lumon.report.life_chart import Step, life_chart
from lumon.report.matrix import draw_loads
from lumon.usage.outline import BIN_S

router = APIRouter(prefix="/plots", dependencies=[Depends(in_browser)])
_MONTHS_AHEAD = 24
_RUNS_DRAWN = 200


def _image(chart: Chart) -> Response:
    return Response(chart.svg, media_type="image/svg+xml")


@router.get("/removals")
def removals(transaction: Reading) -> Response:
    months = np.datetime64(int(time.time()), "s").astype("datetime64[M]") + np.arange(_MONTHS_AHEAD)
    due = [np.datetime64(int(x.due_s), "s") for x in Lives(transaction).due() if x.due_s]
    counts = [sum(x.astype(month.dtype) == month for x in due) for month in months]
    chart = Chart("Removals by month", height_in=1.4)
    with chart.drawing() as (axes,):
        axes.bar(range(_MONTHS_AHEAD), counts)
        axes.set_xticks(range(0, _MONTHS_AHEAD, 2), [str(month) for month in months[::2]])
        axes.locator_params(axis="y", integer=True, nbins=4)
        axes.grid(False, axis="x")
        axes.set(title="Forecast removals, by month", ylim=(0, max(*counts, 1) * 1.1))
    return _image(chart)


@router.get("/costs")
def costs(transaction: Reading, asset: str) -> Response:
    model = transaction.model_of(asset)
    runs = [x.lines for x in reversed(latest_flights(transaction, asset, _RUNS_DRAWN))]
    chart = Chart("What each run cost")
    with chart.drawing() as (axes,):
        for area in list(model.definition.areas)[: len(charts.COLOURS)]:
            limit = rule_of(model, area).limit
            shares = [100 * x[area].damage / limit if area in x else np.nan for x in runs]
            axes.plot(range(1 - len(runs), 1), shares, marker=".", markersize=3, label=area)
        axes.set(title="What each run cost", xlabel="runs before the latest", ylabel="% of limit")
        axes.set_ylim(bottom=0)
        axes.locator_params(axis="x", integer=True)
        charts.legend(axes)
    return _image(chart)


@router.get("/life")
def life(transaction: Reading, serial: str, area: str) -> Response:
    now = next((x for x in Lives(transaction).of_part(serial) if x.area == area), None)
    if now is None:
        raise UnknownError(f"{serial} has no account {area!r}")
    lines = transaction.cache.lines_of(serial, area)
    opening = 0.0
    while lines and lines[0].posting.kind != PostingKind.FLIGHT:
        opening = lines.pop(0).wear.consumed
    steps = [Step(x.duration_s, x.wear.consumed, x.regime, x.wear.memory) for x in lines]
    ahead = None
    if now.hours_left is not None:
        ahead = Outlook(now.hours_left, now.fewest_hours or 0.0, now.most_hours or 0.0)
    rule = rule_of(transaction.library.model(now.model), area)
    return _image(life_chart(area, rule, opening, steps, ahead))


@router.get("/cycles")
def cycles(transaction: Reading, run: str, area: str) -> Response:
    flight = run_in_full(transaction, parse_run_id(run))
    if area not in flight.record.areas:
        raise UnknownError(f"run {run} has no area {area!r}")
    usage = flight.record.areas[area]
    line = flight.lines.get(area)
    before = line.wear.consumed - line.damage if line else 0.0
    rule = rule_of(flight.model, area)
    spent = rule.apply(rule.loads_of(usage), 0.0, before, ()).costs
    definition = flight.model.definition
    chart = Chart("Dwells" if area in definition.creep_areas else "Rainflow matrix", 3.1, 2.3)
    with chart.drawing() as (axes,):
        draw_loads(axes, definition.areas[area], usage, spent)
        axes.set_title(area)
    return _image(chart)


@router.get("/outline")
def outline(transaction: Reading, run: str) -> Response:
    flight = run_in_full(transaction, parse_run_id(run))
    definition = flight.model.definition
    lows, highs = flight.record.outline.T
    minutes = np.arange(len(lows)) * BIN_S / 60
    chart = Chart("The run's outline", height_in=1.6)
    with chart.drawing() as (axes,):
        axes.fill_between(minutes, lows, highs, edgecolor=charts.COLOURS[0], alpha=0.7)
        unit = definition.channels[definition.run.channel].unit
        axes.set(title=f"{definition.run.channel}, in outline", xlabel="minutes", ylabel=unit)
    return _image(chart)
