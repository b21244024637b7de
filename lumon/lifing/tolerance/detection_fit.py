"""A curve of detection from hits and misses, after MIL-HDBK-1823A: a logit in log size."""

import math
from pathlib import Path

import numpy as np

from lumon.arrays import Bools, Floats
from lumon.extras import needing
from lumon.lifing.fits.result import Fit
from lumon.lifing.sheet_checks import refuse_rows
from lumon.lifing.tolerance.detection import DEPENDABLE
from lumon.outputs import check_output, write_csv_rows, write_whole
from lumon.parsing.sheet import Sheet

_ENOUGH_TARGETS = 60  # the handbook's least
_CONFIDENCE = 0.95
_PROBABILITIES = (0.01, 0.02, 0.05, *np.arange(1, 10) / 10, 0.95, 0.98, 0.99)
_WIDEST_LOG_SPAN = 20.0


def fit_detection(
    trials: Path, output: Path, column: str | None = None, overwrite: bool = False
) -> Fit:
    """Write the curve that holds with 95 % confidence. `column` names the sizes' column.

    At each probability its size is the upper bound by the ratio of likelihoods. It ends at 99 %,
    since no inspection finds every crack.
    """
    check_output(output, overwrite)
    size = column or "a"
    names = {size: () if column else ("size", "length", "depth"), "hit": ("found", "detected")}
    sheet = Sheet(trials, names)
    sizes_mm = sheet.numbers(size, "mm", blank=0.0)
    hits = sheet.numbers("hit")
    refuse_rows(sheet, (hits != 0) & (hits != 1), "hit must be 1 or 0")
    refuse_rows(sheet, sizes_mm < 0, f"{size} must not be below 0")
    warnings = []
    has_size = sizes_mm > 0
    if not has_size.all():
        warnings.append(f"{trials}: {np.sum(~has_size)} targets have no size, and were left out")
    if has_size.sum() < _ENOUGH_TARGETS:
        warnings.append(f"{trials}: MIL-HDBK-1823A asks for at least {_ENOUGH_TARGETS} targets")
    log_sizes = np.log(sizes_mm[has_size])
    is_hit = hits[has_size] == 1
    if log_sizes[~is_hit].max(initial=-np.inf) <= log_sizes[is_hit].min(initial=np.inf):
        raise sheet.fault("no miss is larger than a hit, so nothing settles the curve's slope")

    likelihood = _Likelihood(log_sizes, is_hit)
    bounds_mm = [likelihood.upper_bound_mm(probability) for probability in _PROBABILITIES]
    if not np.isfinite(bounds_mm).all():
        raise sheet.fault("larger targets are not clearly found more often, so there is no curve")
    dependable_mm = bounds_mm[_PROBABILITIES.index(DEPENDABLE)]
    if dependable_mm > sizes_mm.max():
        warnings.append(f"{trials}: a90/95 lies beyond the largest target; test larger ones")
    with write_whole(output) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        rows = [(f"{a:.6g}", f"{pod:g}") for a, pod in zip(bounds_mm, _PROBABILITIES, strict=True)]
        write_csv_rows(file, [("a [mm]", "pod"), *rows])
    figures = {
        "slope of the logit": likelihood.slope,
        "a50, mm": math.exp(likelihood.log_size_at(0.5)),
        "a90, mm": math.exp(likelihood.log_size_at(DEPENDABLE)),
        "a90/95, mm": dependable_mm,
    }
    return Fit(output, figures, warnings)


def _logit(probability: float) -> float:
    return math.log(probability / (1 - probability))


class _Likelihood:
    def __init__(self, log_sizes: Floats, is_hit: Bools) -> None:
        with needing("fit", "fitting"):
            from scipy.optimize import minimize

        self._centre = float(log_sizes.mean())
        self._log_sizes = log_sizes
        self._signs = np.where(is_hit, 1.0, -1.0)
        best = minimize(lambda x: self._deviance(self._centre, *x), [0.0, 1.0], tol=1e-10)
        self._logit_at_centre, self.slope = map(float, best.x)
        self._least_deviance = float(best.fun)

    def log_size_at(self, probability: float) -> float:
        return self._centre + (_logit(probability) - self._logit_at_centre) / self.slope

    def upper_bound_mm(self, probability: float) -> float:
        """Return the largest size that the trials allow at this probability; inf if any is."""
        from scipy.optimize import brentq, minimize_scalar
        from scipy.stats import norm

        def excess(log_size: float) -> float:
            best = minimize_scalar(
                lambda slope: self._deviance(log_size, _logit(probability), slope),
                bounds=(0, 10 * self.slope),
            )
            return float(best.fun - self._least_deviance - norm.ppf(_CONFIDENCE) ** 2)

        if self.slope <= 0:
            return math.inf
        likeliest = self.log_size_at(probability)
        if excess(likeliest + _WIDEST_LOG_SPAN) < 0:
            return math.inf
        return math.exp(brentq(excess, likeliest, likeliest + _WIDEST_LOG_SPAN))

    def _deviance(self, log_size: float, logit_there: float, slope: float) -> float:
        logits = logit_there + slope * (self._log_sizes - log_size)
        return 2 * float(np.logaddexp(0, -self._signs * logits).sum())
