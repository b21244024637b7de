"""`lumon crack`: a watched crack's forecast, a crack's path, and when to look for one."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

import click

from lumon.cli import crack_options, options
from lumon.cli.crack_options import SIZE
from lumon.cli.fit.output import show_fit, writing
from lumon.cli.terminal import print_json, progress, say, warn

crack = click.Group("crack", help="Forecast a crack, and work out when to inspect for one.")


@crack.command()
@click.argument("readings", type=options.FILE)
@click.option("--curves", type=options.FILE, required=True, help="Test cracks under that load.")
@click.option("--to", "to_mm", type=SIZE, required=True, metavar="MM")
@options.json_option
def forecast(readings: Path, curves: Path, to_mm: float, as_json: bool) -> None:
    """Say when a crack will reach a length, from its `cycles` and `a [mm]` so far.

    The file of curves has `specimen` as well.
    """
    from lumon.lifing.tolerance import forecast as forecasting

    warnings: list[str] = []
    (watched,) = forecasting.read_histories(readings, warnings, is_one_crack=True)
    tests = forecasting.read_histories(curves, warnings, is_one_crack=False)
    found = forecasting.forecast(watched, tests, to_mm, warnings)
    warn(warnings)
    if as_json:
        print_json({"cycles": asdict(found)})
    else:
        say(
            f"It reaches {to_mm:g} mm at {found.median:,.0f} cycles; nine times in ten, from "
            f"{found.low:,.0f} to {found.high:,.0f}."
        )


@crack.command()
@click.argument("gradient", type=options.FILE)
@click.option("--shape", type=click.Choice(["surface", "corner"]), required=True)
@click.option("--thickness-mm", type=SIZE, required=True, help="Along the gradient.")
@click.option("--width-mm", type=SIZE, default=1e6, help="Across it; by default very wide.")
@click.option("--initial-depth-mm", type=SIZE, default=0.4, show_default=True)
@click.option(
    "--exponent", type=options.Finite(1, 20), default=3, show_default=True, help="The law's m."
)
@writing
def path(as_json: bool, shape: Literal["surface", "corner"], **arguments: Any) -> None:
    """Write the --path of `fit crack-table` from the stresses below a surface.

    The file has `a`, `elastic` and perhaps `elastic-plastic`, at the reference cycle's peak.
    """
    from lumon.lifing.tolerance.gradient_path import write_crack_path

    show_fit(write_crack_path(shape=shape, **arguments), as_json)


@crack.command()
@crack_options.case_options
@click.option("--scatter-factor", type=options.Finite(1, 100), help="By default 2.")
@click.option("--target-risk", type=options.Finite(1e-12, 1e-2), help="Of failure in a flight.")
@click.option("--detectable-mm", type=SIZE, help="In place of --pod, with a scatter factor.")
@click.option("--method", help="Its name in the programme; by default that of --pod.")
@options.json_option
def programme(
    case: crack_options.Case,
    scatter_factor: float | None,
    target_risk: float | None,
    detectable_mm: float | None,
    method: str | None,
    as_json: bool,
) -> None:
    """Derive a crack area's inspection programme, and print it for its model."""
    from lumon.lifing.tolerance import programmes

    if target_risk and (scatter_factor or not case.detection):
        raise click.UsageError("--target-risk needs --pod, and no --scatter-factor")
    if (case.detection is None) == (detectable_mm is None):
        raise click.UsageError("give either --pod or --detectable-mm")
    curve = case.curve
    if case.detection:
        detectable_mm = case.detection.detectable_mm(curve.tips)
    assert detectable_mm
    with progress("Deriving"):
        if target_risk and case.detection:
            schedule = programmes.for_target_risk(
                case.risks, case.detection, target_risk, case.until_h
            )
        else:
            schedule = programmes.by_scatter_factor(curve, detectable_mm, scatter_factor or 2.0)
        if case.plot:
            case.write_plot(schedule, target_risk)
    method = method or (case.detection.name if case.detection else "visual")
    keys = None
    if schedule:
        keys = {
            "method": method,
            "threshold": schedule.threshold_h,
            "interval": schedule.interval_h,
        }
        keys["detectable_mm"] = round(detectable_mm + 0.0005, 3)
    if as_json:
        print_json(
            {"life_hours": case.life_h, "critical_mm": curve.critical_mm, "inspection": keys}
        )
        return
    say(f"# The crack is critical at {curve.critical_mm:.3g} mm, after {case.life_h:,.0f} h.")
    if keys is None:
        say(f"# The risk stays under the target until {case.until_h:,.0f} h with no inspection.")
        return
    say(f"[areas.{json.dumps(case.area)}.inspection]")
    for key, value in keys.items():
        say(f"{key} = {json.dumps(value)}")
