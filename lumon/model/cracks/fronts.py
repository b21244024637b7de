"""How a part-through crack changes its shape as it grows, and what it becomes at a surface.

Each tip grows as its own K to the power of the law's exponent. So the depth follows from the length
whatever the loads are, and one number still tells the crack's state. That is exact for a power law
with no threshold.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lumon.arrays import Floats
from lumon.model.cracks.elliptical import (
    TipFactors,
    corner_factors,
    embedded_factors,
    surface_factors,
)
from lumon.model.cracks.shapes import PartThroughCrack
from lumon.model.cracks.through import centre_factor, edge_factor

_STEP = 0.004  # of the depth, or of the length
_SOLUTIONS = {"surface": surface_factors, "corner": corner_factors, "embedded": embedded_factors}


@dataclass(frozen=True)
class Fronts:
    """A crack at rising lengths. Its factors are over `stress · √(π · length)`."""

    lengths_mm: Floats
    depths_mm: Floats
    factors: Floats  # of the tip at the length
    greatest_factors: Floats  # of either tip


@lru_cache(maxsize=64)
def fronts_of(
    shape: PartThroughCrack, length_mm: float, longest_mm: float, width_mm: float, exponent: float
) -> Fronts:
    """Grow the crack from `length_mm` to `longest_mm`."""
    kind = shape.kind
    depth_mm = shape.depth_mm
    room_mm = shape.room_mm
    rows = []

    def tips(a: float, c: float) -> TipFactors:
        return _SOLUTIONS[kind](min(a, room_mm), min(c, longest_mm), room_mm, width_mm)

    def step(at_a: float, at_c: float) -> tuple[float, float]:
        """Return the growth in depth and in length, at the rates of a crack of this size."""
        factors = tips(at_a, at_c)
        depth_per_length = (factors.of_depth / factors.of_length) ** exponent
        longer_mm = _STEP * min(length_mm, depth_mm / depth_per_length)
        return longer_mm * depth_per_length, longer_mm

    while length_mm < longest_mm and depth_mm < shape.thickness_mm:
        over_length = np.array(tips(depth_mm, length_mm)) * math.sqrt(depth_mm / length_mm)
        rows.append((length_mm, depth_mm, over_length[1], over_length.max()))
        deeper_mm, longer_mm = step(depth_mm, length_mm)
        deeper_mm, longer_mm = step(depth_mm + deeper_mm / 2, length_mm + longer_mm / 2)
        depth_mm += deeper_mm
        length_mm += longer_mm
        if kind == "embedded" and depth_mm >= room_mm:
            # It becomes a surface crack as deep as its far tip.
            kind = "surface"
            depth_mm += room_mm
            room_mm = shape.thickness_mm
    if length_mm < longest_mm:
        steps = math.ceil(math.log(longest_mm / length_mm) / _STEP) + 1
        lengths_mm = np.geomspace(length_mm, longest_mm, steps)
        factors = (edge_factor if kind == "corner" else centre_factor)(lengths_mm, width_mm)
        rows += zip(lengths_mm, np.full(steps, shape.thickness_mm), factors, factors, strict=True)
    return Fronts(*np.array(rows).T)
