"""`lumon model`."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import click

from lumon.amounts import COST_MARGIN, amount_text, details_text
from lumon.cli import options
from lumon.cli.terminal import print_json, print_table, progress, say, warn
from lumon.errors import LumonError, ModelError, suggestion

if TYPE_CHECKING:
    from lumon.model.model import Model


@dataclass(frozen=True)
class _AreaSummary:
    """What `model check` shows of an area. The fields are the keys of its JSON."""

    part: str
    kind: str
    limit: float
    unit: str

    def when_new(self) -> str:
        raise NotImplementedError


@dataclass(frozen=True)
class _EngineAreaSummary(_AreaSummary):
    reference_cycle_life: float
    initiation_life: float
    margin: float

    def when_new(self) -> str:
        text = (
            f"released to a crack at {self.initiation_life:,.0f}; "
            f"S-N life {self.reference_cycle_life:,.0f}"
        )
        return text if self.margin == 1 else f"{text}; {details_text({COST_MARGIN: self.margin})}"


@dataclass(frozen=True)
class _OtherAreaSummary(_AreaSummary):
    details: dict[str, float]

    def when_new(self) -> str:
        return details_text(self.details)


@click.group()
def model() -> None:
    """Check models, and look into them."""


@model.command()
@click.argument("name", metavar="MODEL")
@options.json_option
def check(name: str, as_json: bool) -> None:
    """Check a model file or a shipped model, and show its limits and its fingerprint."""
    from lumon.model.checks import model_contradictions, model_warnings
    from lumon.model.loading import load_model

    with progress("Checking"):
        loaded = load_model(name)
        if contradictions := model_contradictions(loaded):
            raise ModelError("\n  ".join([f"{name}: it would miscount life", *contradictions]))
        warnings = model_warnings(loaded)
        areas = {area: _summary(loaded, area) for area in loaded.definition.areas}
    if as_json:
        print_json(
            {
                "name": loaded.name,
                "fingerprint": loaded.fingerprint,
                "areas": {key: asdict(area) for key, area in areas.items()},
                "warnings": warnings,
            }
        )
        return

    say(f"{loaded.name} is valid. Fingerprint {loaded.fingerprint}")
    say()
    print_table(
        ["channel", "unit", "valid", ">default", "also called"],
        (
            [
                key,
                channel.unit,
                "{:g} to {:g}".format(*channel.valid),
                "-" if channel.default is None else f"{channel.default:g}",
                ", ".join(channel.aliases),
            ]
            for key, channel in loaded.definition.channels.items()
        ),
    )
    say()
    print_table(
        ["area", "part", "kind", ">limit", "unit", "when new"],
        (
            [
                key,
                area.part,
                area.kind,
                amount_text(area.limit, area.unit),
                area.unit,
                area.when_new(),
            ]
            for key, area in areas.items()
        ),
    )
    say()
    for key, material in loaded.definition.materials.items():
        say(f"{key}: {material.source}")
    warn(warnings)


def _summary(loaded: Model, name: str) -> _AreaSummary:
    from lumon.damage.charging import rule_of
    from lumon.damage.engine import EngineRule

    area = loaded.definition.areas[name]
    rule = rule_of(loaded, name)
    if isinstance(rule, EngineRule):
        return _EngineAreaSummary(
            area.part,
            area.kind,
            rule.limit,
            rule.unit,
            reference_cycle_life=1 / rule.reference_fraction,
            initiation_life=rule.initiation_life,
            margin=loaded.definition.engine_areas[name].margin,
        )
    details = rule.condition(0.0, ()).details
    return _OtherAreaSummary(area.part, area.kind, rule.limit, rule.unit, details)


@model.command()
def schema() -> None:
    """Print the JSON Schema of a model file, for editors."""
    from lumon.model.json_schema import model_schema

    print_json(model_schema())


@model.command()
@click.argument("name", metavar="MODEL")
@click.option("--area", help="By default every airframe area.")
@options.json_option
def curves(name: str, area: str | None, as_json: bool) -> None:
    """Show a fitting's curves after each step, a laminate's at each ratio, a crack's geometry."""
    from lumon.lifing.prediction.area_curves import area_curves
    from lumon.model.loading import load_model

    with progress("Working"):
        loaded = load_model(name)
        tables = {}
        for key in loaded.definition.areas:
            if of_area := area_curves(loaded, key):
                tables[key] = of_area
    if not tables or area not in (None, *tables):
        wanted = f"area {area!r}; {suggestion(area, tables)}" if area else "area"
        raise LumonError(f"{name} has no airframe {wanted}")
    if area:
        tables = {area: tables[area]}
    if as_json:
        print_json(tables)
        return
    for key, of_area in tables.items():
        for title, columns in of_area.items():
            say(f"{key}: {title}")
            rows = (
                [f"{value:.4g}" for value in row] for row in zip(*columns.values(), strict=True)
            )
            print_table([f">{heading}" for heading in columns], rows)
            say()
