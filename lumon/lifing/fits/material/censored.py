"""Linear regression of log lives with normal scatter, by maximum likelihood, runouts censored."""

import math
from typing import NamedTuple

import numpy as np

from lumon.arrays import Bools, Floats
from lumon.extras import needing

_LEAST_DEVIATION = 1e-6


class Regression(NamedTuple):
    coefficients: Floats
    deviation: float  # the likeliest, which is not corrected for the degrees of freedom
    negative_log_likelihood: float


def regress(design: Floats, log_lives: Floats, is_broken: Bools) -> Regression:
    """Fit `design @ coefficients`. A test that did not break would have lasted longer.

    The broken tests' rows must settle every coefficient.
    """
    with needing("fit", "fitting"):
        from scipy.optimize import minimize
        from scipy.special import log_ndtr

    # The search is on orthogonal columns, in units of the scatter, so that it is well scaled.
    triangle = np.linalg.qr(design[is_broken], mode="r")
    start = np.linalg.lstsq(design[is_broken], log_lives[is_broken], rcond=None)[0]
    residuals = log_lives - design @ start
    outlasting = np.where(is_broken, residuals, residuals.clip(0.0))
    scale = max(math.sqrt((outlasting**2).sum() / is_broken.sum()), _LEAST_DEVIATION)

    def coefficients(unknowns: Floats) -> Floats:
        return np.asarray(start + scale * np.linalg.solve(triangle, unknowns[1:]))

    def deviation(unknowns: Floats) -> float:
        return max(scale * math.exp(unknowns[0]), _LEAST_DEVIATION)

    def negative_log_likelihood(unknowns: Floats) -> float:
        z = (log_lives - design @ coefficients(unknowns)) / deviation(unknowns)
        of_broken = z**2 / 2 + math.log(deviation(unknowns))
        return float(np.where(is_broken, of_broken, -log_ndtr(-z)).sum())

    best = np.zeros(1 + len(start))
    if not is_broken.all():
        best = minimize(negative_log_likelihood, best, tol=1e-8).x
    return Regression(coefficients(best), deviation(best), negative_log_likelihood(best))
