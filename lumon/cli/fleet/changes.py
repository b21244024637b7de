"""What people enter. Each change records who, when and why."""

import time
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from lumon import dates
from lumon.amounts import counted
from lumon.cli import options
from lumon.cli.fleet.opening import change_options, changing
from lumon.cli.terminal import say, warn

_asset = click.option("--asset", required=True, metavar="ID", help="The engine or airframe.")
_part = click.option("--part", required=True, help="As the model names it.")
_at = options.date_option("--at", "When it was done, in UTC; by default now.")


def _seconds(at: datetime | None) -> float:
    return dates.checked_seconds(at) if at else time.time()


def _recorded(change: int) -> None:
    say(f"Recorded as change {change}.")


@click.command("add-asset")
@click.argument("asset")
@options.model_option
@change_options
def add_asset(asset: str, model: str, **change: Any) -> None:
    """Add an engine or airframe ahead of its ledger, which would add it too."""
    from lumon.model.loading import load_model

    loaded = load_model(model)
    with changing(**change, create=True) as (_, clerk):
        number = clerk.add_asset(asset, loaded)
    _recorded(number)


@click.command()
@click.argument("file", type=options.FILE)
@click.option("--model", metavar="MODEL", help="For assets and parts that are new to the fleet.")
@change_options
def balances(file: Path, model: str | None, **change: Any) -> None:
    """Take opening balances from a CSV of existing records.

    Its columns are serial, area and consumed; and perhaps asset, installed and as of.
    """
    from lumon.model.loading import load_model

    loaded = load_model(model) if model else None
    with changing(**change, create=loaded is not None) as (work, clerk):
        from lumon.fleet.balances import load_balances

        rows, warnings = load_balances(work, clerk, file, loaded)
    warn(warnings)
    say(f"{file}: {counted(rows, 'balance')}.")


@click.command()
@_asset
@_part
@click.option("--serial", required=True, help="Of the part that goes on.")
@_at
@options.opening_option
@click.option("--new", "is_new", is_flag=True, help="The part has never run.")
@change_options
def fit(
    asset: str,
    part: str,
    serial: str,
    at: datetime | None,
    openings: dict[str, float],
    is_new: bool,
    **change: Any,
) -> None:
    """Fit a part in place of the one that is there. The runs since then move to it."""
    with changing(**change) as (_, clerk):
        number = clerk.swap(asset, part, serial, _seconds(at), openings, is_new)
    _recorded(number)


@click.command()
@_asset
@_part
@_at
@change_options
def remove(asset: str, part: str, at: datetime | None, **change: Any) -> None:
    """Take a part off, and leave its place empty."""
    with changing(**change) as (_, clerk):
        number = clerk.swap(asset, part, None, _seconds(at), {})
    _recorded(number)


@click.command()
@click.option("--aircraft", required=True, metavar="ID")
@click.option("--position", required=True, help="Such as left, 2 or airframe.")
@click.option("--asset", metavar="ID", help="Leave it out to empty the position.")
@_at
@change_options
def mount(
    aircraft: str, position: str, asset: str | None, at: datetime | None, **change: Any
) -> None:
    """Put an engine or an airframe on an aircraft."""
    with changing(**change) as (_, clerk):
        number = clerk.mount(aircraft, position, asset, _seconds(at))
    _recorded(number)


@click.command()
@click.argument("number", metavar="CHANGE", type=int)
@change_options
def cancel(number: int, **change: Any) -> None:
    """Undo a fit, a removal, a mounting or a balance that was entered in error."""
    with changing(**change) as (_, clerk):
        number = clerk.cancel(number)
    _recorded(number)


@click.command()
@click.option("--serial", required=True)
@click.option("--area", required=True)
@click.option("--amount", type=options.Finite(), required=True, help="In the account's unit.")
@change_options
def correct(serial: str, area: str, amount: float, **change: Any) -> None:
    """Add to an account, or take off with a negative amount."""
    with changing(**change) as (_, clerk):
        number = clerk.correct(serial, area, amount)
    _recorded(number)


@click.command()
@click.argument("run")
@change_options
def void(run: str, **change: Any) -> None:
    """Stop charging a run, by the id that its page or the life record shows."""
    with changing(**change) as (work, clerk):
        from lumon.fleet import answers, settling

        number = settling.void(work, clerk, *answers.parse_run_id(run))
    _recorded(number)


@click.command()
@click.argument("conflict", type=int)
@click.option("--charge/--dismiss", default=None, help="What becomes of the second record.")
@change_options
def settle(conflict: int, charge: bool | None, **change: Any) -> None:
    """Close a conflict that `lumon fleet status` shows."""
    if charge is None:
        raise click.UsageError("give --charge or --dismiss")
    with changing(**change) as (work, clerk):
        from lumon.fleet import settling

        number = settling.settle(work, clerk, conflict, charge)
    _recorded(number)


COMMANDS = (add_asset, balances, fit, remove, mount, cancel, correct, void, settle)
