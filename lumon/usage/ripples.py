"""Small cycles, summed up by class, so that a long run's record need not hold each of them.

A class keeps its number of cycles and their worst features: the largest range, the lowest and the
highest stress, and the highest temperature. So any law can charge it, and errs high. What is lost
is when each cycle came.
"""

import numpy as np

from lumon.arrays import Floats, Ints, Records
from lumon.usage.record import CYCLE, RIPPLE

_CLASSES_PER_OCTAVE = 8
_LEAST_RANGE = 2.0**-12  # in the area's unit; all below it are of one class
_LARGEST_VALUE = 1e12


def with_cycles(ripples: Records, cycles: Records) -> Records:
    """Return the ripples with these cycles added. The order of adding makes no difference."""
    added = np.empty(len(cycles), RIPPLE)
    added["range"] = cycles["high"] - cycles["low"]
    added["lowest"] = cycles["low"]
    added["highest"] = cycles["high"]
    added["temperature_k"] = cycles["temperature_k"]
    added["count"] = 1
    rows = np.concatenate((ripples, added))
    if not len(rows):
        return rows
    rows = rows[rows["range"].argsort()]
    _, firsts = np.unique(_classes(rows["range"]), return_index=True)
    summed = np.empty(len(firsts), RIPPLE)
    for name in ("range", "highest", "temperature_k"):
        summed[name] = np.maximum.reduceat(rows[name], firsts)
    summed["lowest"] = np.minimum.reduceat(rows["lowest"], firsts)
    summed["count"] = np.add.reduceat(rows["count"], firsts)
    return summed


def bounds_of(ripples: Records) -> tuple[Floats, Floats]:
    """Return a cycle for each class at its lowest place, and one at its highest, as matrices."""
    bounds = np.zeros((2, len(ripples)), CYCLE)
    bounds["low"] = ripples["lowest"], ripples["highest"] - ripples["range"]
    bounds["high"] = ripples["lowest"] + ripples["range"], ripples["highest"]
    bounds["temperature_k"] = ripples["temperature_k"]
    lowest, highest = bounds.view("<f8").reshape(2, len(ripples), -1)
    return lowest, highest


def are_ripples_sound(packed: bytes) -> bool:
    """Whether ripples from another machine are safe to charge. Having none is sound."""
    if not isinstance(packed, bytes) or len(packed) % RIPPLE.itemsize:
        return False
    ripples = np.frombuffer(packed, RIPPLE)
    is_bounded = (np.abs(np.frombuffer(packed, "<f8")) < _LARGEST_VALUE).all()
    return bool(is_bounded and (ripples["range"] >= 0).all() and (ripples["count"] >= 0).all())


def _classes(ranges: Floats) -> Ints:
    """Divide each octave evenly, which takes no logarithm and so is exact on any processor."""
    fractions, octaves = np.frexp(np.maximum(ranges, _LEAST_RANGE))
    steps = np.floor(2 * _CLASSES_PER_OCTAVE * fractions).astype(np.int64)
    classes: Ints = _CLASSES_PER_OCTAVE * octaves + steps
    return classes
