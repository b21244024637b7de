"""The commands of `lumon fit`."""

import click

from lumon.cli.fit import engine, materials, solver

fit = click.Group(
    "fit",
    [*solver.COMMANDS, *engine.COMMANDS, *materials.COMMANDS],
    help="Make models and materials from finite-element results and tests.",
)
