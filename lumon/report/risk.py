"""The page on a crack's growth, and its risk with and without inspections."""

from collections.abc import Mapping

import numpy as np

from lumon.lifing.tolerance.crack_risk import CrackRisk
from lumon.lifing.tolerance.growth_curve import GrowthCurve
from lumon.report import charts
from lumon.report.charts import Chart
from lumon.report.fit_page import FitSection
from lumon.report.pages import render

_LEAST_RISK_SHOWN = 1e-12


def risk_page(
    area: str, curve: GrowthCurve, risks: Mapping[str, CrackRisk], target: float | None
) -> str:
    """Return the page as HTML. `risks` are by their labels."""
    growth = Chart("The crack's length against the hours", height_in=2.4)
    with growth.drawing() as (axes,):
        is_shown = (curve.hours >= 0) & (curve.lengths_mm <= curve.critical_mm)
        axes.plot(curve.hours[is_shown], curve.lengths_mm[is_shown])
        charts.mark_level(axes, curve.critical_mm, "critical at the limit stress")
        axes.set(title="The assumed crack, with no scatter", xlabel="hours", ylabel="length, mm")
    chances = Chart("The chance of failure in a flight against the hours", height_in=3.2)
    with chances.drawing() as (axes,):
        for label, risk in risks.items():
            axes.plot(risk.hours, np.maximum(risk.per_flight, _LEAST_RISK_SHOWN), label=label)
        charts.use_logarithms(axes.yaxis)
        if target:
            charts.mark_level(axes, target, "target")
        axes.set(title="The chance of failure in a flight", xlabel="hours since new")
        charts.legend(axes)
    header = ["inspections", "greatest chance in a flight", "numerical error", "chance by the end"]
    rows = [
        [
            label,
            f"{x.per_flight.max():.2e}",
            f"{x.numerical_error:.0e}",
            f"{x.probabilities[-1]:.2e}",
        ]
        for label, x in risks.items()
    ]
    section = FitSection("Risk", header, rows, [chances, growth])
    return render(
        "fit.html", title=f"The crack in {area}", inputs={}, sections=[section], warnings=()
    )
