"""`lumon life` and `lumon validate`."""

from __future__ import annotations

import math
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lumon.cli import options
from lumon.cli.terminal import print_json, print_table, progress, say
from lumon.errors import LumonError, suggestion

if TYPE_CHECKING:
    from lumon.lifing.prediction.repeated_load import LaminateRuleName, Life
    from lumon.lifing.prediction.spectra import Spectrum
    from lumon.lifing.validation.figure import Figure
    from lumon.model.model import Model


@dataclass(frozen=True)
class _LifeOptions:
    """The options of `lumon life` that say how to read a load, and how to charge it."""

    areas: tuple[str, ...]
    scale: float
    zero: float
    hours: float | None
    rule: LaminateRuleName | None
    nu: float | None
    survivability: float | None
    confidence: float | None
    seed: int


def _share(text: str) -> float:
    if text.endswith("%"):
        return float(text.removesuffix("%")) / 100
    return float(text)


@click.command()
@click.option("--material", metavar="NAME", help="A laminate: a file, or a shipped one's name.")
@click.option("--model", metavar="MODEL", help="In place of --material: the areas of an airframe.")
@click.option("--area", "areas", multiple=True, help="Of the model; by default every one.")
@click.option(
    "--sequence",
    "--spectrum",
    "--mission",
    "load",
    metavar="LOAD",
    required=True,
    help="A file of reversals, of blocks or of exceedances; or a simulated mission.",
)
@click.option("--scale", type=options.Finite(), default=1.0, help="Multiplies a file's loads.")
@click.option("--zero", type=options.Finite(), default=0.0, help="The level of no load in a file.")
@click.option("--hours", type=options.Finite(0, min_open=True), help="The flying in one pass.")
@options.pairs_option(
    "--mix", "mix", "LOAD=SHARE", "Fly this for a share of the hours, such as 12.5%.", _share
)
@click.option(
    "--rule",
    type=click.Choice(["miner", "linear", "nonlinear"]),
    help="For --material; by default nonlinear if it has a nu.",
)
@click.option("--nu", type=options.Finite(0.05, 20), help="In place of the material's.")
@options.bound_options
@options.seed_option
@options.json_option
def life(
    material: str | None,
    model: str | None,
    load: str,
    mix: dict[str, float],
    as_json: bool,
    **others: Any,
) -> None:
    """Repeat a load until failure, or until an area's limit.

    With --model, a file's numbers are load factors; or stress or strain, for an area that takes no
    load factor.
    """
    from lumon.lifing.prediction.spectra import MixPart, mixed

    if (material is None) == (model is None):
        raise click.UsageError("give either --material or --model")
    if not all(share >= 0 for share in mix.values()) or sum(mix.values()) > 1:
        raise click.BadParameter(
            "the shares must lie between 0 and 100% in all", param_hint="--mix"
        )
    chosen = _LifeOptions(**others)
    with progress("Predicting"):
        subject = _OfMaterial(material, chosen) if material else _OfModel(model or "", chosen)
        main_spectra = subject.spectra(load)
        added_spectra = {added: subject.spectra(added) for added in mix}
        unmixed = {name: subject.life(name, spectrum) for name, spectrum in main_spectra.items()}
        lives = dict(unmixed)
        if mix:
            for name, spectrum in main_spectra.items():
                parts = [MixPart(spectrum, 1 - sum(mix.values()))]
                parts += [MixPart(added_spectra[added][name], mix[added]) for added in mix]
                lives[name] = subject.life(name, mixed(parts))
    if as_json:
        print_json(_lives_json(lives, unmixed if mix else None, has_areas=bool(model)))
        return
    _print_lives("area" if model else "material", lives, unmixed if mix else None)
    say()
    say(subject.meaning)


def _lives_json(
    lives: dict[str, Life], unmixed: dict[str, Life] | None, has_areas: bool
) -> dict[str, object]:
    """Put the shortest life at the top level, and below it the life of every area."""
    documents = {name: _life_json(life) for name, life in lives.items()}
    if unmixed:
        for name, document in documents.items():
            document["without_mix"] = _life_json(unmixed[name])
    shortest = min(lives, key=lambda name: lives[name].passes)
    if has_areas:
        return documents[shortest] | {"area": shortest, "areas": documents}
    return documents[shortest]


def _life_json(life: Life) -> dict[str, object]:
    return {key: None if value == math.inf else value for key, value in asdict(life).items()}


def _print_lives(heading: str, lives: dict[str, Life], unmixed: dict[str, Life] | None) -> None:
    header = [heading, ">cycles", ">passes", ">hours"]
    if unmixed:
        header.append(">hours without the mix")
    rows = []
    for name, life in lives.items():
        row = [name, _life_text(life.cycles), _life_text(life.passes), _life_text(life.hours)]
        if unmixed:
            row.append(_life_text(unmixed[name].hours))
        rows.append(row)
    print_table(header, rows)


def _life_text(value: float | None) -> str:
    if value is None:
        return "-"
    if value == math.inf:
        return "no damage"
    return f"{value:,.0f}" if 1000 <= value < 1e10 else f"{value:.4g}"


