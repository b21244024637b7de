"""The fits of an engine, and the example of their inputs."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from lumon.cli import options
from lumon.cli.fit.output import history_option, show_engine_fit, show_fit, writing
from lumon.cli.terminal import progress, say


@click.command()
@click.argument("folder", type=options.FILE)
def example(folder: Path) -> None:
    """Make FOLDER, with invented inputs for every fit, from the reference discs."""
    from lumon.lifing.fits.example_inputs import write_inputs

    for path in write_inputs(folder):
        say(str(path))


@click.command()
@click.argument("plan", type=options.FILE)
@history_option
@click.option(
    "--steady",
    "steady_states",
    type=options.FILE,
    help="Steady states at about five speeds; they help if the missions hold no speed for long.",
)
@writing
def engine(as_json: bool, **arguments: Any) -> None:
    """Fit an engine's temperatures and stresses, and judge the fit on missions left out of it.

    PLAN is a model without those numbers. Give at least two missions.
    """
    from lumon.lifing.fits.engine.model import fit_engine

    with progress("Fitting") as on_progress:
        result = fit_engine(on_progress=on_progress, **arguments)
    show_engine_fit(result, as_json)


@click.command("crack-table")
@click.argument("model")
@click.option("--area", required=True)
@click.option(
    "--path",
    "crack_path",
    type=options.FILE,
    required=True,
    help="Columns a, K_ref, elastic and elastic-plastic.",
)
@click.option(
    "--toughness",
    "toughness_mpa_sqrt_m",
    type=options.Finite(0, min_open=True),
    help="In MPa√m; by default the material's.",
)
@click.option(
    "--initial-depth",
    "initial_depth_mm",
    type=options.Finite(0.001),
    default=0.4,
    show_default=True,
    help="In mm.",
)
@writing
def crack_table(as_json: bool, **arguments: Any) -> None:
    """Extend an area's life into crack propagation. It writes a model, and the table beside it."""
    from lumon.lifing.fits.engine.crack_table import fit_crack_table

    with progress("Fitting"):
        result = fit_crack_table(**arguments)
    show_fit(result, as_json)


COMMANDS = [example, engine, crack_table]
