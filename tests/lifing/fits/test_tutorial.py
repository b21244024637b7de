"""The tutorial as it is written, from CalculiX's decks to a booked flight."""

import contextlib
import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

from lumon import load_model
from lumon.damage.charging import rule_of
from lumon.lifing.fits.engine.accuracy import compare
from lumon.lifing.fits.engine.finite_element_results import read_missions
from lumon.model.laws import reference_cycle
from tests.conftest import require
from tests.support import ROOT, lumon_error, lumon_json, run_lumon

SLOT = "turbine-rim-slot"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    require(shutil.which("ccx"), "Debian's calculix-ccx")
    folder = tmp_path_factory.mktemp("tutorial")
    text = (ROOT / "docs/tutorial.md").read_text().replace("\\\n", "")
    with contextlib.chdir(folder):
        for command in "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines():
            result = run_lumon(*shlex.split(command)[1:])
            assert result.exit_code == 0, result.output
    return folder


@pytest.fixture(scope="module")
def accuracy(folder):
    model = load_model(folder / "engine.toml")
    files = [folder / f"disc/short-flight.{ending}" for ending in ("csv", "frd")]
    return compare(model, *read_missions(files, model.definition))


def test_the_model_errs_high_on_the_flight_that_it_has_not_seen(folder, accuracy):
    model = load_model(folder / "engine.toml")
    print(accuracy.damage_ratios, [curve.share_of_peak for curve in accuracy.areas.values()])
    assert max(curve.share_of_peak for curve in accuracy.areas.values()) < 0.05
    for name, ratio in accuracy.damage_ratios.items():
        assert 0.9 < ratio < 1.1 * model.definition.areas[name].margin


def test_that_flight_is_booked_with_the_margin_shown(folder, accuracy):
    model = load_model(folder / "engine.toml")
    areas = model.definition.areas
    accounts = lumon_json("status", "--ledger", folder / "disc.ledger")["accounts"]
    assert len(accounts) == 3
    for name, account in accounts.items():
        stress_mpa = accuracy.areas[name].given
        hottest_k = accuracy.nodes[areas[name].temperature].given.max()
        solvers_largest = np.array([[stress_mpa.min(), stress_mpa.max(), hottest_k, 0, 0]])
        (its_cost,) = rule_of(model, name).apply(solvers_largest, 0, 0, ()).costs
        assert 0.5 * its_cost < account["consumed"] < 2 * its_cost
        assert account["cost_margin"] == areas[name].margin


def test_the_model_says_what_it_was_made_from(folder):
    note = load_model(folder / "engine.toml").definition.fits["engine"]
    assert set(note.input_sha256) == {
        f"design-{mission}.{ending}"
        for mission in ("sea-level", "altitude")
        for ending in ("csv", "frd")
    }
    assert "An INVENTED" in (folder / "engine.toml").read_text()


def test_decks_replace_nothing(folder):
    assert "it exists" in lumon_error("fit", "decks", folder / "disc")


def test_a_cracked_disc_is_booked_with_its_cycles(folder):
    account = lumon_json("status", "--ledger", folder / "engine.ledger")["accounts"][SLOT]
    cycles = pd.read_parquet(folder / "cycles.parquet")
    assert account["regime"] == "propagation"
    assert cycles[cycles.area == SLOT].damage.sum() == pytest.approx(account["consumed"] - 9500)


def test_the_reference_cycle_costs_one_anywhere_in_the_table(folder):
    model = load_model(folder / "cracked.toml")
    rule = rule_of(model, SLOT)
    cycle = reference_cycle(model.definition.areas[SLOT])
    consumed = np.linspace(9000, model.crack_tables[SLOT][-1].cycles, 3000).tolist()
    assert [rule.apply(cycle, 0, x, ()).costs[0] for x in consumed] == pytest.approx(
        [1] * 3000, abs=0.005
    )
