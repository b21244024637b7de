"""A rotor's risk, against the circular's case and against plain Monte Carlo."""

import math

import numpy as np
import pytest

from lumon import Ledger, charge
from lumon.lifing.tolerance.detection import read_detection_curve
from lumon.lifing.tolerance.rotor_risk import Anomalies, Zones, read_anomalies, rotor_risk
from lumon.lifing.validation import rotor_calibration
from lumon.lifing.validation.paper_data import shipped_material
from tests.sample_flights import TURBOFAN, simulated
from tests.support import lumon_error, lumon_json

TITANIUM = shipped_material("ti-6al-4v")
ROTOR = ["--material", "ti-6al-4v", "--anomalies", "ac33-14-2001"]


@pytest.mark.parametrize(
    ("stress_mpa", "depth_mm", "per_million_lb"), [(574.2, 0.0, 3.542), (573.1, 50.0, 0.5298)]
)
def test_damocles_two_zones(stress_mpa, depth_mm, per_million_lb):
    zone = Zones(*np.array([[0.45359237], [stress_mpa], [depth_mm]]))
    risk = rotor_risk(zone, TITANIUM, read_anomalies("ac33-14-2001"), 20_000)
    assert 1e6 * risk.probabilities[-1] == pytest.approx(per_million_lb, rel=2e-3)


def test_the_ring_converges_on_the_independent_figures():
    for figure in rotor_calibration.figures():
        assert figure.passed
        assert figure.computed == pytest.approx(figure.independent, rel=0.02)
    risk = rotor_calibration.ring_risk(is_inspected=True)
    assert risk.numerical_error < 1e-3 * risk.probabilities[-1]


def test_monte_carlo_agrees_where_anomalies_are_common():
    """Each flaw is stepped through its cycles, and looked for twice."""
    rng = np.random.default_rng(1)
    flaws, smallest_mm2, stress_mpa, depth_m = 200_000, 0.05, 560.0, 1.2e-3
    curve = read_detection_curve("fbh3-reject-at-calibration")
    radii_m = np.sqrt(smallest_mm2 / rng.random(flaws) / math.pi) / 1000  # exceedances fall as 1/A
    is_flying = np.ones(flaws, bool)
    bursts = 0
    for cycle in range(0, 20_000, 10):
        is_at_surface = radii_m >= depth_m
        depths_m = np.where(is_at_surface, math.sqrt(2) * radii_m, radii_m)
        k = (
            np.where(is_at_surface, 1.12, 1)
            * 2
            / math.pi
            * stress_mpa
            * np.sqrt(math.pi * depths_m)
        )
        bursts += np.sum(is_flying & (k >= 64.5))
        is_flying &= k < 64.5
        if cycle in (6000, 13_000):
            is_flying &= rng.random(len(k)) >= curve.at(1e6 * math.pi * radii_m**2)
        radii_m = radii_m + 10 * 9.25e-13 * k**3.87 * radii_m / depths_m
        radii_m, is_flying = (
            radii_m[is_flying & (radii_m > 2e-4)],
            is_flying[is_flying & (radii_m > 2e-4)],
        )
    anomalies = Anomalies(np.array([smallest_mm2, 10 * smallest_mm2]), np.array([1e-6, 1e-7]))
    zone = Zones(*np.array([[1.0], [stress_mpa], [1000 * depth_m]]))
    risk = rotor_risk(zone, TITANIUM, anomalies, 20_000, [6000, 13_000], curve)
    assert bursts / flaws == pytest.approx(1e6 * risk.probabilities[-1], rel=4 / math.sqrt(bursts))


def test_a_serial_numbers_own_cycles(tmp_path):
    (zones := tmp_path / "zones.csv").write_text("mass [lb],stress [MPa],depth [mm]\n20,560,1\n")
    record = simulated(TURBOFAN, "fighter", 1).record(TURBOFAN)
    with Ledger(tmp_path / "ledger", create=True) as ledger:
        ledger.enrol("E1", TURBOFAN, openings={"fan-bore": 1000})
        ledger.book("E1", [record])
    own = ["--ledger", tmp_path / "ledger", "--area", "fan-bore"]
    found = lumon_json("risk", "rotor", zones, *ROTOR, *own)
    cycles = record.areas["fan-bore"].cycles
    ranges = cycles["high"] - np.maximum(cycles["low"], 0)
    flight = np.sum((ranges / TURBOFAN.definition.areas["fan-bore"].reference.max_mpa) ** 3.87)
    flights = 1 + 1000 / charge(TURBOFAN, record, "fan-bore").damage
    assert found["today"]["cycles"] == pytest.approx(flights * flight)
    assert 0 < found["today"]["probability"] < found["at its limit"]["probability"]
    assert "go together" in lumon_error("risk", "rotor", zones, *ROTOR, *own, "--inspect-at", 5)
