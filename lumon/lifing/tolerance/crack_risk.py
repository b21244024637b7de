"""The probability that an airframe crack fails in a flight, against the hours since new.

Four things scatter. The initial size and the speed of growth are lognormal, and are integrated on a
grid. The toughness is normal, and each flight's greatest stress follows Gumbel's law, fitted to the
usage. Together those two give a chance of failure in a flight at each length; the toughness is
drawn anew for each flight, which errs high. A crack that is found is mended, and does not come
back.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lumon.arrays import Floats
from lumon.lifing.tolerance.detection import DetectionCurve
from lumon.lifing.tolerance.growth_curve import GrowthCurve
from lumon.lifing.tolerance.usage import Usage

_WIDEST_DEVIATION = 7.5
_SIZES = 600
_SPEEDS = 60
_TOUGHNESSES = 200
_STEPS = 60
_SHORT_STEP_SHARE = 0.2
_SUREST_FAILURE = 1 - 1e-12


@dataclass(frozen=True)
class Scatter:
    """The defaults are invented."""

    initial_mm: float | None = None  # the median; by default the area's initial crack
    initial_log_sd: float = 0.3  # of natural logarithms
    growth_log_sd: float = 0.2
    toughness_variation: float = 0.1  # its standard deviation over its mean


@dataclass(frozen=True)
class CrackRisk:
    hours: Floats  # at the end of each step
    per_flight: Floats  # the mean in that step, of the parts that have not failed
    probabilities: Floats  # of failure by then
    numerical_error: float  # of the greatest `per_flight`, from halving the grid


def _normal_grid(points: int) -> tuple[Floats, Floats]:
    """Return evenly spaced deviations, and their weights."""
    deviations = _WIDEST_DEVIATION * (2 * (np.arange(points) + 0.5) / points - 1)
    weights = np.exp(-(deviations**2) / 2)
    return deviations, weights / weights.sum()


def failure_chances(curve: GrowthCurve, usage: Usage, scatter: Scatter) -> Floats:
    """Return the chance of failure in one flight, at each of the curve's lengths."""
    scale_mpa = max(float(usage.peaks.std(ddof=len(usage.peaks) > 1)), 1e-6) * 6**0.5 / math.pi
    mode_mpa = usage.peaks.mean() - np.euler_gamma * scale_mpa
    deviations, weights = _normal_grid(_TOUGHNESSES)
    toughnesses = curve.toughness_mpa_sqrt_m * (1 + scatter.toughness_variation * deviations)
    strengths_mpa = toughnesses / curve.betas_sqrt_m[:, None]
    with np.errstate(over="ignore"):
        chances: Floats = -np.expm1(-np.exp((mode_mpa - strengths_mpa) / scale_mpa)) @ weights
    chances[-1] = 1.0
    return chances


class RiskModel:
    """One crack under one usage, whose risk can be asked for with any inspections."""

    def __init__(self, curve: GrowthCurve, usage: Usage, scatter: Scatter) -> None:
        self._curve = curve
        self._scatter = scatter
        self._flights_per_hour = usage.flights_per_hour
        hazards = -np.log1p(-np.minimum(failure_chances(curve, usage, scatter), _SUREST_FAILURE))
        per_hour = self._flights_per_hour * hazards
        steps = np.diff(curve.hours) * (per_hour[1:] + per_hour[:-1]) / 2
        self._summed_hazard = np.append(0.0, np.cumsum(steps))

    def risk(
        self,
        until_h: float,
        inspections_h: Sequence[float] = (),
        detection: DetectionCurve | None = None,
    ) -> CrackRisk:
        looks_h = (
            sorted({at_h for at_h in inspections_h if 0 < at_h < until_h}) if detection else []
        )
        # The risk peaks just before a look and at the end, so a short step comes before each.
        step_h = until_h / _STEPS
        peaks_h = np.array([*looks_h, until_h])
        short_h = _SHORT_STEP_SHARE * min(step_h, np.diff(peaks_h, prepend=0.0).min())
        even_h = step_h * np.arange(1, _STEPS)
        is_clear = abs(even_h[:, None] - peaks_h).min(axis=1) > step_h / 2
        hours = np.unique([0.0, *even_h[is_clear], *(peaks_h - short_h), *peaks_h])
        fine, coarse = (self._failures(hours, looks_h, detection, x) for x in (1, 2))
        probabilities = np.cumsum(fine)
        left = np.maximum(1 - (probabilities - fine), 1e-12)
        flights = np.diff(hours) * self._flights_per_hour
        per_flight = fine / left / flights
        error = abs(per_flight.max() - (coarse / left / flights).max())
        return CrackRisk(hours[1:], per_flight, probabilities, float(error))

    def _failures(
        self, hours: Floats, looks_h: list[float], detection: DetectionCurve | None, coarseness: int
    ) -> Floats:
        """Return the probability of failure in each step."""
        curve = self._curve
        scatter = self._scatter
        deviations, size_weights = _normal_grid(_SIZES // coarseness)
        median_mm = scatter.initial_mm or curve.area.half_length_mm
        start_h = curve.hours_at(median_mm * np.exp(scatter.initial_log_sd * deviations))[:, None]
        deviations, speed_weights = _normal_grid(_SPEEDS // coarseness)
        speeds = np.exp(scatter.growth_log_sd * deviations)
        flying = np.outer(size_weights, speed_weights)  # neither failed nor found
        summed_before = np.interp(start_h, curve.hours, self._summed_hazard)
        failures = []
        for at_h in hours[1:].tolist():
            ages_h = start_h + speeds * at_h
            summed = np.interp(ages_h, curve.hours, self._summed_hazard)
            shares = -np.expm1((summed_before - summed) / speeds)
            failing = flying * np.where(ages_h >= curve.hours[-1], 1.0, shares)
            failures.append(failing.sum())
            flying -= failing
            summed_before = summed
            if detection and at_h in looks_h:
                flying *= 1 - detection.of_lengths(curve.length_at(ages_h), curve.tips)
        return np.array(failures)
