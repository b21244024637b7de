"""Programmes and inspections, in a ledger and in a fleet."""

import json
from pathlib import Path

import pytest

from lumon import Ledger, load_model
from lumon.fleet.simulation import dated
from lumon.lifing.prediction.repeated_load import mission_records
from tests.accounting.records import (
    WHY,
    change,
    done,
    fleet,
    fleet_findings,
    hand_back,
    in_fleet,
    in_ledger,
    number_of,
)
from tests.support import lumon_error

SKIN = "lower-skin"
LUG = "wing-lug"
INITIAL_MM = 1.27
FIRST_S = 1.7e9
INSPECT = ("ledger", "inspect", "--ledger", "unit", *WHY)


class Wing:
    def __init__(self, area=SKIN, openings=None, **programme):
        keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in programme.items())
        text = f'base = "example-light-aircraft"\n[areas.{area}.inspection]\nmethod = "eye"\n{keys}'
        Path("wing.toml").write_text(text)
        self.model = load_model("wing.toml")
        self.area = area
        self.hours = 0.0
        self.flights = 0
        with Ledger("unit", create=True) as ledger:
            openings = {SKIN: 0, LUG: 0} if openings is None else openings
            ledger.enrol("E1", self.model, serials={"wing": "W1", LUG: "L1"}, openings=openings)

    def fly(self, flights=1):
        with Ledger("unit") as ledger:
            for _ in range(flights):
                self.flights += 1
                (record,) = mission_records(self.model, "aerobatics", self.flights, 1)
                ledger.book("E1", [dated(record, "E1", FIRST_S + 86_400 * self.flights)])
                self.hours += record.duration_s / 3600
            assert ledger.verify().passed
        return self

    @property
    def account(self):
        return in_ledger()["accounts"][self.area]

    @property
    def due(self):
        return self.account["next_inspection"]


def kinds():
    return [x["kind"] for x in in_ledger()["findings"] if x["kind"] != "exceedance"]


def test_soinnes_programme_from_the_threshold_to_the_review():
    programme = {"threshold": 10_000, "interval": 5000, "end": 65_000, "at_end": "review"}
    wing = Wing(LUG, **programme).fly()
    assert wing.due["hours_left"] == pytest.approx(10_000 - wing.hours)
    done(*INSPECT, "--area", LUG, "--nothing-found")
    assert wing.due["hours_left"] == pytest.approx(10_000 - wing.hours)
    done(*INSPECT, "--area", LUG, "--nothing-found", "--hours", 20_000)
    assert (wing.due["action"], wing.due["hours_left"]) == ("inspect", 5000)
    done(*INSPECT, "--area", LUG, "--nothing-found", "--hours", 64_000)
    assert (wing.due["action"], wing.due["hours_left"]) == ("review", pytest.approx(1000))
    done(*INSPECT, "--area", LUG, "--nothing-found", "--hours", 65_001)
    assert kinds() == ["review due"]


@pytest.mark.parametrize(("mandatory", "found"), [(True, ["inspection due"]), (False, [])])
def test_an_inspection_that_is_due_stands_until_it_is_done(mandatory, found):
    wing = Wing(threshold=0.1, interval=30, mandatory=mandatory).fly()
    assert (wing.due["hours_left"], kinds()) == (0, found)
    assert "inspect by eye now" in done("status", "--ledger", "unit").stdout
    done(*INSPECT, "--area", SKIN, "--nothing-found")
    before_h = wing.hours
    assert wing.fly().due["hours_left"] == pytest.approx(30 - (wing.hours - before_h))
    assert kinds() == []


@pytest.mark.parametrize("openings", [{SKIN: 0.2, LUG: 0}, {LUG: 0}])
def test_a_part_of_unknown_hours_is_due_at_once_and_never_taken_for_new(openings):
    wing = Wing(openings=openings, threshold=9000, interval=100, detectable_mm=3.0)
    assert (wing.due["hours_left"], wing.due["is_age_known"]) == (0, False)
    done(*INSPECT, "--area", SKIN, "--nothing-found")
    assert wing.due["hours_left"] == 100
    assert wing.account["half_length_mm"] == pytest.approx(
        INITIAL_MM + 0.2 if SKIN in openings else 3
    )


