"""The papers' figures, computed by the product's own code. `docs/validation.md` discusses them."""

import numpy as np

from lumon.damage.crack import CrackRule
from lumon.lifing.prediction.repeated_load import laminate_rule, life_under
from lumon.lifing.prediction.spectra import Spectrum, cycle_rows
from lumon.lifing.validation import wahl
from lumon.lifing.validation.figure import Figure, judged
from lumon.lifing.validation.paper_data import shipped_laminate, shipped_material, shipped_table
from lumon.model.areas import CrackArea
from lumon.model.crack_path import crack_law, crack_path
from lumon.model.stress import Stress
from lumon.usage.rainflow_counter import rainflow


def validate() -> list[Figure]:
    """Compute every figure, and judge it."""
    return [
        _astm_rainflow(),
        _kensche_passes(),
        _lee_life_ratio(),
        *wahl.two_block_figures(),
        *wahl.regression_figures(),
        *wahl.multi_block_figures(),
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
    sheet = CrackArea(
        kind="crack",
        part="sheet",
        material="2024-t3",
        stress=Stress(channels={"load": 1.0}),
        half_length_mm=5.0,
        width_mm=100.0,
        limit_stress_mpa=peak_mpa,
    )
    law = crack_law(sheet, shipped_material("2024-t3"))
    rule = CrackRule(law, crack_path(sheet, law))

    def life_at(r: float) -> float:
        return rule.cycles_to_limit(cycle_rows(peak_mpa * r, [peak_mpa]), np.ones(1))

    return judged("lee-life-ratio", life_at(0.25) / life_at(0.5), published=0.54, independent=0.664)
