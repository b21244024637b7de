"""What needs a person is a finding, and a sound history has none."""

import json

import numpy as np
import pytest

from lumon import Ledger
from lumon.onboard.health import HealthFile
from lumon.onboard.settings import state_folder
from tests.accounting.records import (
    BORE,
    CARD,
    DISC,
    OTHER_PARTS,
    RIM,
    WHY,
    card,
    change,
    cost,
    day,
    done,
    fitting,
    fleet,
    fleet_findings,
    flight,
    hand_back,
    in_fleet,
    in_ledger,
    kinds,
    mount,
    openings,
    piece,
    replay,
    rows,
    save,
    unit,
)
from tests.support import lumon_error, run_lumon, two_spool


def fit_on_unit(serial, *words):
    return done(
        "ledger", "fit", "--ledger", "unit", "--part", DISC, "--serial", serial, *words, *WHY
    )


def checks():
    """The exit statuses of the two checks."""
    on_unit = run_lumon("status", "--ledger", "unit", "--check")
    return on_unit.exit_code, run_lumon("fleet", "due", "--check").exit_code


def due():
    return json.loads(fleet("due", "--json").stdout)


def test_a_sound_history_is_quiet():
    said = [
        card("TD-7", CARD, as_of=day(0)),
        fleet("import", unit(1, 2, 3)),
        mount("left", day(-300), "--asset", "E1"),
        change(*fitting("TD-8", day(4), {BORE: 1000, RIM: 1000})),
        hand_back(),
        fleet("import", "unit"),
    ]
    assert [result.stderr for result in said] == [""] * len(said)
    assert in_fleet("TD-7") == pytest.approx(3000 + cost(1, 2), abs=1e-6)
    assert in_fleet("TD-8") == pytest.approx(1000 + cost(3), abs=1e-6)
    assert checks() == (0, 0)
    assert run_lumon("fleet", "due", "--check", "--within", 1e6).exit_code == 3


def test_a_part_with_no_balance_heads_the_due_list_until_it_has_one():
    unit(2, card={BORE: 13_990, RIM: 0}, serial="TD-2", ledger="worn", asset="E2")
    fleet("import", unit(1, 2, card={}), "worn")
    assert (due()[0]["serial"], due()[0]["flags"], checks()) == ("TD-7", ["life_unknown"], (3, 3))
    assert fleet("due", "--within", 0).stdout.splitlines()[1].startswith("TD-7")
    (finding,) = fleet_findings()
    assert "stays for as long" in lumon_error("fleet", "acknowledge", finding["key"], *WHY)

    card("TD-7", {BORE: 3000})
    assert f"TD-7 is unknown in {RIM}," in fleet_findings()[0]["text"]
    assert (due()[0]["serial"], due()[0]["flags"]) == ("TD-7", ["life_unknown"])
    card("TD-7", {RIM: 2500})
    assert (due()[0]["serial"], fleet_findings()) == ("TD-2", [])


def test_a_person_can_say_that_a_part_was_new():
    fleet("import", unit(1, card={}))
    change("balance", "--serial", "TD-7", "--new")
    assert (in_fleet("TD-7"), checks()) == (pytest.approx(cost(1)), (3, 0))
    done("ledger", "balance", "--ledger", "unit", "--serial", "TD-7", "--new", *WHY)
    assert checks() == (0, 0)


def test_a_ledger_takes_a_late_balance_once():
    unit(1, card={})
    giving = ("ledger", "balance", "--ledger", "unit", "--serial", "TD-7", *WHY)
    done(*giving, *openings(CARD))
    assert in_ledger()["accounts"][BORE]["consumed"] == pytest.approx(3000 + cost(1))
    assert in_ledger()["findings"] == []
    assert "already opened at 3000" in lumon_error(*giving, "--new")


@pytest.mark.parametrize("spelling", ["td-7", "TD 7", "TD7", "TD\u20117"])
def test_a_serial_number_in_another_spelling(spelling):
    card(spelling, CARD)
    fleet("import", unit(1, card={BORE: 10, RIM: 10}))
    assert kinds(fleet_findings()) == [("similar serial", "TD-7")]
    assert due()[0]["serial"] == "TD-7"


def test_a_swap_on_a_unit_warns_of_unknown_or_expired_life():
    unit(1)
    assert "the life of TD-8 is unknown" in fit_on_unit("TD-8").stderr
    assert fit_on_unit("TD-9", "--new").stderr.count("TD-9") == 0
    assert "TD-10 has expired" in fit_on_unit("TD-10", *openings({BORE: 0, RIM: 1e5})).stderr


def test_an_expired_part_is_a_standing_finding_and_so_is_its_flight():
    fleet("import", unit(1, card={BORE: 14_500, RIM: 0}))
    assert kinds(fleet_findings()) == kinds(in_ledger()["findings"]) == [("expired", "TD-7")]
    assert "TD-7 has expired" in replay("unit", flight(2))["warnings"][0]
    change(*fitting("TD-8", day(4), {}), "--new")
    assert kinds(fleet_findings()) == [("flown expired", "TD-7")]


@pytest.mark.parametrize("year", [1970, 1980, 2000, 2009])
def test_a_clock_that_was_never_set_dates_no_flight(year):
    card("TD-7", CARD, as_of=day(0))
    files = [save(f"{n}.csv", rows(n), f"{year}-01-06T0{3 * n}:00") for n in (2, 3)]
    replay(unit(1), *files)
    fleet("import", "unit")
    assert in_fleet("TD-7") == pytest.approx(3000 + cost(1, 2, 3), abs=1e-6)
    assert kinds(fleet_findings()) == [("clock", "E1")]


