"""The fit of a material's S-N curves to fatigue tests."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Literal, assert_never, get_args

import numpy as np
from pydantic import ValidationError

from lumon.errors import LumonError
from lumon.lifing.fits.material.coupons import Coupons, read_coupons
from lumon.lifing.fits.material.doubts import sn_doubts
from lumon.lifing.fits.material.material_file import start_material, write_material
from lumon.lifing.fits.material.sn_likelihood import (
    check_enough,
    fit_sendeckyj,
    regress_life_on_peak,
)
from lumon.lifing.fits.material.wahl_regression import regress_peak_on_life
from lumon.lifing.fits.result import Fit
from lumon.lifing.fits.toml_draft import AnyPath, Draft
from lumon.model.fields import ROOM_K
from lumon.model.laminates import LOG_LIVES, Curve, ExponentialCurve, PowerCurve, SendeckyjCurve

SnLaw = Literal["power", "exponential", "sendeckyj"]
SnMethod = Literal["censored", "wahl"]
_ENGINE_LOG_LIVES = (2.0, 3.0, 3.5, 4.0, 4.5, 5.0, 6.0, 7.0)
_SHOWN_LOG_LIVES = (3, 6)


def fit_sn_curves(
    coupons: AnyPath,
    output: AnyPath,
    *,
    law: SnLaw = "power",
    method: SnMethod = "censored",
    survivability: float = 0.5,
    confidence: float | None = None,
    walker_gamma: float | None = None,
    base: AnyPath | None = None,
    overwrite: bool = False,
) -> Fit:
    """Write a laminate with a curve for each stress ratio, from which any bound follows.

    With `walker_gamma`, write an engine's zero-to-max curves by temperature, at the bound given.
    `base` is a material whose other sections are kept.
    """
    is_known = law in get_args(SnLaw) and method in get_args(SnMethod)
    if not is_known or (method, law) == ("wahl", "sendeckyj"):
        raise LumonError(f"there is no fit of the law {law!r} by the method {method!r}")
    if method == "wahl" and (survivability, confidence) != (0.5, None):
        raise LumonError(
            "Wahl's regression gives mean curves only; use the censored method for a bound"
        )
    path = Path(coupons)
    draft = start_material(Path(output), base, overwrite)
    warnings: list[str] = []
    file = read_coupons(path, warnings)

    # A laminate has a curve for each stress ratio, and an engine one for each temperature.
    if walker_gamma is None:
        tests = file.tests
        conditions = tests.r
        label = "R = {:g}"
    else:
        tests = _zero_to_max(file.tests, file.unit, walker_gamma, path)
        conditions = np.nan_to_num(tests.temperature_k, nan=ROOM_K)
        label = "{:g} K"
    if tests.is_static.all():
        raise LumonError(f"{path}: too little data: it has no test of more than one cycle")

    curves: dict[float, Curve] = {}
    figures: dict[str, float] = {}
    for condition in np.unique(conditions[~tests.is_static]).tolist():
        series = tests.where(conditions == condition)
        curve = _fit_curve(path, law, method, series)
        curves[condition] = curve
        place = f"{path}: at {label.format(condition)}"
        try:
            warnings += [f"{place}, {doubt}" for doubt in sn_doubts(series)]
        except LumonError as error:
            raise LumonError(f"{place}, {error}") from error
        for name, value in _figures(curve, series, file.unit, survivability, confidence).items():
            figures[f"{label.format(condition)}: {name}"] = value

    if walker_gamma is None:
        _set_laminate(draft, list(curves.values()), tests, file.unit, warnings)
    else:
        _set_engine_table(draft, curves, walker_gamma, survivability, confidence)
        figures["survivability"] = survivability
        if confidence:
            figures["confidence"] = confidence
    fit = Fit(Path(output), figures, warnings)
    write_material(draft, "S-N curves", path, file.sha256, fit)
    return fit


def _zero_to_max(tests: Coupons, unit: str, gamma: float, path: Path) -> Coupons:
    """Return the tests at r = 0 that do the same damage, by Walker's rule."""
    if unit != "MPa" or not np.all(np.abs(tests.r) <= 1) or not 0 < gamma <= 1:
        raise LumonError(
            f"{path}: an engine's curve needs stresses, r from -1 to 1, and gamma in 0 to 1"
        )
    peaks = np.where(tests.is_static, tests.peaks, tests.peaks * (1 - tests.r) ** gamma)
    return replace(tests, r=np.zeros(len(peaks)), peaks=peaks)


