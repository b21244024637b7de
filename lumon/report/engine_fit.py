"""The report on an engine model against finite-element results."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from lumon.lifing.fits.engine.accuracy import Accuracy, Comparison, compare
from lumon.lifing.fits.engine.doubts import about_restarts
from lumon.lifing.fits.engine.envelope import departures, missions_to_solve
from lumon.lifing.fits.engine.finite_element_results import History, read_missions
from lumon.lifing.fits.engine.restarts import resets_s
from lumon.model.loading import load_model
from lumon.model.schema import Definition
from lumon.report import charts
from lumon.report.charts import Chart
from lumon.report.fit_page import FitSection, fit_page


def engine_page(name: str, paths: Sequence[Path]) -> str:
    """Compare the model with each mission in these files, and return the page as HTML."""
    model = load_model(name)
    definition = model.definition
    missions = read_missions(paths, definition)
    sections = []
    warnings: list[str] = []
    for mission in missions:
        accuracy = compare(model, mission)
        warnings += (*_warnings(definition, mission), *about_restarts(mission.name, accuracy))
        suffix = f": {mission.name}" if len(missions) > 1 else ""
        sections.append(_stress_section(f"Stresses{suffix}", definition, accuracy))
        sections.append(_temperature_section(f"Metal temperatures{suffix}", definition, accuracy))
    if definition.envelope:
        rows = [[sentence] for sentence in missions_to_solve(definition, definition.envelope)]
        sections.append(FitSection("Missions to solve next", ["mission"], rows, charts=[]))
    fingerprints = {file: sha for x in missions for file, sha in x.fingerprints.items()}
    return fit_page(model.name, fingerprints, sections, warnings)


def _warnings(definition: Definition, mission: History) -> Iterator[str]:
    yield from mission.warnings
    for departure in departures(definition, mission):
        yield f"{mission.name} leaves the envelope of the fit: {departure.text}"
    for reset_s in resets_s(definition, mission):
        yield (
            f"{mission.name}: the metal is suddenly cold at {reset_s:g} s, as if two solutions "
            "were joined. The model cools as an engine does; to judge it, give each its own file"
        )


def _stress_section(title: str, definition: Definition, accuracy: Accuracy) -> FitSection:
    rows = []
    for name, area in definition.hot_areas.items():
        stress = accuracy.areas.get(name)
        ratio = accuracy.damage_ratios[name]
        rows.append(
            [
                name,
                f"{stress.greatest_error:.1f}" if stress else "not given",
                f"{stress.share_of_peak:.2%}" if stress else "",
                "no damage" if ratio is None else f"{ratio - 1:+.1%}",
                f"{area.margin:g}",
            ]
        )
    return FitSection(
        title=title,
        header=[
            "area",
            "greatest error, MPa",
            "of the peak",
            "error of the damage",
            "with a margin of",
        ],
        rows=rows,
        charts=[_chart({area: stress}, "MPa") for area, stress in accuracy.areas.items()],
    )


def _temperature_section(title: str, definition: Definition, accuracy: Accuracy) -> FitSection:
    groups = definition.node_groups(len(charts.COLOURS))
    return FitSection(
        title=title,
        header=["node", "greatest error, K"],
        rows=[[node, f"{metal.greatest_error:.1f}"] for node, metal in accuracy.nodes.items()],
        charts=[_chart({node: accuracy.nodes[node] for node in group}, "K") for group in groups],
    )


def _chart(comparisons: dict[str, Comparison], unit: str) -> Chart:
    """Draw the model over the data, and the errors below."""
    chart = Chart(f"{', '.join(comparisons)}: the model against the data", height_in=2.9)
    with chart.drawing(2, sharex=True, height_ratios=(2, 1)) as (values, errors):
        for colour, (name, series) in zip(charts.COLOURS, comparisons.items(), strict=False):
            minutes = series.time_s / 60
            charts.plot_thinned(
                values, minutes, series.given, color=colour, linewidth=3, alpha=0.25
            )
            charts.plot_thinned(values, minutes, series.modelled, color=colour, label=name)
            charts.plot_thinned(errors, minutes, series.modelled - series.given, color=colour)
        values.set(ylabel=unit, title="the model, over the data in a paler shade")
        errors.set(ylabel=f"error, {unit}", xlabel="minutes")
        charts.legend(values)
    return chart
