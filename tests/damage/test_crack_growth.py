"""Geometries, laws and retardation, against closed forms and integrals that share no code."""

import math

import numpy as np
import pytest
from scipy import integrate, special

from lumon import Ledger, load_model
from lumon.kernels.growth_rates import growth_rate
from lumon.lifing.validation.measured_cracks import virkler_life
from lumon.lifing.validation.paper_data import shipped_material
from lumon.model.cracks.elliptical import corner_factors, embedded_factors, surface_factors
from lumon.model.cracks.fronts import fronts_of
from lumon.model.cracks.shapes import PartThroughCrack
from lumon.model.cracks.through import compact_factor, hole_factor
from lumon.model.growth_laws import rate_law
from lumon.model.loading import TABLES
from tests.damage.airframes import SHEET, costs, life, rule
from tests.support import run_lumon

CRACK = {"kind": "crack", "half_length_mm": 1.0, "limit_stress_mpa": 150.0}
KSI_ROOT_IN = 1.0988


def rate(material, k_max, k_min, length_m=1.0):
    own = shipped_material(material)
    return growth_rate(
        k_max, k_min, length_m, rate_law(own.growth, own.fracture.toughness_mpa_sqrt_m)
    )


def test_forman_is_its_equation():
    assert rate("2024-t3-sheet", 20.0, 4.0) == pytest.approx(7.13e-9 * 16**2.7 / (0.8 * 71.3 - 16))
    assert rate("2024-t3-sheet", 20.0, -9.0) == rate("2024-t3-sheet", 20.0, 0.0)
    assert rate("2024-t3-sheet", -1.0, -9.0) == 0


def test_nasgro_is_its_equation_in_inches_and_ksi():
    """At R = 0, where f is 0.3257, NASGRO's threshold for this sheet is 2.9 ksi√in."""
    threshold = 1.22 / (1 - 0.3257) ** 2.21
    inches = 8e-9 * ((1 - 0.3257) * 10) ** 3.2 * (1 - threshold / 10) ** 0.25 / (1 - 10 / 74.3)
    assert threshold == pytest.approx(2.9, abs=0.02)
    assert rate("2024-t3-nasgro", 10 * KSI_ROOT_IN, 0.0) == pytest.approx(0.0254 * inches, rel=1e-3)
    assert rate("2024-t3-nasgro", 2.8 * KSI_ROOT_IN, 0.0) == 0
    assert rate("2024-t3-nasgro", 2.8 * KSI_ROOT_IN, 0.0, length_m=1e-5) > 0


def test_a_table_gives_its_own_points_and_lies_between_them():
    assert rate("7050-t7451-table", 7.78 / 0.8, 0.2 * 7.78 / 0.8) == pytest.approx(1e-7)
    assert rate("7050-t7451-table", math.sqrt(2.11 * 3.27), 0.0) == pytest.approx(5**0.5 * 1e-9)
    assert rate("7050-t7451-table", 0.4, 0.0) == 0


def test_the_shipped_sheet_errs_short_on_virklers_last_10_mm_where_lees_errs_long():
    measured = 12_736  # the mean of the 34 odd-numbered specimens
    assert 0.7 < virkler_life(39.8) / measured < 1 < 1.5 < virkler_life(39.8, "2024-t3") / measured


def test_a_ledger_kept_with_lees_constants_goes_on_with_the_shipped_sheet(tmp_path):
    text = (TABLES / "airframes/example-light-aircraft.toml").read_text()
    (tmp_path / "old.toml").write_text(text.replace('"2024-t3-sheet"', '"2024-t3"'))
    with Ledger() as ledger:
        ledger.enrol("wing", old := load_model(tmp_path / "old.toml"), openings={"lower-skin": 0.5})
        ledger.enrol("wing", load_model("example-light-aircraft"))
        assert ledger.accounts("wing")["lower-skin"].consumed == 0.5
        assert ledger.model(old.fingerprint) == old
    assert "2024-t3-sheet" in run_lumon("model", "check", tmp_path / "old.toml").stderr


