"""The grade and the margin that a fit's errors earn."""

import numpy as np
import pytest

from lumon.lifing.fits.engine.accuracy import Accuracy, Comparison
from lumon.lifing.fits.engine.verdicts import verdict_on


def missions(ratios, stress_error):
    stress = Comparison(np.zeros(1), np.array([100.0]), np.array([100 + 100 * stress_error]))
    return {str(n): Accuracy({}, {"rim": stress}, {"rim": x}) for n, x in enumerate(ratios)}


@pytest.mark.parametrize(
    ("fitted", "unseen", "stress_error", "grade", "margin"),
    [
        ([1, 1], [1.01, 0.99], 0.01, "good", 1.05),
        ([1, 1], [1.0, 0.92], 0.01, "good", 1 / 0.92),
        ([0.91, 1], [1.0, 1.0], 0.01, "good", 1 / 0.91),
        ([1, 1], [1.08, 1.08], 0.01, "good", 1.08),
        ([1, 1], [1.7, 1.7], 0.01, "coarse", 1.1),
        ([1, 1], [0.63, 1.0], 0.01, "coarse", 1 / 0.63),
        ([1, 1], [0.0, None], 0.01, "coarse", 10),
        ([1], [], 0.001, "unproven", 1.1),
        ([1], [], 0.02, "unproven", 1.04**8),
        ([0.5], [], 0.001, "coarse", 2),
        ([None, None], [None, None], 0.02, "no damage", 1.04**8),
    ],
)
def test_the_margin_covers_every_error_that_was_seen(fitted, unseen, stress_error, grade, margin):
    verdict = verdict_on("rim", missions(fitted, stress_error), missions(unseen, stress_error))
    assert verdict.grade == grade
    assert 0 <= verdict.margin - margin < 0.0011