def test_a_unit_that_has_gone_silent():
    old = save("old.csv", rows(0), day(-192, 10))
    replay("e2", old, *openings(CARD | OTHER_PARTS), asset="E2")
    fleet("import", unit(1, 2, 3), "e2")
    mount("left", day(-300), "--asset", "E1")
    mount("right", day(-300), "--asset", "E2")
    assert kinds(fleet_findings()) == [("silent", "E2")]
    mount("right", day(-190))  # it has been in store since
    assert fleet_findings() == []


def test_an_engine_that_flies_on_no_aircraft():
    fleet("import", unit(1, 2, 3))
    mount("left", day(-300), "--asset", "E1")
    assert "E1 was on no aircraft (and likewise 1 before it)" in mount("left", day(2)).stderr
    assert kinds(fleet_findings()) == [("no aircraft", "E1")]


@pytest.mark.parametrize("is_closed_on_the_unit", [False, True])
def test_an_overspeed_stays_until_it_is_acknowledged(is_closed_on_the_unit):
    fast = rows(0).copy()
    time_s, n2 = fast[:, 0], fast[:, 2]
    n2 += (108 - n2.max()) * np.maximum(1 - abs(time_s - time_s[n2.argmax()]) / 10, 0)
    (finding,) = replay(unit(1), save("fast.csv", fast, day(7, 10)))["findings"]
    fleet("import", "unit")
    assert (finding["kind"], fleet_findings(), checks()) == ("exceedance", [finding], (3, 3))
    assert f"[{finding['key']}]" in fleet("due").stdout
    if is_closed_on_the_unit:
        done("ledger", "acknowledge", finding["key"], "--ledger", "unit", *WHY)
        fleet("import", "unit")
    else:
        change("acknowledge", finding["key"])
    assert checks() == (0 if is_closed_on_the_unit else 3, 0)
    assert "no open finding" in lumon_error("fleet", "acknowledge", finding["key"], *WHY)


def test_a_monitors_problem_shows_in_the_exit_status_only_when_asked(tmp_path):
    state_folder(ledger := tmp_path / unit(1)).mkdir()
    health = HealthFile(ledger)
    health.write({"problems": ["the port is missing"]})
    plain, checked = (run_lumon("status", "--ledger", ledger, *x) for x in ([], ["--check"]))
    health.close()
    assert ("PROBLEM" in plain.stdout, plain.exit_code, checked.exit_code) == (True, 0, 3)


def test_an_acknowledgement_closes_no_finding_that_nobody_saw():
    fleet("import", unit(3))
    mount("left", day(-300), "--asset", "E1")
    mount("left", day(0))
    change("acknowledge", fleet_findings()[0]["key"])
    replay("unit", flight(1))
    fleet("import", "unit")
    assert kinds(fleet_findings()) == [("no aircraft", "E1")]


def test_a_worse_peak_in_another_piece_is_a_new_finding():
    def fast(start, end, peak):
        table = piece(0, start, end).copy()
        table[:, 2] = np.interp(table[:, 2], [0, 90, table[:, 2].max()], [0, 90, peak])
        return save(f"{peak}.csv", table, day(7, 10))

    def exceedances(result):
        return [x for x in result["findings"] if x["kind"] == "exceedance"]

    (first,) = exceedances(replay(unit(1), fast(0, 0.5, 106)))
    done("ledger", "acknowledge", first["key"], "--ledger", "unit", *WHY)
    assert "peak of 109" in exceedances(replay("unit", fast(0.5, 1, 109)))[0]["text"]


def test_a_recording_that_dies_before_take_off():
    result = replay(unit(1), save("taxi.csv", piece(0, 0, 0.05), day(7, 10)))
    assert kinds(result["findings"]) == [("lost data", "E1")]


def test_a_date_in_the_future_holds_up_no_swap():
    replay(unit(1), save("ahead.csv", rows(2), day(60)))
    assert kinds(in_ledger()["findings"]) == [("clock", "E1")]
    fit_on_unit("TD-8", "--new")
    assert replay("unit", flight(3))["accounts"][BORE]["consumed"] == pytest.approx(cost(3))


def test_a_ledger_with_another_model_does_not_raise_the_limits_in_silence():
    short_lived = two_spool({"areas.turbine-bore.initiation_life": 2000})
    for path, model in (("unit", short_lived), ("ground", two_spool())):
        with Ledger(path, create=True) as ledger:
            ledger.enrol("E1", model, openings=dict.fromkeys(model.definition.areas, 3000))
    fleet("import", "unit", "ground")
    assert kinds(fleet_findings()) == [("two models", "E1")]


def test_a_clock_that_stays_years_behind_a_swap():
    replay("unit", save("1.csv", rows(1), "2010-01-01"), *openings(CARD | OTHER_PARTS))
    fleet("import", "unit")
    change(*fitting("TD-8", day(2), CARD))
    hand_back()
    replay("unit", save("2.csv", rows(2), "2010-01-02"))
    fleet("import", "unit")
    assert "TD-8 may have flown it" in " ".join(finding["text"] for finding in fleet_findings())


def test_a_clock_years_behind_casts_doubt_on_every_part_that_was_fitted_since():
    replay("unit", save("1.csv", rows(1), "2010-01-01"), *openings(CARD | OTHER_PARTS))
    for number, serial in enumerate(("TD-8", "TD-9"), start=2):
        fit_on_unit(serial, "--at", day(number), *openings(CARD))
    replay("unit", save("2.csv", rows(2), "2010-01-02"))
    fleet("import", "unit")
    assert "TD-8 or TD-9 may have flown it" in " ".join(x["text"] for x in fleet_findings())
