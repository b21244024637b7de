"""The fit to a disc that CalculiX solved, against an independent count of the solver's stress."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
import rainflow

from lumon import load_model
from lumon.lifing.fits.engine.accuracy import compare
from lumon.lifing.fits.engine.finite_element_results import read_missions
from lumon.model.loading import TABLES
from tests.support import DATA, lumon_json, run_lumon

DISC = DATA / "calculix-disc"
AREAS = ("bore-hoop", "web-hoop", "rim-hoop")


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    return lumon_json(
        *("fit", "engine", TABLES / "plans/calculix-disc.toml"),
        *("--history", DISC / "design-sea-level.csv", "--history", DISC / "design-altitude.csv"),
        *("--steady", DISC / "steady-states.csv", "-o", tmp_path_factory.mktemp("fit") / "m.toml"),
    )


@pytest.fixture(scope="module")
def circuit():
    return pd.read_csv(DISC / "circuit.csv", comment="#")


def life_fraction(low_mpa, high_mpa, temperature_k):
    """The plan's Basquin curve, with Walker's rule."""
    strength_mpa = np.interp(temperature_k, [290, 750, 1000], [1160, 1060, 915])
    equivalent_mpa = (high_mpa - low_mpa) ** 0.6 * max(high_mpa, 0) ** 0.4
    return (equivalent_mpa / strength_mpa) ** 6.5 / 1e4


def solvers_damage(table, area):
    """Count from the highest peak round to it again, so that every cycle is whole."""
    stress_mpa = table[f"{area} [MPa]"].to_numpy()
    metal_k = table[f"{area.replace('hoop', 'metal')} [K]"].to_numpy()
    order = np.roll(np.arange(len(table)), -stress_mpa.argmax())
    order = np.append(order, order[0])
    damage = 0.0
    for span, mean, share, first, last in rainflow.extract_cycles(stress_mpa[order]):
        is_major = share < 1  # it comes as two halves, and spans the whole flight
        hottest_k = metal_k.max() if is_major else metal_k[order[first : last + 1]].max()
        damage += share * life_fraction(mean - span / 2, mean + span / 2, hottest_k)
    return damage


def replayed(fit, path):
    """The life fraction that a replay charges each area, and the flags."""
    areas = load_model(fit["path"]).definition.areas
    runs = lumon_json("replay", path, "--model", fit["path"])["runs"]
    fractions = {}
    for name in AREAS:
        reference = areas[name].reference
        cost = sum(run["areas"][name]["damage"] for run in runs)
        fractions[name] = cost * life_fraction(
            reference.min_mpa, reference.max_mpa, reference.temperature_k
        )
    return fractions, {flag for run in runs for flag in run["flags"]}


def reported(fit, path, page):
    """The errors of the damage in a report's table."""
    result = run_lumon("report", "--model", fit["path"], "--history", path, "-o", page)
    assert result.exit_code == 0, result.output
    errors = re.findall(r">([-+][\d.]+)%<", page.read_text())
    return dict(zip(AREAS, (float(error) / 100 for error in errors), strict=True))


def test_an_unseen_flight_is_charged_a_little_high(fit, circuit):
    charged, flags = replayed(fit, DISC / "circuit.csv")
    errors = {name: charged[name] / solvers_damage(circuit, name) - 1 for name in AREAS}
    print(errors)
    assert all(-0.02 < error < 0.1 for error in errors.values()), errors
    assert "sensor_stuck" not in flags


def test_its_stresses_are_within_three_per_cent(fit):
    model = load_model(fit["path"])
    accuracy = compare(model, *read_missions([DISC / "circuit.csv"], model.definition))
    assert max(curve.share_of_peak for curve in accuracy.areas.values()) < 0.03
    assert max(curve.greatest_error for curve in accuracy.nodes.values()) < 10


def test_each_area_is_judged_on_both_missions_and_keeps_its_margin(fit):
    definition = load_model(fit["path"]).definition
    for name in AREAS:
        verdict = fit["verdicts"][name]
        assert set(verdict["unseen_errors"]) == {"design-sea-level", "design-altitude"}
        assert verdict["unseen_errors"] != verdict["fitted_errors"]
        assert definition.areas[name].margin == verdict["margin"]
        assert all((1 + x) * verdict["margin"] >= 1 for x in verdict["unseen_errors"].values())
    assert "margin of 1.0" in run_lumon("model", "check", fit["path"]).output
    assert len(definition.fits["engine"].input_sha256) == 3


def test_a_hotter_day_than_the_fit_saw_is_flagged_and_asked_for(fit, circuit, tmp_path):
    circuit.assign(**{"TT2 [K]": circuit["TT2 [K]"] + 60}).to_csv(tmp_path / "hot.csv", index=False)
    assert "outside_envelope" not in replayed(fit, DISC / "design-altitude.csv")[1]
    assert "outside_envelope" in replayed(fit, tmp_path / "hot.csv")[1]
    assert any("a hot day" in sentence for sentence in fit["missions_to_solve"])
    reported(fit, tmp_path / "hot.csv", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "hot leaves the envelope of the fit" in page
    assert "Solve a hot day" in page


@pytest.mark.parametrize("pause_s", [5, 900, 30_000])
def test_the_report_on_two_runs_agrees_with_their_replay(fit, circuit, tmp_path, pause_s):
    later = circuit.assign(**{"time [s]": circuit["time [s]"] + 1150 + pause_s})
    pd.concat([circuit, later]).to_csv(tmp_path / "two.csv", index=False)
    charged, _ = replayed(fit, tmp_path / "two.csv")
    errors = {name: charged[name] / (2 * solvers_damage(circuit, name)) - 1 for name in AREAS}
    assert reported(fit, tmp_path / "two.csv", tmp_path / "page.html") == pytest.approx(
        errors, abs=0.03
    )
    assert "as if two solutions" in (tmp_path / "page.html").read_text()


def test_a_cycle_that_spans_two_runs_is_warned_of(fit, circuit, tmp_path):
    """The solver's rim goes deep in one run, and high in the other."""
    pulse = 800 * (circuit["N2 [%]"] / circuit["N2 [%]"].max()).round() ** 2
    first = circuit.assign(**{"rim-hoop [MPa]": -pulse, "rim-metal [K]": 290})
    second = first.assign(**{"rim-hoop [MPa]": pulse, "time [s]": first["time [s]"] + 1200})
    pd.concat([first, second]).to_csv(tmp_path / "two.csv", index=False)
    reported(fit, tmp_path / "two.csv", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    ratio = life_fraction(-800, 800, 290) / life_fraction(0, 800, 290)
    assert f"rim-hoop: counted whole, two does {ratio:.2f} times" in page
    assert "bore-hoop: counted whole" not in page


def test_hidden_nodes_stay_out_of_a_flights_report(fit, tmp_path):
    page = tmp_path / "flight.html"
    run_lumon("report", DISC / "circuit.csv", "--model", fit["path"], "-o", page)
    with open(fit["path"], "rb") as file:  # noqa: PTH123
        assert tomllib.load(file)["nodes"]["rim-metal-skin"]["hidden"]
    assert "rim-metal" in page.read_text()
    assert "rim-metal-skin" not in page.read_text()
