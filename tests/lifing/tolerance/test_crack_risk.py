"""An airframe crack's risk and programme, against closed forms and plain Monte Carlo."""

import math
import tomllib

import numpy as np
import pytest
from scipy import stats

from lumon import Ledger, load_model
from lumon.lifing.prediction.spectra import Spectrum, cycle_rows
from lumon.lifing.tolerance.crack_risk import RiskModel, Scatter
from lumon.lifing.tolerance.detection import DetectionCurve
from lumon.lifing.tolerance.growth_curve import growth_curve
from lumon.lifing.tolerance.programmes import by_scatter_factor, for_target_risk
from lumon.lifing.tolerance.usage import Usage
from lumon.model.programme import Programme
from tests.damage.airframes import SHEET, model_of
from tests.support import lumon_error, lumon_json, run_lumon

CRACK = {"kind": "crack", "half_length_mm": 1.0, "limit_stress_mpa": 150.0}
# Invented: flights of an hour, each of 1,000 cycles to 100 MPa, and with these greatest stresses.
PEAKS_MPA = np.array([110.0, 120, 130, 140])
USAGE = Usage(Spectrum(cycle_rows([0], [100]), np.array([4000.0])), PEAKS_MPA, hours=4.0)
PER_HOUR = 1000 * 1e-11 * (100 * math.sqrt(math.pi)) ** 3 / 2  # by which 1/√a falls
DETECTION = DetectionCurve("a", np.array([2.0, 4.0, 8.0]), np.array([0.0, 0.9, 0.99]))
SCATTER = Scatter()


@pytest.fixture(scope="module")
def curve():
    return growth_curve(model_of(CRACK, SHEET), "it", USAGE)


def hours_between(from_mm, to_mm):
    return ((from_mm / 1000) ** -0.5 - (to_mm / 1000) ** -0.5) / PER_HOUR


def test_a_scatter_factor_divides_the_paris_integrals(curve):
    critical_mm = 1000 * (50 / 150) ** 2 / math.pi
    assert curve.hours_at(critical_mm) == pytest.approx(hours_between(1, critical_mm), rel=1e-4)
    schedule = by_scatter_factor(curve, 4.0, 3)
    assert 0.9 < 3 * schedule.threshold_h / hours_between(1, critical_mm) <= 1
    assert 0.9 < 3 * schedule.interval_h / hours_between(4, critical_mm) <= 1


@pytest.mark.parametrize("looks_h", [[], [400, 700]])
def test_monte_carlo_agrees_flight_by_flight(curve, looks_h):
    rng = np.random.default_rng(1)
    parts, until_h = 40_000, 1000
    roots = (1e-3 * rng.lognormal(0, SCATTER.initial_log_sd, parts)) ** -0.5
    speeds = rng.lognormal(0, SCATTER.growth_log_sd, parts)
    scale_mpa = PEAKS_MPA.std(ddof=1) * math.sqrt(6) / math.pi
    failures = 0
    for hour in range(1, until_h + 1):
        roots = roots - PER_HOUR * speeds
        lengths_m = np.maximum(roots, 1e-3) ** -2
        peaks_mpa = rng.gumbel(125 - np.euler_gamma * scale_mpa, scale_mpa, len(roots))
        is_sound = peaks_mpa * np.sqrt(np.pi * lengths_m) < rng.normal(50, 5, len(roots))
        failures += np.sum(~is_sound)
        if hour in looks_h:
            is_sound &= rng.random(len(roots)) >= DETECTION.at(1000 * lengths_m)
        roots, speeds = roots[is_sound], speeds[is_sound]
    risk = RiskModel(curve, USAGE, SCATTER).risk(until_h, looks_h, DETECTION)
    assert failures > 500
    assert risk.probabilities[-1] == pytest.approx(failures / parts, rel=4 / math.sqrt(failures))
    assert risk.numerical_error < 0.05 * risk.per_flight.max()


def test_a_programme_for_a_target_keeps_to_it_and_is_not_much_shorter_than_needed(curve):
    risks = RiskModel(curve, USAGE, SCATTER)
    schedule = for_target_risk(risks, DETECTION, 1e-7, 1500)
    kept = risks.risk(1500, schedule.times_h(1500), DETECTION)
    longer = np.arange(schedule.threshold_h, 1500, 1.3 * schedule.interval_h).tolist()
    assert kept.per_flight.max() <= 1e-7 < risks.risk(1500, longer, DETECTION).per_flight.max()
    assert for_target_risk(risks, DETECTION, 1e-7, 50) is None


def test_the_commands_print_a_programme_that_a_model_takes_and_plot_it(tmp_path):
    case = ["--model", "example-light-aircraft", "--area", "lower-skin", "--mission", "aerobatics"]
    case += ["--pod", "eddy-current-reject-at-calibration"]
    printed = run_lumon("crack", "programme", *case, "--plot", tmp_path / "risk.html").stdout
    programme = Programme(**tomllib.loads(printed)["areas"]["lower-skin"]["inspection"])
    assert (tmp_path / "risk.html").read_text().count("<svg") == 2
    times = ["--threshold", programme.threshold, "--interval", programme.interval]
    inspected = lumon_json("risk", "crack", *case, *times)["probability"][-1]
    assert inspected < 0.1 * lumon_json("risk", "crack", *case[:-2])["probability"][-1]
    assert "no crack area" in lumon_error("risk", "crack", *case[:3], "wing-lug", *case[4:6])


def test_a_safe_life_area_is_at_its_curves_own_risk_at_its_life(tmp_path):
    model = load_model("example-turbofan")
    lives = {name: area.initiation_life for name, area in model.definition.areas.items()}
    with Ledger(tmp_path / "ledger", create=True) as ledger:
        openings = {"fan-bore": lives["fan-bore"], "turbine-bore": lives["turbine-bore"] / 2}
        ledger.enrol("E1", model, openings=openings)
    command = ["risk", "safe-life", "--ledger", tmp_path / "ledger"]
    assert set(lumon_json(*command).values()) == {None}
    risks = lumon_json(*command, "--log-life-sd", 0.13, "--one-in", 750)
    assert risks["fan-bore"] == pytest.approx(1 / 750)
    half = stats.norm.cdf(stats.norm.ppf(1 / 750) - math.log10(2) / 0.13)
    assert risks["turbine-bore"] == pytest.approx(half)
