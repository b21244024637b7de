"""`lumon ledger`: looking into a ledger, checking it, and correcting it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path

import click

from lumon import dates
from lumon.accounting.findings.finding import newly_raised
from lumon.amounts import counted
from lumon.cli import options, views
from lumon.cli.terminal import print_json, print_table, progress, say, warn
from lumon.errors import LedgerError
from lumon.ledger.database import DamagedLedgerError
from lumon.ledger.ledger import Ledger
from lumon.onboard.health import assets_with_runs_to_book, read_health
from lumon.onboard.settings import default_copy_folder


@click.group()
def ledger() -> None:
    """Look into a ledger, check it, and correct it."""


@contextmanager
def _changing(path: Path) -> Iterator[Ledger]:
    """Make a change, and then warn of the findings that it has raised."""
    with Ledger(path) as book, book.transaction():
        before = book.findings()
        yield book
        raised = newly_raised(before, book.findings())
    warn(finding.text for finding in raised)


@ledger.command()
@options.ledger_option
@options.asset_option
@options.json_option
def runs(ledger_path: Path, asset: str | None, as_json: bool) -> None:
    """List what each run cost, in the order in which they are charged."""
    with Ledger(ledger_path) as book, book.snapshot():
        asset = options.the_asset(book.assets(), asset)
        booked = book.runs(asset)
        areas = list(book.accounts(asset))
        if as_json:
            print_json(
                [
                    {"source": run.source, **views.run_json(run)}
                    | {"exceedances": [asdict(x) for x in book.record(run.number).exceedances]}
                    for run in booked
                ]
            )
            return
    starts = [dates.to_text(run.start_utc_s) if run.start_utc_s else "undated" for run in booked]
    views.print_runs(booked, starts, areas)


@ledger.command()
@options.ledger_option
@options.json_option
def log(ledger_path: Path, as_json: bool) -> None:
    """List every entry ever made, with its reason."""
    with Ledger(ledger_path) as book:
        entries = [replace(entry, payload=b"") for entry in book.entries()]
    if as_json:
        print_json(
            [
                {
                    "number": entry.number,
                    "written_utc": dates.to_text(entry.written_utc_s),
                    "asset": entry.asset,
                    "kind": entry.kind,
                    "details": entry.details,
                }
                for entry in entries
            ]
        )
        return
    print_table(
        [">entry", "written", "asset", "kind", "details"],
        (
            [
                str(x.number),
                dates.to_text(x.written_utc_s),
                x.asset,
                x.kind,
                _details_text(x.details),
            ]
            for x in entries
        ),
    )


def _details_text(details: dict[str, object]) -> str:
    shown = {key: value for key, value in details.items() if value not in ("", [])}
    if isinstance(order_s := shown.pop("order_s", None), float) and dates.is_date(order_s):
        shown["as of"] = dates.to_text(order_s)
    if isinstance(serials := shown.get("serials"), dict):
        shown["serials"] = " ".join(serials.values())
    if fingerprint := shown.get("fingerprint"):
        shown["fingerprint"] = str(fingerprint)[:12]
    return "; ".join(f"{key} {value}" for key, value in shown.items())


@ledger.command()
@click.argument("path", required=False, type=options.FILE)
@click.option("--ledger", "ledger_path", type=options.FILE, help="The ledger; or give it as PATH.")
@options.json_option
def verify(path: Path | None, ledger_path: Path | None, as_json: bool) -> None:
    """Check every entry, and recompute every account from them.

    The exit status is 2 if anything is wrong. The ledger is not changed.
    """
    from lumon.ledger.audit import Audit

    chosen = path or ledger_path
    if chosen is None or (path and ledger_path):
        raise click.UsageError("name one ledger, with --ledger PATH")
    try:
        with Ledger(chosen) as book, progress("Verifying") as on_progress:
            audit = book.verify(on_progress)
    except DamagedLedgerError as error:
        audit = Audit(0, 0, (error.cause,), entries_are_whole=False)
    if as_json:
        print_json({"passed": audit.passed, **asdict(audit)})
    elif audit.passed:
        accounts = counted(audit.account_count, "account")
        say(f"{chosen}: all {audit.entry_count:,} entries are whole, and {accounts} agree.")
    if not audit.passed:
        remedy = "Use `lumon ledger restore`, or a backup and the flights since."
        if audit.entries_are_whole:
            remedy = "The entries are whole, so `lumon ledger rebuild` mends this."
        faults = "".join(f"\n  {fault}" for fault in audit.faults)
        raise LedgerError(f"{chosen}: the ledger is damaged:{faults}\n{remedy}")


@ledger.command()
@options.ledger_option
def rebuild(ledger_path: Path) -> None:
    """Replace the accounts with what the entries give."""
    with Ledger(ledger_path) as book, progress("Rebuilding") as on_progress:
        book.rebuild(on_progress)
    say(f"{ledger_path}: the accounts were rebuilt from the entries.")


@ledger.command()
@options.ledger_option
@options.copy_dir_option
def restore(ledger_path: Path, copy_dir: Path | None) -> None:
    """Make a destroyed ledger again from a monitor's second copy. The old file is kept."""
    from lumon.onboard.disk import Disk
    from lumon.onboard.ledger_copy import LedgerCopy

    if (read_health(ledger_path) or {}).get("is_running"):
        raise LedgerError(f"{ledger_path}: a monitor is running on it, and restores it by itself")
    folder = copy_dir or default_copy_folder(ledger_path)
    with progress("Restoring"):
        aside = LedgerCopy(Disk(), ledger_path, folder).restore()
    kept = f" The old file is {aside}." if aside else ""
    say(f"{ledger_path} was restored from {folder}.{kept}")


