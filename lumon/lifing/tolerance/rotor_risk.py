"""The probability that a rotor bursts from an anomaly in its metal, after FAA AC 33.14-1.

An anomaly is a crack of its own area from the first cycle: a circle inside, and a half circle of
the same area once it touches a surface. Paris's law gives its life in closed form, and so the area
that has any given life. The risk is then one integral over that life for each zone, and needs no
sampling.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lumon.arrays import Floats
from lumon.errors import LumonError
from lumon.lifing.sheet_checks import refuse_rows, require_rising
from lumon.lifing.tolerance.detection import DetectionCurve
from lumon.lifing.tolerance.shipped_curves import curve_path
from lumon.model.growth import ParisGrowth, WalkerGrowth
from lumon.model.materials import Material
from lumon.parsing.sheet import Sheet

_MILLION_LB_KG = 453_592.37
# K over `stress · √(π · radius)`, where the radius is that of the circle of the same area.
_INSIDE = 2 / math.pi
_AT_A_SURFACE = 1.12 * _INSIDE * 2**0.25
_DEPTH_PER_RADIUS = math.sqrt(2)  # of the half circle
_STEPS = 64


@dataclass(frozen=True)
class Zones:
    """Parts of a rotor, in each of which an anomaly fares alike."""

    mass_kg: Floats
    stress_mpa: Floats  # at the peak of the reference cycle, which starts from rest
    depth_mm: Floats  # below the nearest surface


@dataclass(frozen=True)
class Anomalies:
    """How many are larger than each area. The curve is straight in log-log, beyond its ends too."""

    areas_mm2: Floats
    per_kg: Floats

    def larger_than(self, areas_mm2: Floats) -> Floats:
        x = np.log(self.areas_mm2)
        y = np.log(self.per_kg)
        at = np.log(areas_mm2)
        below = np.minimum(at - x[0], 0) * (y[1] - y[0]) / (x[1] - x[0])
        above = np.maximum(at - x[-1], 0) * (y[-1] - y[-2]) / (x[-1] - x[-2])
        return np.asarray(np.exp(np.interp(at, x, y) + below + above))


@dataclass(frozen=True)
class RotorRisk:
    cycles: Floats
    probabilities: Floats  # of a burst by then
    numerical_error: float  # of the last, from halving the steps
    by_zone: Floats  # the bursts expected by the end

    @property
    def events_per_cycle(self) -> float:
        return float(self.probabilities[-1] / self.cycles[-1])


class _Growth:
    """The flaw in each zone that has a given life left. Arrays have a row for each zone."""

    def __init__(self, zones: Zones, material: Material, peak_factor: float) -> None:
        growth = material.growth
        if not (isinstance(growth, ParisGrowth | WalkerGrowth) and material.fracture):
            raise LumonError("a rotor's material needs Paris's or Walker's law, and a toughness")
        stress_mpa = zones.stress_mpa[:, None]
        self._power = 1 - growth.m / 2 or 1e-9  # the life is a logarithm only at exactly 2
        drive = max(growth.c) * (stress_mpa * math.sqrt(math.pi)) ** growth.m
        # How fast `_measure` of the radius in m rises in a cycle.
        self._rate_inside = drive * _INSIDE**growth.m
        self._rate_at_surface = drive * _AT_A_SURFACE**growth.m / _DEPTH_PER_RADIUS
        toughness = material.fracture.toughness_mpa_sqrt_m
        critical_m = (toughness / (peak_factor * stress_mpa)) ** 2 / math.pi
        self._touching_m = np.maximum(zones.depth_mm[:, None] / 1000, 1e-9)
        self._critical_at_surface_m = critical_m / _AT_A_SURFACE**2
        self._last_inside_m = np.minimum(critical_m / _INSIDE**2, self._touching_m)
        to_go = self._measure(self._critical_at_surface_m) - self._measure(self._touching_m)
        self._life_at_surface = np.maximum(to_go, 0.0) / self._rate_at_surface

    def is_at_surface(self, cycles_left: Floats) -> Floats:
        return np.asarray(cycles_left < self._life_at_surface, np.float64)

    def area_mm2(self, cycles_left: Floats) -> Floats:
        at_surface = (
            self._measure(self._critical_at_surface_m) - self._rate_at_surface * cycles_left
        )
        cycles_inside = cycles_left - self._life_at_surface
        inside = self._measure(self._last_inside_m) - self._rate_inside * cycles_inside
        measure = np.where(cycles_inside < 0, at_surface, inside)
        radius_m = np.maximum(self._power * measure, 1e-30) ** (1 / self._power)
        return np.asarray(math.pi * (1000 * radius_m) ** 2)

    def _measure(self, radius_m: Floats) -> Floats:
        return np.asarray(radius_m**self._power / self._power)


def rotor_risk(
    zones: Zones,
    material: Material,
    anomalies: Anomalies,
    cycles: float,
    inspections: Sequence[float] = (),
    detection: DetectionCurve | None = None,
    peak_factor: float = 1.0,
) -> RotorRisk:
    """Return the risk over so many reference cycles. A rotor with a find is withdrawn.

    `peak_factor` is the greatest stress that is met, over the reference cycle's.
    """
    growth = _Growth(zones, material, peak_factor)
    borders = np.unique([0.0, *(at for at in inspections if at < cycles), cycles])

    def expected_bursts(steps: int) -> tuple[Floats, Floats]:
        places = np.linspace(0, len(borders) - 1, steps * (len(borders) - 1) + 1)
        lives = np.interp(places, np.arange(len(borders)), borders)
        within_life = zones.mass_kg[:, None] * anomalies.larger_than(growth.area_mm2(lives))
        bursts = np.diff(within_life, prepend=0.0)
        middles = np.append(0.0, (lives[1:] + lives[:-1]) / 2)
        for at in borders[1:-1] if detection else ():
            assert detection
            left = middles[middles > at] - at
            found = detection.of_round_flaws(growth.area_mm2(left), growth.is_at_surface(left))
            bursts[:, middles > at] *= 1 - found
        return lives, bursts

    lives, bursts = expected_bursts(_STEPS)
    probabilities = -np.expm1(-np.cumsum(bursts.sum(axis=0)))
    coarser = -math.expm1(-expected_bursts(_STEPS // 2)[1].sum())
    return RotorRisk(lives, probabilities, abs(probabilities[-1] - coarser), bursts.sum(axis=1))


def read_zones(path: Path) -> Zones:
    sheet = Sheet(path, {"mass": (), "stress": ("hoop stress",), "depth": ("distance",)})
    zones = Zones(
        sheet.numbers("mass", "kg"), sheet.numbers("stress", "MPa"), sheet.numbers("depth", "mm")
    )
    if not len(sheet):
        raise sheet.fault("it has no zones")
    refuse_rows(sheet, (zones.mass_kg <= 0) | (zones.depth_mm < 0), "mass or depth is too low")
    refuse_rows(
        sheet, zones.stress_mpa <= 0, "stress must be above 0; leave out what is compressed"
    )
    return zones


def read_anomalies(name: str | Path) -> Anomalies:
    """Read a file with `area` and `exceedances_per_million_lb`, or a shipped curve."""
    count = "exceedances_per_million_lb"
    sheet = Sheet(curve_path("anomalies", name), {"area": (), count: ()})
    areas_mm2 = sheet.numbers("area", "mm2")
    counts = sheet.numbers(count)
    if len(sheet) < 2:
        raise sheet.fault("a curve of anomalies needs at least two rows")
    refuse_rows(sheet, (areas_mm2 <= 0) | (counts <= 0), "every number must be above 0")
    require_rising(sheet, areas_mm2, "area")
    refuse_rows(sheet, np.diff(counts, prepend=np.inf) > 0, "exceedances must fall as area rises")
    return Anomalies(areas_mm2, counts / _MILLION_LB_KG)
