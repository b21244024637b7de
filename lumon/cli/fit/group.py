"""The commands of `lumon fit`."""

import click

from lumon.cli.fit import engine, materials

fit = click.Group(
    "fit",
    [*engine.COMMANDS, *materials.COMMANDS],
    help="Make models and materials from finite-element results and tests.",
)
