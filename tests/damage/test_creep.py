"""The creep account against closed forms, and through lost data, pieces, reports and a fleet."""

import csv
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

from lumon import Flag, Ledger, RunRecord, UsageMonitor, charge, load_model
from lumon.errors import FleetError, ModelError
from lumon.fleet.ingest.checking import checked
from lumon.fleet.simulation import dated
from lumon.model.editions import count_alike
from lumon.model.loading import shipped
from lumon.model.model import Model
from lumon.model.rupture import rupture_lives
from lumon.model.schema import Definition
from lumon.sim.missions import MISSIONS
from lumon.usage.dwells import MOST_DWELLS
from lumon.usage.metal import Metal
from lumon.usage.monitor import packed_model
from tests.fleet.units import ask, change, deliver, do, on, packages
from tests.sample_flights import TURBOFAN, costs, simulated
from tests.support import count, lumon_json, run_lumon, two_spool
from tests.usage.test_pieces import (
    cut_at,
    end_to_end,
    joined,
    overlapping,
    records_of,
    two_holed_copies,
)

BLADED = load_model("example-turbofan-blade")
BLADE = "turbine-blade"
FIGHTER = simulated(BLADED, "fighter")
WHOLE = FIGHTER.record(BLADED)


def life_h(stress_mpa, temperature_k):
    return 10 ** ((46_000 - 8000 * np.log10(stress_mpa)) / temperature_k - 20)


LARSON_MILLER = {
    "law": "larson-miller",
    "constant": 20,
    "temperature_k": [1000, 1300],
    "stress_mpa": [100, 1000],
    "parameter": [30_000, 22_000],
}
TABLE = {
    "law": "table",
    "temperature_k": [1000, 1300],
    "hours": [1e-4, 1.0, 1e9],
    "strength_mpa": [
        [10 ** ((46_000 - kelvin * (20 + log_hours)) / 8000) for log_hours in (-4, 0, 9)]
        for kelvin in (1000, 1300)
    ],
}


def rig(rupture=LARSON_MILLER, **area):
    """A test rig, which measures the stress and the temperature."""
    channels = {
        "load": {"unit": "MPa", "valid": [-2000, 2000], "max_gap_s": 5},
        "metal": {"unit": "K", "valid": [200, 2000], "max_gap_s": 5},
    }
    bar = {"kind": "creep", "part": "bar", "material": "alloy", "temperature": "metal"}
    document = {
        "schema": 1,
        "name": "rig",
        "channels": channels,
        "run": {"channel": "load"},
        "materials": {"alloy": {"source": "invented", "rupture": rupture}},
        "areas": {"bar": bar | {"stress": {"channels": {"load": 1}}} | area},
    }
    return Model(Definition.model_validate(document), {})


def cost_on_rig(model, stress_mpa, temperature_k, steps=7200):
    """Each may be a pair, to go from and to. A step stands for its own half second."""
    shares = (np.arange(steps) + 0.5) / steps
    load, metal = (np.interp(shares, [0, 1], np.ones(2) * x) for x in (stress_mpa, temperature_k))
    (record,) = count(model, np.arange(steps) / 2, {"load": load, "metal": metal})
    return charge(model, record, "bar")


@pytest.mark.parametrize("rupture", [LARSON_MILLER, TABLE], ids=lambda x: x["law"])
@pytest.mark.parametrize(("stress_mpa", "temperature_k"), [(200, 1200), (433.3, 1077.7)])
def test_an_hour_in_steady_conditions(rupture, stress_mpa, temperature_k):
    cost = cost_on_rig(rig(rupture, margin=1.5), stress_mpa, temperature_k)
    assert cost.damage == pytest.approx(1.5 / life_h(stress_mpa, temperature_k), rel=5e-4)
    assert (cost.regime, cost.flags) == ("creep", ())


@pytest.mark.parametrize("rupture", [LARSON_MILLER, TABLE], ids=lambda x: x["law"])
@pytest.mark.parametrize("stresses", [(120, 400), (400, 120), (250, 250)])
def test_a_ramp_against_quadrature(rupture, stresses):
    def rate(hour):
        return 1 / life_h(np.interp(hour, [0, 1], stresses), 1020 + 250 * hour)

    ratio = cost_on_rig(rig(rupture), stresses, (1020, 1270)).damage / quad(rate, 0, 1)[0]
    assert 1 - 1e-5 <= ratio <= 1.005