def _fit_curve(path: Path, law: SnLaw, method: SnMethod, tests: Coupons) -> Curve:
    """Fit one curve to tests that share a stress ratio."""
    r = float(tests.r[0])
    try:
        check_enough(r, tests)
        if law == "sendeckyj":
            return fit_sendeckyj(r, tests)
        match method:
            case "censored":
                return regress_life_on_peak(law, r, tests)
            case "wahl":
                return regress_peak_on_life(law, r, tests.peaks, tests.cycles).curve
            case _:
                assert_never(method)
    except ValidationError as error:
        raise LumonError(
            f"{path}: the tests at r = {r:g} give no likely curve: {error.errors()[0]['msg']}"
        ) from error
    except LumonError as error:
        raise LumonError(f"{path}: {error}") from error


def _figures(
    curve: Curve, tests: Coupons, unit: str, survivability: float, confidence: float | None
) -> dict[str, float]:
    """Return the curve's constants, its error, and two points of its bound."""
    match curve:
        case PowerCurve():
            figures = {"m": curve.m}
        case ExponentialCurve():
            figures = {f"fall in a decade, {unit}": curve.per_decade}
        case SendeckyjCurve():
            figures = {"slope": curve.slope, "shape": curve.shape}
        case _:
            assert_never(curve)
    failures = tests.fatigue_failures()
    # The peaks are negated because np.interp needs them to rise.
    predicted = np.interp(-failures.peaks, -curve.peaks(0.5, None), LOG_LIVES)
    errors = predicted - np.log10(failures.cycles)
    figures["rms error of log10 life"] = math.sqrt(np.mean(errors**2))
    bound = curve.peaks(survivability, confidence)
    for log_life in _SHOWN_LOG_LIVES:
        peak = float(np.interp(log_life, LOG_LIVES, bound))
        figures[f"peak at 1e{log_life} cycles, {unit}"] = peak
    return figures


def _set_laminate(
    draft: Draft, curves: list[Curve], tests: Coupons, unit: str, warnings: list[str]
) -> None:
    """Put the curves and the static strengths into the draft."""

    def static_strength(side: str, of_side: Coupons, nearest: Curve) -> float:
        measured = of_side.peaks[of_side.is_static & ~of_side.is_runout]
        if len(measured):
            return float(measured.mean())
        warnings.append(
            f"no static test gives the {side} strength; that of the curve at "
            f"r = {nearest.r:g} stands in"
        )
        return float(nearest.peaks(0.5, None)[0])

    is_tensile = (tests.r > -1) & (tests.r <= 1)
    by_mean = sorted(curves, key=lambda curve: curve.mean_share)
    draft.set(
        "laminate",
        unit=unit,
        tensile_strength=static_strength("tensile", tests.where(is_tensile), by_mean[-1]),
        compressive_strength=static_strength("compressive", tests.where(~is_tensile), by_mean[0]),
        curves=[curve.model_dump(exclude_none=True) for curve in curves],
    )


def _set_engine_table(
    draft: Draft,
    curves: dict[float, Curve],
    walker_gamma: float,
    survivability: float,
    confidence: float | None,
) -> None:
    """Put the bound into the draft, as a table with a row for each curve's temperature."""
    strengths_mpa = [
        np.interp(_ENGINE_LOG_LIVES, LOG_LIVES, curve.peaks(survivability, confidence)).tolist()
        for curve in curves.values()
    ]
    draft.set(sn=None)
    draft.set(
        "sn",
        law="table",
        temperature_k=list(curves),
        cycles=[10**log_life for log_life in _ENGINE_LOG_LIVES],
        strength_mpa=strengths_mpa,
        mean_stress={"law": "walker", "gamma": walker_gamma},
    )
