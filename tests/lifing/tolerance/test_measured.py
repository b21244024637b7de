"""Forecasts, curves of detection and crack paths, against measured data and closed forms."""

import math

import numpy as np
import pandas as pd
import pytest

from lumon.lifing.tolerance.detection import read_detection_curve
from lumon.lifing.validation.measured_cracks import forecast_figures, read_virkler
from tests.support import lumon_error, lumon_json, run_lumon, shared

INCH_MM = 25.4


@pytest.fixture
def virkler(tmp_path):
    """Write the first crack's readings to 17 mm, and all the others as curves."""
    table = pd.read_csv(shared("damage-tolerance/virkler-2024-t3.csv"))
    table = table.melt("half_length_mm", var_name="specimen", value_name="cycles")
    table = table.rename(columns={"half_length_mm": "a [mm]"})
    is_first = table.specimen == table.specimen[0]
    table[~is_first].to_csv(tmp_path / "curves.csv", index=False)
    return table[is_first][["cycles", "a [mm]"]]


def forecast(readings, tmp_path, to_mm=49.8, run=lumon_json):
    readings.to_csv(tmp_path / "readings.csv", index=False)
    files = tmp_path / "readings.csv", "--curves", tmp_path / "curves.csv"
    return run("crack", "forecast", *files, "--to", to_mm)


def test_virklers_cracks_each_left_out_in_turn():
    inside, error = forecast_figures(read_virkler(shared("damage-tolerance/virkler-2024-t3.csv")))
    assert 0.85 <= inside.computed <= 0.95
    assert error.computed < 0.11


def test_a_forecast_is_in_the_readings_own_cycles_and_narrows_with_them(virkler, tmp_path):
    watched = virkler[virkler["a [mm]"] <= 17]
    found = forecast(watched, tmp_path)["cycles"]
    later = forecast(watched.assign(cycles=watched.cycles + 5e5)[::-1], tmp_path)["cycles"]
    assert later == pytest.approx({name: cycles + 5e5 for name, cycles in found.items()})
    single = forecast(watched[-1:], tmp_path)["cycles"]
    assert (
        found["low"]
        < found["median"]
        < found["high"]
        < found["low"] + single["high"] - single["low"]
    )


def test_what_cannot_be_forecast_is_said(virkler, tmp_path):
    watched = virkler[virkler["a [mm]"] <= 17]
    assert "already" in forecast(watched, tmp_path, 12, lumon_error)
    assert "0 of the test cracks" in forecast(watched, tmp_path, 60, lumon_error)
    fast = watched.assign(cycles=watched.cycles / 3)
    assert "unlike the test cracks" in forecast(fast, tmp_path, run=run_lumon).stderr


@pytest.mark.parametrize(
    ("column", "slope", "a50_in", "a90_in"),
    [("depth", 4.3901, 0.01792, 0.02955), ("length", 4.6880, 0.1085, 0.1734)],
)
def test_the_handbooks_hits_and_misses(column, slope, a50_in, a90_in, tmp_path):
    trials = shared("damage-tolerance/pod-hit-miss.csv")
    figures = lumon_json("fit", "pod", trials, "--column", column, "-o", tmp_path / "pod.csv")[
        "figures"
    ]
    fitted = (
        figures["slope of the logit"],
        figures["a50, mm"] / INCH_MM,
        figures["a90, mm"] / INCH_MM,
    )
    assert fitted == pytest.approx((slope, a50_in, a90_in), rel=1e-3)
    assert figures["a90, mm"] < figures["a90/95, mm"] < 1.5 * figures["a90, mm"]
    assert read_detection_curve(tmp_path / "pod.csv").detectable_mm(2) == pytest.approx(
        figures["a90/95, mm"], rel=1e-5
    )


@pytest.mark.parametrize(
    ("hits", "cause"), [([0] * 5 + [1] * 5, "no miss is larger"), ([1, 0] * 5, "not clearly")]
)
def test_trials_that_give_no_curve_are_refused(hits, cause, tmp_path):
    pd.DataFrame({"a": np.arange(1, 11), "hit": hits}).to_csv(tmp_path / "trials.csv", index=False)
    assert cause in lumon_error("fit", "pod", tmp_path / "trials.csv", "-o", tmp_path / "pod.csv")


def crack_path(tmp_path, at_10_mm):
    (tmp_path / "gradient.csv").write_text(f"a [mm],elastic [MPa]\n0,1000\n10,{at_10_mm}\n")
    shape = ["--shape", "surface", "--thickness-mm", 1000, "--force"]
    lumon_json("crack", "path", tmp_path / "gradient.csv", *shape, "-o", tmp_path / "path.csv")
    return pd.read_csv(tmp_path / "path.csv").to_numpy()[1:]


def test_a_crack_path_starts_at_the_handbooks_k_and_makes_a_table(tmp_path):
    uniform = crack_path(tmp_path, 1000)
    assert uniform[0, 1] == pytest.approx(0.6625 * 1000 * math.sqrt(math.pi * 4e-4), rel=1e-3)
    falling = crack_path(tmp_path, 500)
    assert falling[0, 1] / uniform[0, 1] == pytest.approx(1 - 0.67 * 0.4 / 20, rel=1e-3)
    area = ["--area", "turbine-rim-slot", "--path", tmp_path / "path.csv"]
    table = lumon_json("fit", "crack-table", "example-turbofan", *area, "-o", tmp_path / "m.toml")
    assert 0.4 < table["figures"]["critical depth, mm"] <= 10


@pytest.mark.parametrize(
    ("peaks", "cycles", "words"),
    [
        ([300, 330] * 3, [9e4, 2e3, 4e3, 4e4, 2e4, 1e3], "do not settle the slope"),
        ([300, 310, 320, 330, 340, 350], [9e4, 7e4, 5e4, 4e4, 3e4, 2e4], "extrapolated"),
        ([300, 316] * 3, [2e7, 2e4, 1e7, 1e4, 3e7, 3e4], "as in no material"),
    ],
)
def test_an_sn_fit_says_when_its_tests_cannot_support_it(peaks, cycles, words, tmp_path):
    pd.DataFrame({"r": 0.1, "peak [MPa]": peaks, "cycles": cycles}).to_csv(
        tmp_path / "t.csv", index=False
    )
    assert words in run_lumon("fit", "sn", tmp_path / "t.csv", "-o", tmp_path / "m.toml").stderr
