"""The curves by which an airframe's area is charged, as short tables."""

from typing import assert_never

import numpy as np

from lumon.kernels.haigh import STEP_DECADES
from lumon.model.areas import (
    CompositeArea,
    CrackArea,
    CreepArea,
    EngineArea,
    FittingArea,
    LaminateArea,
    ResidualStrengthArea,
)
from lumon.model.crack_path import (
    crack_fronts,
    crack_law,
    critical_length_mm,
    geometry_factors,
    greatest_betas,
)
from lumon.model.cracks.shapes import PartThroughCrack
from lumon.model.materials import Material
from lumon.model.model import Model
from lumon.model.saab import saab_steps

Columns = dict[str, list[float]]  # by heading
_LOG_LIVES = np.arange(10)
_KNOTS = np.rint(_LOG_LIVES / STEP_DECADES).astype(int)  # where the kernels' curves hold them
_CRACK_LENGTHS = 25


def area_curves(model: Model, name: str) -> dict[str, Columns]:
    """Return the area's tables by title. An engine's area has none."""
    area = model.definition.areas[name]
    material = model.definition.materials[area.material]
    match area:
        case EngineArea() | CreepArea():
            return {}
        case FittingArea():
            return _fitting_curves(area, material)
        case CompositeArea() | ResidualStrengthArea():
            return _laminate_curves(area, material)
        case CrackArea():
            return _stress_intensities(area, material)
        case _:
            assert_never(area)


def _fitting_curves(area: FittingArea, material: Material) -> dict[str, Columns]:
    """Make a table for each mean stress, with a column for each step of the Saab method."""
    assert material.amplitudes, "loading checks that the material suits the area"
    steps = saab_steps(area, material.amplitudes)
    tables = {}
    for row, mean_mpa in enumerate(material.amplitudes.mean_mpa):
        columns = {"cycles": (10.0**_LOG_LIVES).tolist()}
        for step, curves in steps.items():
            columns[step] = curves.amplitude_mpa[row].take(_KNOTS, mode="clip").tolist()
        tables[f"amplitude in MPa at a mean of {mean_mpa:g}; damage sum {area.limit:g}"] = columns
    return tables


def _laminate_curves(area: LaminateArea, material: Material) -> dict[str, Columns]:
    """Make one table, with a column for each stress ratio."""
    assert material.laminate, "loading checks that the material suits the area"
    curves = sorted(material.laminate.curves, key=lambda curve: curve.mean_share)
    diagram = material.laminate.diagram(area.survivability, area.confidence)
    peaks = 1 / diagram.inverse_peaks[1:-1]  # the first and the last row are static strengths
    columns = {"cycles": (10.0**_LOG_LIVES).tolist()}
    for curve, row in zip(curves, peaks, strict=True):
        columns[f"R = {curve.r:g}"] = row[_KNOTS].tolist()
    return {f"peak in {area.unit} at {area.survivability:.1%} survival": columns}


def _stress_intensities(area: CrackArea, material: Material) -> dict[str, Columns]:
    """Make one table, from the initial half length to the critical one."""
    law = crack_law(area, material)
    critical_mm = critical_length_mm(area, law)
    lengths_mm = np.linspace(area.half_length_mm, critical_mm, _CRACK_LENGTHS)
    factors = geometry_factors(area, law, lengths_mm)
    intensities = area.limit_stress_mpa * greatest_betas(area, law, lengths_mm)
    columns = {
        "half length, mm": lengths_mm.tolist(),
        "factor": factors.tolist(),
        "K at limit, MPa√m": intensities.tolist(),
    }
    if isinstance(area.shape, PartThroughCrack):
        fronts = crack_fronts(area, area.shape, law)
        columns["depth, mm"] = np.interp(lengths_mm, fronts.lengths_mm, fronts.depths_mm).tolist()
    return {"stress intensity": columns}