@pytest.mark.parametrize(
    ("shape", "factor"),
    [
        ({"kind": "edge"}, lambda a: 1.122),
        ({"kind": "hole", "radius_mm": 3}, lambda a: 0.6762 + 0.8734 / (0.3246 + a / 0.003)),
    ],
)
def test_a_life_by_forman_is_its_integral(shape, factor):
    growth = {"law": "forman", "c": 7e-9, "m": 2.7, "instability_mpa_sqrt_m": 70}
    crack = rule(CRACK | {"shape": shape}, SHEET | {"growth": growth})

    def cycles_per_m(a):
        k_range = 80 * factor(a) * math.sqrt(math.pi * a)
        return (0.8 * 70 - k_range) / (7e-9 * k_range**2.7)

    critical_m = (1 + crack.limit) / 1000
    assert 150 * factor(critical_m) * math.sqrt(math.pi * critical_m) == pytest.approx(50, rel=1e-4)
    assert life(crack, 20, 100) == pytest.approx(
        integrate.quad(cycles_per_m, 1e-3, critical_m)[0], rel=1e-3
    )


def test_two_long_cracks_at_a_small_hole_are_a_centre_crack_in_a_finite_plate():
    (factor,) = hole_factor(np.array([30.0]), 0.001, 2, 100.0)
    assert factor / 0.9439 == pytest.approx(math.cos(0.3 * math.pi) ** -0.5, rel=1e-3)


def test_the_compact_specimen_has_e399s_factor():
    assert compact_factor(np.array([0.5]), 1.0) * math.sqrt(math.pi / 2) == pytest.approx(
        9.66, abs=0.005
    )


@pytest.mark.parametrize("factors", [surface_factors, corner_factors, embedded_factors])
@pytest.mark.parametrize("depth_share", [0.01, 0.4])
def test_the_two_branches_of_a_solution_meet_at_the_circle(factors, depth_share):
    wide, deep = (factors(1.0, c, 1 / depth_share, math.inf) for c in (1.0, 0.999_999))
    assert deep == pytest.approx(wide, rel=0.01)


@pytest.mark.parametrize("c", [0.4, 2.5])
def test_an_embedded_ellipse_is_irwins(c):
    minor, major = sorted((1.0, c))
    greatest = math.sqrt(minor) / special.ellipe(1 - (minor / major) ** 2)
    tips = sorted(embedded_factors(1.0, c, math.inf, math.inf))
    assert tips == pytest.approx([greatest * math.sqrt(minor / major), greatest], rel=2e-3)


def test_a_surface_crack_grows_as_the_two_equations_of_its_tips_and_breaks_through():
    shape = {"kind": "surface", "depth_mm": 0.2, "thickness_mm": 5}

    def growth(_, size):
        depth_mm, length_mm = size
        factors = np.array(surface_factors(min(depth_mm, 5), length_mm, 5, math.inf))
        return 1e-8 * (100 * factors * math.sqrt(math.pi * depth_mm / 1000)) ** 3

    def through(_, size):
        return size[0] - 5

    through.terminal = True
    solved = integrate.solve_ivp(growth, (0, 1e8), [0.2, 1.0], events=through, rtol=1e-9)
    crack = rule(CRACK | {"shape": shape}, SHEET)
    roots = (solved.y[1, -1] / 1000) ** -0.5 - ((1 + crack.limit) / 1000) ** -0.5
    as_a_centre_crack = 2 * roots / (1e-11 * (100 * math.sqrt(math.pi)) ** 3)
    assert life(crack, 0, 100) == pytest.approx(solved.t[-1] + as_a_centre_crack, rel=2e-3)


def test_an_embedded_crack_rounds_off_reaches_the_surface_and_then_the_far_face():
    shape = PartThroughCrack(kind="embedded", depth_mm=0.05, thickness_mm=20, centre_depth_mm=4)
    fronts = fronts_of(shape, 0.2, 100.0, math.inf, 3.0)
    assert np.interp(1.5, fronts.lengths_mm, fronts.depths_mm) == pytest.approx(1.5, rel=0.05)
    assert np.diff(fronts.depths_mm).max() == pytest.approx(4, abs=0.1)
    assert (fronts.depths_mm[-1], fronts.factors[-1]) == (20, 1)


def test_willenborg_takes_its_relief_off_both_extremes_and_shuts_off_at_its_ratio():
    """With Paris's law only the part of the range that is still tensile counts."""
    crack = rule(CRACK | {"willenborg_shut_off": 3.0, "limit_stress_mpa": 400.0}, SHEET)
    plain = rule(CRACK | {"limit_stress_mpa": 400.0}, SHEET)
    relieved = costs(crack, [0, 0], [150, 100])[1]
    assert relieved == pytest.approx(costs(plain, [0], [100 - (150 - 100) / 2])[0], rel=0.01)
    assert costs(crack, [0, 0], [303, 100])[1] == 0
