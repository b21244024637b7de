"""The fits of a material to tests."""

from __future__ import annotations

from typing import Any

import click

from lumon.cli import options
from lumon.cli.fit.output import show_fit, writing
from lumon.cli.terminal import progress

_PROBABILITY = options.Finite(0.5, 0.99999)
_base = click.option("--base", metavar="MATERIAL", help="Keep this material's other sections.")


@click.command()
@click.argument("coupons", type=options.FILE)
@click.option(
    "--law",
    type=click.Choice(["power", "exponential", "sendeckyj"]),
    default="power",
    show_default=True,
)
@click.option(
    "--method",
    type=click.Choice(["censored", "wahl"]),
    default="censored",
    show_default=True,
    help="wahl regresses stress on life, with all tests as they stand.",
)
@options.bound_options
@click.option(
    "--one-in",
    type=click.IntRange(2, 100_000),
    help="The survivability as one failure in so many, such as 750.",
)
@click.option(
    "--walker-gamma",
    type=options.Finite(0, 1, min_open=True),
    help="Write an engine's zero-to-max curves, at the bound, and not a laminate.",
)
@_base
@writing
def sn(as_json: bool, one_in: int | None, survivability: float | None, **arguments: Any) -> None:
    """Fit S-N curves to tests with the columns r, peak, cycles and perhaps runout."""
    from lumon.lifing.fits.material.sn_curves import fit_sn_curves

    if one_in and survivability:
        raise click.UsageError("give --survivability or --one-in, not both")
    if one_in:
        survivability = 1 - 1 / one_in
    with progress("Fitting"):
        result = fit_sn_curves(survivability=survivability or 0.5, **arguments)
    show_fit(result, as_json)


@click.command()
@click.argument("crack_lengths", type=options.FILE)
@click.option(
    "--law", type=click.Choice(["paris", "walker", "elber"]), default="paris", show_default=True
)
@click.option(
    "--temperature",
    "temperature_k",
    type=options.Finite(1),
    default=293.15,
    show_default=True,
    help="Of the tests, in K.",
)
@_base
@writing
def growth(as_json: bool, **arguments: Any) -> None:
    """Fit a growth law to readings with the columns cycles, a, peak, r and perhaps width."""
    from lumon.lifing.fits.material.growth_law import fit_growth

    with progress("Fitting"):
        result = fit_growth(**arguments)
    show_fit(result, as_json)


@click.command()
@click.argument("rupture_tests", type=options.FILE)
@click.option(
    "--constant",
    type=options.Finite(0, 100, min_open=True),
    help="The Larson-Miller constant; by default it is fitted.",
)
@click.option("--survivability", type=_PROBABILITY, default=0.95, show_default=True)
@click.option("--confidence", type=_PROBABILITY, default=0.95, show_default=True)
@_base
@writing
def creep(as_json: bool, **arguments: Any) -> None:
    """Fit a rupture curve to tests with the columns temperature, stress, time and ruptured."""
    from lumon.lifing.fits.material.rupture_curve import fit_creep

    with progress("Fitting"):
        result = fit_creep(**arguments)
    show_fit(result, as_json)


@click.command()
@click.argument("trials", type=options.FILE)
@click.option("--column", help="The column of sizes, if it is not `a`.")
@writing
def pod(as_json: bool, **arguments: Any) -> None:
    """Fit a curve of detection to trials with the columns a and hit (1 or 0)."""
    from lumon.lifing.tolerance.detection_fit import fit_detection

    show_fit(fit_detection(**arguments), as_json)


COMMANDS = [sn, growth, creep, pod]