def test_in_life_a_parts_own_flying_sets_the_hours():
    wing = Wing(LUG, measure="life", threshold=0.5, interval=0.1).fly(2)
    used = wing.account["consumed"] / wing.account["limit"]
    assert wing.due["hours_left"] == pytest.approx((0.5 - used) / used * wing.hours)


def test_what_is_found_sets_the_crack_and_its_forecast():
    wing = Wing(openings={SKIN: 2.0, LUG: 0}, threshold=1, interval=10, detectable_mm=2.0).fly()
    before = wing.account
    done(*INSPECT, "--area", SKIN, "--nothing-found")
    assert wing.account["half_length_mm"] == pytest.approx(2.0)
    assert wing.account["hours_to_critical"] > before["hours_to_critical"]
    done(*INSPECT, "--area", SKIN, "--crack-mm", 3.5)
    assert wing.account["half_length_mm"] == pytest.approx(3.5)
    assert wing.account["hours_to_critical"] < before["hours_to_critical"]
    assert "crack found" in kinds()


def test_a_safe_life_is_never_given_back_and_a_crack_ends_it():
    wing = Wing(LUG, {SKIN: 0, LUG: 0.4}, threshold=1, interval=10, detectable_mm=2.0)
    done(*INSPECT, "--area", LUG, "--nothing-found")
    assert wing.account["consumed"] == 0.4
    done(*INSPECT, "--area", LUG, "--crack-mm", 0.5)
    assert {"crack found", "expired"} <= set(kinds())


def test_a_crack_in_a_disc_moves_it_to_that_depth_of_its_table():
    model = load_model("example-turbofan")
    row = model.crack_tables["turbine-rim-slot"][3]
    with Ledger() as ledger:
        ledger.enrol("E1", model, openings={"turbine-rim-slot": 10})
        ledger.inspect("E1", "turbine-rim-slot", crack_mm=row.a_mm, reason="eddy current")
        assert ledger.accounts("E1")["turbine-rim-slot"].consumed == pytest.approx(row.cycles)


def test_a_fleet_takes_a_units_inspections_and_its_own_and_lists_the_next():
    wing = Wing(openings={SKIN: 2.0, LUG: 0}, threshold=1, interval=3, detectable_mm=2.5).fly()
    done(*INSPECT, "--area", SKIN, "--nothing-found")
    wing.fly(2)
    fleet("import", "unit")
    assert in_fleet("W1", SKIN) == wing.account["consumed"] < 2

    def due(*words):
        return {x["serial"]: x for x in json.loads(fleet("due", "--json", *words).stdout)}

    assert due("--within", 30)["W1"]["next_inspection"] == wing.due
    assert due()["W1"]["inspection_utc"] is not None
    assert "inspect by eye" in fleet("due").stdout
    clean = change("inspect", "--serial", "W1", "--area", SKIN, "--nothing-found")
    assert due()["W1"]["next_inspection"]["hours_left"] == 3
    hand_back()
    assert wing.account["half_length_mm"] == pytest.approx(2.5)
    change("cancel", number_of(clean))
    assert due()["W1"]["next_inspection"] == wing.due
    change("inspect", "--serial", "W1", "--area", SKIN, "--crack-mm", 4)
    assert "crack found" in [finding["kind"] for finding in fleet_findings()]
    assert "inspection" in fleet("record", "W1").stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "either --crack-mm or --nothing-found"),
        (["--crack-mm", "nan"], "no crack is nan"),
        (["--nothing-found", "--hours", -1], "-1 hours"),
    ],
)
def test_what_no_inspection_can_give_is_refused(words, cause):
    Wing(threshold=1, interval=1)
    assert cause in lumon_error(*INSPECT, "--area", SKIN, *words)
