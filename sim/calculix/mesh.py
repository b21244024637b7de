"""Eight-node axisymmetric elements over the half of a disc's section on one side of its middle."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from lumon.arrays import Floats

# Where an element's nodes lie among its three by three, as (outward, across), in CalculiX's order.
_NODE_OFFSETS = ((0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1))


class Point(NamedTuple):
    """A place in the section: x, y and z of the deck, in which z is always 0."""

    radius_m: float
    axial_m: float = 0.0
    z_m: float = 0.0


class Surface(IntEnum):
    """A disc's surfaces. The value is CalculiX's number for that side of an element."""

    RIM = 2
    FLANK = 3
    BORE = 4


@dataclass(frozen=True)
class Face:
    """The side of an element that lies on a surface. The radius is that of its middle."""

    element: int
    surface: Surface
    radius_m: float


@dataclass(frozen=True)
class Grid:
    """The elements' borders: by radius, and as fractions from the mid-plane to the flank."""

    radii_m: Sequence[float]
    fractions: Sequence[float]

    def halved(self) -> "Grid":
        """Return the grid in which each element is cut into four."""
        return Grid(_with_midpoints(self.radii_m), _with_midpoints(self.fractions))


@dataclass(frozen=True)
class Mesh:
    """Nodes and elements by their numbers."""

    nodes: dict[int, Point]
    elements: dict[int, list[int]]
    faces: list[Face]


def make_mesh(grid: Grid, half_width_m: Callable[[Floats], Floats]) -> Mesh:
    """Mesh the disc whose flank stands `half_width_m(radius_m)` from its mid-plane."""
    node_grid = grid.halved()
    flank_m = half_width_m(np.array(node_grid.radii_m))
    numbers: dict[tuple[int, int], int] = {}
    nodes: dict[int, Point] = {}
    for outward, radius_m in enumerate(node_grid.radii_m):
        for across, fraction in enumerate(node_grid.fractions):
            is_centre_of_element = outward % 2 == 1 and across % 2 == 1
            if not is_centre_of_element:
                number = len(nodes) + 1
                numbers[outward, across] = number
                nodes[number] = Point(radius_m, float(fraction * flank_m[outward]))

    rings = len(grid.radii_m) - 1
    layers = len(grid.fractions) - 1
    elements: dict[int, list[int]] = {}
    faces = []
    for ring, layer in np.ndindex(rings, layers):
        element = len(elements) + 1
        elements[element] = [
            numbers[2 * ring + outward, 2 * layer + across] for outward, across in _NODE_OFFSETS
        ]
        if ring == 0:
            faces.append(Face(element, Surface.BORE, grid.radii_m[0]))
        if ring == rings - 1:
            faces.append(Face(element, Surface.RIM, grid.radii_m[-1]))
        if layer == layers - 1:
            faces.append(Face(element, Surface.FLANK, node_grid.radii_m[2 * ring + 1]))
    return Mesh(nodes, elements, faces)


def _with_midpoints(borders: Sequence[float]) -> list[float]:
    halves = np.arange(2 * len(borders) - 1) / 2
    return [float(value) for value in np.interp(halves, np.arange(len(borders)), borders)]
