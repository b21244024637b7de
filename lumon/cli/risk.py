"""`lumon risk`: the probability that a rotor, a cracked airframe or a safe-life area fails."""

from pathlib import Path

import click

from lumon.cli import crack_options, options
from lumon.cli.crack_options import SIZE, own_ledger_option, pod_option
from lumon.cli.terminal import print_json, print_table, progress, say
from lumon.ledger.ledger import Ledger

risk = click.Group("risk", help="Work out the probability that a part fails.")
_ROWS_SHOWN = 10


@risk.command()
@click.argument("zones", type=options.FILE)
@click.option("--material", required=True, metavar="MATERIAL")
@click.option("--anomalies", required=True, metavar="CURVE", help="A file, or ac33-14-2001.")
@click.option("--cycles", type=SIZE, help="Reference cycles; or else give --ledger and --area.")
@click.option("--inspect-at", "inspections", type=SIZE, multiple=True, metavar="CYCLES")
@pod_option
@own_ledger_option
@options.asset_option
@click.option("--area", help="The area whose stress the zones' follow.")
@options.json_option
def rotor(
    zones: Path,
    material: str,
    anomalies: str,
    cycles: float | None,
    inspections: tuple[float, ...],
    pod: str | None,
    ledger_path: Path | None,
    asset: str | None,
    area: str | None,
    as_json: bool,
) -> None:
    """The chance of a burst from an anomaly, by zones of `mass`, `stress` and `depth`."""
    from lumon.lifing.tolerance import rotor_risk
    from lumon.lifing.tolerance.detection import read_detection_curve
    from lumon.lifing.tolerance.rotor_usage import rotor_usage
    from lumon.model.loading import load_material

    if bool(inspections) != bool(pod):
        raise click.UsageError("--inspect-at and --pod go together")
    loaded = load_material(material)
    peak_factor = 1.0
    if cycles and not (ledger_path or area):
        ends = {"at the end": cycles}
    elif ledger_path and area and not cycles:
        with Ledger(ledger_path) as ledger:
            usage = rotor_usage(ledger, options.the_asset(ledger.assets(), asset), area, loaded)
        ends = {"today": usage.cycles, "at its limit": usage.cycles_at_limit}
        peak_factor = usage.peak_factor
    else:
        raise click.UsageError("give either --cycles, or --ledger and --area")
    inputs = rotor_risk.read_zones(zones), loaded, rotor_risk.read_anomalies(anomalies)
    detection = read_detection_curve(pod) if pod else None
    results = {}
    for when, end in ends.items():
        found = rotor_risk.rotor_risk(*inputs, end, inspections, detection, peak_factor)
        results[when] = {
            "cycles": end,
            "probability": float(found.probabilities[-1]),
            "events_per_cycle": found.events_per_cycle,
            "numerical_error": float(found.numerical_error),
            "riskiest_zone": int(found.by_zone.argmax()) + 1,
        }
    if as_json:
        print_json(results)
    else:
        header = ["", ">cycles", ">probability", ">a cycle", ">numerical error", ">riskiest zone"]
        print_table(
            header, [[when, *(f"{x:.5g}" for x in own.values())] for when, own in results.items()]
        )


@risk.command("crack")
@crack_options.case_options
@click.option(
    "--threshold", "threshold_h", type=SIZE, metavar="HOURS", help="The first inspection."
)
@click.option("--interval", "interval_h", type=SIZE, metavar="HOURS")
@options.json_option
def of_crack(
    case: crack_options.Case, threshold_h: float | None, interval_h: float | None, as_json: bool
) -> None:
    """The chance that an airframe crack fails in a flight, against the hours since new."""
    from lumon.lifing.tolerance.programmes import Schedule

    if len({bool(threshold_h), bool(interval_h), bool(case.detection)}) > 1:
        raise click.UsageError("--threshold, --interval and --pod go together")
    schedule = Schedule(threshold_h, interval_h) if threshold_h and interval_h else None
    with progress("Integrating"):
        looks_h = schedule.times_h(case.until_h) if schedule else []
        found = case.risks.risk(case.until_h, looks_h, case.detection)
        if case.plot:
            case.write_plot(schedule, target=None)
    columns = {
        "hours": found.hours,
        "per_flight": found.per_flight,
        "probability": found.probabilities,
    }
    if as_json:
        lists = {name: values.tolist() for name, values in columns.items()}
        print_json(lists | {"numerical_error": found.numerical_error})
        return
    rows = [
        [f"{x:,.0f}", f"{y:.2e}", f"{z:.2e}"] for x, y, z in zip(*columns.values(), strict=True)
    ]
    print_table([">hours", ">in a flight", ">by then"], rows[:: -(len(rows) // _ROWS_SHOWN)][::-1])
    say()
    worst = found.per_flight.max()
    say(f"In a flight it is at most {worst:.2e}, ± {found.numerical_error:.0e} from the grid.")


@risk.command("safe-life")
@options.ledger_option
@options.asset_option
@click.option("--log-life-sd", type=options.Finite(0.01, 3), help="The scatter of log10 life.")
@click.option(
    "--one-in", type=click.IntRange(2, 10**9), help="Parts that fail by the curve's life."
)
@options.json_option
def safe_life(
    ledger_path: Path,
    asset: str | None,
    log_life_sd: float | None,
    one_in: int | None,
    as_json: bool,
) -> None:
    """The chance that each safe-life area has cracked or broken by today.

    The options stand in for what a material does not say of its scatter, or override it.
    """
    from lumon.lifing.tolerance.safe_life_risk import LifeScatter, safe_life_risk, scatter_of_curve
    from lumon.lifing.tolerance.usage import model_of
    from lumon.model.areas import CrackArea, CreepArea

    if bool(log_life_sd) != bool(one_in):
        raise click.UsageError("--log-life-sd and --one-in go together")
    with Ledger(ledger_path) as ledger:
        asset = options.the_asset(ledger.assets(), asset)
        model = model_of(ledger, asset)
        accounts = ledger.accounts(asset)
    risks: dict[str, float | None] = {}
    for area, account in accounts.items():
        if not isinstance(model.definition.areas[area], CrackArea | CreepArea):
            given = LifeScatter(log_life_sd, 1 / one_in) if log_life_sd and one_in else None
            scatter = given or scatter_of_curve(model, area)
            used = account.consumed, account.limit
            risks[area] = safe_life_risk(model, area, *used, scatter) if scatter else None
    if as_json:
        print_json(risks)
        return
    unknown = "give --log-life-sd and --one-in"
    print_table(
        ["area", "serial", ">probability"],
        [[x, accounts[x].serial, unknown if y is None else f"{y:.2e}"] for x, y in risks.items()],
    )
