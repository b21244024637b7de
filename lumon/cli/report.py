"""`lumon report` and `lumon export`."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal

import click

from lumon.amounts import counted
from lumon.cli import options
from lumon.cli.terminal import progress, say, warn
from lumon.extras import needing
from lumon.ledger.ledger import Ledger

_source_options = options.together(
    click.option("--model", metavar="MODEL", help="For a recording: a file, or a shipped model."),
    click.option("--ledger", "ledger_path", type=options.FILE, help="In place of a recording."),
    options.asset_option,
    options.recording_options,
    options.opening_option,
)


@contextmanager
def _replayed(
    file: Path, model: str | None, settings: dict[str, Any]
) -> Iterator[tuple[Ledger, list[str]]]:
    """Replay a recording into a scratch ledger, and yield that with the replay's warnings."""
    from lumon.playback.replaying import replay

    if model is None:
        raise click.UsageError("a recording needs --model")
    with tempfile.TemporaryDirectory() as folder:
        ledger_path = Path(folder) / "ledger"
        with progress("Replaying") as on_progress:
            result = replay(file, model, ledger=ledger_path, on_progress=on_progress, **settings)
        warn(result.warnings)
        with Ledger(ledger_path) as ledger:
            yield ledger, result.warnings


@click.command()
@click.argument("file", type=options.FILE, required=False)
@_source_options
@click.option(
    "--history",
    "histories",
    type=options.FILE,
    multiple=True,
    help="Finite-element results, to set --model against.",
)
@click.option("--material", metavar="MATERIAL", help="To set against --coupons or --crack-lengths.")
@click.option("--coupons", type=options.FILE)
@click.option("--crack-lengths", type=options.FILE)
@options.output_options
def report(
    file: Path | None,
    model: str | None,
    ledger_path: Path | None,
    histories: tuple[Path, ...],
    material: str | None,
    coupons: Path | None,
    crack_lengths: Path | None,
    output: Path,
    overwrite: bool,
    **settings: Any,
) -> None:
    """Write one HTML file on a recording's flights, on a ledger, or on a fit."""
    from lumon.outputs import check_output, write_whole

    if sum(map(bool, (file, ledger_path, histories, material))) != 1:
        raise click.UsageError("give one of FILE, --ledger, --history and --material")
    if bool(material) != bool(coupons or crack_lengths) or (histories and not model):
        raise click.UsageError(
            "--material goes with --coupons or --crack-lengths, and --history with --model"
        )
    check_output(output, overwrite)
    with needing("report", "a report"):
        from lumon.report.engine_fit import engine_page
        from lumon.report.flight import flight_page
        from lumon.report.ledger import ledger_page
        from lumon.report.material_fit import material_page
    if file:
        from lumon.recordings.columns import ColumnChoices

        choices = ColumnChoices(
            **{field.name: settings[field.name] for field in fields(ColumnChoices)}
        )
        with _replayed(file, model, settings) as (scratch, warnings), progress("Drawing"):
            page = flight_page(file, choices, scratch, warnings)
    elif ledger_path:
        with Ledger(ledger_path) as ledger, ledger.snapshot(), progress("Drawing"):
            page = ledger_page(ledger_path.name, ledger, settings["asset"])
    elif material:
        with progress("Drawing"):
            page = material_page(material, coupons, crack_lengths)
    else:
        assert model, "--history goes with --model"
        with progress("Drawing"):
            page = engine_page(model, histories)
    with write_whole(output) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    say(f"Wrote {output}.")


@click.command()
@click.argument("what", type=click.Choice(["runs", "cycles", "dwells"]))
@click.argument("file", type=options.FILE, required=False)
@_source_options
@options.output_options
def export(
    what: Literal["runs", "cycles", "dwells"],
    file: Path | None,
    model: str | None,
    ledger_path: Path | None,
    output: Path,
    overwrite: bool,
    **settings: Any,
) -> None:
    """Write a ledger's or a recording's runs, cycles or dwells: as Parquet if so named, or CSV."""
    from lumon.outputs import check_output
    from lumon.report import exports

    if (file is None) == (ledger_path is None):
        raise click.UsageError("give either FILE or --ledger")
    check_output(output, overwrite)
    if file:
        with _replayed(file, model, settings) as (scratch, _):
            rows = exports.export(what, scratch, None, output)
    else:
        with Ledger(ledger_path) as ledger, ledger.snapshot(), progress("Exporting"):
            rows = exports.export(what, ledger, settings["asset"], output)
    say(f"Wrote {counted(rows, 'row')} to {output}.")
