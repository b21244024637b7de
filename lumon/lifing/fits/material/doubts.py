"""Why tests may not support the curve or the law that was fitted to them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from lumon.errors import LumonError
from lumon.extras import needing
from lumon.lifing.fits.material.coupons import Coupons
from lumon.lifing.fits.material.crack_readings import Specimen

_FEW_FAILURES = 6  # ASTM E739's least, for a first look
_USUAL_SN_EXPONENTS = (2.5, 40.0)
_ABSURD_SN_EXPONENT = 100.0
_WIDE_SCATTER = 0.75  # of log10 life
_SHORT_TESTS_CYCLES = 1e5
_USUAL_GROWTH_EXPONENTS = (2.0, 6.0)
_LEAST_SPAN_OF_K = 1.5
_POOR_GROWTH_FIT = 0.2  # the rms error of log10 life


def sn_doubts(tests: Coupons) -> Iterator[str]:
    """Judge one curve's tests. Raises `LumonError` if no material has such a curve."""
    with needing("fit", "fitting"):
        from scipy.stats import linregress
        from scipy.stats import t as student

    failures = tests.fatigue_failures()
    count = len(failures.peaks)
    log_lives = np.log10(failures.cycles)
    line = linregress(np.log10(failures.peaks), log_lives)
    exponent = -line.slope
    if exponent > _ABSURD_SN_EXPONENT:
        raise LumonError(
            f"life falls as the peak to the power {exponent:.0f}, as in no material; check the "
            "columns, and that the tests are of one kind"
        )
    if count < _FEW_FAILURES:
        yield f"{count} failures are too few to design by"
    margin = student.ppf(0.975, count - 2) * line.stderr
    if margin > exponent / 2:
        yield f"the tests do not settle the slope: its exponent is {exponent:.3g} ± {margin:.2g}"
    elif not _USUAL_SN_EXPONENTS[0] <= exponent <= _USUAL_SN_EXPONENTS[1]:
        yield f"its exponent of {exponent:.3g} is unlike that of any metal or laminate"
    errors = log_lives - line.intercept - line.slope * np.log10(failures.peaks)
    if (scatter := math.sqrt(np.mean(errors**2))) > _WIDE_SCATTER:
        yield f"lives scatter by a factor of {10**scatter:.0f}; are the tests of one kind?"
    if np.ptp(log_lives) < 1:
        yield "the lives span less than a factor of 10, so nearly all the curve is extrapolated"
    elif tests.cycles.max() < _SHORT_TESTS_CYCLES:
        yield f"no test passed {tests.cycles.max():,.0f} cycles, so longer lives are extrapolated"
    if tests.is_runout.sum() > count:
        yield "most tests did not fail, so the curve rests on its assumed scatter"


def growth_doubts(specimens: Sequence[Specimen], m: float, rms_log_life: float) -> Iterator[str]:
    ranges = np.concatenate([x.peak_mpa * (1 - max(x.r, 0)) * x.betas_sqrt_m for x in specimens])
    if ranges.max() < _LEAST_SPAN_OF_K * ranges.min():
        yield f"ΔK from {ranges.min():.3g} to {ranges.max():.3g} is too narrow for an exponent"
    if not _USUAL_GROWTH_EXPONENTS[0] <= m <= _USUAL_GROWTH_EXPONENTS[1]:
        yield f"the exponent of {m:.3g} is unlike that of most metals; do not extrapolate the law"
    if rms_log_life > _POOR_GROWTH_FIT:
        yield f"the law misses the lives by a factor of {10**rms_log_life:.2g}"
    if len(specimens) == 1:
        yield "one specimen shows nothing of the scatter"
