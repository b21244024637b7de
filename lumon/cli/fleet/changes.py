"""What people enter. Each change records who, when and why."""

import time
from datetime import datetime
from pathlib import Path

import click

from lumon import dates
from lumon.accounting.facts import InspectionResult
from lumon.amounts import counted
from lumon.cli import options
from lumon.cli.fleet.database import change_options, changing
from lumon.cli.terminal import say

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
def add_asset(asset: str, model: str, reason: str, who: str, db: str) -> None:
    """Add an engine or airframe ahead of its ledger, which would add it too."""
    from lumon.model.loading import load_model

    loaded = load_model(model)
    with changing(reason, who, db, create=True) as clerk:
        number = clerk.add_asset(asset, loaded)
    _recorded(number)


@click.command()
@click.argument("file", type=options.FILE)
@click.option("--model", metavar="MODEL", help="For assets and parts that are new to the fleet.")
@change_options
def balances(file: Path, model: str | None, reason: str, who: str, db: str) -> None:
    """Take opening balances from a CSV of existing records.

    Its columns are serial, area and consumed; and perhaps asset, installed and as of.
    """
    from lumon.model.loading import load_model

    loaded = load_model(model) if model else None
    with changing(reason, who, db, create=loaded is not None) as clerk:
        from lumon.fleet.changes.balance_sheet import load_balances

        rows = load_balances(clerk, file, loaded)
    say(f"{file}: {counted(rows, 'balance')}.")


@click.command()
@click.option("--serial", required=True, help="Of a part that the fleet has.")
@options.opening_option
@options.new_option
@options.date_option("--as-of", "When it had used that much; by default before all its runs.")
@change_options
def balance(
    serial: str,
    openings: dict[str, float],
    is_new: bool,
    as_of: datetime | None,
    reason: str,
    who: str,
    db: str,
) -> None:
    """Enter one part's log card, or say that a part of unknown life was new."""
    if is_new == bool(openings) or (is_new and as_of):
        raise click.UsageError("give --opening, perhaps with --as-of; or --new")
    as_of_s = dates.checked_seconds(as_of) if as_of else None
    with changing(reason, who, db) as clerk:
        numbers = clerk.give_balance(serial, openings, is_new, as_of_s)
    for number in numbers:
        _recorded(number)
    if not numbers:
        say("The fleet has that balance already.")


@click.command()
@_asset
@_part
@click.option("--serial", required=True, help="Of the part that goes on.")
@_at
@options.opening_option
@options.new_option
@change_options
def fit(
    asset: str,
    part: str,
    serial: str,
    at: datetime | None,
    openings: dict[str, float],
    is_new: bool,
    reason: str,
    who: str,
    db: str,
) -> None:
    """Fit a part in place of the one that is there. The runs since then move to it.

    An --opening is what the part had used when it was fitted.
    """
    with changing(reason, who, db) as clerk:
        number = clerk.fit(asset, part, serial, _seconds(at), openings, is_new)
    _recorded(number)


@click.command()
@_asset
@_part
@_at
@change_options
def remove(asset: str, part: str, at: datetime | None, reason: str, who: str, db: str) -> None:
    """Take a part off, and leave its place empty."""
    with changing(reason, who, db) as clerk:
        number = clerk.remove(asset, part, _seconds(at))
    _recorded(number)


@click.command()
@click.option("--aircraft", required=True, metavar="ID")
@click.option("--position", required=True, help="Such as left, 2 or airframe.")
@click.option("--asset", metavar="ID", help="Leave it out to empty the position.")
@_at
@change_options
def mount(
    aircraft: str,
    position: str,
    asset: str | None,
    at: datetime | None,
    reason: str,
    who: str,
    db: str,
) -> None:
    """Put an engine or an airframe on an aircraft."""
    with changing(reason, who, db) as clerk:
        number = clerk.mount(aircraft, position, asset, _seconds(at))
    _recorded(number)


@click.command()
@click.argument("number", metavar="CHANGE", type=int)
@change_options
def cancel(number: int, reason: str, who: str, db: str) -> None:
    """Undo a swap, a mounting, a balance, a correction or a void that was entered in error."""
    with changing(reason, who, db) as clerk:
        from lumon.fleet.changes import decisions

        number = decisions.cancel(clerk, number)
    _recorded(number)


@click.command()
@click.option("--serial", required=True)
@click.option("--area", required=True)
@click.option("--amount", type=options.Finite(), required=True, help="In the account's unit.")
@change_options
def correct(serial: str, area: str, amount: float, reason: str, who: str, db: str) -> None:
    """Add to an account, or take off with a negative amount."""
    with changing(reason, who, db) as clerk:
        number = clerk.correct(serial, area, amount)
    _recorded(number)


@click.command()
@click.argument("run")
@change_options
def void(run: str, reason: str, who: str, db: str) -> None:
    """Stop charging a run, by the id that its page or the life record shows."""
    with changing(reason, who, db) as clerk:
        from lumon.fleet.changes import decisions
        from lumon.fleet.store.transaction import parse_run_id

        number = decisions.void(clerk, parse_run_id(run))
    _recorded(number)


@click.command()
@click.argument("conflict", type=int)
@click.option("--charge/--dismiss", default=None, help="What becomes of the second record.")
@change_options
def settle(conflict: int, charge: bool | None, reason: str, who: str, db: str) -> None:
    """Close a conflict that `lumon fleet status` shows."""
    if charge is None:
        raise click.UsageError("give --charge or --dismiss")
    with changing(reason, who, db) as clerk:
        from lumon.fleet.changes import decisions

        number = decisions.settle(clerk, conflict, charge)
    _recorded(number)


@click.command()
@click.argument("key")
@change_options
def acknowledge(key: str, reason: str, who: str, db: str) -> None:
    """Close a finding that you have looked into, by the key that `lumon fleet status` shows."""
    with changing(reason, who, db) as clerk:
        from lumon.fleet.changes import decisions

        number = decisions.acknowledge(clerk, key)
    _recorded(number)


@click.command()
@click.option("--serial", required=True)
@options.inspection_options
@_at
@change_options
def inspect(
    serial: str,
    area: str,
    crack_mm: float | None,
    nothing_found: bool,
    hours: float | None,
    at: datetime | None,
    reason: str,
    who: str,
    db: str,
) -> None:
    """Record an inspection, and what it found."""
    options.check_one_result(crack_mm, nothing_found)
    result = InspectionResult(crack_mm, hours)
    with changing(reason, who, db) as clerk:
        number = clerk.inspect(serial, area, result, _seconds(at) if at else None)
    _recorded(number)


COMMANDS = (
    inspect,
    add_asset,
    balances,
    balance,
    fit,
    remove,
    mount,
    cancel,
    correct,
    void,
    settle,
    acknowledge,
)
