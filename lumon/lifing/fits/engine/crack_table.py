"""An area's crack table, from stresses and stress intensities along the crack's path (Koehl)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lumon.arrays import Floats
from lumon.errors import LumonError, suggestion
from lumon.extras import needing
from lumon.lifing.fits.result import Fit
from lumon.lifing.fits.toml_draft import AnyPath, Draft
from lumon.lifing.sheet_checks import refuse_rows, require_rising
from lumon.model.areas import EngineArea
from lumon.model.crack_table import CrackState, crack_state_at
from lumon.model.growth import ParisGrowth, WalkerGrowth
from lumon.model.laws import growth_costs, reference_cycle
from lumon.model.loading import load_model, locate
from lumon.model.materials import Material
from lumon.outputs import check_output, write_whole
from lumon.parsing.sheet import Sheet

INITIAL_DEPTH_MM = 0.4  # Koehl's definition of crack initiation
_COLUMNS = {
    "a": ("a_mm", "depth", "crack depth"),
    "k_ref": ("k", "kref"),
    "elastic": ("elastic stress", "sigma elastic"),
    "elastic-plastic": ("elastic-plastic stress", "plastic", "sigma elastic-plastic"),
}
_POINTS = 4000
_COST_TOLERANCE = 0.002
_SURFACE_TOLERANCE = 0.05
_GREATEST_DEPTH_RATIO = 1.15  # of neighbouring rows, so that the depth between them is right too


@dataclass(frozen=True)
class _Intensity:
    """The stress intensity along the crack's path, which is `g · stress + K_add`."""

    g_and_k_add: Callable[[Floats], tuple[Floats, Floats]]  # at depths in mm
    deepest_mm: float


def fit_crack_table(
    model: AnyPath,
    area: str,
    crack_path: AnyPath,
    output: AnyPath,
    *,
    toughness_mpa_sqrt_m: float | None = None,
    initial_depth_mm: float = INITIAL_DEPTH_MM,
    overwrite: bool = False,
) -> Fit:
    """Write the model with this area in propagation, and beside it the table `OUTPUT-AREA.csv`."""
    output = Path(output)
    definition = load_model(model).definition
    if area not in definition.engine_areas:
        raise LumonError(
            f"{model} has no engine area {area!r}; {suggestion(area, definition.engine_areas)}"
        )
    table_path = output.with_name(f"{output.stem}-{area.replace('/', '-')}.csv")
    for path in (output, table_path):
        check_output(path, overwrite)
    disc = definition.engine_areas[area]
    material = definition.materials[disc.material]
    toughness = toughness_mpa_sqrt_m
    if not toughness and material.fracture:
        toughness = material.fracture.toughness_mpa_sqrt_m
    if not isinstance(material.growth, WalkerGrowth | ParisGrowth) or not toughness:
        lack = (
            "a growth law of Walker's or Paris's"
            if toughness
            else "a fracture toughness; or give --toughness"
        )
        raise LumonError(f"{model}: the material {disc.material!r} needs {lack}")

    sheet = Sheet(Path(crack_path), _COLUMNS)
    warnings: list[str] = []
    intensity = _read_intensity(sheet, disc, initial_depth_mm, warnings)
    depths_mm = _stable_depths_mm(sheet, intensity, disc, toughness, initial_depth_mm, warnings)
    states = _integrate_growth(sheet, depths_mm, intensity, disc, material)
    rows, cost_error = _pick_rows(states, disc, material)
    dysfunction = math.floor(rows[-1].cycles)
    figures = {
        "dysfunction life": float(dysfunction),
        "limit": 2 * dysfunction / 3,
        "critical depth, mm": rows[-1].a_mm,
        "rows": float(len(rows)),
        "reference cycle's cost error, %": 100 * cost_error,
    }
    if figures["limit"] < disc.initiation_life:
        warnings.append(
            f"{area}: 2/3 of the dysfunction life is below initiation_life, and lowers the limit"
        )
    _write_table(table_path, rows, sheet, cost_error)
    draft = Draft(locate("model", model, Path()))
    draft.set(
        "areas",
        area,
        propagation={"table": str(table_path.absolute()), "dysfunction_life": dysfunction},
    )
    draft.note_fit(f"crack table of {area}", {sheet.path.name: sheet.sha256}, figures)
    draft.write(output, load_model)
    return Fit(output, figures, warnings)


