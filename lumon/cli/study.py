"""`lumon study`."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from lumon.cli import options
from lumon.cli.terminal import print_json, print_table, progress, say

if TYPE_CHECKING:
    from lumon.lifing.validation.koehl_study import Study


@click.command()
@click.option("--model", default="example-turbofan", show_default=True, metavar="MODEL")
@click.option("--flights", type=click.IntRange(1, 10_000), default=60, show_default=True)
@options.seed_option
@options.json_option
def study(model: str, flights: int, seed: int, as_json: bool) -> None:
    """Repeat Koehl's study of crack propagation life on simulated missions."""
    from lumon.lifing.validation import koehl_study
    from lumon.model.loading import load_model

    with progress("Flying") as on_progress:
        studies = koehl_study.study(load_model(model), flights, seed, on_progress)
    if as_json:
        print_json([asdict(found) for found in studies])
        return
    for found in studies:
        _show_study(found)


def _show_study(found: Study) -> None:
    rows = []
    for flight in found.flights:
        figures = (flight.hours, flight.initiation, flight.propagation, flight.ratio)
        rows.append([flight.mission, *(f"{figure:.2f}" for figure in figures)])
    print_table(["mission", ">hours", ">initiation", ">propagation", ">ratio"], rows)
    say()
    ratios = [flight.ratio for flight in found.flights]
    ratio_range = f"{min(ratios):.2f} to {max(ratios):.2f}"
    print_table(
        [found.area, ">here", ">Koehl"],
        [
            ["propagation over initiation, by flight", ratio_range, "1 to 3.5"],
            ["on average", f"{found.mean_ratio:.2f}", "1.5 to 2"],
            ["service time gained", f"{found.time_gained:.0%}", "about 40%"],
        ],
    )
    say(
        f"That is {found.propagation_hours:,.0f} h after {found.initiation_hours:,.0f} h. His "
        "engine and his flights were others."
    )
