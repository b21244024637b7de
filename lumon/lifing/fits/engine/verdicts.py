"""How far a fit can be trusted, by the damage that it charges on missions left out of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

from lumon.lifing.fits.engine.accuracy import Accuracy

GOOD_WITHIN = 0.1  # of the damage
_MARGIN_DIGITS = 3
_LEAST_MARGIN = 1.05  # under 1 % of stress, which is about the error of a solver itself
_GREATEST_MARGIN = 10.0
# With no damage to judge by, both ends of every cycle are taken to be off by the greatest error
# of the stress, on an S-N curve of this slope.
_STEEP_EXPONENT = 8
_LEAST_UNPROVEN_MARGIN = 1 + GOOD_WITHIN


class Grade(StrEnum):
    GOOD = "good"
    COARSE = "coarse"
    UNPROVEN = "unproven"  # no mission could be left out
    NO_DAMAGE = "no damage"  # of any mission


@dataclass(frozen=True)
class Verdict:
    """An error is what the fit charges before its margin, over the solver's damage, less 1."""

    grade: Grade
    margin: float
    unseen_errors: dict[str, float]  # by mission, of a fit that left it out
    fitted_errors: dict[str, float]  # by mission, of the fit to all of them
    stress_error: float  # the greatest in any of those, over the mission's peak


def verdict_on(
    area: str, fitted: Mapping[str, Accuracy], unseen: Mapping[str, Accuracy]
) -> Verdict:
    """Judge an area by these comparisons, each under its mission's name."""
    fitted_errors = _errors(area, fitted)
    unseen_errors = _errors(area, unseen)
    curves = [x.areas[area] for x in (*fitted.values(), *unseen.values()) if area in x.areas]
    stress_error = max((curve.share_of_peak for curve in curves), default=0.0)
    errors = [*fitted_errors.values(), *unseen_errors.values()]
    if errors and max(map(abs, errors)) > GOOD_WITHIN:
        grade = Grade.COARSE
    elif unseen_errors:
        grade = Grade.GOOD
    else:
        grade = Grade.UNPROVEN if errors else Grade.NO_DAMAGE
    if unseen_errors:
        # A few missions seldom hold the worst case, so safe errors count too, up to a point.
        least = 1 + _root_mean_square([min(x, GOOD_WITHIN) for x in unseen_errors.values()])
    else:
        least = max((1 + 2 * stress_error) ** _STEEP_EXPONENT, _LEAST_UNPROVEN_MARGIN)
    worst_ratio = max(1 + min(errors, default=0.0), 1 / _GREATEST_MARGIN)
    margin = min(max(least, 1 / worst_ratio, _LEAST_MARGIN), _GREATEST_MARGIN)
    rounded_up = math.ceil(margin * 10**_MARGIN_DIGITS) / 10**_MARGIN_DIGITS
    return Verdict(grade, rounded_up, unseen_errors, fitted_errors, stress_error)


def _errors(area: str, accuracies: Mapping[str, Accuracy]) -> dict[str, float]:
    ratios = {mission: accuracy.damage_ratios[area] for mission, accuracy in accuracies.items()}
    return {mission: ratio - 1 for mission, ratio in ratios.items() if ratio is not None}


def _root_mean_square(values: Sequence[float]) -> float:
    return math.hypot(*values) / math.sqrt(len(values))
