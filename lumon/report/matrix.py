"""A run's cycles or dwells as a picture, and the ones that cost most."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from lumon.arrays import Floats, Ints, Records
from lumon.model.areas import Area, CreepArea
from lumon.report.charts import MARK, use_logarithms
from lumon.usage.record import AreaUsage

_BINS = 24
_SHARE_MARKED = 0.95
_MOST_MARKED = 40


def dearest(costs: Floats) -> Ints:
    """Return the indices of the fewest loads that do nearly all the damage, dearest first."""
    order = np.argsort(-costs, kind="stable")[:_MOST_MARKED]
    before = np.cumsum(costs[order]) - costs[order]
    return order[: np.count_nonzero(before < _SHARE_MARKED * costs.sum())]


def draw_loads(axes: Axes, area: Area, usage: AreaUsage, costs: Floats) -> None:
    """Draw a creep area's dwells, or another's rainflow matrix, and mark what costs most."""
    if isinstance(area, CreepArea):
        _draw_dwells(axes, usage.dwells, dearest(costs))
    else:
        _draw_matrix(axes, usage.cycles, dearest(costs), area.unit)


def _draw_dwells(axes: Axes, dwells: Records, marked: Ints) -> None:
    axes.set(xlabel="temperature, K", ylabel="stress, MPa")
    axes.locator_params(axis="x", nbins=4)
    temperature_k = dwells["temperature_k"]
    stress_mpa = dwells["stress_mpa"]
    axes.plot(temperature_k, stress_mpa, ".", markersize=2)
    axes.plot(
        temperature_k[marked], stress_mpa[marked], "o", color=MARK, markersize=4, fillstyle="none"
    )


def _draw_matrix(axes: Axes, cycles: Records, marked: Ints, unit: str) -> None:
    """Draw the count of cycles by mean and range, with a ring around each marked cycle."""
    means = (cycles["high"] + cycles["low"]) / 2
    ranges = cycles["high"] - cycles["low"]
    axes.set(xlabel=f"mean, {unit}", ylabel=f"range, {unit}")
    axes.grid(False)
    axes.locator_params(axis="x", nbins=4)
    if len(cycles):
        top = 1.05 * ranges.max()
        extent = [(means.min() - top / 8, means.max() + top / 8), (0, top)]
        counts, mean_edges, range_edges = np.histogram2d(means, ranges, _BINS, extent)
        scale = LogNorm(0.3, max(counts.max(), 10))
        cells = axes.pcolor(
            mean_edges,
            range_edges,
            np.ma.MaskedArray(counts, counts == 0).T,
            cmap="Blues",
            norm=scale,
        )
        bar = axes.figure.colorbar(cells, label="cycles", pad=0.02)
        use_logarithms(bar.ax.yaxis)
        bar.ax.set_ylim(bottom=1)
        axes.plot(means[marked], ranges[marked], "o", color=MARK, markersize=4, fillstyle="none")
