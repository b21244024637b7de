"""Predicted crack growth beside measured: seven tests of AA7050, and Virkler's of 2024-T3."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from lumon.arrays import Floats
from lumon.damage.crack import CrackRule
from lumon.lifing.prediction.spectra import Spectrum, cycle_rows, of_sequence
from lumon.lifing.tolerance.forecast import CrackHistory, forecast, read_histories
from lumon.lifing.validation.figure import Figure, reported, within
from lumon.lifing.validation.paper_data import shipped_material, shipped_table
from lumon.model.areas import CrackArea, GeometryTable
from lumon.model.crack_path import crack_law, crack_path
from lumon.model.cracks.through import compact_factor
from lumon.model.stress import Stress
from lumon.parsing.sheet import Sheet

_CORNER_FACTOR = 0.71  # as in Easigrow's runs
_VIRKLER_WIDTH_MM = 152.4
_VIRKLER_CYCLE = cycle_rows([12.07], [60.35])
_VIRKLER_MM = (9.0, 49.8)
_VIRKLER_MEAN_LIFE = 256_754  # of the 34 odd-numbered specimens
_WATCHED_TO_MM = (11.0, 13.0, 17.0, 20.0, 26.0, 33.0)


def passes_to_grow(
    material: str,
    spectrum: Spectrum,
    from_mm: float,
    to_mm: float | None = None,
    width_mm: float | None = None,
    geometry: GeometryTable | None = None,
) -> float:
    """Return the passes in which a crack grows to a length, or else to fracture."""
    area = CrackArea(
        kind="crack",
        part="specimen",
        material=material,
        stress=Stress(channels={"load": 1.0}),
        half_length_mm=from_mm,
        limit_stress_mpa=float(spectrum.cycles.max()),
        width_mm=width_mm,
        geometry=geometry,
    )
    law = crack_law(area, shipped_material(material))
    rule = CrackRule(law, crack_path(area, law))
    if to_mm:
        rule.limit = min(rule.limit, to_mm - from_mm)
    return rule.cycles_to_limit(spectrum.cycles, spectrum.counts) / float(spectrum.counts.sum())


def sequence_figures() -> Iterator[Figure]:
    """Yield each test's blocks by the shipped 7050-t7451, with no retardation, and their errors."""
    tests = shipped_table("aa7050-sequence-tests")
    measured = tests.numbers("measured_blocks")
    easigrow = tests.numbers("easigrow_blocks")
    predicted = np.array([sequence_blocks(tests, row, "7050-t7451") for row in range(len(tests))])
    specimens = np.array(tests.texts("specimen"))
    for row, specimen in enumerate(specimens):
        name = f"aa7050-{row + 1}-{specimen}"
        yield reported(
            name, predicted[row], published=float(measured[row]), independent=float(easigrow[row])
        )
    ours = np.log10(predicted / measured)
    theirs = np.log10(easigrow / measured)
    is_panel = specimens == "centre-crack"
    panels = _rms(ours[is_panel])
    yield within("aa7050-centre-cracks-rms", panels, 0.0, 0.30, independent=_rms(theirs[is_panel]))
    yield reported("aa7050-all-rms", _rms(ours), independent=_rms(theirs))


def sequence_blocks(tests: Sheet, row: int, material: str) -> float:
    def number(name: str) -> float:
        return float(tests.numbers(name, blank=0.0)[row])

    sequence = shipped_table(tests.texts("sequence_file")[row].removesuffix(".csv"))
    loads = sequence.numbers("load_over_scale")
    from_mm = number("initial_crack_mm")
    width_mm = number("width_mm")
    match tests.texts("specimen")[row]:
        case "centre-crack":
            spectrum = of_sequence(loads * number("scale_mpa"))
            return passes_to_grow(material, spectrum, from_mm, width_mm=width_mm)
        case "corner-crack":
            spectrum = of_sequence(loads * number("scale_mpa"))
            lengths_mm = np.array([from_mm, number("final_crack_mm")])
            factors = np.full(2, _CORNER_FACTOR)
        case _:
            stress_mpa = 1000 * number("scale_kn") / width_mm / number("thickness_mm")
            spectrum = of_sequence(loads * stress_mpa)
            lengths_mm = np.linspace(from_mm, 0.95 * width_mm, 200)
            factors = compact_factor(lengths_mm, width_mm)
    geometry = GeometryTable(a_mm=tuple(lengths_mm.tolist()), factor=tuple(factors.tolist()))
    return passes_to_grow(material, spectrum, from_mm, geometry=geometry)


def virkler_life(from_mm: float = _VIRKLER_MM[0], material: str = "2024-t3-sheet") -> float:
    spectrum = Spectrum(_VIRKLER_CYCLE, np.ones(1))
    return passes_to_grow(material, spectrum, from_mm, _VIRKLER_MM[1], _VIRKLER_WIDTH_MM)


def virkler_life_figure() -> Figure:
    """The shipped constants are from other tests, and should err short by less than half."""
    return within("virkler-life-ratio", virkler_life() / _VIRKLER_MEAN_LIFE, 0.5, 1.0)


def read_virkler(path: Path) -> list[CrackHistory]:
    """Read the cracks from a column for each specimen, or else as `crack forecast` reads curves."""
    sheet = Sheet(path, {"half_length_mm": (), "specimen": ()})
    headers = [x for x in sheet.unknown_headers() if x.endswith("_cycles")]
    if len(headers) < 2:
        return read_histories(path, [], is_one_crack=False)
    sheet = Sheet(path, dict.fromkeys(("half_length_mm", *headers), ()))
    return [CrackHistory(sheet.numbers(x), sheet.numbers("half_length_mm")) for x in headers]


def forecast_figures(cracks: list[CrackHistory]) -> list[Figure]:
    """Forecast each crack from the others, after watching it to each of several lengths."""
    is_inside = []
    errors = []
    for number, crack in enumerate(cracks):
        others = cracks[:number] + cracks[number + 1 :]
        for watched_mm in _WATCHED_TO_MM:
            watched = CrackHistory(*(x[crack.lengths_mm <= watched_mm] for x in crack))
            found = forecast(watched, others, float(crack.lengths_mm[-1]), [])
            is_inside.append(found.low <= crack.cycles[-1] <= found.high)
            errors.append(
                (found.median - crack.cycles[-1]) / (crack.cycles[-1] - watched.cycles[-1])
            )
    return [
        within("virkler-forecast-inside", float(np.mean(is_inside)), 0.85, 0.95),
        within("virkler-forecast-rms", _rms(np.array(errors)), 0.0, 0.11),
    ]


def _rms(errors: Floats) -> float:
    return math.sqrt(np.mean(errors**2))
