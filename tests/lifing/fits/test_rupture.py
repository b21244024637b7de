"""The fit of rupture tests, against made-up tests of a known alloy, scipy, and real tests."""

import numpy as np
import pytest
from scipy import stats

from lumon import LumonError, fit_creep
from lumon.model.loading import load_material
from lumon.model.rupture import rupture_lives
from tests.support import lumon_error, lumon_json, shared

HEADER = "temperature [K],stress [MPa],time [h],ruptured"


def median_log_hours(stress_mpa, temperature_k, bend=0.0):
    x = np.log10(stress_mpa / 200)
    return (30_000 - 8000 * x - bend * x**2) / temperature_k - 23


def made_up(folder, seed, repeats=2, stop_h=1e6, bend=0.0, temperatures_k=(1130, 1170, 1210)):
    grid = np.meshgrid([150, 200, 270, 350], temperatures_k)
    stress_mpa, temperature_k = (np.repeat(x, repeats) for x in grid)
    scatter = np.random.default_rng(seed).normal(0, 0.1, len(stress_mpa))
    hours = 10 ** (median_log_hours(stress_mpa, temperature_k, bend) + scatter)
    rows = np.column_stack((temperature_k, stress_mpa, hours.clip(0, stop_h), hours < stop_h))
    np.savetxt(folder / "tests.csv", rows, "%.8g", ",", header=HEADER, comments="")
    return folder / "tests.csv"


def log_hours(fit, stress_mpa, temperature_k):
    loads = np.broadcast_arrays(np.atleast_1d(stress_mpa), temperature_k)
    return np.log10(rupture_lives(load_material(fit.path).rupture, *loads).hours)


@pytest.mark.parametrize("bend", [0.0, 6000.0])
def test_it_finds_the_alloy_although_a_quarter_of_the_tests_were_stopped(tmp_path, bend):
    tests = made_up(tmp_path, 0, repeats=60, stop_h=600, bend=bend)
    fit = fit_creep(tests, tmp_path / "m.toml", survivability=0.5, confidence=0.5)
    assert fit.figures["runouts"] > 720 / 4
    assert fit.warnings == []
    assert fit.figures["Larson-Miller constant"] == pytest.approx(23, abs=0.7)
    assert fit.figures["deviation of log10 life"] == pytest.approx(0.1, rel=0.1)
    stress_mpa = np.array([150, 230, 350])
    true = median_log_hours(stress_mpa, 1170, bend)
    assert log_hours(fit, stress_mpa, 1170) == pytest.approx(true, abs=0.03)


def test_at_one_temperature_the_bound_is_that_of_a_straight_line(tmp_path):
    tests = made_up(tmp_path, 1, temperatures_k=[1170])
    fit = fit_creep(tests, tmp_path / "m.toml")
    assert "cannot fix the Larson-Miller constant" in fit.warnings[0]
    _, stress_mpa, hours, _ = np.loadtxt(tests, delimiter=",", skiprows=1).T
    x = np.log10(stress_mpa)
    line = stats.linregress(x, np.log10(hours))
    deviation = np.std(np.log10(hours) - line.slope * x, ddof=2)
    root_leverage = np.sqrt(1 / len(x) + (x[0] - x.mean()) ** 2 / (len(x) * x.var()))
    k = root_leverage * stats.nct.ppf(0.95, len(x) - 2, stats.norm.ppf(0.95) / root_leverage)
    bound = line.intercept + line.slope * x[0] - k * deviation
    assert log_hours(fit, 150, 1170) == pytest.approx(bound, abs=1e-3)
    assert fit_creep(tests, tmp_path / "given.toml", constant=22).warnings == []


def test_temperatures_that_are_too_close_do_not_fix_the_constant(tmp_path):
    tests = made_up(tmp_path, 2, repeats=1, temperatures_k=[1170, 1181])
    fit = fit_creep(tests, tmp_path / "m.toml")
    assert "standard error" in fit.warnings[0]
    assert fit.figures["Larson-Miller constant"] == 20


def test_real_tests_all_outlast_the_curve(tmp_path):
    tests = shared("damage-tolerance/cmsx-6-creep-rupture.csv")
    result = lumon_json("fit", "creep", tests, "-o", tmp_path / "m.toml")
    assert "one temperature" in result["warnings"][0]
    assert (result["figures"]["ruptures"], result["figures"]["runouts"]) == (9, 3)
    celsius, stress_mpa, hours = np.loadtxt(tests, delimiter=",", skiprows=1, usecols=(1, 2, 3)).T
    rupture = load_material(tmp_path / "m.toml").rupture
    ratios = hours / rupture_lives(rupture, stress_mpa, celsius + 273.15).hours
    assert 1 < ratios.min() <= ratios.max() < 3


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        ("temperature,stress,time", ["980,200,100"], "temperature's unit"),
        (HEADER, ["1200,200,100,1"] * 6, "too little data"),
        (HEADER, ["1200,200,100,1", "1200,2e8,100,1"], "line 3: the stress must lie"),
        (HEADER, ["1200,200,100,"], "ruptured must be"),
        (f"{HEADER},runout", ["1200,200,100,1,1"], "contradict"),
        (HEADER, [f"1200,{x},{x},1" for x in range(100, 160, 10)], "do not fall"),
    ],
)
def test_tests_that_give_no_curve_are_refused(tmp_path, header, rows, cause):
    (tests := tmp_path / "tests.csv").write_text("\n".join([header, *rows, ""]))
    assert cause in lumon_error("fit", "creep", tests, "-o", tmp_path / "m.toml")
    assert not (tmp_path / "m.toml").exists()
    with pytest.raises(LumonError, match="constant"):
        fit_creep(tests, tmp_path / "m.toml", constant=0)
