"""The reference disc's missions, air and files, as far as they need no solver."""

import numpy as np
import pytest

from lumon.errors import LumonError
from lumon.sim.calculix import THERMOMETERS, History, read_history, solve, write_deck, write_decks
from lumon.sim.calculix.air_system import Zone, air_by_zone, follow
from lumon.sim.calculix.cases import COARSE, FINE
from lumon.sim.calculix.disc import half_width_m
from lumon.sim.calculix.mesh import make_mesh
from lumon.sim.calculix.missions import FULL, QUICK
from tests.support import TWO_SPOOL, lumon_json

HEADER = "time [s],N2 [%],TT2 [K],PT2 [kPa]\n"


@pytest.mark.parametrize("sortie", [*FULL.values(), *QUICK.values()], ids=[*FULL, *QUICK])
def test_a_mission_starts_at_rest_and_ends_with_five_minutes_of_it(sortie):
    history = sortie.history()
    running_s = history.time_s[history.n2_percent > 0]
    assert running_s[0] > 0
    assert history.time_s[-1] - running_s[-1] >= 300


def test_the_hot_restart_stands_for_20_to_30_minutes():
    history = FULL["hot-restart"].history()
    assert 20 * 60 < np.diff(history.time_s[history.n2_percent > 0]).max() < 30 * 60


def test_the_intake_at_12_km_is_that_of_the_standard_atmosphere_at_mach_0_8():
    history = FULL["design-altitude"].history()
    level = history.time_s.searchsorted(1600)
    assert history.intake_k[level] == pytest.approx(216.65 * 1.128, abs=0.01)
    assert history.intake_kpa[level] == pytest.approx(19.330 * 1.5243, abs=0.01)


@pytest.mark.parametrize("resolution", [FINE, COARSE])
def test_every_thermometer_is_at_a_node(resolution):
    nodes = np.array(list(make_mesh(resolution.grid, half_width_m).nodes.values()))
    for place in THERMOMETERS.values():
        assert np.linalg.norm(nodes - place, axis=1).min() < 1e-9


def test_a_lag_follows_a_ramp_as_the_closed_form_does():
    time_s = np.array([0, 0.5, 3, 20, 21])
    decay = np.exp(-time_s / 8)
    exact = 2 * (time_s - 8 + 8 * decay) + 5 * decay
    assert follow(time_s, 2 * time_s, 1 / 8, initial=5) == pytest.approx(exact)


def test_thin_air_heats_less_and_a_stopped_disc_lies_in_warm_still_air():
    def air(intake_kpa):
        rows = [(0, 100), (900, 100), (930, 0), (1200, 0)]
        table = np.array([(*row, 288, intake_kpa) for row in rows], float)
        return air_by_zone(History(*table.T).resampled(1))

    low, high = air(101.325), air(30)
    for zone in Zone:
        assert high[zone].film_w_m2_k[900] < 0.75 * low[zone].film_w_m2_k[900]
        assert 0 < low[zone].film_w_m2_k[-1] < 30
        assert 400 < low[zone].temperature_k[-1] < low[Zone.RIM_SEAL].temperature_k[900]


def test_a_written_mission_replays_and_gives_its_own_deck_again(tmp_path):
    cases = write_decks(tmp_path / "new", quick=True)
    assert [case.is_design for case in cases] == [True, True, False]
    trial = cases[-1]
    assert trial.recording.read_text().startswith(HEADER)
    write_deck(read_history(trial.recording), tmp_path / "again.inp", COARSE)
    assert (tmp_path / "again.inp").read_text() == trial.deck.read_text()

    one_spool = ["--map", "n1=N2", "--map", "n2=N2"]
    replay = lumon_json("replay", trial.recording, "--model", TWO_SPOOL, *one_spool)
    assert len(replay["runs"]) == 1


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("0,0,288,101\n", "two or more rows"),
        ("0,0,288,101\n5,50,288,101325\n", "PT2 is 101325 kPa at 5 s"),
        ("0,0,15,101\n5,50,15,101\n", "TT2 is 15 K at 0 s"),
        ("0,0,288,101\n5,50,288,101\n5,60,288,101\n", "does not rise after 5 s"),
        ("0,0,288,101\n5e6,50,288,101\n", "the mission lasts"),
    ],
)
def test_an_impossible_mission_is_refused(tmp_path, rows, cause):
    path = tmp_path / "mission.csv"
    path.write_text(HEADER + rows)
    with pytest.raises(LumonError, match=f"mission.csv.*{cause}"):
        read_history(path)


def test_a_missing_solver_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(LumonError, match="calculix-ccx"):
        solve(tmp_path / "disc.inp")
