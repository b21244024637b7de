"""The input of `fit crack-table`, from a handbook's solution and the stresses below a surface.

The stress over the crack's depth is replaced by its best straight line. Each tip then feels that
line's value at the depth that Newman and Raju's factors for bending imply, and grows by its own K.
"""

import math
from pathlib import Path
from typing import Literal

import numpy as np

from lumon.lifing.fits.result import Fit
from lumon.lifing.sheet_checks import refuse_rows, require_rising
from lumon.model.cracks.elliptical import TipFactors, corner_factors, surface_factors
from lumon.outputs import check_output, write_csv_rows, write_whole
from lumon.parsing.sheet import Sheet

_COLUMNS = {
    "a": ("depth",),
    "elastic": ("elastic stress", "stress"),
    "elastic-plastic": ("elastic-plastic stress", "plastic"),
}
_ROWS = 200
_POINTS_OVER_THE_DEPTH = 200
_DEEPEST_SHARE = 0.8  # of the thickness; the solutions hold no further
_LONGEST_SHARE = {"surface": 0.25, "corner": 0.5}  # of the width, likewise


def write_crack_path(
    gradient: Path,
    output: Path,
    shape: Literal["surface", "corner"],
    thickness_mm: float,
    width_mm: float,
    initial_depth_mm: float,
    exponent: float,
    overwrite: bool = False,
) -> Fit:
    """Grow a crack that starts as deep as it is long. `exponent` is that of the growth law."""
    check_output(output, overwrite)
    sheet = Sheet(gradient, _COLUMNS)
    depths_mm = sheet.numbers("a", "mm")
    elastic_mpa = sheet.numbers("elastic", "MPa")
    has_plastic = sheet.has("elastic-plastic")
    plastic_mpa = sheet.numbers("elastic-plastic", "MPa") if has_plastic else elastic_mpa
    if len(sheet) < 2 or depths_mm[0] != 0:
        raise sheet.fault("give the stress at the surface, where a is 0, and at some depths")
    require_rising(sheet, depths_mm, "a")
    refuse_rows(sheet, elastic_mpa <= 0, "the elastic stress must be above 0; end the file before")
    deepest_mm = min(depths_mm[-1], _DEEPEST_SHARE * thickness_mm)
    longest_mm = _LONGEST_SHARE[shape] * width_mm
    if min(deepest_mm, longest_mm) < 2 * initial_depth_mm:
        raise sheet.fault("its depths, the thickness or the width leave the crack no room to grow")
    solution = surface_factors if shape == "surface" else corner_factors

    def intensities(a: float, c: float) -> TipFactors:
        shares = (np.arange(_POINTS_OVER_THE_DEPTH) + 0.5) / _POINTS_OVER_THE_DEPTH
        line = np.polyfit(shares, np.interp(a * shares, depths_mm, elastic_mpa), 1)
        aspect = min(a / c, 1.0)
        felt_mpa = np.polyval(line, [0.61 + 0.06 * aspect, 0.17 + 0.055 * aspect])
        factors = np.array(solution(a, c, thickness_mm, width_mm))
        return TipFactors(*(factors * felt_mpa * math.sqrt(math.pi * a / 1000)).tolist())

    rows: list[tuple[float, ...]] = [(0.0, 0.0, elastic_mpa[0], plastic_mpa[0])]
    along_mm = np.geomspace(initial_depth_mm, deepest_mm, _ROWS)
    length_mm = initial_depth_mm
    for depth_mm, step_mm in zip(along_mm, np.diff(along_mm, append=deepest_mm), strict=True):
        if length_mm > longest_mm:
            break
        tips = intensities(depth_mm, length_mm)
        stresses = (np.interp(depth_mm, depths_mm, x) for x in (elastic_mpa, plastic_mpa))
        rows.append((depth_mm, tips.of_depth, *stresses))
        length_mm += step_mm * (tips.of_length / tips.of_depth) ** exponent
    with write_whole(output) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        header = ("a [mm]", "k_ref [MPa√m]", "elastic [MPa]", "elastic-plastic [MPa]")
        write_csv_rows(file, [header, *([float(x) for x in row] for row in rows)])
    figures = {
        "deepest, mm": rows[-1][0],
        "K there, MPa√m": rows[-1][1],
        "its length, mm": length_mm,
    }
    return Fit(output, {name: float(x) for name, x in figures.items()}, [])