@pytest.mark.parametrize(
    ("stress_mpa", "kelvin"), [(80, 1290), (1100, 1010), (200, 1330), (700, 980)]
)
def test_beyond_the_data_it_errs_high_and_is_flagged(stress_mpa, kelvin):
    cost = cost_on_rig(rig(), stress_mpa, kelvin)
    assert 1.2 < cost.damage * life_h(stress_mpa, kelvin) < 5
    assert cost.flags == (Flag.BEYOND_RUPTURE_DATA,)


@pytest.mark.parametrize("rupture", [LARSON_MILLER, TABLE], ids=lambda x: x["law"])
def test_life_never_grows_with_stress_or_temperature(rupture):
    stress_mpa, temperature_k = np.meshgrid(np.geomspace(1, 4000, 90), np.linspace(1, 4000, 90))
    curve = rig(rupture).definition.materials["alloy"].rupture
    hours = rupture_lives(curve, stress_mpa.ravel(), temperature_k.ravel()).hours.reshape(90, 90)
    assert (hours > 0).all()
    assert (np.diff(hours, axis=0) <= 0).all()
    assert (np.diff(hours, axis=1) <= 0).all()
    assert cost_on_rig(rig(rupture), -500, 1200).damage == 0


def test_a_long_wild_run_stays_small_errs_high_and_does_not_depend_on_its_blocks():
    rng = np.random.default_rng(0)
    time_s = np.arange(100_000) / 2
    channels = {
        "load": rng.uniform(110, 500, len(time_s)),
        "metal": rng.uniform(1010, 1290, 100_000),
    }
    model = rig()
    (record,) = count(model, time_s, channels)
    assert len(record.areas["bar"].dwells) <= MOST_DWELLS
    exact = (0.5 / 3600 / life_h(channels["load"], channels["metal"])).sum()
    assert 1 <= charge(model, record, "bar").damage / exact <= 1.1

    monitor = UsageMonitor(model)
    for first, stop in pairwise([0, *np.sort(rng.integers(0, 100_000, 20)), 100_000]):
        monitor.feed(time_s[first:stop], {name: x[first:stop] for name, x in channels.items()})
        monitor = UsageMonitor.restore(model, monitor.save())
    assert monitor.finish() == [record] == [RunRecord.from_bytes(record.to_bytes())]


def blade_cost(record):
    return charge(BLADED, record, BLADE).damage


def cost_step_by_step(flight, record):
    model = packed_model(BLADED)
    time_s = np.arange(flight.time_s[0], record.end_s + 0.1, 0.5)
    series = np.zeros((model.row_count, len(time_s)))
    for name, row in model.channel_rows.items():
        series[row] = np.interp(time_s, flight.time_s, flight.channels[name])
    Metal.new(model).advance(model, time_s, series, 0, len(time_s))
    area = model.area_named(BLADE)
    loads = series[[area.row, area.temperature_row]][:, time_s >= record.start_s]
    lives = rupture_lives(BLADED.definition.materials["blade-alloy"].rupture, *loads)
    return (0.5 / 3600 / lives.hours).sum()


@pytest.mark.campaign
def test_dwells_and_joined_pieces_cost_what_the_whole_flights_steps_do(is_long):
    rng = np.random.default_rng(0)
    ratios = {"dwells": [], "end_to_end": [], "overlapping": [], "two_holed_copies": []}
    for mission in MISSIONS if is_long else ["fighter"]:
        for seed in range(3 if is_long else 1):
            flight = simulated(BLADED, mission, seed)
            whole = flight.record(BLADED)
            ratios["dwells"].append(blade_cost(whole) / cost_step_by_step(flight, whole))
            for divide in (end_to_end, overlapping, two_holed_copies):
                for _ in range(6 if is_long else 2):
                    record = joined(BLADED, records_of(BLADED, divide(flight, whole, rng)))
                    ratios[divide.__name__].append(blade_cost(record) / blade_cost(whole))
    print({name: np.quantile(x, [0, 0.05, 0.95, 1]).round(4) for name, x in ratios.items()})
    assert 1 <= min(ratios["dwells"]) <= max(ratios["dwells"]) <= 1.005
    assert ratios["end_to_end"] + ratios["overlapping"] == pytest.approx(
        [1] * 2 * len(ratios["overlapping"]), rel=0.02
    )
    assert ratios["two_holed_copies"] == pytest.approx([1] * len(ratios["overlapping"]), rel=0.05)


def hottest_s():
    dwells = WHOLE.areas[BLADE].dwells
    hottest = dwells[dwells["temperature_k"].argmax()]
    return WHOLE.start_s + float(hottest["from_s"])


