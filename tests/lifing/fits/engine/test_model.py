"""The fit of an engine model to finite-element results."""

import re

import numpy as np
import pandas as pd
import pytest

from lumon import LumonError, fit_engine, load_model
from lumon.lifing.fits.engine.accuracy import compare, simulate
from lumon.lifing.fits.engine.finite_element_results import History, Samples, read_missions
from lumon.lifing.fits.engine.verdicts import Grade
from lumon.sim.engine import fly, steady_fan_percent
from lumon.sim.rotor import mission_history, write_columns
from tests.support import DATA, TWO_SPOOL, lumon_error, lumon_json, run_lumon

SMALL_PLAN = """
schema = 1
name = "small"
step_s = 2
channels.n2 = { unit = "%", valid = [0, 110], max_gap_s = 10 }
channels.intake = { unit = "K", aliases = ["TT2"], valid = [195, 420], max_gap_s = 60 }
channels.pressure = { unit = "kPa", aliases = ["PT2"], valid = [5, 250], max_gap_s = 60 }
run = { channel = "n2", start_above = 42, stop_below = 22, hold_s = 10 }

[spools.hp]
channel = "n2"
reference = 100

[thermal]
intake = "intake"
pressure = "pressure"

[gas.hub-air]
spool = "hp"

[gas.rim-air]
spool = "hp"

[nodes.hub-metal]
spool = "hp"
gas = "hub-air"
conduction = ["rim-metal"]

[nodes.rim-metal]
spool = "hp"
gas = "rim-air"

[materials.alloy]
source = "invented"

[materials.alloy.sn]
law = "basquin"
exponent = 6.5
cycles = 10000
temperature_k = [290]
strength_mpa = [1100]
mean_stress = { law = "walker", gamma = 0.6 }

[materials.alloy.rupture]
law = "larson-miller"
constant = 20
stress_mpa = [100, 1000]
parameter = [24000, 19000]
temperature_k = [600, 1000]

[areas.web-hoop]
part = "disc"
material = "alloy"
temperature = "hub-metal"
stress = { centrifugal = ["hp"], thermal = ["hub-metal", "rim-metal"] }
"""
CIRCUIT = DATA / "calculix-disc/circuit.csv"
ALTITUDE = DATA / "calculix-disc/design-altitude.csv"


def small_fit(folder, histories=CIRCUIT, changes=(), more=""):
    text = SMALL_PLAN + more
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "plan.toml").write_text(text)
    return fit_engine(folder / "plan.toml", histories, None, folder / "m.toml", overwrite=True)


def has_warning(fit, words):
    return any(words in warning for warning in fit.warnings)


def test_a_model_is_found_again_from_its_own_response_at_other_rates_and_units(tmp_path):
    definition = load_model(TWO_SPOOL).definition

    def response(time_s, channels):
        cold = dict.fromkeys(definition.nodes, Samples(time_s[:1], channels["intake"][:1]))
        nodes, areas = simulate(definition, History(time_s, channels, {}, cold, {}, {}))
        return {f"{k} [degC]": x - 273.15 for k, x in nodes.items()} | {
            f"{k} [Pa]": x * 1e6 for k, x in areas.items()
        }

    flight = fly("design", 0, 2, is_noisy=False)
    write_columns(tmp_path / "speeds", {"time": flight.time_s, **flight.channels})
    results = {"time [min]": flight.time_s / 60, **response(flight.time_s, flight.channels)}
    write_columns(tmp_path / "results", {k: x[::20] for k, x in results.items()})
    core = np.array([50.0, 70, 80, 90, 105])
    time_s = np.arange(60_000) / 2
    speeds = {"n1": steady_fan_percent(core), "n2": core, "intake": 0 * core + 288.15}
    held = [
        response(time_s, {k: np.full(len(time_s), x[n]) for k, x in speeds.items()})
        for n in range(5)
    ]
    write_columns(
        tmp_path / "steady", speeds | {k: np.array([x[k][-1] for x in held]) for k in held[0]}
    )
    fit = fit_engine(
        TWO_SPOOL, [tmp_path / "speeds", tmp_path / "results"], tmp_path / "steady", tmp_path / "m"
    )
    assert max(x for name, x in fit.figures.items() if name.endswith(", K")) < 6
    stress = load_model(fit.path).definition.areas["fan-bore"].stress
    assert (stress.constant, stress.centrifugal["lp"]) == pytest.approx((15, 690), abs=0.5)
    assert "fit it again" in fit.warnings[0]


