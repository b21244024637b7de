"""Accounts, runs and findings, as tables and as JSON."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from lumon import dates
from lumon.accounting.findings.finding import Finding
from lumon.accounting.results import NextInspection
from lumon.amounts import (
    COST_MARGIN,
    REFERENCE_CYCLES,
    amount_text,
    counted,
    details_text,
    duration_text,
    share_text,
)
from lumon.cli.terminal import print_table, say
from lumon.ledger.queries import Account, BookedRun, RunCharge
from lumon.usage.flags import MEANINGS

_ENGINE_REGIMES = ("initiation", "propagation")


def accounts_json(accounts: Mapping[str, Account]) -> dict[str, Any]:
    names = ("consumed", "limit", "remaining", "unit", "regime", "part", "serial", "flags")
    return {
        area: {name: getattr(account, name) for name in names}
        | account.details
        | inspection_json(account.next_inspection)
        for area, account in accounts.items()
    }


def inspection_json(due: NextInspection | None) -> dict[str, Any]:
    return {"next_inspection": asdict(due)} if due else {}


def run_json(run: BookedRun) -> dict[str, Any]:
    return {
        "number": run.number,
        "start_utc": dates.to_text(run.start_utc_s) if run.start_utc_s else None,
        "duration_s": run.duration_s,
        "flags": run.flags,
        "departures": [asdict(departure) for departure in run.departures],
        "areas": {
            area: {name: getattr(cost, name) for name in ("regime", "damage", "substitute")}
            for area, cost in run.charges.items()
        },
    }


def print_accounts(accounts: Mapping[str, Account]) -> None:
    others = {area: x for area, x in accounts.items() if x.unit != REFERENCE_CYCLES}
    has_regimes = all(x.regime in (*_ENGINE_REGIMES, "creep") for x in accounts.values())
    print_table(
        [
            "area",
            "serial",
            "regime" if has_regimes else "unit",
            ">consumed",
            ">limit",
            ">remaining",
            ">used",
            "",
        ],
        (
            [
                *(area, x.serial, x.regime if has_regimes else x.unit),
                *(amount_text(amount, x.unit) for amount in (x.consumed, x.limit, x.remaining)),
                share_text(x.consumed / x.limit),
                " ".join(x.flags).replace("_", " ").upper(),
            ]
            for area, x in accounts.items()
        ),
    )
    for area, account in accounts.items():
        if COST_MARGIN in account.details or (area in others and account.details):
            say(f"  {area}: {details_text(account.details)}")
        if account.next_inspection:
            say(f"  {area}: {account.next_inspection.in_words}")


def print_findings(findings: Sequence[Finding]) -> None:
    """Print them after a blank line, each with its key if it can be acknowledged."""
    if findings:
        say()
    for finding in findings:
        where = f"{finding.asset}: " if finding.asset else ""
        key = "" if finding.is_standing else f" [{finding.key}]"
        say(f"{where}{finding.text}.{key}")


def print_runs(runs: Sequence[BookedRun], starts: Sequence[str], areas: Sequence[str]) -> None:
    """Print what each run cost each area, and a key to the marks and flags that appear."""
    print_table(
        [">run", "source", ">start", ">length", *(f">{area}  " for area in areas), "flags"],
        (
            [
                *(str(run.number), run.source, start, duration_text(run.duration_s)),
                *(cost_text(run.charges.get(area)) for area in areas),
                " ".join(run.flags),
            ]
            for run, start in zip(runs, starts, strict=True)
        ),
    )
    say()
    in_propagation = any(c.regime == "propagation" for run in runs for c in run.charges.values())
    are_cycles = all(c.regime in _ENGINE_REGIMES for run in runs for c in run.charges.values())
    unit = "reference cycles" if are_cycles else "each account's unit"
    mark = " p: charged as crack propagation." if in_propagation else ""
    say(f"Costs are in {unit}.{mark}")
    print_flag_key(flag for run in runs for flag in run.flags)


def cost_text(cost: RunCharge | None) -> str:
    if cost is None:
        return "-  "
    form = ".3f" if cost.regime in _ENGINE_REGIMES else ".3g"
    return f"{cost.damage:{form}} {'p' if cost.regime == 'propagation' else ' '}"


def link_text(counts: Mapping[str, int]) -> str:
    faults = ("lost", "damaged", "repeated", "undecoded")
    return f"{counts['frames']:,} frames, " + ", ".join(f"{counts[x]:,} {x}" for x in faults)


def print_health(health: Mapping[str, Any]) -> None:
    if "link" not in health:
        say(f"The monitor is {'starting' if health['is_running'] else 'not running'}.")
    else:
        _print_work(health)
    for problem in health.get("problems", ()):
        say(f"  PROBLEM: {problem}")


def _print_work(health: Mapping[str, Any]) -> None:
    if not health["is_running"]:
        say("The monitor is not running. When it last reported:")
    elif health["silent_s"] is None:
        say(f"The monitor is running on {health['port']}, and has heard nothing yet.")
    else:
        say(f"The monitor is running on {health['port']}, last heard {health['silent_s']:g} s ago.")
    reboots = counted(health["link"]["sensor_reboots"], "sensor reboot")
    say(f"  link: {link_text(health['link'])}; {reboots}")
    say(f"  raw data: {health['raw_bytes'] / 1e6:,.1f} MB")
    for asset, run in health["open_runs"].items():
        flags = f" ({' '.join(run['flags'])})" if run["flags"] else ""
        say(f"  open run: {asset}, for {duration_text(run['latest_s'] - run['start_s'])}{flags}")
    if not health["open_runs"]:
        say("  open run: none")
    if health["unbooked_runs"]:
        say(f"  not in the accounts yet: {counted(health['unbooked_runs'], 'run')}")
    for name, count in health["overflows"].items():
        if count:
            say(f"  overflow: {count:,} {name.replace('_', ' ')}")


def print_flag_key(flags: Iterable[str]) -> None:
    for flag in sorted(set(flags)):
        say(f"  {flag}: {MEANINGS.get(flag, 'set by a newer lumon')}")
