"""Surface, corner and embedded cracks, after Newman and Raju, NASA TM-85793 (1984).

The names are theirs: `a` is the depth, `c` the length along the surface, and `t` the thickness.
Both tips' factors are over `stress · √(πa)`. A width of inf is an infinite plate.
"""

import math
from typing import NamedTuple


class TipFactors(NamedTuple):
    of_depth: float
    of_length: float


def surface_factors(a: float, c: float, t: float, width: float) -> TipFactors:
    """For half an ellipse, of half length `c`."""
    if a <= c:
        m1 = 1.13 - 0.09 * a / c
        m2 = -0.54 + 0.89 / (0.2 + a / c)
        m3 = 0.5 - 1 / (0.65 + a / c) + 14 * (1 - a / c) ** 24
    else:
        m1 = math.sqrt(c / a) * (1 + 0.04 * c / a)
        m2 = 0.2 * (c / a) ** 4
        m3 = -0.11 * (c / a) ** 4
    at_the_surface = 1.1 + 0.35 * min(c / a, 1) * (a / t) ** 2
    common = _series(m1, m2, m3, a / t) * _of_the_width(a, c, t, width)
    return _at_tips(a, c, common, common * at_the_surface)


def corner_factors(a: float, c: float, t: float, width: float) -> TipFactors:
    """For a quarter of an ellipse, at the edge of a plate."""
    if a <= c:
        m1 = 1.08 - 0.03 * a / c
        m2 = -0.44 + 1.06 / (0.3 + a / c)
        m3 = -0.5 + 0.25 * a / c + 14.8 * (1 - a / c) ** 15
    else:
        m1 = math.sqrt(c / a) * (1.08 - 0.03 * c / a)
        m2 = 0.375 * (c / a) ** 2
        m3 = -0.25 * (c / a) ** 2
    x = c / width * math.sqrt(a / t)
    of_the_width = 1 - 0.2 * x + 9.4 * x**2 - 19.4 * x**3 + 27.1 * x**4
    common = _series(m1, m2, m3, a / t) * of_the_width
    nearness = (min(a, c) / t) ** 2
    return _at_tips(a, c, common * (1.08 + 0.15 * nearness), common * (1.08 + 0.4 * nearness))


def embedded_factors(a: float, c: float, t: float, width: float) -> TipFactors:
    """For an ellipse of half axes `a` and `c`, whose centre is `t` from both faces."""
    m1 = math.sqrt(min(c / a, 1))
    m2 = 0.05 / (0.11 + (a / c) ** 1.5)
    m3 = 0.29 / (0.23 + (a / c) ** 1.5)
    at_the_side = 1 - (a / t) ** 4 * math.sqrt(2.6 - 2 * a / t) / (1 + 4 * a / c)
    common = _series(m1, m2, m3, a / t) * _of_the_width(a, c, t, width)
    return _at_tips(a, c, common, common * at_the_side)


def _series(m1: float, m2: float, m3: float, depth_share: float) -> float:
    return m1 + m2 * depth_share**2 + m3 * depth_share**4


def _of_the_width(a: float, c: float, t: float, width: float) -> float:
    return 1 / math.sqrt(math.cos(math.pi * c / width * math.sqrt(a / t)))


def _at_tips(a: float, c: float, of_depth: float, of_length: float) -> TipFactors:
    """Apply the ellipse's own shape: its integral Q, and its function of the angle."""
    root_q = math.sqrt(1 + 1.464 * min(a / c, c / a) ** 1.65)
    return TipFactors(
        of_depth * math.sqrt(min(c / a, 1)) / root_q, of_length * math.sqrt(min(a / c, 1)) / root_q
    )