@ledger.command()
@options.ledger_option
@options.asset_option
@click.option("--area", required=True)
@click.option(
    "--cycles", "--amount", type=float, required=True, help="To add, in the account's unit."
)
@options.reason_option
def correct(ledger_path: Path, asset: str | None, area: str, cycles: float, reason: str) -> None:
    """Add to an account, or take off with a negative amount."""
    with _changing(ledger_path) as book:
        asset = options.the_asset(book.assets(), asset)
        book.correct(asset, area, cycles, reason=reason)
        accounts = book.accounts(asset)
    views.print_accounts(accounts)


@ledger.command()
@options.ledger_option
@options.asset_option
@options.inspection_options
@options.reason_option
def inspect(
    ledger_path: Path,
    asset: str | None,
    area: str,
    crack_mm: float | None,
    nothing_found: bool,
    hours: float | None,
    reason: str,
) -> None:
    """Record an inspection of a fitted part, after the last booked run."""
    options.check_one_result(crack_mm, nothing_found)
    with _changing(ledger_path) as book:
        asset = options.the_asset(book.assets(), asset)
        book.inspect(asset, area, crack_mm=crack_mm, hours=hours, reason=reason)
        accounts = book.accounts(asset)
    views.print_accounts(accounts)


@ledger.command()
@options.ledger_option
@click.option("--serial", required=True, help="Of the part, as `lumon status` shows it.")
@options.opening_option
@options.new_option
@options.reason_option
def balance(
    ledger_path: Path, serial: str, openings: dict[str, float], is_new: bool, reason: str
) -> None:
    """Say what a part of unknown life had used before its runs in this ledger."""
    if is_new == bool(openings):
        raise click.UsageError("give --opening or --new")
    with _changing(ledger_path) as book:
        if is_new:
            openings = dict.fromkeys(book.part_accounts(serial), 0.0)
        book.give_balance(serial, openings, reason=reason)
        accounts = book.part_accounts(serial)
    views.print_accounts(accounts)


@ledger.command()
@click.argument("key")
@options.ledger_option
@options.reason_option
def acknowledge(key: str, ledger_path: Path, reason: str) -> None:
    """Close a finding that you have looked into, by the key that `lumon status` shows."""
    with Ledger(ledger_path) as book:
        book.acknowledge(key, reason=reason)
    say(f"Finding {key} is closed.")


@ledger.command()
@options.ledger_option
@click.option("--run", type=int, required=True, help="Its number, as `lumon ledger runs` shows.")
@options.reason_option
def void(ledger_path: Path, run: int, reason: str) -> None:
    """Stop charging a flight. Its records stay, and it can be replayed again."""
    with _changing(ledger_path) as book:
        book.void(run, reason=reason)
        accounts = book.accounts(book.run(run).asset)
    views.print_accounts(accounts)


@ledger.command()
@options.ledger_option
@options.asset_option
@click.option("--part", required=True, help="As the model names it.")
@click.option("--serial", required=True, help="Of the part that goes on.")
@options.date_option("--at", "When; by default just after the last booked run.")
@options.opening_option
@options.new_option
@options.reason_option
@click.option("--force", is_flag=True, help="Even if a monitor has a run that is not booked yet.")
def fit(
    ledger_path: Path,
    asset: str | None,
    part: str,
    serial: str,
    at: datetime | None,
    openings: dict[str, float],
    is_new: bool,
    reason: str,
    force: bool,
) -> None:
    """Swap a part. One that the ledger knows brings its accounts along."""
    with _changing(ledger_path) as book:
        asset = options.the_asset(book.assets(), asset)
        if assets_with_runs_to_book(ledger_path, [asset]) and not force:
            raise LedgerError(
                f"{ledger_path}: a run of {asset} is not booked yet, and would go to the new part. "
                "Let the monitor run until `lumon status` shows no open run, or give --force"
            )
        if is_new:
            openings = {
                x: 0.0 for x, own in book.accounts(asset).items() if own.part == part
            } | openings
        book.fit(asset, part, serial, reason=reason, at=at, openings=openings)
        accounts = book.accounts(asset)
        has_flown = any(book.history(serial, area) for area in accounts)
    if has_flown and not openings:
        say(f"{serial} returns with its accounts here; flights in other ledgers are not in them.")
    if has_flown and is_new:
        warn([f"{serial} has flown in this ledger, and is taken to have been new before that"])
    if at and dates.checked_seconds(at) > time.time() + dates.DAY_S:
        warn([f"{serial} is fitted in the future; flights dated before then go to the old part"])
    views.print_accounts(accounts)
