"""The papers' figures, computed by the product's own code. `docs/validation.md` discusses them."""

import os
from pathlib import Path

import numpy as np

from lumon.lifing.prediction.repeated_load import laminate_rule, life_under
from lumon.lifing.prediction.spectra import Spectrum, cycle_rows
from lumon.lifing.validation import crack_solutions, measured_cracks, rotor_calibration, wahl
from lumon.lifing.validation.figure import Figure, judged
from lumon.lifing.validation.paper_data import shipped_laminate, shipped_table
from lumon.usage.rainflow_counter import rainflow


def validate(virkler: str | os.PathLike[str] | None = None) -> list[Figure]:
    """Compute every figure, and judge it. `virkler` is a file of his cracks, if at hand."""
    cracks = measured_cracks.read_virkler(Path(virkler)) if virkler else []
    return [
        _astm_rainflow(),
        _kensche_passes(),
        _lee_life_ratio(),
        *wahl.two_block_figures(),
        *wahl.regression_figures(),
        *wahl.multi_block_figures(),
        *wahl.default_limit_figures(),
        *crack_solutions.figures(),
        *rotor_calibration.figures(),
        *measured_cracks.sequence_figures(),
        measured_cracks.virkler_life_figure(),
        *(measured_cracks.forecast_figures(cracks) if cracks else ()),
    ]


def _astm_rainflow() -> Figure:
    """Count the example in ASTM E1049. The figure is a list of ranges, each with its cycles."""
    published = [[3.0, 0.5], [4.0, 1.5], [6.0, 0.5], [8.0, 1.0], [9.0, 0.5]]
    cycles = rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    ranges = cycles.high - cycles.low
    computed = [
        [float(size), float(cycles.count[ranges == size].sum())] for size in np.unique(ranges)
    ]
    is_same = computed == published
    return Figure(
        id="astm-e1049",
        published=published,
        independent=None,
        computed=computed,
        passed=is_same,
        agrees_with_paper=is_same,
    )


def _kensche_passes() -> Figure:
    """Predict how many passes of WISPERX his glass-epoxy lasts, by Miner's rule."""
    table = shipped_table("glass-epoxy-wisperx-table")
    mean = table.numbers("mean_strain_pct")
    amplitude = table.numbers("amplitude_strain_pct")
    cycles = cycle_rows(mean - amplitude, mean + amplitude)
    spectrum = Spectrum(cycles, table.numbers("count"), is_ordered=False)
    life = life_under(laminate_rule(shipped_laminate("glass-epoxy"), "miner"), spectrum)
    return judged("kensche-passes", life.passes, published=117.82, independent=119.6)


def _lee_life_ratio() -> Figure:
    """Predict a cracked sheet's life at R = 0.25 over its life at R = 0.5.

    The sheet's width and its first crack are in a lost figure, but they cancel in the ratio.
    """
    peak_mpa = 78.4

    def life_at(r: float) -> float:
        spectrum = Spectrum(cycle_rows(peak_mpa * r, [peak_mpa]), np.ones(1))
        return measured_cracks.passes_to_grow("2024-t3", spectrum, 5.0, width_mm=100.0)

    return judged("lee-life-ratio", life_at(0.25) / life_at(0.5), published=0.54, independent=0.664)