def _read_intensity(
    sheet: Sheet, area: EngineArea, initial_mm: float, warnings: list[str]
) -> _Intensity:
    """Check the crack path's columns, and interpolate between its rows."""
    with needing("fit", "fitting"):
        from scipy.interpolate import PchipInterpolator

    depths_mm = sheet.numbers("a", "mm")
    k_ref = sheet.numbers("k_ref", "MPa√m", blank=0.0)
    elastic = sheet.numbers("elastic", "MPa")
    plastic = sheet.numbers("elastic-plastic", "MPa")
    is_cracked = depths_mm > 0
    if is_cracked.sum() < 3:
        raise sheet.fault(f"too little data: {is_cracked.sum()} crack depths; give at least 3")
    require_rising(sheet, depths_mm, "a")
    is_unloaded = (elastic <= 0) | (is_cracked & (k_ref <= 0))
    refuse_rows(sheet, is_unloaded, "k_ref and the elastic stress must be above 0")
    shallowest_mm = depths_mm[is_cracked][0]
    if not shallowest_mm <= 2.5 * initial_mm < 2.5 * depths_mm[-1]:
        raise sheet.fault(
            f"the depths run from {shallowest_mm:g} to {depths_mm[-1]:g} mm, but the crack "
            f"starts at {initial_mm:g} mm; if they are in another unit, say so in the header"
        )
    peak_mpa = area.reference.max_mpa
    surface_mpa = peak_mpa if is_cracked[0] else float(elastic[0])
    factors = k_ref[is_cracked] / (surface_mpa * np.sqrt(np.pi * depths_mm[is_cracked] / 1000))
    if not 0.2 < factors[0] < 3 or not 0.25 < elastic[0] / peak_mpa < 4:
        raise sheet.fault(
            f"a K of {k_ref[is_cracked][0]:g} MPa√m and a stress of {elastic[0]:g} MPa do not fit "
            f"a crack of {shallowest_mm:g} mm under {peak_mpa:g} MPa; check the units"
        )
    if abs(surface_mpa / peak_mpa - 1) > _SURFACE_TOLERANCE:
        warnings.append(
            f"{sheet.path}: the surface stress is {surface_mpa:g} MPa, but the reference cycle "
            f"peaks at {peak_mpa:g} MPa; the path should be for the reference load"
        )
    factor = PchipInterpolator(depths_mm[is_cracked], factors)
    relief = PchipInterpolator(depths_mm, (plastic - elastic) / elastic)

    def g_and_k_add(at_mm: Floats) -> tuple[Floats, Floats]:
        # Koehl's equations 6 and 7. Nearer the surface than the first row, its factors hold.
        g = factor(np.maximum(at_mm, shallowest_mm)) * np.sqrt(np.pi * at_mm / 1000)
        k_add = g * surface_mpa * relief(np.maximum(at_mm, depths_mm[0]))
        return g, k_add

    return _Intensity(g_and_k_add, float(depths_mm[-1]))


def _stable_depths_mm(
    sheet: Sheet,
    intensity: _Intensity,
    area: EngineArea,
    toughness: float,
    initial_mm: float,
    warnings: list[str],
) -> Floats:
    """Return closely spaced depths, from the initial one to the last that is still stable."""
    depths_mm = np.geomspace(initial_mm, intensity.deepest_mm, 10 * _POINTS)
    g, k_add = intensity.g_and_k_add(depths_mm)
    is_unstable = g * area.reference.max_mpa + k_add >= toughness
    if is_unstable[:2].any():
        raise sheet.fault(
            f"the first crack is already unstable at a toughness of {toughness:g} MPa√m"
        )
    if is_unstable.any():
        last_stable_mm = depths_mm[is_unstable.argmax() - 1]
    else:
        last_stable_mm = depths_mm[-1]
        warnings.append(
            f"{sheet.path}: the crack is still stable at the path's end, "
            "which is taken as dysfunction"
        )
    return np.geomspace(initial_mm, last_stable_mm, _POINTS)


def _integrate_growth(
    sheet: Sheet, depths_mm: Floats, intensity: _Intensity, area: EngineArea, material: Material
) -> list[CrackState]:
    """Grow the crack under reference cycles, and return its state at each depth."""
    # With a reference rate of 1, a cycle's cost is its growth in m.
    states = [
        CrackState(a_mm, cycles=0.0, g=g, k_add=k_add, da_dn_ref=1.0)
        for a_mm, g, k_add in np.column_stack(
            (depths_mm, *intensity.g_and_k_add(depths_mm))
        ).tolist()
    ]
    rates = np.array([growth_costs(material, state, reference_cycle(area))[0] for state in states])
    if not rates.all():
        raise sheet.fault(
            f"at {depths_mm[rates.argmin()]:.3g} mm the reference cycle is "
            "below the growth threshold"
        )
    steps = np.diff(depths_mm) / 1000 * (1 / rates[1:] + 1 / rates[:-1]) / 2
    cycles = area.initiation_life + np.concatenate(([0], np.cumsum(steps)))
    return [
        state._replace(cycles=count, da_dn_ref=rate)
        for state, count, rate in zip(states, cycles.tolist(), rates.tolist(), strict=True)
    ]


def _pick_rows(
    states: list[CrackState], area: EngineArea, material: Material
) -> tuple[list[CrackState], float]:
    """Halve each interval until the reference cycle costs 1 all through it.

    Return the table's rows, and the greatest error of that cost between them.
    """
    rows = [states[0]]
    intervals = [(0, len(states) - 1)]
    greatest_error = 0.0
    while intervals:
        first, last = intervals.pop()
        error = _cost_error(states[first], states[last], area, material)
        is_wide = states[last].a_mm >= _GREATEST_DEPTH_RATIO * states[first].a_mm
        if last - first > 1 and (error > _COST_TOLERANCE or is_wide):
            middle = (first + last) // 2
            intervals += [(middle, last), (first, middle)]
        else:
            rows.append(states[last])
            greatest_error = max(greatest_error, error)
    return rows, greatest_error


def _cost_error(start: CrackState, end: CrackState, area: EngineArea, material: Material) -> float:
    """Return how far from 1 the reference cycle's cost strays between two rows."""
    errors = []
    for consumed in np.linspace(start.cycles, end.cycles, 9)[1:-1]:
        state = crack_state_at((start, end), consumed)
        errors.append(abs(growth_costs(material, state, reference_cycle(area))[0] - 1))
    return float(max(errors))


def _write_table(path: Path, rows: list[CrackState], sheet: Sheet, cost_error: float) -> None:
    lines = [
        f"# From a crack path with the SHA-256 {sheet.sha256}",
        f"# Between rows the reference cycle costs 1 within {cost_error:.2%}",
        ",".join(CrackState._fields),
        *(",".join(f"{value:.9g}" for value in row) for row in rows),
    ]
    with write_whole(path) as draft:
        draft.write_text("\n".join(lines) + "\n")
