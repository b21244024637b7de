"""The calibration case of FAA AC 33.14-1: a titanium ring, as damocles 0.2.0 describes it."""

import math

import numpy as np

from lumon.arrays import Floats
from lumon.lifing.tolerance.detection import read_detection_curve
from lumon.lifing.tolerance.rotor_risk import RotorRisk, Zones, read_anomalies, rotor_risk
from lumon.lifing.validation.figure import Figure, within
from lumon.lifing.validation.paper_data import shipped_material
from lumon.model.loading import TABLES

CYCLES = 20_000
INSPECTED_AT = 10_000
ANOMALIES = TABLES / "tolerance/anomalies/ac33-14-2001.csv"
DETECTION = TABLES / "tolerance/detection/fbh3-reject-at-calibration.csv"
_BORE_M = 0.300
_RIM_M = 0.425
_WIDTH_M = 0.100
_DENSITY_KG_M3 = 4450.0
_POISSONS_RATIO = 0.361
_RPM = 6800
_RIM_PULL_MPA = 50.0
_CELLS = 20


def hoop_stress_mpa(radius_m: Floats) -> Floats:
    spin_mpa = _DENSITY_KG_M3 * (_RPM * math.pi / 30) ** 2 / 8e6
    radii = _BORE_M**2 + _RIM_M**2 + (_BORE_M * _RIM_M / radius_m) ** 2
    of_spin = spin_mpa * ((3 + _POISSONS_RATIO) * radii - (1 + 3 * _POISSONS_RATIO) * radius_m**2)
    of_pull = _RIM_PULL_MPA * _RIM_M**2 * (1 + (_BORE_M / radius_m) ** 2) / (_RIM_M**2 - _BORE_M**2)
    return np.asarray(of_spin + of_pull)


def ring_zones(cells: int = _CELLS) -> Zones:
    """Divide the section into cells that shrink towards the surfaces, so many from each."""
    inwards = np.linspace(0, 1, cells + 1) ** 2
    radii_m = _BORE_M + (_RIM_M - _BORE_M) * np.append(inwards, 2 - inwards[-2::-1]) / 2
    from_face_m = inwards * _WIDTH_M / 2
    radius_m = (radii_m[1:] + radii_m[:-1])[:, None] / 2
    volumes_m3 = 2 * math.pi * np.outer(np.diff(radii_m**2), np.diff(from_face_m))
    to_edge_m = np.minimum(radius_m - _BORE_M, _RIM_M - radius_m)
    depth_m = np.minimum(to_edge_m, (from_face_m[1:] + from_face_m[:-1]) / 2)
    stress_mpa = np.broadcast_to(hoop_stress_mpa(radius_m), depth_m.shape)
    return Zones(_DENSITY_KG_M3 * volumes_m3.ravel(), stress_mpa.ravel(), 1000 * depth_m.ravel())


def ring_risk(is_inspected: bool, cells: int = _CELLS) -> RotorRisk:
    return rotor_risk(
        ring_zones(cells),
        shipped_material("ti-6al-4v"),
        read_anomalies(ANOMALIES),
        CYCLES,
        [INSPECTED_AT] if is_inspected else [],
        read_detection_curve(DETECTION),
    )


def figures() -> list[Figure]:
    """Return the events in a cycle, beside the circular's bands and an independent fine grid."""
    return [
        within(
            f"ac33-14-{name}{zoning}",
            ring_risk(is_inspected, cells).events_per_cycle,
            *band,
            independent=independent,
        )
        for name, is_inspected, band, independent in (
            ("no-inspection", False, (1.27e-9, 1.93e-9), 1.41e-9),
            ("inspection", True, (0.836e-9, 1.53e-9), 1.07e-9),
        )
        for zoning, cells in (("", _CELLS), ("-refined", 3 * _CELLS))
    ]
