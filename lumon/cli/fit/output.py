"""What every fit writes and prints."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

from lumon.cli import options
from lumon.cli.terminal import print_json, print_table, say, warn

if TYPE_CHECKING:
    from lumon.lifing.fits.result import Fit

writing = options.together(options.output_options, options.json_option)


def show_fit(result: Fit, as_json: bool) -> None:
    warn(result.warnings)
    if as_json:
        print_json(asdict(result) | {"path": str(result.path)})
        return
    rows = [[name, f"{value:.5g}"] for name, value in result.figures.items()]
    print_table(["figure", ">value"], rows)
    say()
    say(f"Wrote {result.path}.")
