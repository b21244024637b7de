"""The report on a material's curves against its tests."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from lumon.arrays import Floats
from lumon.damage.miner import laminate_fractions
from lumon.errors import LumonError
from lumon.kernels.rainflow import TEMPERATURE
from lumon.lifing.fits.material.coupons import Coupons, read_coupons
from lumon.lifing.fits.material.crack_readings import Specimen, read_specimens
from lumon.lifing.fits.material.growth_law import GrowthConstants, predicted_cycles
from lumon.lifing.prediction.spectra import cycle_rows, extremes_at_ratio
from lumon.model.fields import ROOM_K
from lumon.model.growth import PowerGrowth, walker_gamma
from lumon.model.laws import life_fractions
from lumon.model.loading import load_material
from lumon.model.materials import Material
from lumon.report import charts
from lumon.report.charts import Chart
from lumon.report.fit_page import FitSection, fit_page

_Curve = Callable[[Floats], Floats]  # gives 1/N for each cycle
_MAIN_CURVE = "the curve"


def material_page(name: str, coupons: Path | None, crack_lengths: Path | None) -> str:
    """Compare the material with one or both files of tests, and return the page as HTML."""
    material = load_material(name)
    input_sha256 = {}
    sections = []
    warnings: list[str] = []
    if coupons:
        file = read_coupons(coupons, warnings)
        if file.unit != _unit_of_curves(material):
            raise LumonError(f"{name} has no S-N curves in {file.unit}, the unit of {coupons}")
        input_sha256[coupons.name] = file.sha256
        sections.append(_lives_section(material, file.tests, file.unit))
    if crack_lengths:
        if not isinstance(material.growth, PowerGrowth):
            raise LumonError(f"{name} has no growth law of Paris's, Walker's or Elber's")
        readings = read_specimens(crack_lengths, warnings)
        input_sha256[crack_lengths.name] = readings.sha256
        sections.append(_growth_section(material.growth, readings.specimens))
    return fit_page(name, input_sha256, sections, warnings)


def _unit_of_curves(material: Material) -> str | None:
    if material.laminate:
        return material.laminate.unit
    return "MPa" if material.sn else None


def _curves(material: Material) -> dict[str, _Curve]:
    """Return the material's S-N curve, and its 95 %/95 % bound if it has one, by label."""
    laminate = material.laminate
    if laminate is None:
        return {_MAIN_CURVE: partial(life_fractions, material)}
    curves: dict[str, _Curve] = {_MAIN_CURVE: partial(laminate_fractions, laminate.diagram())}
    if not laminate.lacks(0.95, 0.95):
        curves["95 %/95 %"] = partial(laminate_fractions, laminate.diagram(0.95, 0.95))
    return curves


def _lives(curve: _Curve, peaks: Floats, r: float, temperature_k: float) -> Floats:
    cycles = cycle_rows(*extremes_at_ratio(peaks, r))
    cycles[:, TEMPERATURE] = temperature_k
    return 1 / np.maximum(curve(cycles), 1e-30)


def _lives_section(material: Material, tests: Coupons, unit: str) -> FitSection:
    """Make a row and a chart for each stress ratio and temperature that was tested."""
    curves = _curves(material)
    conditions = np.column_stack((tests.r, np.nan_to_num(tests.temperature_k, nan=ROOM_K)))
    rows = []
    drawn = []
    for r, temperature_k in np.unique(conditions[~tests.is_static], axis=0).tolist():
        series = tests.where((conditions == (r, temperature_k)).all(axis=1))
        title = f"R = {r:g}" if material.laminate else f"R = {r:g}, {temperature_k:g} K"
        failures = series.fatigue_failures()
        predicted = _lives(curves[_MAIN_CURVE], failures.peaks, r, temperature_k)
        errors = np.log10(predicted / failures.cycles)
        rms = f"{np.sqrt(np.mean(errors**2)):.3f}" if len(errors) else "-"
        rows.append([title, str(len(series.r)), str(series.is_runout.sum()), rms])

        chart = Chart(f"Lives at {title}", height_in=2.4)
        with chart.drawing(1, 2, width_ratios=(2, 1)) as (life_axes, error_axes):
            peaks = np.linspace(0.7 * series.peaks.min(), series.peaks.max(), 200)
            for (label, curve), style in zip(curves.items(), ("-", "--"), strict=False):
                lives = _lives(curve, peaks, r, temperature_k)
                life_axes.plot(lives, peaks, style, color=charts.RULE, label=label)
            _draw_tests(life_axes, series, title, unit)
            error_axes.plot(failures.peaks, errors, "o", markersize=3.5, fillstyle="none")
            error_axes.axhline(0, color=charts.RULE, linewidth=0.8)
            error_axes.set(xlabel=f"peak, {unit}", ylabel="log10(curve's life / measured)")
        drawn.append(chart)
    header = ["tests", "number", "runouts", "rms error of log10 life"]
    return FitSection("Lives", header, rows, drawn)


def _draw_tests(axes: Axes, tests: Coupons, title: str, unit: str) -> None:
    for is_runout, marker, label in ((False, "o", "failed"), (True, ">", "runout")):
        shown = tests.where(tests.is_runout == is_runout)
        if len(shown.cycles):
            axes.plot(
                shown.cycles, shown.peaks, marker, markersize=3.5, fillstyle="none", label=label
            )
    charts.use_logarithms(axes.xaxis)
    axes.set(
        title=title, xlabel="cycles", ylabel=f"peak, {unit}", xlim=(0.7, 30 * tests.cycles.max())
    )
    axes.legend()


def _growth_section(growth: PowerGrowth, specimens: list[Specimen]) -> FitSection:
    """Make a row for each specimen, and one chart of them all."""
    constants = GrowthConstants(growth.c[0], growth.m, walker_gamma(growth))
    rows = []
    chart = Chart("Crack length against cycles", height_in=3.2)
    with chart.drawing() as (axes,):
        for number, specimen in enumerate(specimens):
            title = f"{specimen.name} {specimen.peak_mpa:g} MPa, R = {specimen.r:g}".strip()
            colour = charts.COLOURS[number % len(charts.COLOURS)]
            lengths_mm = 1000 * specimen.lengths_m
            cycles = predicted_cycles(specimen, growth.law, constants)
            axes.plot(
                specimen.cycles, lengths_mm, "o", color=colour, markersize=3.5, fillstyle="none"
            )
            axes.plot(
                cycles - cycles[0] + specimen.cycles[0], lengths_mm, color=colour, label=title
            )
            measured = specimen.cycles[-1] - specimen.cycles[0]
            predicted = cycles[-1] - cycles[0]
            rows.append(
                [title, f"{measured:,.0f}", f"{predicted:,.0f}", f"{predicted / measured - 1:+.1%}"]
            )
        axes.set(title="the law, and the readings", xlabel="cycles", ylabel="a, mm")
        charts.legend(axes)
    header = ["specimen", "measured cycles", "by the law", "error"]
    return FitSection("Crack growth", header, rows, [chart])
