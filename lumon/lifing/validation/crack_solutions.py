"""Each crack geometry, and Newman's closure, beside values worked out apart from lumon."""

import math
from collections.abc import Iterator

import numpy as np

from lumon.kernels.growth_rates import opening_ratio
from lumon.lifing.validation.figure import Figure, judged
from lumon.model.cracks.elliptical import corner_factors, embedded_factors, surface_factors
from lumon.model.cracks.through import edge_factor, hole_factor

_TOLERANCE = 2e-4  # the values have five figures
_LENGTHS_OVER_RADIUS = (0, 0.1, 0.5, 1, 2, 5)
_AT_A_HOLE = {
    1: (3.3669, 2.7332, 1.7354, 1.3356, 1.0519, 0.8402),
    2: (3.4205, 2.7639, 1.8272, 1.4814, 1.2454, 1.0740),
}
_EDGE = {0: 1.1220, 0.2: 1.3667, 0.5: 2.8266}  # by a/W
# By a/c and a/t: a surface crack's factors at its depth and at its length, then a corner crack's.
_PART_THROUGH = {
    (1, 0): (0.6625, 0.7288, 0.7224, 0.7224),
    (1, 0.5): (0.6904, 0.8199, 0.8032, 0.8481),
    (0.5, 0): (0.8960, 0.6969, 0.9498, 0.6716),
    (0.5, 0.5): (1.0279, 0.8631, 1.1654, 0.8701),
}
_CLOSURE = {-1.0: 0.2438, 0.0: 0.3257, 0.2: 0.3743, 0.5: 0.5481, 0.7: 0.7125}  # by R


def figures() -> Iterator[Figure]:
    def checked(name: str, computed: float, value: float) -> Figure:
        return judged(name, float(computed), independent=value, tolerance=_TOLERANCE)

    for cracks, values in _AT_A_HOLE.items():
        factors = hole_factor(np.array(_LENGTHS_OVER_RADIUS), 1.0, cracks, math.inf)
        for length, factor, value in zip(_LENGTHS_OVER_RADIUS, factors, values, strict=True):
            yield checked(f"hole-{cracks}-crack-{length:g}", factor, value)
    for length, value in _EDGE.items():
        yield checked(f"edge-crack-{length:g}", edge_factor(np.array([length]), 1.0)[0], value)
    for (aspect, depth_share), of_tips in _PART_THROUGH.items():
        size = aspect, 1.0, aspect / depth_share if depth_share else math.inf, math.inf
        computed = (*surface_factors(*size), *corner_factors(*size))
        names = (
            "surface-crack-depth",
            "surface-crack-length",
            "corner-crack-depth",
            "corner-crack-length",
        )
        for name, factor, value in zip(names, computed, of_tips, strict=True):
            yield checked(f"{name}-{aspect:g}-{depth_share:g}", factor, value)
    # Sneddon's exact factor for a circle; the solution's Q is a fit.
    circle = embedded_factors(1.0, 1.0, math.inf, math.inf).of_depth
    yield judged("embedded-circle", circle, independent=2 / math.pi, tolerance=1e-3)
    for r, value in _CLOSURE.items():
        yield checked(f"closure-r{r:g}", opening_ratio(r, 2.0, 0.3), value)
