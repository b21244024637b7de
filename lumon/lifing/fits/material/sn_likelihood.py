"""One fatigue curve from its tests, by maximum likelihood, with runouts censored."""

import math
from typing import NamedTuple, assert_never

import numpy as np

from lumon.arrays import Floats
from lumon.errors import LumonError
from lumon.extras import needing
from lumon.lifing.fits.material.censored import regress
from lumon.lifing.fits.material.coupons import Coupons
from lumon.lifing.fits.material.wahl_regression import RegressionLaw, linearised_peaks
from lumon.model.laminates import ExponentialCurve, PowerCurve, Scatter, SendeckyjCurve

LEAST_FAILURES = 5
LEAST_SPREAD = 1.05  # of the failures' peaks
# The variance of a Weibull 5th percentile has a part from the scale and a part from the shape.
# The second is 0.608 · (−2.970 − 0.423)² times the first.
_SHAPE_SHARE = 7.0


class _WeibullFit(NamedTuple):
    negative_log_likelihood: float
    log_scale: float


def check_enough(r: float, tests: Coupons) -> None:
    """Refuse tests that cannot settle a falling curve."""
    failures = tests.fatigue_failures()
    peaks = failures.peaks
    if len(peaks) < LEAST_FAILURES or peaks.max() < LEAST_SPREAD * peaks.min():
        raise LumonError(
            f"too little data at r = {r:g}: {len(peaks)} fatigue failures at "
            f"{len(np.unique(peaks))} levels; a curve needs {LEAST_FAILURES}, at levels that "
            "differ by 5 %"
        )
    slope = np.polyfit(np.log(peaks), np.log(failures.cycles), 1)[0]
    if slope > -1:
        raise LumonError(
            f"at r = {r:g} the lives do not fall as the peak rises, so there is no curve"
        )


def regress_life_on_peak(
    law: RegressionLaw, r: float, tests: Coupons
) -> PowerCurve | ExponentialCurve:
    """Fit a curve with lognormal scatter. Static tests fail in another way, and are left out."""
    tests = tests.where(~tests.is_static)
    heights = linearised_peaks(law, tests.peaks)
    log_lives = np.log10(tests.cycles)
    is_broken = ~tests.is_runout
    failures = int(is_broken.sum())
    centre = heights.mean()
    size = heights.std()
    scaled = (heights - centre) / size
    design = np.column_stack((np.ones(len(scaled)), scaled))
    (level, slope), deviation, _ = regress(design, log_lives, is_broken)
    fitted = (level + slope * scaled)[is_broken]
    # Runouts tell less than failures, so the bound counts the failures alone.
    scatter = Scatter(
        deviation=deviation * math.sqrt(failures / (failures - 2)),
        specimens=failures,
        centre=float(fitted.mean()),
        spread=float(fitted.std()),
    )
    at_one_cycle = float(centre - level / slope * size)
    per_decade = float(-size / slope)
    match law:
        case "power":
            return PowerCurve(
                law=law, r=r, strength=10**at_one_cycle, m=1 / per_decade, scatter=scatter
            )
        case "exponential":
            return ExponentialCurve(
                law=law, r=r, strength=at_one_cycle, per_decade=per_decade, scatter=scatter
            )
        case _:
            assert_never(law)


def fit_sendeckyj(r: float, tests: Coupons) -> SendeckyjCurve:
    """Fit Sendeckyj's curve to the static and the fatigue tests together.

    Each test stands for the static strength `peak · (1 + (N − 1)·c)^slope`, and those strengths
    have a Weibull distribution. The unknowns are the logarithms of its shape, the slope and c.
    """
    with needing("fit", "fitting"):
        from scipy.optimize import minimize

    is_broken = ~tests.is_runout
    log_peaks = np.log(tests.peaks)
    worn = tests.cycles - 1

    def weibull_fit(unknowns: Floats) -> _WeibullFit:
        shape, slope, c = np.exp(unknowns)
        log_strengths = log_peaks + slope * np.log1p(worn * c)
        greatest = log_strengths.max()  # taken out, so that the powers cannot overflow
        mean_power = np.exp(shape * (log_strengths - greatest)).sum() / is_broken.sum()
        log_scale = greatest + math.log(mean_power) / shape
        # A fatigue test shows a life and not a strength, so its density needs the derivative.
        log_derivatives = np.where(tests.is_static, 0.0, np.log(slope * c / (1 + worn * c)))
        log_densities = math.log(shape) + shape * (log_strengths - log_scale) + log_derivatives
        return _WeibullFit(-float(log_densities[is_broken].sum()), float(log_scale))

    def objective(unknowns: Floats) -> float:
        return weibull_fit(unknowns).negative_log_likelihood

    # Without static tests nothing shows where the curve bends, so c is held at 1.
    log_c_bounds = (-14.0, 3.0) if tests.is_static.any() else (0.0, 0.0)
    log_c_starts = [-7.0, -3.0, 0.0] if tests.is_static.any() else [0.0]
    bounds = [(0.0, 6.0), (-6.0, 0.0), log_c_bounds]
    results = [minimize(objective, [2.7, -2.3, log_c], bounds=bounds) for log_c in log_c_starts]
    best = min(results, key=lambda result: result.fun)
    shape, slope, c = np.exp(best.x).tolist()
    return SendeckyjCurve(
        law="sendeckyj",
        r=r,
        shape=shape,
        scale=math.exp(weibull_fit(best.x).log_scale),
        slope=slope,
        c=c,
        specimens=_effective_specimens(tests, c),
    )


def _effective_specimens(tests: Coupons, c: float) -> int:
    """Return how many specimens the least certain point of Sendeckyj's curve is worth.

    The confidence term allows for the errors of the scale and the shape alone. Counting fewer
    specimens allows for those of the slope and c too.
    """
    worn = tests.cycles - 1
    columns = [np.ones(len(worn)), np.log1p(worn * c)]
    if tests.is_static.any():  # only then is c fitted
        columns.append(worn * c / (1 + worn * c))
    design = np.column_stack(columns)[~tests.is_runout]
    failures = len(design)
    leverage = np.diag(design @ np.linalg.pinv(design)).max()
    worth = (1 + _SHAPE_SHARE) / (leverage + _SHAPE_SHARE / failures)
    worth *= (1 - len(columns) / failures) ** 2
    return max(math.floor(worth), LEAST_FAILURES)
