"""Cracks through the thickness. A width of inf is an infinite plate."""

import math

import numpy as np

from lumon.arrays import Floats

# Fits to Bowie, J. Math. Phys. 35 (1956), by the number of cracks: Y = A + B / (C + a/r).
_AT_A_HOLE = {1: (0.6762, 0.8734, 0.3246), 2: (0.9439, 0.6865, 0.2772)}


def centre_factor(half_length: Floats, width: float) -> Floats:
    """Feddersen's secant formula."""
    return np.asarray(1 / np.sqrt(np.cos(math.pi * half_length / width)))


def edge_factor(length: Floats, width: float) -> Floats:
    """Tada, Paris and Irwin (1973), for a plate that is free to bend."""
    angle = math.pi * length / (2 * width)
    tangent_over_angle = np.sinc(angle / math.pi) / np.cos(angle)
    polynomial = 0.752 + 2.02 * length / width + 0.37 * (1 - np.sin(angle)) ** 3
    return np.asarray(np.sqrt(tangent_over_angle) * polynomial / np.cos(angle))


def hole_factor(length: Floats, radius: float, cracks: int, width: float) -> Floats:
    """For one or two cracks at a central hole, measured from its edge.

    The correction for the width is that of Newman and Raju, NASA TM-85793 (1984).
    """
    a, b, c = _AT_A_HOLE[cracks]
    of_the_hole = math.cos(math.pi * radius / width)
    span = 2 * radius + cracks * length
    of_the_cracks = np.cos(math.pi * span / (2 * width - 4 * length + 2 * cracks * length))
    return np.asarray((a + b / (c + length / radius)) / np.sqrt(of_the_hole * of_the_cracks))


def compact_factor(length: Floats, width: float) -> Floats:
    """ASTM E647's compact specimen. Its stress is the load over the width and the thickness."""
    x = length / width
    polynomial = 0.886 + 4.64 * x - 13.32 * x**2 + 14.72 * x**3 - 5.6 * x**4
    return np.asarray((2 + x) / (1 - x) ** 1.5 * polynomial / np.sqrt(math.pi * x))
