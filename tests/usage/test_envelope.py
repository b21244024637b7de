"""A run that goes beyond its model's fit is flagged, and one that stays near it is not."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lumon import Flag, Ledger, RunRecord, UsageMonitor, load_model
from lumon.errors import FleetError
from lumon.fleet.ingest.checking import checked
from lumon.fleet.simulation import dated
from lumon.lifing.fits.engine.envelope import departures, envelope_of, missions_to_solve
from lumon.lifing.fits.engine.finite_element_results import History, Samples
from lumon.model.references import reference_faults
from lumon.usage.envelope.departures import departures_of
from lumon.usage.metal import Metal
from lumon.usage.monitor import packed_model
from lumon.usage.pieces.joining import join
from lumon.usage.pieces.spans import Piece
from tests.fleet.units import NEW, ask, deliver, on, packages
from tests.support import DATA, TWO_SPOOL, count, lumon_json, profile, run_lumon, two_spool

PRESSURE = {
    "channels.pressure": {"unit": "kPa", "valid": [5, 250], "max_gap_s": 60},
    "thermal.pressure": "pressure",
}
PLAIN = two_spool(PRESSURE)


def mission(top=100, slam_s=10, chop_s=10, intake_k=288.15, kpa=101.3, restart_after_s=None):
    points = [(0, 0), (30, 60), (90, 60), (90 + slam_s, top), (900, top), (900 + chop_s, 60)]
    points += [(960, 60), (990, 0), (1020, 0)]
    if restart_after_s:
        points += [(1020 + restart_after_s + time_s, speed) for time_s, speed in points]
    time_s, channels = profile(*points)
    channels["n1"] = channels["n2"].copy()
    channels["intake"][:] = intake_k
    return time_s, channels | {"pressure": np.full(len(time_s), float(kpa))}


def solved(time_s, channels):
    """The mission as a solver would give it, which knows nothing of the fan's node."""
    model = packed_model(PLAIN)
    series = np.zeros((model.row_count, len(time_s)))
    series[: len(channels)] = [channels[name] for name in model.channel_rows]
    Metal.new(model).advance(model, time_s, series, 0, len(time_s))
    nodes = {x: Samples(time_s, series[model.node_rows[x]]) for x in ("rim", "web", "bore")}
    return History(time_s, channels, {}, nodes, {}, {})


ENVELOPE = envelope_of(PLAIN.definition, [solved(*mission())])
MODEL = two_spool(PRESSURE | {"envelope": ENVELOPE.model_dump()})


def outside(record):
    found = {x.quantity.value for x in departures_of(MODEL.definition, record.extremes)}
    assert bool(found) == (Flag.OUTSIDE_ENVELOPE in record.flags)
    return found


def test_the_envelope_holds_what_the_missions_reached():
    missions = [mission(), mission(top=96, slam_s=4, intake_k=250, kpa=40)]
    envelope = envelope_of(PLAIN.definition, [solved(*x) for x in missions])
    corrected = 96 / math.sqrt(250 / 288.15)
    expected = {"speed": 100, "corrected_speed": corrected, "rise_per_s": 9, "fall_per_s": 4}
    assert envelope.spools["hp"].model_dump() == pytest.approx(expected, rel=1e-4)
    assert (envelope.lowest_intake_k, envelope.highest_intake_k) == (250, 288.15)
    assert (envelope.lowest_pressure, envelope.highest_pressure) == (40, 101.3)
    assert envelope.start.nodes == ("rim", "web", "bore")
    assert 0 < envelope.start.above_intake_k < 10


@pytest.mark.parametrize(
    ("change", "quantities"),
    [
        ({}, set()),
        ({"top": 101, "slam_s": 9, "chop_s": 9, "intake_k": 283, "kpa": 96}, set()),
        ({"top": 103}, {"speed"}),
        ({"slam_s": 5}, {"rise_per_s"}),
        ({"chop_s": 5}, {"fall_per_s"}),
        ({"intake_k": 303}, {"highest_intake_k"}),
        ({"intake_k": 255}, {"lowest_intake_k", "corrected_speed"}),
        ({"kpa": 70}, {"lowest_pressure"}),
        ({"kpa": 130}, {"highest_pressure"}),
        ({"restart_after_s": 600}, {"hot_start"}),
    ],
)
def test_a_monitor_and_a_fit_see_the_same_departures(change, quantities):
    assert outside(count(MODEL, *mission(**change))[-1]) == quantities
    of_fit = departures(MODEL.definition, solved(*mission(**change)))
    assert {x.quantity for x in of_fit} == quantities


@pytest.mark.parametrize("seed", range(10))
def test_noise_a_wild_sample_and_a_default_leave_no_envelope(seed):
    rng = np.random.default_rng(seed)
    time_s, channels = mission()
    for name, noise in {"n1": 0.3, "n2": 0.3, "intake": 1.5, "pressure": 1.0}.items():
        channels[name] = np.abs(channels[name] + rng.normal(0, noise, len(time_s)))
    channels["intake"][500] = 390
    channels["pressure"][600:1000] = np.nan
    (record,) = count(MODEL, time_s, channels)
    assert outside(record) == set()


def test_the_open_run_is_flagged_and_a_model_without_an_envelope_keeps_nothing():
    time_s, channels = mission(intake_k=310)
    monitor = UsageMonitor(MODEL)
    monitor.feed(time_s[:400], {name: x[:400] for name, x in channels.items()})
    assert Flag.OUTSIDE_ENVELOPE in monitor.open_run.flags
    (plain,) = count(PLAIN, time_s, channels)
    (watched,) = count(MODEL, time_s, channels)
    assert b"extremes" not in plain.to_bytes()
    assert plain.areas == watched.areas
    assert RunRecord.from_bytes(watched.to_bytes()) == watched


