"""What the fits take, write and print."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from lumon.cli import options
from lumon.cli.terminal import print_json, print_table, say, warn

if TYPE_CHECKING:
    from lumon.lifing.fits.engine.model import EngineFit
    from lumon.lifing.fits.result import Fit

writing = options.together(options.output_options, options.json_option)
history_option = click.option(
    "--history",
    "histories",
    type=options.FILE,
    multiple=True,
    required=True,
    help="A mission's CSV, or its results as .frd, .pvd, .series or .xdmf. Repeat it.",
)


def show_fit(result: Fit, as_json: bool) -> None:
    warn(result.warnings)
    if as_json:
        print_json(asdict(result) | {"path": str(result.path)})
        return
    rows = [[name, f"{value:.5g}"] for name, value in result.figures.items()]
    print_table(["figure", ">value"], rows)
    say()
    say(f"Wrote {result.path}.")


def show_engine_fit(result: EngineFit, as_json: bool) -> None:
    show_fit(result, as_json)
    if as_json:
        return
    rows = [
        [
            name,
            verdict.grade.value,
            _span(list(verdict.unseen_errors.values())),
            _span(list(verdict.fitted_errors.values())),
            f"{verdict.stress_error:.1%}",
            f"{verdict.margin:g}",
        ]
        for name, verdict in result.verdicts.items()
    ]
    say()
    print_table(
        ["area", "verdict", ">damage, unseen", ">damage, fitted", ">stress", ">margin"], rows
    )
    say()
    say("These errors are before the margin, by which the model multiplies every cost.")
    if not any(verdict.unseen_errors for verdict in result.verdicts.values()):
        say("No mission could be left out, so the margins are guesses. Give another --history.")
    for sentence in result.missions_to_solve:
        say(sentence)


def _span(errors: list[float]) -> str:
    if not errors:
        return "none"
    return " to ".join(dict.fromkeys(f"{error:+.1%}" for error in (min(errors), max(errors))))
