"""Laminates, by Miner's sum and by residual strength, against closed forms."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from lumon.lifing.prediction.spectra import cycle_rows, extremes_at_ratio
from lumon.model.loading import load_material
from lumon.model.tolerance import normal_tolerance_factor, weibull_confidence_term
from tests.damage.airframes import LOAD, costs, life, rule

MINER = {"kind": "composite", "damage_sum": 1}
STRENGTH = {"kind": "residual-strength", "limit_load": [-200, 316], "damage_sum": 1}


def laminate(*curves):
    strengths = {"tensile_strength": 600, "compressive_strength": 400}
    return {"source": "invented", "laminate": {"unit": "MPa", "curves": curves, **strengths}}


@pytest.mark.parametrize("r", [0.1, -1, 10])
@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        ({"law": "power", "strength": 390, "m": 11}, (390 / 200) ** 11),
        ({"law": "exponential", "strength": 390, "per_decade": 45}, 10 ** (190 / 45)),
        (
            {"law": "sendeckyj", "scale": 390, "shape": 15, "slope": 0.1, "c": 0.02},
            1 + ((390 * math.log(2) ** (1 / 15) / 200) ** 10 - 1) / 0.02,
        ),
    ],
)
def test_on_a_measured_ratio_the_life_is_the_curves(curve, expected, r):
    low, high = extremes_at_ratio(np.array([200.0]), r)
    assert 1 / costs(rule(MINER, laminate(curve | {"r": r})), low, high) == pytest.approx(
        expected, rel=1e-4
    )


def test_between_ratios_a_line_of_constant_life_is_straight():
    by_ratio = {curve.r: curve for curve in load_material("dd16").laminate.curves}
    curves = [by_ratio[r] for r in (2, 10, -1, 0.1, 0.5)]  # from compression to tension
    rng = np.random.default_rng(0)
    miner = rule(MINER, "dd16")
    for cycles in 10 ** rng.uniform(3, 12, 30):
        ends = [extremes_at_ratio(np.array(x.strength * cycles ** (-1 / x.m)), x.r) for x in curves]
        corners = np.array([(-400, -400), *ends, (632, 632)], float)
        at = rng.integers(len(corners) - 1)
        share = rng.uniform(0.02, 0.98)
        low, high = corners[at] * share + corners[at + 1] * (1 - share)
        assert 1 / costs(miner, low, high) == pytest.approx(cycles, rel=1e-4)


def test_a_cycle_beyond_a_static_strength_takes_the_whole_life():
    miner = rule(MINER, "dd16")
    assert costs(miner, [320, -401, 0], [633, -300, 0]).tolist() == [1, 1, 0]
    assert miner.apply(cycle_rows(0, [700]), 1, 0, ()).flags == ("strength_exceeded",)


def test_the_limit_follows_the_curves_and_the_factor():
    strained = {"kind": "composite", "strain": LOAD}
    bound = strained | {"survivability": 0.95, "confidence": 0.95}
    assert rule(strained | {"life_factor": 8}, "glass-epoxy").limit == 0.1 / 8
    assert rule(bound, "glass-epoxy").limit == 0.4
    areas = (strained, strained | {"survivability": 0.95}, bound)
    mean, likely, sure = (costs(rule(x, "glass-epoxy"), 0.1, 1.0)[0] for x in areas)
    assert likely / mean == pytest.approx(
        (math.log(0.5) / math.log(0.95)) ** (1 / 16.482 / 0.1105), rel=0.01
    )
    assert sure > 1.5 * likely


@pytest.mark.parametrize("specimens", [5, 30, 300])
def test_the_normal_tolerance_factor_is_the_noncentral_t_quantile(specimens):
    root = math.sqrt(specimens)
    expected = stats.nct.ppf(0.95, specimens - 1, stats.norm.ppf(0.999) * root) / root
    assert normal_tolerance_factor(0.999, 0.95, 1 / specimens, specimens - 1) == pytest.approx(
        expected, rel=1e-5
    )


def test_the_weibull_bound_has_its_confidence():
    rng = np.random.default_rng(1)
    n = 12
    covered = 0
    term = weibull_confidence_term(n, 0.95, 0.95)
    for x in 2.2 * rng.weibull(14, (2000, n)):
        shape = optimize.brentq(
            lambda a, x=x: 1 / a + np.log(x).mean() - np.average(np.log(x), weights=x**a), 1, 200
        )
        percentile = (np.mean(x**shape) * -math.log(0.95)) ** (1 / shape)
        bound = percentile * math.exp(-term / math.sqrt(n) / shape)
        covered += bound <= 2.2 * (-math.log(0.95)) ** (1 / 14)
    assert covered / 2000 == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("nu", [1, 0.265])
@pytest.mark.parametrize(
    ("low", "high", "side", "static"), [(30, 300, "tensile", 632), (-250, -25, "compressive", 400)]
)
def test_strength_falls_as_wahls_equation_says(nu, low, high, side, static):
    strength = rule(STRENGTH | {"nu": nu}, "dd16")
    cycles = 1 / costs(rule(MINER, "dd16"), low, high)[0]
    applied = strength.apply(cycle_rows(low, np.full(1000, high)), 1.0, 0.0, ())
    details = strength.condition(applied.costs.sum(), applied.memory).details
    expected = static - (static - max(high, -low)) * (1000 / cycles) ** nu
    strengths = {"tensile_strength": 632, "compressive_strength": 400, f"{side}_strength": expected}
    margin = min(strengths["tensile_strength"] / 316, strengths["compressive_strength"] / 200) - 1
    assert details == pytest.approx(strengths | {"margin": margin})


def test_the_account_is_used_up_when_the_strength_is_down_to_the_limit_load():
    strength = rule(STRENGTH, "dd16")
    assert strength.condition(1.0, ()).details == pytest.approx(
        {"tensile_strength": 316, "compressive_strength": 200, "margin": 0}
    )
    # Under the limit load itself, that is the life of the curve.
    assert life(strength, 31.6, 316) == pytest.approx(life(rule(MINER, "dd16"), 31.6, 316))


def test_a_load_that_a_new_part_bears_breaks_a_worn_one_on_either_side():
    strength = rule(STRENGTH, "dd16")
    assert strength.apply(cycle_rows(-260, [420]), 1, 0.0, ()).flags == ()
    # The cycle is tensile, but its valley meets the lowered compressive strength.
    applied = strength.apply(cycle_rows(-260, [420]), 1, 0.5, (0.5, 0.0))
    assert (applied.flags, applied.costs.sum()) == (("strength_exceeded",), pytest.approx(0.5))