def test_a_joined_flight_keeps_each_departure_but_has_only_one_start():
    time_s, channels = mission()
    channels["pressure"][400:600] = 60
    monitor = UsageMonitor(MODEL)
    records = []
    for part in (slice(1850), slice(1850, None)):  # cut at idle, with the metal hot
        records += monitor.feed(time_s[part], {name: x[part] for name, x in channels.items()})
        records += monitor.pause()
    assert [outside(record) for record in records] == [{"lowest_pressure"}, {"hot_start"}]
    pieces = [Piece(record) for record in records]
    assert outside(join(MODEL, pieces, pieces[-1])) == {"lowest_pressure"}
    wider = two_spool(PRESSURE | {"envelope": {"lowest_pressure": 55}})
    assert Flag.OUTSIDE_ENVELOPE not in join(wider, pieces[:1], pieces[0]).flags


def book(ledger, days_and_intakes_k):
    with Ledger(ledger, create=True) as books:
        books.enrol("E1", MODEL, openings=NEW)
        for day, intake_k in days_and_intakes_k:
            (record,) = count(MODEL, *mission(top=100 - day / 10, intake_k=intake_k))
            books.book("E1", [dated(record, "E1", on(day).timestamp())])
        return books.findings()


def test_many_flights_raise_one_finding_which_returns_only_for_a_far_worse_one(tmp_path):
    ledger = tmp_path / "ledger"
    (finding,) = book(ledger, [(1, 300), (2, 315), (3, 288), (4, 310)])
    assert finding.kind == "outside_envelope"
    assert "reached 315 K, where the fit saw at most 288.15 K" in finding.text
    assert "worst of 3" in finding.text
    db = f"sqlite:///{tmp_path}/fleet.db"
    deliver(db, packages(ledger))
    in_fleet = [x for x in ask(db, "status")["findings"] if x["kind"] == finding.kind]
    assert [x["key"] for x in in_fleet] == [finding.key]

    with Ledger(ledger) as books:
        books.acknowledge(finding.key, reason="a hot-day mission is being solved")
    assert book(ledger, [(5, 305), (6, 318)]) == []
    (worse,) = book(ledger, [(7, 335)])
    assert "reached 335 K" in worse.text


def test_a_fleet_refuses_an_extreme_that_is_no_number(tmp_path):
    (record,) = count(MODEL, *mission())
    damaged = replace(record, extremes=(replace(record.extremes[0], value=math.nan),))
    with Ledger(tmp_path / "ledger", create=True) as books:
        books.enrol("E1", MODEL)
        books.book("E1", [damaged])
    with pytest.raises(FleetError, match="damaged"):
        list(map(checked, packages(tmp_path / "ledger")))


def test_a_replay_and_its_page_say_what_left_the_envelope(tmp_path):
    model = tmp_path / "model.toml"
    model.write_text(TWO_SPOOL.read_text() + "\n[envelope.spools.hp]\nspeed = 80\n")
    (tmp_path / "rim-slot.csv").write_text((DATA / "rim-slot.csv").read_text())
    assert load_model(model).definition.envelope
    time_s, channels = mission()
    table = np.column_stack((time_s, channels["n1"], channels["n2"]))
    np.savetxt(tmp_path / "f.csv", table, delimiter=",", header="time,n1,n2", comments="")
    result = lumon_json("replay", tmp_path / "f.csv", "--model", model)
    (run,) = result["runs"]
    assert "outside_envelope" in run["flags"]
    assert [(x["spool"], x["value"], x["bound"]) for x in run["departures"]] == [("hp", 100, 80)]
    said = "the speed of hp reached 100 %, where the fit saw at most 80 %"
    assert any(said in warning for warning in result["warnings"])
    run_lumon("report", tmp_path / "f.csv", "--model", model, "-o", tmp_path / "page.html")
    assert f"Outside the envelope: {said}" in (tmp_path / "page.html").read_text()


def test_the_missions_to_solve_are_those_that_the_fit_lacks():
    sentences = missions_to_solve(PLAIN.definition, ENVELOPE)
    assert "altitude" in sentences[0]
    for word in ("hot day", "cold day", "overspeed", "slam", "chop", "hot restart"):
        assert any(word in sentence for sentence in sentences)
    missions = [
        mission(top=104, slam_s=5, chop_s=5, intake_k=318, restart_after_s=60),
        mission(intake_k=233, kpa=30),
    ]
    envelope = envelope_of(PLAIN.definition, [solved(*x) for x in missions])
    assert missions_to_solve(PLAIN.definition, envelope) == []
    governed = two_spool(PRESSURE | {"channels.n1.valid": [0, 101], "channels.n2.valid": [0, 101]})
    assert "overspeed" not in " ".join(missions_to_solve(governed.definition, ENVELOPE))


@pytest.mark.parametrize(
    ("envelope", "cause"),
    [
        ({"spools": {"ip": {"speed": 100}}}, "no spool 'ip'"),
        ({"start": {"nodes": ["hub"], "above_intake_k": 0}}, "no node 'hub'"),
        ({"lowest_pressure": 30}, "needs thermal.pressure"),
    ],
)
def test_a_bound_that_could_not_be_watched_is_a_fault(envelope, cause):
    (fault,) = reference_faults(two_spool({"envelope": envelope}).definition)
    assert cause in fault.cause