@pytest.mark.parametrize("overlap_s", [-6, 0, 200])
def test_a_seam_at_the_hottest_moment_neither_doubles_nor_loses_time(overlap_s):
    record = joined(BLADED, records_of(BLADED, cut_at(FIGHTER, hottest_s(), overlap_s=overlap_s)))
    dwelt_s = record.areas[BLADE].dwells["duration_s"].sum()
    assert dwelt_s == pytest.approx(WHOLE.duration_s + 0.5, abs=1)
    # What happened in a gap is unknown. One recording would bridge it with a straight line.
    bridged = FIGHTER.without("n2", hottest_s() + overlap_s, hottest_s()).record(BLADED)
    assert 0.99 * blade_cost(bridged) <= blade_cost(record) <= 1.01 * blade_cost(WHOLE)


@pytest.mark.parametrize("is_stuck", [False, True])
def test_a_speed_that_fails_at_full_power_is_lost_time_and_no_dwell(is_stuck):
    """With no relation, the other spool cannot stand in for it."""
    model = Model(BLADED.definition.model_copy(update={"relations": {}}), BLADED.crack_tables)
    flight = FIGHTER.without("n2", hottest_s(), hottest_s() + 900)
    if is_stuck:
        speeds = flight.channels["n2"]
        speeds[np.isnan(speeds)] = np.interp(hottest_s(), FIGHTER.time_s, FIGHTER.channels["n2"])
    record = flight.record(model)
    cost = charge(model, record, BLADE)
    assert record.areas[BLADE].lost_s == pytest.approx(900, abs=5)
    assert cost.damage - cost.substitute < 1.1 * blade_cost(WHOLE) < cost.damage

    pieces = joined(model, records_of(model, cut_at(flight, hottest_s() + 950)))
    dwelt_s = pieces.areas[BLADE].dwells["duration_s"].sum()
    assert dwelt_s == pytest.approx(WHOLE.duration_s - 900, abs=5)


@pytest.mark.parametrize(
    ("from_s", "to_s", "is_in_flight"),
    [
        (hottest_s(), math.inf, True),
        (0, hottest_s(), True),
        (WHOLE.start_s + 30, math.inf, False),
        (0, WHOLE.end_s - 45, False),
    ],
)
def test_a_run_cut_in_flight_costs_a_hard_flight_but_one_cut_at_idle_does_not(
    from_s, to_s, is_in_flight
):
    record = FIGHTER.between(from_s, to_s).record(BLADED)
    assert {Flag.START_LOST, Flag.END_LOST} & set(record.flags)
    with Ledger() as ledger:
        ledger.enrol("E1", BLADED)
        ledger.book("E1", [dated(WHOLE, "E1", on(day).timestamp()) for day in range(10)])
        ledger.book("E1", [dated(record, "E1", on(10).timestamp())])
        cost = ledger.runs("E1")[-1].charges[BLADE]
    assert (cost.substitute > 0) == is_in_flight
    assert cost.damage == pytest.approx((1.1 if is_in_flight else 1) * blade_cost(WHOLE), rel=0.01)


def test_the_blade_changes_no_disc_and_its_first_rate_covers_the_missions():
    assert costs(BLADED, WHOLE) == costs(TURBOFAN, FIGHTER.record(TURBOFAN)) | {
        BLADE: blade_cost(WHOLE)
    }
    for mission in MISSIONS:
        record = simulated(BLADED, mission).record(BLADED)
        cost = charge(BLADED, record, BLADE)
        hardest = cost.damage * max(3600 / record.duration_s, 1)
        assert hardest < BLADED.definition.areas[BLADE].first_substitute_per_hour
        assert cost.flags == ()


def test_cycles_are_no_count_of_creep():
    fatigue = two_spool().definition.areas["turbine-bore"].model_dump()
    creep = {key: fatigue[key] for key in ("part", "material", "temperature", "stress")}
    assert not count_alike(
        two_spool(), two_spool({"areas.turbine-bore": creep | {"kind": "creep"}})
    )


def with_blade(folder, text):
    """A base has no base, so the blade's file is copied and added to."""
    (path := folder / "model.toml").write_text(shipped("model")[BLADED.name].read_text() + text)
    return path


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('material = "blade-alloy"', 'material = "nickel-alloy"', "has no rupture section"),
        ('temperature = "turbine-blade-metal"', 'temperature = "n1"', "must have the unit K"),
        ("29600, 28400, 26600, 24950, 23050", "29.6, 28.4, 26.6, 24.9, 23", "not in thousands"),
        ("29600, 28400", "28400, 29600", "must fall"),
        ('base = "example-turbofan"', 'base = "model.toml"', "a base of its own"),
        ('base = "example-turbofan"', 'base = "nothing"', "base: .*no such file"),
    ],
)
def test_a_faulty_blade_is_refused(tmp_path, old, new, cause):
    path = with_blade(tmp_path, "")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ModelError, match=cause):
        load_model(path)