def _read_scaled_loads(load: str, chosen: _LifeOptions) -> Spectrum:
    from lumon.lifing.prediction.load_files import read_loads

    spectrum = read_loads(Path(load), chosen.hours)
    return spectrum.scaled(chosen.scale, -chosen.zero * chosen.scale)


class _OfMaterial:
    """Predicts the life of a laminate by itself."""

    def __init__(self, name: str, chosen: _LifeOptions) -> None:
        from lumon.lifing.prediction.repeated_load import laminate_rule
        from lumon.model.loading import load_material

        if chosen.areas:
            raise click.UsageError("--area goes with --model")
        laminate = load_material(name).laminate
        if laminate is None:
            raise LumonError(
                f"{name} is no laminate, and its life depends on the part: use --model"
            )
        rule = chosen.rule or ("nonlinear" if laminate.nu or chosen.nu else "miner")
        survivability = chosen.survivability or 0.5
        self._rule = laminate_rule(laminate, rule, survivability, chosen.confidence, chosen.nu)
        self._name = name
        self._chosen = chosen
        self.meaning = (
            f"To failure by the {rule} rule, with loads in {laminate.unit}, {survivability:.1%} "
            "survival and no safety factor."
        )

    def spectra(self, load: str) -> dict[str, Spectrum]:
        return {self._name: _read_scaled_loads(load, self._chosen)}

    def life(self, _name: str, spectrum: Spectrum) -> Life:
        from lumon.lifing.prediction.repeated_load import life_under

        return life_under(self._rule, spectrum)


class _OfModel:
    """Predicts the life of each chosen area of an airframe."""

    meaning = "To the limit of each area's account, with the model's factors."

    def __init__(self, name: str, chosen: _LifeOptions) -> None:
        from lumon.model.loading import load_model

        for option in ("rule", "nu", "survivability", "confidence"):
            if getattr(chosen, option) is not None:
                raise click.UsageError(f"--{option} goes with --material; a model states its own")
        self._model: Model = load_model(name)
        self._chosen = chosen
        definition = self._model.definition
        of_an_engine = {*definition.engine_areas, *definition.creep_areas}
        known = [area for area in definition.areas if area not in of_an_engine]
        self._areas = chosen.areas or known
        if not known:
            raise LumonError(f"{name} has only engine areas, whose life needs a replay")
        for area in self._areas:
            if area not in known:
                raise LumonError(f"{name} has no airframe area {area!r}; {suggestion(area, known)}")

    def spectra(self, load: str) -> dict[str, Spectrum]:
        from lumon.lifing.prediction.repeated_load import area_spectrum, mission_spectra
        from lumon.sim.flights import MISSIONS

        if load in MISSIONS and not os.path.isfile(load):  # noqa: PTH113 (never raises)
            flown = mission_spectra(self._model, load, self._chosen.seed)
            return {area: flown[area] for area in self._areas}
        loads = _read_scaled_loads(load, self._chosen)
        return {area: area_spectrum(self._model, area, loads) for area in self._areas}

    def life(self, name: str, spectrum: Spectrum) -> Life:
        from lumon.lifing.prediction.repeated_load import area_life

        return area_life(self._model, name, spectrum)


@click.command()
@options.json_option
@click.option("--virkler", type=options.FILE, help="His cracks, for the forecast's figures.")
def validate(as_json: bool, virkler: Path | None) -> None:
    """Compute the papers' figures, and show them beside the published ones.

    The exit status is 1 if one is more than 3 % from an independent calculation or, where there is
    none, from the paper; or if it lies outside its band.
    """
    from lumon.lifing.validation import published_figures

    with progress("Validating"):
        figures = published_figures.validate(virkler)
    if as_json:
        print_json([asdict(figure) for figure in figures])
    else:
        _print_figures(figures)
    if not all(figure.passed for figure in figures):
        raise SystemExit(1)


def _print_figures(figures: list[Figure]) -> None:
    rows = [
        [
            figure.id,
            _figure_text(figure.published),
            _figure_text(figure.independent),
            _figure_text(figure.computed),
            _remark(figure),
        ]
        for figure in figures
    ]
    print_table(["figure", ">published", ">independent", ">computed", ""], rows)
    figures = [figure for figure in figures if figure.is_judged]
    passed = sum(figure.passed for figure in figures)
    differing = sum(figure.agrees_with_paper is False for figure in figures)
    say()
    say(
        f"{passed} of {len(figures)} figures pass. {differing} differ from their paper by over 3 %."
    )


def _remark(figure: Figure) -> str:
    if not figure.passed:
        return "FAILED"
    if figure.band:
        return f"within {figure.band[0]:.3g} to {figure.band[1]:.3g}"
    if not figure.is_judged:
        return "shown, not judged"
    if figure.agrees_with_paper is False:
        return "differs from the paper"
    return ""


def _figure_text(value: float | list[list[float]] | None) -> str:
    if isinstance(value, list):
        return " ".join(f"{size:g}x{count:g}" for size, count in value)
    return "" if value is None else f"{value:.5g}"
