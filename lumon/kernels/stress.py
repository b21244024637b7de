"""Stresses as sums of assembly, centrifugal, thermal and load terms (Koehl, equation 3)."""

import numpy as np

from lumon.arrays import Floats, Records
from lumon.kernels.jit import kernel

# What a term does to its row. An area's first term is its constant.
CONSTANT = 0  # row = coefficient
LINEAR = 1  # row += coefficient · source
PRODUCT = 2  # row += coefficient · source · other
EXCESS = 3  # row += coefficient · max(source − level, 0)
SCALING = 4  # row *= 1 + coefficient · (source − level)
STRESS_TERM = np.dtype(
    [
        ("row", "i8"),
        ("kind", "i8"),
        ("coefficient", "f8"),
        ("source", "i8"),
        ("other", "i8"),
        ("level", "f8"),
    ]
)
NO_ROW = -1


@kernel
def sum_stresses(series: Floats, first: int, stop: int, terms: Records) -> None:
    """Fill in the areas' rows of `series`, in MPa, from the rows of channels and nodes."""
    for i in range(len(terms)):
        term = terms[i]
        stress_mpa = series[term["row"], first:stop]
        source = series[term["source"], first:stop]
        other = series[term["other"], first:stop]
        coefficient = term["coefficient"]
        level = term["level"]
        if term["kind"] == CONSTANT:
            for step in range(len(source)):
                stress_mpa[step] = coefficient
        elif term["kind"] == LINEAR:
            for step in range(len(source)):
                stress_mpa[step] += coefficient * source[step]
        elif term["kind"] == PRODUCT:
            for step in range(len(source)):
                stress_mpa[step] += coefficient * source[step] * other[step]
        elif term["kind"] == EXCESS:
            for step in range(len(source)):
                stress_mpa[step] += coefficient * max(source[step] - level, 0.0)
        else:
            for step in range(len(source)):
                stress_mpa[step] *= 1 + coefficient * (source[step] - level)