def test_commands_show_the_blade_and_every_margin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = with_blade(tmp_path, "margin = 2\n\n[areas.fan-bore]\nmargin = 1.25\n")
    run_lumon("simulate", "ground-run", "f.csv")
    replayed = lumon_json("replay", "f.csv", "--model", model, "--ledger", "ledger")
    assert replayed["accounts"]["fan-bore"]["cost_margin"] == 1.25
    assert "cost_margin" not in replayed["accounts"]["turbine-bore"]
    for command in (("model", "check", model), ("status", "--ledger", "ledger")):
        said = run_lumon(*command).stdout
        assert "a margin of 1.25" in said
        assert "a margin of 2" in said
    run_lumon("report", "f.csv", "--model", model, "-o", "flight.html")
    page = (tmp_path / "flight.html").read_text()
    assert "dwells of turbine-blade" in page
    assert "fan-bore include a margin of 1.25" in page
    assert run_lumon("report", "--ledger", "ledger", "-o", "ledger.html").exit_code == 0
    assert run_lumon("export", "cycles", "--ledger", "ledger", "-o", "cycles.csv").exit_code == 0
    run_lumon("export", "dwells", "--ledger", "ledger", "-o", "dwells.csv")
    with (tmp_path / "dwells.csv").open() as file:
        exported = sum(float(row["damage"]) for row in csv.DictReader(file))
    assert exported == pytest.approx(replayed["accounts"][BLADE]["consumed"], rel=1e-9, abs=0)


def test_a_fleet_of_both_models_is_relifed_with_another_curve_from_the_dwells(tmp_path):
    ledger = tmp_path / "ledger"
    plain = FIGHTER.record(TURBOFAN)
    with Ledger(ledger, create=True) as book:
        for day, asset in enumerate(("E1", "E2")):
            book.enrol(asset, TURBOFAN, openings=dict.fromkeys(TURBOFAN.definition.areas, 0))
            book.book(asset, [dated(plain, asset, on(day).timestamp())])
        with pytest.raises(ValueError, match="give its balance"):
            book.enrol("E1", BLADED, reason="creep is counted")
        book.enrol("E1", BLADED, reason="creep is counted", openings={BLADE: 0.25})
        book.book("E1", [dated(WHOLE, "E1", on(3).timestamp())])
        assert book.verify().passed
    db = f"sqlite:///{tmp_path}/fleet.db"
    deliver(db, packages(ledger))

    def blades():
        parts = ask(db, "status")["parts"]
        return [x["accounts"][BLADE] for x in parts if BLADE in x["accounts"]]

    (blade,) = blades()
    assert blade["consumed"] - 0.25 == pytest.approx(blade_cost(WHOLE))
    hours = (0.5 - blade["consumed"]) / blade_cost(WHOLE) * WHOLE.duration_s / 3600
    assert blade["hours_left"] == pytest.approx(hours)
    assert BLADE in str(ask(db, "due"))

    weaker = with_blade(tmp_path, "")
    weaker.write_text(weaker.read_text().replace("constant = 20", "constant = 21"))
    do(db, "relife", "--model", weaker)
    change(db, "adopt", "1", "--allow-partial")  # the run from before the blade has no dwells
    (blade,) = blades()
    assert blade["consumed"] - 0.25 == pytest.approx(10 * blade_cost(WHOLE), rel=1e-3)


@pytest.mark.parametrize(("field", "value"), [("duration_s", 1e6), ("stress_mpa", math.nan)])
def test_a_fleet_refuses_damaged_dwells(tmp_path, field, value):
    usage = WHOLE.areas[BLADE]
    dwells = usage.dwells.copy()
    dwells[field][0] = value
    areas = {**WHOLE.areas, BLADE: replace(usage, packed_dwells=dwells.tobytes())}
    with Ledger(tmp_path / "ledger", create=True) as book:
        book.enrol("E1", BLADED)
        book.book("E1", [replace(WHOLE, areas=areas)])
    with pytest.raises(FleetError, match="damaged"):
        list(map(checked, packages(tmp_path / "ledger")))
