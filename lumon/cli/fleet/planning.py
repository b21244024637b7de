"""What operators ask of a fleet."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lumon import dates
from lumon.amounts import amount_text, hours_text, share_text
from lumon.cli import options, views
from lumon.cli.fleet.database import db_option, reading
from lumon.cli.terminal import exit_if_needing_a_person, print_json, print_table, say
from lumon.outputs import check_output, write_csv_rows, write_whole

if TYPE_CHECKING:
    from lumon.fleet.planning.documents import Document
    from lumon.fleet.planning.lives import AreaLife


def _day(utc_s: float | None) -> str:
    return dates.day_text(utc_s) if utc_s else "-"


def _marks(life: AreaLife) -> str:
    marks = [*life.flags, "provisional"] if life.provisional else life.flags
    return " ".join(marks).replace("_", " ").upper()


def _print_lives(lives: Iterable[AreaLife]) -> None:
    print_table(
        ["serial", "area", "asset", "regime", ">consumed", ">remaining", ">used", ">gained", ""],
        (
            [
                *(x.serial, x.area, x.asset or "-", x.regime),
                *(amount_text(amount, x.unit) for amount in (x.consumed, x.remaining)),
                *(share_text(x.used), amount_text(x.gained, x.unit), _marks(x)),
            ]
            for x in lives
        ),
    )


def _print(documents: Sequence[Document], as_json: bool) -> None:
    from lumon.fleet.planning.documents import as_table

    def text(cell: object) -> str:
        return "-" if cell is None else f"{cell:.5g}" if isinstance(cell, float) else str(cell)

    if as_json:
        print_json(documents)
    elif documents:
        header, *rows = ([text(cell) for cell in row] for row in as_table(documents))
        print_table([name.replace("_", " ") for name in header], rows)
    else:
        say("There are none.")


@click.command()
@db_option
@options.asset_option
@click.option("--serial", help="Show this one part.")
@click.option(
    "--fixed-charge",
    type=options.Finite(0),
    help="A flight, to work out the life gained; by default the hardest-worked part's mean.",
)
@options.json_option
def status(
    db: str, asset: str | None, serial: str | None, fixed_charge: float | None, as_json: bool
) -> None:
    """Show each part's life used and left, and what a person should look into."""
    if serial is not None and asset is not None:
        raise click.UsageError("give --asset or --serial, not both")
    with reading(db) as transaction:
        from lumon.fleet.planning import documents
        from lumon.fleet.planning.lives import Lives

        lives = Lives(transaction, fixed_charge)
        chosen = documents.chosen_lives(lives, asset, serial)
        findings = documents.chosen_findings(lives, asset)
    if as_json:
        print_json(documents.status_json(chosen, findings))
    else:
        _print_lives(chosen)
        views.print_findings(findings)


@click.command()
@db_option
@click.option("--within", type=options.Finite(0), metavar="DAYS", help="Only what may be due then.")
@options.check_option
@options.json_option
def due(db: str, within: float | None, check: bool, as_json: bool) -> None:
    """List the fitted parts by their forecast removal, the most urgent first.

    What needs a person is any finding; and, with --within, any part that is listed.
    """
    with reading(db) as transaction:
        from lumon.fleet.planning import documents
        from lumon.fleet.planning.lives import Lives

        lives = Lives(transaction)
        due_list = lives.due(within)
        findings = lives.findings
    if as_json:
        print_json([documents.life_json(life) for life in due_list])
    else:
        _print_due(due_list)
        views.print_findings(findings)
    if check:
        exit_if_needing_a_person(bool(findings or (within is not None and due_list)))


def _print_due(lives: Sequence[AreaLife]) -> None:
    print_table(
        ["serial", "area", "asset", ">used", ">hours left", "removal", "earliest", "latest", ""],
        (
            [
                *(x.serial, x.area, x.asset or "-", share_text(x.used), hours_text(x.hours_left)),
                *(_day(x.due_s), _day(x.earliest_s), _day(x.latest_s), _marks(x)),
            ]
            for x in lives
        ),
    )
    for life in lives:
        if due := life.next_inspection:
            by = (
                f", by about {_day(life.inspection_s)}"
                if life.inspection_s and not due.is_due
                else ""
            )
            say(f"{life.serial}, {due.area}: {due.in_words}{by}")
    if any(x.due_s is None for x in lives):
        say()
        say("A removal date needs dated runs over a day or more, and must come before 2200.")


@click.command()
@click.argument("serial")
@db_option
@click.option("--output", "-o", type=options.FILE, help="A page to print (.html), or a .csv.")
@click.option("--force", "overwrite", is_flag=True, help="Replace it if it exists.")
@options.json_option
def record(serial: str, db: str, output: Path | None, overwrite: bool, as_json: bool) -> None:
    """Give one serial number's life, back to its first run."""
    if output:
        check_output(output, overwrite)
    with reading(db) as transaction:
        from lumon.fleet.planning import documents
        from lumon.fleet.planning.life_record import life_record

        life = life_record(transaction, serial)
    if output:
        from lumon.fleet.web.rendering import record_page

        with (
            write_whole(output) as draft,
            draft.open("w", encoding="utf-8-sig", newline="") as file,
        ):
            if output.suffix.lower() == ".csv":
                write_csv_rows(file, documents.as_table(documents.record_rows(life)))
            else:
                file.write(record_page(life))
    if as_json:
        print_json(documents.record_json(life))
    elif output:
        say(f"{output}: the life record of {serial}.")
    else:
        _print(documents.record_rows(life), as_json=False)
        say()
        _print_lives(life.lives)


@click.command()
@db_option
@options.json_option
def severe(db: str, as_json: bool) -> None:
    """List the latest flights that cost far more than was usual for their part."""
    with reading(db) as transaction:
        from lumon.fleet.planning import documents, flights

        _print(documents.severe_json(flights.severe_flights(transaction)), as_json)


@click.command()
@db_option
@options.json_option
def quality(db: str, as_json: bool) -> None:
    """Show the missing and the flagged runs of each unit."""
    with reading(db) as transaction:
        from lumon.fleet.planning import documents, flights

        _print(documents.quality_json(flights.data_quality(transaction)), as_json)


@click.command()
@db_option
@options.json_option
def log(db: str, as_json: bool) -> None:
    """List every change: who, when and why."""
    with reading(db) as transaction:
        from lumon.fleet.planning import documents
        from lumon.fleet.store.change_log import latest_changes

        _print(documents.changes_json(reversed(latest_changes(transaction.connection))), as_json)


COMMANDS = (status, due, record, severe, quality, log)