def test_a_second_mission_changes_the_fit_and_proves_it(tmp_path):
    one = small_fit(tmp_path)
    first = load_model(one.path).definition
    two = small_fit(tmp_path, [CIRCUIT, ALTITUDE])
    assert one.verdicts["web-hoop"].grade is Grade.UNPROVEN
    assert len(two.verdicts["web-hoop"].unseen_errors) == 2
    assert load_model(two.path).definition.nodes != first.nodes


def test_two_solutions_in_one_file_are_two_missions(tmp_path):
    first, second = (pd.read_csv(path, comment="#") for path in (CIRCUIT, ALTITUDE))
    second["time [s]"] += 1200
    pd.concat([first, second]).to_csv(tmp_path / "both.csv", index=False)
    joined = small_fit(tmp_path, tmp_path / "both.csv").verdicts["web-hoop"]
    apart = small_fit(tmp_path, [CIRCUIT, ALTITUDE]).verdicts["web-hoop"]
    assert list(joined.fitted_errors) == ["both, part 1", "both, part 2"]
    assert [*joined.fitted_errors.values()] == pytest.approx([*apart.fitted_errors.values()])


def test_an_area_below_its_endurance_limit_is_kept_and_a_notch_brings_it_to_life(tmp_path):
    enduring = [("exponent = 6.5", "exponent = 6.5\nendurance_ratio = 0.6")]
    fit = small_fit(tmp_path, changes=enduring)
    assert fit.verdicts["web-hoop"].grade is Grade.NO_DAMAGE
    assert has_warning(fit, "give it a notch_factor")
    reference = load_model(fit.path).definition.areas["web-hoop"].reference
    assert reference.max_mpa == pytest.approx(0.6 * 1100, rel=0.01)

    fit = small_fit(tmp_path, changes=enduring, more="notch_factor = 2")
    area = load_model(fit.path).definition.areas["web-hoop"]
    assert area.reference.max_mpa == pytest.approx(2 * 548.2, abs=0.2)
    assert abs(fit.verdicts["web-hoop"].fitted_errors["circuit"]) < 0.1
    assert fit.figures["web-hoop error, % of peak"] < 5


def test_a_fitted_model_serves_as_its_own_plan(tmp_path):
    first = small_fit(tmp_path)
    again = fit_engine(first.path, CIRCUIT, None, tmp_path / "again.toml")
    assert load_model(again.path) == load_model(first.path)


def test_a_plans_greater_margin_is_kept_and_does_not_blur_the_errors(tmp_path):
    plain = small_fit(tmp_path).verdicts["web-hoop"]
    fit = small_fit(tmp_path, more="margin = 3")
    assert load_model(fit.path).definition.areas["web-hoop"].margin == 3
    assert fit.verdicts["web-hoop"].fitted_errors == plain.fitted_errors


def test_a_pressure_that_nothing_follows_is_named(tmp_path):
    assert not has_warning(small_fit(tmp_path, ALTITUDE), "under [thermal]")
    fit = small_fit(tmp_path, ALTITUDE, [('pressure = "pressure"', "")])
    assert has_warning(fit, 'put pressure = "pressure" under [thermal]')


def test_a_gas_that_no_curve_follows_is_named(tmp_path):
    table = pd.read_csv(CIRCUIT, comment="#")
    table["rim-air [K]"] += 60 * np.sin(table["time [s]"] / 20)
    table.to_csv(tmp_path / "odd.csv", index=False)
    fit = small_fit(tmp_path, tmp_path / "odd.csv")
    assert has_warning(fit, "rim-air: no curve of corrected speed")
    assert not has_warning(fit, "hub-air: no curve")


CREEP = """
[areas.bore-hoop]
kind = "creep"
part = "disc"
material = "alloy"
temperature = "rim-metal"
stress = { centrifugal = ["hp"], thermal = ["hub-metal", "rim-metal"] }
"""


def test_a_creep_area_is_fitted_and_judged_too(tmp_path):
    fit = small_fit(tmp_path, more=CREEP)
    assert fit.figures["bore-hoop error, % of peak"] < 3
    assert abs(fit.verdicts["bore-hoop"].fitted_errors["circuit"]) < 0.5
    assert load_model(fit.path).definition.areas["bore-hoop"].margin >= 1.1
    with pytest.raises(LumonError, match="blade: its stress has no numbers"):
        small_fit(tmp_path, more=CREEP.replace("bore-hoop", "blade"))


