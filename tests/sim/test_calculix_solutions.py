"""The reference disc's decks, solved: against closed forms, a finer mesh and shorter steps.

With `--long -s` the last two use a whole mission, and all print what docs/reference-disc.md gives.
"""

import shutil
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
from scipy.optimize import brentq

from lumon.errors import LumonError
from lumon.lifing.fits.solver.formats import open_results
from lumon.sim.calculix import BORE, RIM, WEB, History, solve, write_deck, write_decks
from lumon.sim.calculix.cases import COARSE, FINE, Resolution
from lumon.sim.calculix.deck import Alloy, Film, Loads, Properties, deck_text
from lumon.sim.calculix.mesh import Grid, Point, Surface, make_mesh
from lumon.sim.calculix.missions import QUICK
from tests.conftest import require

PLACES = (BORE, WEB, RIM)
RADII_M = np.array([place.radius_m for place in PLACES])
INNER_M, OUTER_M = BORE.radius_m, RIM.radius_m
DENSITY = 8000.0
METAL = Properties(300, 200e9, 0.3, 13e-6, 15.0, 500.0)


@pytest.fixture(autouse=True)
def ccx():
    require(shutil.which("ccx"), "Debian's calculix-ccx")


class Solution(NamedTuple):
    """By time and place."""

    time_s: np.ndarray
    metal_k: np.ndarray
    hoop_mpa: np.ndarray


def solved(deck, places=PLACES):
    results = open_results(solve(deck))
    points = results.mesh.points
    nodes = [np.flatnonzero(np.isclose(points, place).all(axis=1)).item() for place in places]
    frames = list(results.frames(lambda array: array in ("NDTEMP", "STRESS")))
    return Solution(
        np.array([x.time for x in frames if x.array == "NDTEMP"]),
        np.array([x.values[nodes, 0] for x in frames if x.array == "NDTEMP"]),
        np.array([x.values[nodes, 2] for x in frames if x.array == "STRESS"]) / 1e6,
    )


def plain_disc(folder, half_width_m, time_s, films, *, grid=FINE.grid, table=(METAL,), **spin):
    """A deck that starts at 300 K. `films` gives each surface's air and film coefficient."""
    mesh = make_mesh(grid, lambda radius_m: np.full(len(radius_m), half_width_m))
    ones = np.ones(len(time_s))
    loads = Loads(
        time_s=np.array(time_s, float),
        initial_k=300,
        films=[
            Film([face for face in mesh.faces if face.surface is surface], air * ones, film * ones)
            for surface, (air, film) in films.items()
        ],
        **{"spin": 0 * ones, "rated_rad_s": 0, "rated_pull_pa": 0, **spin},
    )
    deck = folder / "a plain disc.inp"
    deck.write_text(deck_text(mesh, Alloy(DENSITY, table), loads))
    return deck


def test_a_plain_disc_that_spins_and_is_pulled_has_the_stress_of_the_closed_form(tmp_path):
    spin = np.array([0, 1, 0.25])
    deck = plain_disc(
        tmp_path, 0.004, [0, 1, 3], {}, spin=spin, rated_rad_s=1200, rated_pull_pa=1e8
    )
    a, b, r, nu = INNER_M, OUTER_M, RADII_M, METAL.poisson_ratio
    shape = a**2 + b**2 + (a * b / r) ** 2 - (1 + 3 * nu) / (3 + nu) * r**2
    spinning_pa = (3 + nu) / 8 * DENSITY * 1200**2 * shape
    pulled_pa = 1e8 * b**2 / (b**2 - a**2) * (1 + (a / r) ** 2)
    errors = solved(deck).hoop_mpa * 1e6 / np.outer(spin[1:], spinning_pa + pulled_pa) - 1
    print("spinning, %:", 100 * np.abs(errors).max(axis=0))
    assert np.abs(errors).max() < 0.005


def test_steady_heat_flow_from_rim_to_bore_gives_the_closed_forms(tmp_path):
    films = {Surface.BORE: (400, 700), Surface.RIM: (800, 2000)}
    solution = solved(plain_disc(tmp_path, 0.002, [0, 1e8], films))
    a, b, r, k = INNER_M, OUTER_M, RADII_M, METAL.conductivity_w_m_k
    flow = (800 - 400) / (1 / (700 * a) + np.log(b / a) / k + 1 / (2000 * b))
    rise_k = flow / k * np.log(r / a)
    moment = flow / k * (r**2 / 2 * np.log(r / a) - (r**2 - a**2) / 4)  # of the rise, from the bore
    misfit_k = ((r**2 + a**2) / (b**2 - a**2) * moment[-1] + moment) / r**2 - rise_k
    hoop_mpa = METAL.modulus_pa * METAL.expansion_per_k * misfit_k / 1e6
    errors_k = solution.metal_k[-1] - (400 + flow / (700 * a) + rise_k)
    errors_mpa = solution.hoop_mpa[-1] - hoop_mpa
    print("steady, K and MPa:", errors_k, errors_mpa, "of", hoop_mpa)
    assert np.abs(errors_k).max() < 0.1
    assert np.abs(errors_mpa).max() < 0.005 * hoop_mpa.max()


