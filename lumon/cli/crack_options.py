"""The options that name a crack area, its usage and its scatter, and the `Case` that they make."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lumon.cli import options
from lumon.cli.terminal import progress
from lumon.errors import LumonError
from lumon.ledger.ledger import Ledger
from lumon.outputs import check_output, write_whole

if TYPE_CHECKING:
    from lumon.lifing.tolerance.crack_risk import RiskModel
    from lumon.lifing.tolerance.detection import DetectionCurve
    from lumon.lifing.tolerance.growth_curve import GrowthCurve
    from lumon.lifing.tolerance.programmes import Schedule
    from lumon.lifing.tolerance.usage import Usage
    from lumon.model.model import Model

SIZE = options.Finite(1e-4, 1e7)
_SPREAD = options.Finite(0.01, 2)
_LONGEST_LIFE_H = 1e9
pod_option = click.option("--pod", metavar="CURVE", help="Of detection: a file, or a shipped one.")
own_ledger_option = click.option(
    "--ledger", "ledger_path", type=options.FILE, help="Use the fitted part's own flights."
)

_options = options.together(
    click.option("--area", required=True),
    own_ledger_option,
    options.asset_option,
    click.option("--model", metavar="MODEL", help="With --mission, in place of --ledger."),
    click.option("--mission", help="A simulated one."),
    options.seed_option,
    pod_option,
    click.option("--until", "until_h", type=SIZE, metavar="HOURS", help="By default two lives."),
    click.option("--initial-mm", type=SIZE, help="The median; by default the area's."),
    click.option("--initial-log-sd", type=_SPREAD, help="Of its natural logarithm; 0.3."),
    click.option("--growth-log-sd", type=_SPREAD, help="Likewise, of the speed of growth; 0.2."),
    click.option("--toughness-variation", type=options.Finite(0, 0.3), help="By default 0.1."),
    click.option("--plot", type=options.FILE, help="Write a page with the risk against the hours."),
    click.option("--force", "overwrite", is_flag=True, help="Replace that page if it exists."),
)
_SCATTER = ("initial_mm", "initial_log_sd", "growth_log_sd", "toughness_variation")


@dataclass(frozen=True)
class Case:
    area: str
    curve: GrowthCurve
    risks: RiskModel
    detection: DetectionCurve | None
    life_h: float  # from the area's initial crack to its critical one
    until_h: float
    plot: Path | None

    def write_plot(self, schedule: Schedule | None, target: float | None) -> None:
        from lumon.extras import needing

        with needing("report", "a plot"):
            from lumon.report.risk import risk_page

        risks = {"no inspection": self.risks.risk(self.until_h)}
        if schedule and self.detection:
            looks_h = schedule.times_h(self.until_h)
            label = f"from {schedule.threshold_h:,g} h, every {schedule.interval_h:,g} h"
            risks[label] = self.risks.risk(self.until_h, looks_h, self.detection)
        assert self.plot
        with write_whole(self.plot) as draft:
            draft.write_text(risk_page(self.area, self.curve, risks, target), encoding="utf-8")


def case_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options, as its first argument. Its own options follow by name."""

    @functools.wraps(command)
    def with_case(
        area: str,
        ledger_path: Path | None,
        asset: str | None,
        model: str | None,
        mission: str | None,
        seed: int,
        pod: str | None,
        until_h: float | None,
        plot: Path | None,
        overwrite: bool,
        **others: Any,
    ) -> None:
        from lumon.lifing.tolerance.crack_risk import RiskModel, Scatter
        from lumon.lifing.tolerance.detection import read_detection_curve
        from lumon.lifing.tolerance.growth_curve import growth_curve

        if plot:
            check_output(plot, overwrite)
        given = {name: others.pop(name) for name in _SCATTER}
        scatter = Scatter(**{name: x for name, x in given.items() if x is not None})
        detection = read_detection_curve(pod) if pod else None
        with progress("Growing"):
            loaded, usage = _usage(area, ledger_path, asset, model, mission, seed)
            curve = growth_curve(loaded, area, usage)
        life_h = float(curve.hours_at(curve.critical_mm))
        if life_h > _LONGEST_LIFE_H:
            raise LumonError(f"these flights do not grow the crack in {area}")
        risks = RiskModel(curve, usage, scatter)
        command(Case(area, curve, risks, detection, life_h, until_h or 2 * life_h, plot), **others)

    return _options(with_case)


def _usage(
    area: str,
    ledger_path: Path | None,
    asset: str | None,
    model: str | None,
    mission: str | None,
    seed: int,
) -> tuple[Model, Usage]:
    from lumon.lifing.tolerance.usage import model_of, own_usage, simulated_usage
    from lumon.model.loading import load_model

    if model and mission and not ledger_path:
        loaded = load_model(model)
        return loaded, simulated_usage(loaded, area, mission, seed)
    if model or mission or not ledger_path:
        raise click.UsageError("give either --ledger, or --model and --mission")
    with Ledger(ledger_path) as ledger:
        asset = options.the_asset(ledger.assets(), asset)
        return model_of(ledger, asset), own_usage(ledger, asset, area)[0]