def test_the_terminal_gives_the_verdicts_and_what_to_solve(tmp_path):
    (tmp_path / "plan.toml").write_text(SMALL_PLAN)
    arguments = ("fit", "engine", tmp_path / "plan.toml", "--history", CIRCUIT)
    text = run_lumon(*arguments, "-o", tmp_path / "m.toml").stdout
    assert re.search(r"web-hoop +unproven +none +[-+][\d.]+% +[\d.]+% +1\.\d+", text)
    assert "Give another --history" in text
    assert "Solve a hot day" in text


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example") / "fe"
    run_lumon("fit", "example", folder)
    return folder


@pytest.mark.campaign
def test_an_engine_of_three_discs_follows_an_unseen_mission(example, tmp_path, is_long):
    if not is_long:
        pytest.skip("it takes a minute; give --long")
    fit = lumon_json(
        *("fit", "engine", example / "plan.toml", "--history", example / "design-mission.csv"),
        *("--steady", example / "steady-states.csv", "-o", tmp_path / "m.toml"),
    )
    model = load_model(fit["path"])
    accuracy = compare(model, *read_missions([example / "fighter-mission.csv"], model.definition))
    assert max(curve.greatest_error for curve in accuracy.nodes.values()) < 10
    assert max(curve.share_of_peak for curve in accuracy.areas.values()) < 0.02
    for name, shipped in load_model("example-turbofan").definition.areas.items():
        area = model.definition.areas[name]
        assert accuracy.damage_ratios[name] / area.margin == pytest.approx(1, abs=0.1)
        assert area.first_substitute_per_hour == shipped.first_substitute_per_hour


@pytest.mark.parametrize("mission", ["fighter", "transport", "trainer", "ground-run"])
def test_the_shipped_engine_follows_the_discs_that_it_was_fitted_to(tmp_path, mission):
    model = load_model("example-turbofan")
    write_columns(tmp_path / "unseen.csv", mission_history(mission, seed=7))
    accuracy = compare(model, *read_missions([tmp_path / "unseen.csv"], model.definition))
    assert max(curve.greatest_error for curve in accuracy.nodes.values()) < 10
    assert max(curve.share_of_peak for curve in accuracy.areas.values()) < 0.02
    assert max(abs(ratio - 1) for ratio in accuracy.damage_ratios.values() if ratio) < 0.1


def celsius(table):
    return table.assign(**{"fan-rim-metal": table.pop("fan-rim-metal [K]") - 273.15})


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda x: [x[:12]], "too little data: n1 has 12 values"),
        (lambda x: [x[600:900]], "too little data: n1 only runs from"),
        (lambda x: [celsius(x)], "line 2: fan-rim-metal is 18.*in degC, say so"),
        (lambda x: [x.assign(**{"fan-bore [MPa]": x["fan-bore [MPa]"] * 1e6})], "in Pa, say so"),
        (
            lambda x: [x.rename(columns={"fan-bore [MPa]": "fan-bore [K]"})],
            "cannot be converted to MPa",
        ),
        (lambda x: [x.drop(columns="fan-web-metal [K]")], "no column 'fan-web-metal'"),
        (lambda x: [x[::-1]], "line 3: the time must rise"),
        (
            lambda x: [x.iloc[:, :4], x.assign(**{"time [s]": x["time [s]"] / 60})],
            "time bases do not match",
        ),
        (
            lambda x: [x.iloc[:, :4], x.assign(**{"time [s]": x["time [s]"] + 600})],
            "time bases do not match",
        ),
    ],
)
def test_bad_inputs_name_their_cause(example, tmp_path, change, said):
    histories = []
    mission = pd.read_csv(example / "design-mission.csv", comment="#")
    for number, table in enumerate(change(mission)):
        table.to_csv(tmp_path / f"{number}.csv", index=False)
        histories += ["--history", tmp_path / f"{number}.csv"]
    steady = ("--steady", example / "steady-states.csv")
    message = lumon_error(
        "fit", "engine", example / "plan.toml", *histories, *steady, "-o", tmp_path / "out"
    )
    assert re.search(said.replace("18", r"[-\d.]+"), message), message
    assert not (tmp_path / "out").exists()
