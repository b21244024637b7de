"""A solver's side of a fit: decks to solve, and a first plan from the results."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from lumon.cli import options
from lumon.cli.fit.output import history_option, writing
from lumon.cli.terminal import print_json, print_table, progress, say, warn
from lumon.errors import LumonError


@click.command()
@click.argument("folder", type=options.FILE)
@click.option("--quick", is_flag=True, help="Three short missions, on a coarse mesh.")
@click.option("--solve", "solves", is_flag=True, help="Run CalculiX's ccx on each deck too.")
def decks(folder: Path, quick: bool, solves: bool) -> None:
    """Make FOLDER, with CalculiX decks of an invented disc, and each mission's channels."""
    from lumon.sim.calculix import solve, write_decks

    if folder.exists():
        raise LumonError(f"{folder}: it exists; name a folder to make")
    for case in write_decks(folder, quick):
        say(str(case.recording))
        say(str(case.deck))
        if solves:
            say(str(solve(case.deck)))


@click.command()
@history_option
@click.option(
    "--areas",
    "most_areas",
    type=click.IntRange(1, 20),
    default=6,
    show_default=True,
    help="The most critical places to suggest.",
)
@click.option("--stress-unit", help="The solver's; by default it is told from the values.")
@click.option("--temperature-unit", help="The solver's; by default it is told from the values.")
@click.option("--time-unit", default="s", show_default=True, help="The solver's.")
@writing
def plan(as_json: bool, **arguments: Any) -> None:
    """Find the critical places in a solver's results, and write a first plan to edit."""
    from lumon.lifing.fits.first_plan.writing import write_first_plan

    with progress("Reading"):
        result = write_first_plan(**arguments)
    warn(result.warnings)
    if as_json:
        print_json(asdict(result) | {"path": str(result.path)})
        return
    rows = [
        [
            area.name,
            "" if area.solver_node is None else str(area.solver_node),
            ", ".join(f"{x:.4g}" for x in area.at or ()),
            area.stress or ", ".join(f"{x:.2f}" for x in area.along or ()),
            f"{area.min_mpa:.0f}",
            f"{area.max_mpa:.0f}",
            f"{area.equivalent_mpa:.0f}",
            f"{area.max_k:.0f}",
        ]
        for area in result.areas
    ]
    header = ["area", ">node", "at", "stress", ">min, MPa", ">max, MPa", ">equivalent", ">max, K"]
    print_table(header, rows)
    say()
    say(f"Wrote {result.path}, with {len(result.nodes)} nodes. Edit what it marks as assumed.")


COMMANDS = [decks, plan]
