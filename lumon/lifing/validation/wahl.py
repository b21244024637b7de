"""Wahl's figures for the laminate DD16: its regressions, and its lives under blocks of load."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, assert_never

import numpy as np

from lumon.arrays import Floats
from lumon.damage.miner import MinerRule, laminate_fractions
from lumon.damage.rule import Rule
from lumon.damage.strength import StrengthRule
from lumon.kernels.haigh import HaighDiagram
from lumon.lifing.fits.material.wahl_regression import (
    Regression,
    RegressionLaw,
    regress_peak_on_life,
)
from lumon.lifing.prediction.repeated_load import LaminateRuleName, laminate_rule
from lumon.lifing.prediction.spectra import cycle_rows, extremes_at_ratio
from lumon.lifing.validation.figure import Figure, judged, within
from lumon.lifing.validation.paper_data import shipped_laminate, shipped_table
from lumon.model.areas import bounded_damage_sum
from lumon.model.laminates import ExponentialCurve, Laminate, PowerCurve

_TENSILE_MPA = 632.0
_COMPRESSIVE_MPA = 400.0
_NU = 0.265
_REGRESSION_LAWS: tuple[RegressionLaw, ...] = ("exponential", "power")
_NU_BY_RULE: dict[LaminateRuleName, float] = {"linear": 1.0, "nonlinear": _NU}
_INDEPENDENT = {
    "wahl-power-m": 11.478,
    "wahl-exponential-b": 0.120,
    "wahl-489-nonlinear": 0.668,
    "wahl-226-linear": 0.818,
}


class _Block(NamedTuple):
    peak_mpa: float
    cycles: float
    life: float  # in cycles, at this peak alone


def two_block_figures() -> list[Figure]:
    """Return the error of the lives predicted for his two-block tests, by each rule."""
    refitted = _dd16(*(_refit("power", r).curve for r in (0.1, 0.5, -1.0, 10.0, 2.0)))
    miner = _two_block_error(laminate_rule(refitted, "miner"))
    nonlinear = _two_block_error(laminate_rule(refitted, "nonlinear"))
    shipped = _two_block_error(laminate_rule(shipped_laminate("dd16"), "nonlinear"))
    return [
        judged("wahl-two-block-miner", miner, independent=0.548),
        judged("wahl-two-block-nonlinear", nonlinear, independent=0.432),
        judged("dd16-two-block", shipped, independent=0.383),
    ]


def default_limit_figures() -> Iterator[Figure]:
    """Yield the share of his two-block coupons that broke before the default limit, by each rule.

    To show with 95 % confidence that at most 5 % do, at most 11 of these 365 may.
    """
    diagram = shipped_laminate("dd16").diagram(0.95, 0.95)
    rules: dict[LaminateRuleName, float | None] = {"miner": None, **_NU_BY_RULE}
    for name, nu in rules.items():
        predicted, measured = _two_block_lives(partial(_default_rule, diagram, nu))
        share = float(np.mean(measured < predicted))
        yield within(f"composite-broken-before-limit-{name}", share, 0.0, 11 / len(measured))


def _default_rule(diagram: HaighDiagram, nu: float | None, cycles: Floats) -> Rule:
    """Return an area's rule. Its limit load is the least that is sound: the coupon's peak."""
    if nu is None:
        return MinerRule(partial(laminate_fractions, diagram), bounded_damage_sum(nu))
    # A coupon that is loaded beyond the bounded strength is given no life at all.
    compressive, tensile = 0.999 / diagram.inverse_peaks[[0, -1], 0]
    limit_load = max(float(cycles.min()), -compressive), min(float(cycles.max()), tensile)
    return StrengthRule(diagram, nu, limit_load, bounded_damage_sum(nu))


def regression_figures() -> Iterator[Figure]:
    """Yield the constants of his tables 4 and 5."""
    table = shipped_table("dd16-regressions")
    for row, r in enumerate(table.numbers("r_ratio").tolist()):
        has_static = table.texts("tests")[row] == "all"
        static_mpa = _TENSILE_MPA if 0 <= r < 1 else _COMPRESSIVE_MPA
        suffix = "" if r == 0.1 else f"-r{r:g}"
        if not has_static:
            suffix += "-without-static"
        for law in _REGRESSION_LAWS:
            regression = _refit(law, r, least_cycles=1 if has_static else 10)
            for key, computed in _printed_constants(regression, static_mpa).items():
                name = f"wahl-{law}-{key}{suffix}"
                published = float(table.numbers(f"{law}_{key}")[row])
                yield judged(
                    name, computed, published=published, independent=_INDEPENDENT.get(name)
                )


def multi_block_figures() -> Iterator[Figure]:
    """Yield his tables 14 and 15: Miner's sum at the predicted failure, by table 4's curve."""
    printed = shipped_table("dd16-regressions")
    strength_mpa = float(printed.numbers("exponential_c")[0]) * _TENSILE_MPA
    per_decade_mpa = float(printed.numbers("exponential_b")[0]) * _TENSILE_MPA
    laminate = _dd16(
        ExponentialCurve(law="exponential", r=0.1, strength=strength_mpa, per_decade=per_decade_mpa)
    )
    table = shipped_table("dd16-multi-block")
    for row, test in enumerate(table.texts("test")):
        peaks_mpa = np.array(table.texts("peaks_mpa")[row].split(), float)
        counts = np.array(table.texts("block_cycles")[row].split(), float)
        lives = 10 ** ((strength_mpa - peaks_mpa) / per_decade_mpa)
        blocks = list(map(_Block, peaks_mpa.tolist(), counts.tolist(), lives.tolist()))
        cycles = cycle_rows(*extremes_at_ratio(peaks_mpa, 0.1))
        fractions = laminate_fractions(laminate.diagram(), cycles)
        for rule, nu in _NU_BY_RULE.items():
            life = laminate_rule(laminate, rule).cycles_to_limit(cycles, counts)
            passes, rest = divmod(life, counts.sum())
            before_block = counts.cumsum() - counts
            applied = passes * counts + np.clip(rest - before_block, 0, counts)
            name = f"wahl-{test}-{rule}"
            yield judged(
                name,
                float(applied @ fractions),
                published=float(table.numbers(rule)[row]),
                independent=_INDEPENDENT.get(name) or _stepwise_miner_sum(blocks, nu),
            )


def _dd16(*curves: PowerCurve | ExponentialCurve) -> Laminate:
    return Laminate(
        unit="MPa",
        tensile_strength=_TENSILE_MPA,
        compressive_strength=_COMPRESSIVE_MPA,
        nu=_NU,
        curves=curves,
    )


def _refit(law: RegressionLaw, r: float, least_cycles: int = 1) -> Regression:
    """Repeat his regression of the constant-amplitude tests at this stress ratio."""
    tests = shipped_table("dd16-constant-amplitude")
    peaks_mpa = tests.numbers("peak_abs_stress_mpa")
    cycles = tests.numbers("cycles")
    is_used = (tests.numbers("r_ratio") == r) & (cycles >= least_cycles)
    return regress_peak_on_life(law, r, peaks_mpa[is_used], cycles[is_used])


def _printed_constants(regression: Regression, static_mpa: float) -> dict[str, float]:
    """Return the constants as he prints them, with stresses over the static strength."""
    curve = regression.curve
    constants = {"c": curve.strength / static_mpa}
    match curve:
        case PowerCurve():
            constants["m"] = curve.m
        case ExponentialCurve():
            constants["b"] = curve.per_decade / static_mpa
        case _:
            assert_never(curve)
    constants["correlation"] = regression.r_squared  # what he calls the correlation is its square
    return constants


def _two_block_error(rule: Rule) -> float:
    """Return the rms of log10(predicted life / measured life) over the two-block tests."""
    predicted, measured = _two_block_lives(lambda _: rule)
    return float(np.sqrt(np.mean(np.square(np.log10(predicted / measured)))))


def _two_block_lives(rule_for: Callable[[Floats], Rule]) -> tuple[Floats, Floats]:
    """Return the predicted lives of the two-block tests, and the measured ones."""
    tests = shipped_table("dd16-two-block")

    def high_and_low(column: str) -> Floats:
        return np.column_stack([tests.numbers(f"high_{column}"), tests.numbers(f"low_{column}")])

    peaks_mpa = high_and_low("peak_abs_mpa")
    counts = high_and_low("per_block")
    cycles_at_failure = high_and_low("cycles_at_failure")
    predicted = []
    for row, r in enumerate(tests.numbers("r_ratio")):
        cycles = cycle_rows(*extremes_at_ratio(peaks_mpa[row], r))
        predicted.append(rule_for(cycles).cycles_to_limit(cycles, counts[row]))
    return np.array(predicted), cycles_at_failure.sum(axis=1)


def _stepwise_miner_sum(blocks: list[_Block], nu: float) -> float:
    """Follow the paper's own procedure (its figure 82), a cycle at a time, as a check on lumon."""
    strength_mpa = _TENSILE_MPA
    miner_sum = 0.0
    for block in itertools.cycle(blocks):
        reserve_mpa = _TENSILE_MPA - block.peak_mpa
        # So many cycles at this block's peak would have cost the strength that is lost so far.
        equivalent = block.life * ((_TENSILE_MPA - strength_mpa) / reserve_mpa) ** (1 / nu)
        for _ in range(round(block.cycles)):
            if strength_mpa <= block.peak_mpa:
                return miner_sum
            equivalent += 1
            miner_sum += 1 / block.life
            strength_mpa = _TENSILE_MPA - reserve_mpa * (equivalent / block.life) ** nu
    raise AssertionError("the blocks repeat for ever")
