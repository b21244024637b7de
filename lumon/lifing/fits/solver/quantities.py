"""Temperature and stress among a solver's arrays: their names, components and likely units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lumon.arrays import Floats
from lumon.lifing.fits.histories.columns import VALID_K, VALID_MPA
from lumon.lifing.fits.solver.results import GREATEST_VALUE, Frame, Results
from lumon.parsing.text import fold_name
from lumon.parsing.units import conversion, find_unit

COMPONENTS = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "xy": (0, 1), "yz": (1, 2), "zx": (2, 0)}
_AXES = str.maketrans("123", "xyz")
_LEAST_PEAK_MPA = 1.0  # no place that is worth watching bears less


@dataclass(frozen=True)
class Quantity:
    noun: str
    unit: str
    usual_arrays: tuple[str, ...]
    usual_units: tuple[str, ...]
    valid: tuple[float, float]
    least_peak: float

    def is_usual(self, array: str) -> bool:
        return fold_name(array) in self.usual_arrays

    def converted(self, values: Floats, unit: str) -> Floats:
        factors = conversion(find_unit(unit), find_unit(self.unit))
        assert factors, "a place's unit is checked for its quantity"
        return values * factors.scale + factors.offset

    def is_plausible(self, values: Floats, unit: str) -> bool:
        converted = self.converted(values, unit)
        is_valid = self.valid[0] <= converted.min() and converted.max() <= self.valid[1]
        return bool(is_valid and np.abs(converted).max() >= self.least_peak)

    def likely_unit(self, values: Floats) -> str | None:
        """Return the first of the usual units in which these values make sense."""
        return next((unit for unit in self.usual_units if self.is_plausible(values, unit)), None)

    def absence(self, results: Results, array: str | None = None) -> str:
        """Say why the file, which has been read, gave no such array."""
        on_cells = [
            x for x in results.cell_arrays if x == array or (not array and self.is_usual(x))
        ]
        if on_cells:
            return (
                f"{results.path} has {on_cells[0]} only on its cells, whose means miss the peak "
                "at a surface; have the solver extrapolate it to the nodes"
            )
        return (
            f"{results.path} has no {array or self.noun} on its nodes, but only "
            f"{', '.join(sorted(results.node_arrays)) or 'the mesh'}"
        )


TEMPERATURE = Quantity(
    noun="temperature",
    unit="K",
    usual_arrays=("ndtemp", "nt", "nt11", "t", "temp", "temperature"),
    usual_units=("K", "degC"),
    valid=VALID_K,
    least_peak=0.0,
)
STRESS = Quantity(
    noun="stress",
    unit="MPa",
    usual_arrays=("stress", "stresses", "s", "sigma", "cauchy stress", "nodal stress"),
    usual_units=("MPa", "Pa", "psi"),
    valid=VALID_MPA,
    least_peak=_LEAST_PEAK_MPA,
)


def stated_order(frame: Frame) -> tuple[str, ...] | None:
    """Return the order of a tensor's components, if the file names them like SXZ or S13."""
    pairs = ("".join(sorted(label[-2:].lower().translate(_AXES))) for label in frame.labels)
    order = tuple("zx" if pair == "xz" else pair for pair in pairs)
    is_whole = len(set(order)) == frame.values.shape[1] and set(order) <= set(COMPONENTS)
    return order if is_whole else None


def tensors(
    results: Results, frame: Frame, values: Floats, order: Sequence[str] | None = None
) -> Floats:
    """Turn rows of a frame like this one into 3 × 3 tensors. Missing components are 0."""
    if (np.abs(values) > GREATEST_VALUE).any():
        raise results.fault(f"{frame.array} is beyond all bounds at time {frame.time:g}")
    width = values.shape[1]
    if width == 9 and not order:
        return values.reshape(-1, 3, 3)
    order = order or stated_order(frame) or results.usual_order
    if width != len(order):
        raise results.fault(
            f"{frame.array} has {width} components, where {', '.join(order)} were expected; "
            "list them as a place's order"
        )
    full = np.zeros((len(values), 3, 3))
    for component, column in zip(order, values.T, strict=True):
        i, j = COMPONENTS[component]
        full[:, i, j] = column
        full[:, j, i] = column
    return full


def order_warnings(results: Results, frame: Frame) -> list[str]:
    """Warn if nothing but a format's custom says which component is which."""
    if not results.is_order_in_doubt or frame.values.shape[1] != len(COMPONENTS):
        return []
    return [
        f"{results.path}: the components of {frame.array} are taken as "
        f"{', '.join(results.usual_order)}, which not every writer keeps to; "
        "check that, and state it as each place's order"
    ]


def normal_stress(stress: Floats, direction: Floats) -> Floats:
    """Return the stress along a direction, which is one for all tensors or one for each."""
    unit = direction / np.linalg.norm(direction, axis=-1, keepdims=True)
    return np.asarray(np.einsum("...i,...ij,...j->...", unit, stress, unit))


def scalar_stress(stress: Floats, measure: str) -> Floats:
    """Return a component, the largest principal stress, or the signed von Mises stress.

    That has the sign of the principal stress of the greatest magnitude.
    """
    if measure in COMPONENTS:
        i, j = COMPONENTS[measure]
        return np.asarray(stress[:, i, j])
    low, middle, high = np.linalg.eigvalsh(stress).T
    if measure == "principal":
        return np.asarray(high)
    mises = np.sqrt(((high - middle) ** 2 + (middle - low) ** 2 + (high - low) ** 2) / 2)
    return np.asarray(np.where(high >= -low, mises, -mises))
