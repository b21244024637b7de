"""`lumon fleet relife` and `lumon fleet adopt`."""

from pathlib import Path
from typing import Any

import click

from lumon.amounts import amount_text, counted, hours_text
from lumon.cli import options
from lumon.cli.fleet.opening import change_options, db_option, open_fleet
from lumon.cli.terminal import print_json, print_table, progress, say, warn


@click.command()
@options.model_option
@click.option(
    "--asset", "assets", multiple=True, metavar="ID", help="By default, all with a model so named."
)
@click.option("--raw", type=options.FILE, metavar="FOLDER", help="The archived raw data.")
@click.option("--workers", type=click.IntRange(0, 1024), help="Processes; by default one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Of a Dask cluster that sees the folder too.")
@options.reading_options
@db_option
@options.json_option
def relife(
    model: str,
    assets: tuple[str, ...],
    raw: Path | None,
    workers: int | None,
    scheduler: str | None,
    db: str,
    as_json: bool,
    **reading: Any,
) -> None:
    """Recompute the fleet with a revised model, beside the current figures.

    Nothing changes until `lumon fleet adopt`. Only a change to the counting needs --raw; if it is
    interrupted, run it again and it goes on. In --map, {asset} stands for each asset's name.
    """
    from lumon.model.loading import load_model
    from lumon.recordings.columns import ColumnChoices

    revised, choices = load_model(model), ColumnChoices(**reading)
    choices.check(revised.definition)
    if raw is None and (scheduler or workers is not None):
        raise click.UsageError("--workers and --scheduler need --raw")
    with open_fleet(db) as fleet, progress("Re-lifing") as on_progress:
        from lumon.fleet import relifing

        archive = relifing.Archive(raw, choices, workers, scheduler) if raw else None
        found = relifing.relife(fleet, revised, assets, archive, on_progress)
    warn(found.warnings)
    if as_json:
        print_json(vars(found))
        return
    print_table(
        [
            "serial",
            "area",
            *(">consumed", ">revised", ">limit", ">revised", ">hours left", ">revised"),
        ],
        (
            [
                *(x["serial"], x["area"]),
                *(
                    amount_text(x[when][name], x["unit"])
                    for name in ("consumed", "limit")
                    for when in ("now", "revised")
                ),
                *(hours_text(x[when]["hours_left"]) for when in ("now", "revised")),
            ]
            for x in found.accounts
        ),
    )
    say()
    if found.runs_lacking_raw_data:
        say(
            f"{found.runs_lacking_raw_data:,} of "
            f"{counted(found.runs, 'run')} must be counted again "
            "from raw data (--raw), and stand here as they were."
        )
    adoption = f"adopt {found.revision}" + " --allow-partial" * bool(found.runs_lacking_raw_data)
    say(f"To make these the fleet's figures: lumon fleet {adoption} --reason WHY")


@click.command()
@click.argument("revision", type=int)
@click.option("--allow-partial", is_flag=True, help="Runs with no raw data keep their charge.")
@change_options
def adopt(revision: int, allow_partial: bool, reason: str, who: str, db: str) -> None:
    """Make a revision that `lumon fleet relife` has shown the fleet's own."""
    with open_fleet(db) as fleet, progress("Adopting"):
        from lumon.fleet import relifing

        runs = relifing.adopt(fleet, revision, who, reason, allow_partial)
    say(f"Revision {revision} now charges {counted(runs, 'run')}. Give the units its model too.")


COMMANDS = (relife, adopt)
