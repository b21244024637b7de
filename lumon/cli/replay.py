"""`lumon replay`."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lumon import dates
from lumon.amounts import counted
from lumon.cli import options, views
from lumon.cli.terminal import print_json, progress, say, warn
from lumon.usage.flags import Flag

if TYPE_CHECKING:
    from lumon.playback.booking import Replay, ReplayedRun


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=options.FILE)
@options.model_option
@click.option("--ledger", type=options.FILE, help="Book the runs here; it is created if need be.")
@options.asset_option
@options.recording_options
@options.opening_option
@options.serial_option
@options.adopt_option
@click.option("--jobs", type=click.IntRange(1, 1024), help="Cores to use; by default all.")
@options.json_option
def replay(files: tuple[Path, ...], as_json: bool, **settings: Any) -> None:
    """Count and charge the flights in recordings, or in a monitor's raw segments.

    Nothing is stored without --ledger, and a flight that the ledger has is not charged again.
    """
    from lumon.playback import replaying

    with progress("Replaying") as on_progress:
        result = replaying.replay(files, on_progress=on_progress, **settings)
    warn(result.warnings)
    if as_json:
        print_json(
            {
                "asset": result.asset,
                "runs": [_run_json(run) for run in result.runs],
                "duplicates": [_run_json(run) for run in result.duplicates],
                "accounts": views.accounts_json(result.accounts),
                "warnings": result.warnings,
                "findings": [asdict(finding) for finding in result.findings],
            }
        )
    else:
        _print(result, settings["ledger"])


def _run_json(run: ReplayedRun) -> dict[str, object]:
    quality = ("rejected", "jumps", "defaulted_s", "lost_s")
    return {
        "file": run.file,
        "start_s": run.start_s,
        "end_s": run.end_s,
        **views.run_json(run.booked),
        "replaces": run.replaces,
        "columns": run.columns,
        "channels": {
            name: {key: getattr(channel, key) for key in quality}
            for name, channel in run.channels.items()
        },
        "exceedances": [asdict(exceedance) for exceedance in run.exceedances],
    }


def _start(run: ReplayedRun) -> str:
    utc_s = run.booked.start_utc_s
    return dates.to_text(utc_s) if utc_s else f"{run.start_s:.1f} s"


def _print(result: Replay, ledger: Path | None) -> None:
    if result.runs:
        booked = [run.booked for run in result.runs]
        views.print_runs(booked, [_start(run) for run in result.runs], list(result.accounts))
        say()
    notes = [_columns_note(run) for run in result.runs if run.columns]
    notes = list(dict.fromkeys(notes))
    notes += [note for run in result.runs for note in _notes(run)]
    notes += map(_duplicate_note, result.duplicates)
    for note in notes:
        say(note)
    if notes:
        say()
    views.print_accounts(result.accounts)
    views.print_findings([x for x in result.findings if x.text not in result.warnings])
    say()
    if ledger:
        say(f"Booked {counted(len(result.runs), 'run')} for {result.asset} in {ledger}.")
    else:
        say("Nothing was stored: give --ledger PATH to keep these accounts.")


def _columns_note(run: ReplayedRun) -> str:
    sources = (f"{channel} from {column}" for channel, column in run.columns.items())
    return f"Of several engines, {run.booked.asset} has {', '.join(sources)}."


def _duplicate_note(run: ReplayedRun) -> str:
    booked = f"run {run.booked.number} ({run.booked.source})"
    if Flag.SPLICED in run.booked.flags:
        return (
            f"Not charged apart: the run at {run.start_s:.1f} s in {run.file} is part of {booked}."
        )
    return (
        f"Not charged again: the flight at {_start(run)} in {run.file} is a duplicate of {booked}."
    )


def _notes(run: ReplayedRun) -> list[str]:
    name = f"Run {run.booked.number}"
    notes = [
        f"{name} exceeded {x.limit} ({x.level:g} {x.unit}) for {x.duration_s:.1f} s, with a peak "
        f"of {x.peak:.5g} {x.unit} at {x.peak_time_s:.1f} s."
        for x in run.exceedances
    ]
    notes += [f"{name} was outside the envelope: {x.text}." for x in run.booked.departures]
    notes += [
        f"{name} lost {channel} for {quality.lost_s:g} s."
        for channel, quality in run.channels.items()
        if quality.lost_s
    ]
    for number in run.replaces:
        if Flag.SPLICED in run.booked.flags:
            notes.append(f"{name} is joined with run {number}, another piece of that flight.")
        else:
            notes.append(f"{name} replaces run {number}, which held less of that flight.")
    return notes
