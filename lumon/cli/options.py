"""Options that several commands share."""

import math
from collections.abc import Callable, Collection
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

import click

from lumon.errors import LedgerError
from lumon.onboard.settings import DEFAULT_BAUD

_Command = TypeVar("_Command", bound=Callable[..., Any])

# The readers check their files themselves, so that Python and the command line say the same.
BAUD = click.IntRange(50, 10**8)
FILE = click.Path(path_type=Path, readable=False)


class Finite(click.FloatRange):
    """A number in a range, which unlike click's own cannot be NaN or infinite."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number", param, ctx)
        return number

    def _describe_range(self) -> str:
        return "" if self.min is None and self.max is None else super()._describe_range()


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
ledger_option = click.option(
    "--ledger", "ledger_path", type=FILE, required=True, help="The ledger."
)
asset_option = click.option("--asset", metavar="ID", help="The engine or airframe.")
model_option = click.option(
    "--model", required=True, metavar="MODEL", help="A file, or a shipped model's name."
)
adopt_option = click.option(
    "--adopt-model", metavar="REASON", help="Charge new runs with a changed model."
)
seed_option = click.option(
    "--seed", type=click.IntRange(0), default=0, help="Another number gives other random choices."
)
copy_dir_option = click.option(
    "--copy-dir", type=FILE, help="For the ledger's second copy; LEDGER.onboard/copy."
)
reason_option = click.option("--reason", required=True, help="Why; it is kept on record.")


def pairs_option(
    flag: str, name: str, metavar: str, explanation: str, convert: Callable[[str], object] = str
) -> Callable[[_Command], _Command]:
    """Make a repeatable KEY=VALUE option, which is passed on as a dictionary."""

    def collect(_context: object, _option: object, pairs: tuple[str, ...]) -> dict[str, object]:
        values = {}
        for pair in pairs:
            key, equals, value = (part.strip() for part in pair.partition("="))
            if key in values:
                raise click.BadParameter(f"{key!r} is given twice")
            if not (key and equals):
                raise click.BadParameter(f"{pair!r} is not of the form {metavar}")
            try:
                values[key] = convert(value)
            except ValueError:
                raise click.BadParameter(f"{value!r} in {pair!r} is not a number") from None
        return values

    return click.option(
        flag, name, metavar=metavar, multiple=True, callback=collect, help=explanation
    )


opening_option = pairs_option(
    "--opening",
    "openings",
    "AREA=CYCLES",
    "Start a new account at so many reference cycles, or at so much of its own unit.",
    float,
)
new_option = click.option("--new", "is_new", is_flag=True, help="The part had never run.")
check_option = click.option("--check", is_flag=True, help="Exit with 3 if anything needs a person.")
serial_option = pairs_option(
    "--serial", "serials", "PART=SERIAL", "The serial number of a new asset's part."
)


def date_option(flag: str, explanation: str) -> Callable[[_Command], _Command]:
    """Make an option that takes a date and time in ISO 8601."""

    def parse(_context: object, _option: object, text: str | None) -> datetime | None:
        try:
            return None if text is None else datetime.fromisoformat(text)
        except ValueError:
            raise click.BadParameter(f"{text!r} is not a date like 2024-05-17T09:30Z") from None

    return click.option(flag, metavar="DATE", callback=parse, help=explanation)


def together(*options: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    """Make one decorator of several options, which keep their order in the help."""

    def apply(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


dbc_option = click.option("--dbc", type=FILE, help="The database that decodes raw CAN frames.")
column_options = together(
    pairs_option(
        "--map", "columns", "CHANNEL=COLUMN", "Read a channel, or time, from this column."
    ),
    pairs_option("--unit", "units", "CHANNEL=UNIT", "The unit of a channel's column."),
    click.option(
        "--decimal", type=click.Choice(["point", "comma"]), help="If the numbers cannot tell."
    ),
    click.option(
        "--dates", type=click.Choice(["day-first", "month-first"]), help="If the dates cannot tell."
    ),
    click.option("--rate", "rate_hz", type=Finite(0.001, 20_000), help="In Hz, of untimed rows."),
    click.option(
        "--engine", type=click.IntRange(0, 9), help="Whose columns to take, if there are several."
    ),
    click.option("--layout", type=FILE, help="The layout of an ARINC 717 recorder's frames."),
    dbc_option,
)
reading_options = together(
    column_options,
    pairs_option(
        "--value", "values", "CHANNEL=NUMBER", "A channel's constant value, such as a mass.", float
    ),
)
recording_options = together(
    reading_options,
    date_option("--start", "The date of the file's first row, in UTC unless it says otherwise."),
)
output_options = together(
    click.option("--output", "-o", type=FILE, required=True, help="The file to write."),
    click.option("--force", "overwrite", is_flag=True, help="Replace it if it exists."),
)
bound_options = together(
    click.option(
        "--survivability", type=Finite(0.5, 0.99999), help="Such as 0.95; by default 0.5."
    ),
    click.option("--confidence", type=Finite(0.5, 0.99999), help="In that survivability."),
)
inspection_options = together(
    click.option("--area", required=True),
    click.option("--crack-mm", type=float, help="What was found, measured as the area counts it."),
    click.option("--nothing-found", is_flag=True),
    click.option(
        "--hours", type=float, help="The part's since new, if lumon has not seen them all."
    ),
)
port_options = together(
    click.option("--port", required=True, metavar="URL", help="A device, or socket://HOST:PORT."),
    click.option("--baud", type=BAUD, default=DEFAULT_BAUD, show_default=True),
)


def check_one_result(crack_mm: float | None, nothing_found: bool) -> None:
    if (crack_mm is not None) == nothing_found:
        raise click.UsageError("give either --crack-mm or --nothing-found")


def the_asset(known: Collection[str], asset: str | None) -> str:
    """Return the --asset that was given, or else a ledger's only one."""
    if asset is not None:
        return asset
    if len(known) != 1:
        raise LedgerError(f"say which --asset; the ledger has {', '.join(known) or 'none'}")
    return next(iter(known))
