"""`lumon fit plan` on a solved disc, and on tables alone."""

import tomllib

import numpy as np
import pytest

from lumon.lifing.fits.engine.finite_element_results import read_missions
from lumon.lifing.fits.engine.plan import plan_definition
from lumon.lifing.fits.first_plan.layout import mission_severity
from tests.lifing.fits.engine.test_finite_element_results import mission
from tests.lifing.fits.solver import disc
from tests.lifing.fits.solver.test_frd import SMALL
from tests.support import lumon_error, lumon_json, run_lumon, shared


def arguments(folder, *files):
    histories = (word for file in files for word in ("--history", file))
    return ("fit", "plan", *histories, "-o", folder / "plan.toml")


def plan_in(folder):
    return plan_definition(tomllib.loads((folder / "plan.toml").read_text()), folder / "plan.toml")


@pytest.mark.parametrize("end_s", [100, 1000])
def test_it_finds_the_bore_and_the_rim_of_a_disc(tmp_path, end_s):
    result = disc.solve(tmp_path / "a.frd", disc.deck([(end_s / 50, end_s, disc.ASCII)]))
    files = [disc.write_channels(tmp_path / "a.csv", end_s), result]
    answer = lumon_json(*arguments(tmp_path, *files))
    by_radius = {area["at"][0]: area for area in answer["areas"]}
    assert len(by_radius) == len(answer["areas"]) <= 4
    assert by_radius[disc.BORE_M] == answer["areas"][0]
    assert by_radius[disc.BORE_M]["stress"] == by_radius[disc.RIM_M]["stress"] == "zz"
    assert by_radius[disc.RIM_M]["min_mpa"] < -100
    assert (by_radius[disc.RIM_M]["max_mpa"] > 100) == (end_s == 1000)
    assert ("ends with a cool-down" in str(answer["warnings"])) == (end_s == 100)

    plan = plan_in(tmp_path)
    (history,) = read_missions(files, plan)
    assert plan.thermal.pressure == "pressure"
    assert 6 <= len(plan.nodes) <= 10
    assert len(plan.node_groups(10)) == 1
    assert len({node.gas for node in plan.nodes.values()}) == len(plan.nodes)
    for area in answer["areas"]:
        assert history.areas[area["name"]].values.max() == pytest.approx(area["max_mpa"], abs=0.1)
        assert plan.places[area["temperature"]].at == plan.places[area["name"]].at


def test_a_peak_under_the_bore_does_not_hide_the_bore(tmp_path):
    files = [disc.write_channels(tmp_path / "a.csv", 40), shared("finite-element/slam.frd")]
    radii = [area["at"][0] for area in lumon_json(*arguments(tmp_path, *files))["areas"]]
    assert {0.05, 0.0665, 0.245} <= set(radii)
    fewer = lumon_json(*arguments(tmp_path, *files), "--force", "--areas", 2)
    assert fewer["areas"][1]["at"][0] == 0.245
    assert "--areas gives more" in str(fewer["warnings"])


def test_severity_is_the_peak_of_a_cycle_from_zero():
    assert mission_severity([np.array([500.0])]) == pytest.approx(500)
    assert mission_severity([np.array([500.0, 0, 500])]) == pytest.approx(500 * 2 ** (1 / 6.5))
    assert mission_severity([np.array([-500.0])]) == mission_severity([np.array([250.0, -250])])


def test_tables_alone_give_nodes_gases_and_areas(tmp_path):
    odd = 'rim "A".1 # x'
    table = mission(100)
    table = table.assign(**{f"{odd} [degC]": table["bore [K]"], "rim air [K]": 700})
    table = table.assign(**{"rim hoop [ksi]": 20, "NH [rpm]": 130 * table.pop("n2 [%]")})
    table.to_csv(tmp_path / "a.csv", index=False)
    result = run_lumon(*arguments(tmp_path, tmp_path / "a.csv"))
    plan = plan_in(tmp_path)
    assert {x: list(node.conduction) for x, node in plan.nodes.items()} == {
        "bore": [odd],
        odd: ["bore"],
    }
    assert {x: area.temperature for x, area in plan.areas.items()} == {
        "bore": "bore",
        "rim hoop": odd,
    }
    assert (plan.nodes[odd].gas, plan.spools["nh"].reference) == ("rim air", 13000)
    assert "intake's pressure" in result.stderr


def test_what_a_plan_lacks_is_named(tmp_path):
    channels = disc.write_channels(tmp_path / "a.csv", 40)
    assert "give the mission's CSV" in lumon_error(*arguments(tmp_path, SMALL))
    assert "needs the solver's results" in lumon_error(*arguments(tmp_path, channels))
    both = arguments(tmp_path, channels, SMALL)
    assert "no unit of stress" in lumon_error(*both, "--stress-unit", "K")
    assert "no likely stress in MPa" in lumon_error(*both, "--stress-unit", "MPa")
    channels.write_text(channels.read_text().replace("N2 [%]", "lever"))
    assert "no column is a spool's speed" in lumon_error(*both)
    assert not (tmp_path / "plan.toml").exists()