def test_a_slab_that_is_heated_on_its_flanks_follows_fouriers_series(tmp_path):
    half_m, film = 0.015, 1500
    grid = Grid((INNER_M, OUTER_M), FINE.grid.fractions)
    time_s = 150 * np.linspace(0, 1, 301) ** 2
    deck = plain_disc(tmp_path, half_m, time_s, {Surface.FLANK: (600, film)}, grid=grid)
    solution = solved(deck, [BORE, Point(INNER_M, half_m)])
    assert solution.time_s == pytest.approx(time_s[1:], abs=1e-3)

    biot = film * half_m / METAL.conductivity_w_m_k
    starts = np.pi * np.arange(40)
    roots = np.array([brentq(lambda x: x * np.tan(x) - biot, x, x + 1.57) for x in starts])
    diffusivity = METAL.conductivity_w_m_k / (DENSITY * METAL.heat_capacity_j_kg_k)
    decays = np.exp(-np.outer(diffusivity * solution.time_s / half_m**2, roots**2))
    weights = 4 * np.sin(roots) / (2 * roots + np.sin(2 * roots))
    exact_k = 600 - 300 * (weights * decays) @ np.cos(np.outer(roots, [0, 1]))
    errors_k = np.abs(solution.metal_k - exact_k)[solution.time_s >= 1]
    print("slab, K:", errors_k.max(axis=0))
    assert errors_k.max() < 1


def test_a_thin_sheet_warms_more_slowly_as_its_heat_capacity_rises(tmp_path):
    table = (METAL, METAL._replace(temperature_k=900, heat_capacity_j_kg_k=800))
    grid = Grid((INNER_M, OUTER_M), (0, 1))
    films = {Surface.FLANK: (900, 20)}
    deck = plain_disc(tmp_path, 0.001, np.arange(301), films, grid=grid, table=table)
    metal_k = solved(deck, [BORE]).metal_k[-1, 0]
    taken_s = DENSITY * 0.001 / 20 * (800 * np.log(600 / (900 - metal_k)) - (metal_k - 300) / 2)
    assert taken_s == pytest.approx(300, rel=0.005)


@pytest.fixture
def slam(is_long):
    if is_long:
        return QUICK["design-sea-level"].history()
    return History(*np.array([(0, 0, 288, 101), (8, 100, 288, 101), (14, 100, 288, 101)], float).T)


def solved_with(resolution, history, folder):
    write_deck(history, folder / "disc.inp", resolution)
    return solved(folder / "disc.inp")


def difference(title, solution, finer):
    """The largest difference in stress at each place, as a fraction of the bore's peak."""
    metal_k, hoop_mpa = (
        np.array([np.interp(solution.time_s, finer.time_s, column) for column in values.T]).T
        for values in finer[1:]
    )
    errors_mpa = np.abs(solution.hoop_mpa - hoop_mpa).max(axis=0)
    peaks_mpa = finer.hoop_mpa.max(axis=0)
    print(f"\n{title}: K", np.abs(solution.metal_k - metal_k).max(axis=0), "MPa", errors_mpa)
    print("peaks, MPa:", peaks_mpa, "off by", solution.hoop_mpa.max(axis=0) - peaks_mpa)
    return errors_mpa / np.abs(finer.hoop_mpa).max()


def test_a_finer_mesh_changes_little(tmp_path, slam):
    usual, finer, coarse = (
        solved_with(Resolution(grid, step_tolerance_k=2, shortest_step_s=0.5), slam, tmp_path)
        for grid in (FINE.grid, FINE.grid.halved(), COARSE.grid)
    )
    errors = difference("mesh", usual, finer)
    assert errors.max() < 0.01
    assert (errors < difference("quick mesh", coarse, finer)).all()


def test_shorter_steps_change_little(tmp_path, slam):
    usual = replace(FINE, grid=COARSE.grid)
    # A step's bend goes with the square of its length, so these are a quarter as long.
    shorter = Resolution(usual.grid, usual.step_tolerance_k / 16, usual.shortest_step_s / 4)
    finer = solved_with(shorter, slam, tmp_path)
    errors = difference("steps", solved_with(usual, slam, tmp_path), finer)
    assert errors.max() < 0.01
    assert (
        errors.max() < difference("quick steps", solved_with(COARSE, slam, tmp_path), finer).max()
    )


def test_a_quick_mission_starts_unstressed_and_pulls_at_all_three_places(tmp_path):
    solution = solved(write_decks(tmp_path, quick=True)[0].deck)
    at_rest = solution.time_s <= 20
    assert np.abs(solution.hoop_mpa[at_rest]).max() < 0.01
    assert solution.metal_k[at_rest] == pytest.approx(288.15)
    assert (solution.hoop_mpa.max(axis=0) > 300).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [("*STEP\n*ELASTIC\n", r"ccx failed: \*ERROR"), ("", "ccx failed"), (None, "No such file")],
)
def test_a_deck_that_cannot_be_solved_gives_an_error_and_no_result(tmp_path, text, cause):
    deck = tmp_path / "bad.inp"
    if text is not None:
        deck.write_text(text)
    with pytest.raises(LumonError, match=f"bad.inp: .*{cause}"):
        solve(deck)
    assert not deck.with_suffix(".frd").exists()
