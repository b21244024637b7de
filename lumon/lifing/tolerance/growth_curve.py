"""An airframe crack's length against the hours, under one usage."""

import math
from dataclasses import dataclass

import numpy as np

from lumon.arrays import Floats
from lumon.errors import LumonError
from lumon.kernels.skin_crack import PREPARED_COLUMNS, CrackPath, grow_crack, prepare_cycles
from lumon.lifing.tolerance.usage import Usage
from lumon.model.areas import CrackArea
from lumon.model.crack_path import (
    crack_law,
    critical_length_mm,
    geometry_factors,
    greatest_betas,
    longest_known_mm,
)
from lumon.model.cracks.shapes import PartThroughCrack
from lumon.model.model import Model

_KNOTS = 2000
_RATE_KNOTS = 80
_SHORTEST_SHARE = 1e-3  # of the area's initial crack
_LONGEST_OVER_CRITICAL = 10.0
_SLOWEST_MM_PER_HOUR = 1e-15  # for a crack below the threshold


@dataclass(frozen=True)
class GrowthCurve:
    """From far below the area's initial crack, to far beyond its critical one."""

    area: CrackArea
    lengths_mm: Floats
    hours: Floats  # 0 at the area's initial crack
    betas_sqrt_m: Floats  # the greatest K over the stress
    critical_mm: float  # at the limit stress
    toughness_mpa_sqrt_m: float

    @property
    def tips(self) -> int:
        """How many times its counted length the crack shows at the surface."""
        shape = self.area.shape
        return 2 if shape is None or shape.kind in ("surface", "embedded") else 1

    def hours_at(self, length_mm: Floats | float) -> Floats:
        return np.asarray(np.interp(np.log(length_mm), np.log(self.lengths_mm), self.hours))

    def length_at(self, hours: Floats) -> Floats:
        return np.asarray(np.interp(hours, self.hours, self.lengths_mm))


def growth_curve(model: Model, area_name: str, usage: Usage) -> GrowthCurve:
    """Fly the usage at each of some lengths, and integrate the rates."""
    area = model.definition.areas[area_name]
    if not isinstance(area, CrackArea):
        raise LumonError(f"{area_name} is no crack area")
    law = crack_law(area, model.definition.materials[area.material])
    critical_mm = critical_length_mm(area, law)
    longest_mm = min(longest_known_mm(area), _LONGEST_OVER_CRITICAL * critical_mm)
    lengths_mm = np.geomspace(_SHORTEST_SHARE * area.half_length_mm, longest_mm, _KNOTS)
    # A part-through crack that is smaller than the area's has the same proportions and factors.
    known_mm = lengths_mm
    if isinstance(area.shape, PartThroughCrack):
        known_mm = np.maximum(lengths_mm, area.half_length_mm)
    betas = geometry_factors(area, law, known_mm) * np.sqrt(math.pi * lengths_mm / 1000)
    greatest = greatest_betas(area, law, known_mm) * np.sqrt(lengths_mm / known_mm)

    spectrum = usage.spectrum
    prepared = np.empty((len(spectrum.cycles), PREPARED_COLUMNS))
    prepare_cycles(spectrum.cycles, law.rates, prepared)

    def mm_per_hour(length_mm: float, beta: float) -> float:
        path = CrackPath(np.zeros(1), np.array([beta]), np.array([beta**law.rates.m]))
        state = np.array([length_mm / 1000, 0.0])
        growth_m = np.zeros(len(prepared))
        for _ in range(2):  # the first pass lays down the plastic zones
            growth_m[:] = 0.0
            grow_crack(prepared, spectrum.counts, 1, False, law, path, state, growth_m)
        return max(1000 * float(growth_m.sum()) / usage.hours, _SLOWEST_MM_PER_HOUR)

    # The rate goes by β, which need not rise all the way.
    order = betas.argsort()
    knots = order[np.linspace(0, _KNOTS - 1, _RATE_KNOTS).astype(int)]
    rates = [mm_per_hour(lengths_mm[knot], betas[knot]) for knot in knots]
    hours_per_mm = np.exp(-np.interp(np.log(betas), np.log(betas[knots]), np.log(rates)))
    steps = np.diff(lengths_mm) * (hours_per_mm[1:] + hours_per_mm[:-1]) / 2
    # Summed from the end, so that the ages of tiny cracks do not swamp the others.
    hours = -np.append(np.cumsum(steps[::-1])[::-1], 0.0)
    hours -= np.interp(math.log(area.half_length_mm), np.log(lengths_mm), hours)
    return GrowthCurve(area, lengths_mm, hours, greatest, critical_mm, law.toughness_mpa_sqrt_m)
