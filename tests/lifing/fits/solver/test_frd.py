"""CalculiX's results, against a closed form and the solver's own printed values."""

import re

import numpy as np
import pytest

from lumon import LumonError
from lumon.lifing.fits.engine.finite_element_results import read_missions
from tests.lifing.fits.solver import disc
from tests.lifing.fits.solver.disc import ASCII, BINARY, deck, read, solve
from tests.support import DATA, shared

# One element, from `solve(path, deck([(10, 40, output)], elements=1))`.
SMALL = DATA / "solver/ascii.frd"
SMALL_BINARY = DATA / "solver/binary.frd"
BY_NUMBER = {"at": None, "node": 1}


@pytest.mark.parametrize("place", [{}, BY_NUMBER])
def test_the_shared_slam_has_its_stated_values(tmp_path, place):
    history = read(tmp_path, shared("finite-element/slam.frd"), metal=place, hoop=place)
    assert history.nodes["metal"].time_s.tolist() == list(range(4, 41, 4))
    assert history.nodes["metal"].values[-1] == pytest.approx(384.206)
    assert history.areas["hoop"].values[-1] == pytest.approx(732.902)
    assert (history.time_s[0], history.time_s[-1]) == (0, 40)


@pytest.mark.parametrize("output", [ASCII, BINARY, ASCII.replace("2D", "3D")])
def test_a_spinning_disc_has_the_stress_of_the_closed_form(tmp_path, output):
    text = deck([(5, 20, output), (10, 20, output)], elements=40, expansion=0)
    text = text.replace("*END STEP", "*NODE PRINT,NSET=NALL\nNT\n*END STEP")
    result = solve(tmp_path / "disc.frd", text)
    history = read(tmp_path, result, metal={"at": [disc.RIM_M, 0]})
    radii_m2 = (3 + disc.POISSON) * disc.RIM_M**2 + (1 - disc.POISSON) * disc.BORE_M**2
    full_mpa = disc.DENSITY * disc.SPIN_RAD_S**2 * radii_m2 / 4e6
    assert history.areas["hoop"].time_s.tolist() == [5, 10, 15, 20, 30, 40]
    # In the first increment of a later step, the stress that ccx itself prints dips by 3 %.
    assert np.delete(history.areas["hoop"].values, 4) == pytest.approx(
        full_mpa * np.array([0.25, 0.5, 0.75, 1, 1]), rel=0.005
    )
    printed_k = re.findall(r"^ +241 +(\S+)$", result.with_suffix(".dat").read_text(), re.MULTILINE)
    assert history.nodes["metal"].values == pytest.approx(list(map(float, printed_k)), abs=0.01)


def test_temperatures_and_stresses_may_be_in_two_files_with_their_own_times(tmp_path):
    thermal = solve(tmp_path / "heat.frd", deck([(5, 40, "*NODE FILE,OUTPUT=2D\nNT\n")], 1))
    stress = solve(tmp_path / "load.frd", deck([(10, 40, "*EL FILE,OUTPUT=3D\nS\n")], 1))
    history = read(tmp_path, thermal, stress)
    assert len(history.nodes["metal"].values) == 8
    assert history.areas["hoop"].values == pytest.approx(read(tmp_path, SMALL).areas["hoop"].values)
    with pytest.raises(LumonError, match="has no stress on its nodes, but only NDTEMP"):
        read(tmp_path, thermal)
    with pytest.raises(LumonError, match=r"no STRESS at node 1.*OUTPUT=2D"):
        read(tmp_path, thermal, stress, hoop=BY_NUMBER)


@pytest.mark.parametrize(
    "change",
    [
        lambda _: SMALL_BINARY.read_bytes(),
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: text.rstrip(),
        lambda text: re.sub(rb" ?(\d\.\d{5}E[-+])(\d\d)", rb"\g<1>0\2", text),
    ],
)
def test_other_ways_of_writing_give_the_same_values(tmp_path, change):
    (tmp_path / "other.frd").write_bytes(change(SMALL.read_bytes()))
    expected = read(tmp_path, SMALL)
    history = read(tmp_path, tmp_path / "other.frd")
    assert history.areas["hoop"].values == pytest.approx(expected.areas["hoop"].values, rel=1e-5)
    assert history.nodes["metal"].values == pytest.approx(expected.nodes["metal"].values, rel=1e-5)


@pytest.mark.parametrize("source", [SMALL, SMALL_BINARY])
def test_a_file_that_is_cut_anywhere_is_refused(tmp_path, source):
    content = source.read_bytes()
    for length in range(10, len(content) - 2, 97):
        (tmp_path / "cut.frd").write_bytes(content[:length])
        with pytest.raises(LumonError, match=r"cut\.frd: it is cut short"):
            read(tmp_path, tmp_path / "cut.frd")


@pytest.mark.parametrize(
    ("places", "said"),
    [
        ({"hoop": {"unit": "MPa"}}, 'places.hoop: .*give unit = "Pa"'),
        ({"hoop": {"at": [50, 0]}}, "at seems to be in mm, and the mesh in m"),
        ({"hoop": {"at": [0.05, 0.1]}}, "is 0.096 away, which is too far"),
        ({"hoop": {"stress": None}}, "say which stress is meant"),
        ({"hoop": {"node": 1}}, "give either node or at"),
        ({"hoop": {"unit": "K", "stress": None}}, "no such node"),
        ({"metal": {"time_unit": "min"}}, "time bases do not match"),
        ({"metal": {"array": "HEAT"}}, "has no HEAT on its nodes, but only DISP, "),
    ],
)
def test_a_wrong_place_is_refused_with_its_cause(tmp_path, places, said):
    with pytest.raises(LumonError, match=said):
        read(tmp_path, SMALL, **places)


def test_a_place_beside_a_node_is_told_which_it_got(tmp_path):
    history = read(tmp_path, SMALL, hoop={"at": [0.053, 0]})
    assert "nearest node with STRESS, 1 at [0.05, 0, " in str(history.warnings)


def test_results_alone_ask_for_the_channels():
    with pytest.raises(LumonError, match="give the mission's CSV with it"):
        read_missions([SMALL], disc.definition_with())
