"""A Larson-Miller curve, at a lower bound, from creep rupture tests.

`log10 hours = P(stress) / temperature − C`, with normal scatter. P is a straight line in the
logarithm of the stress, or a parabola if the tests call for one.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lumon.arrays import Floats
from lumon.errors import LumonError
from lumon.lifing.fits.material.censored import regress
from lumon.lifing.fits.material.material_file import start_material, write_material
from lumon.lifing.fits.material.rupture_tests import RuptureTests, read_rupture_tests
from lumon.lifing.fits.material.sn_likelihood import LEAST_FAILURES, LEAST_SPREAD
from lumon.lifing.fits.result import Fit
from lumon.lifing.fits.toml_draft import AnyPath
from lumon.model.tolerance import normal_tolerance_factor

USUAL_CONSTANT = 20.0
# The tests fix the constant if they span these degrees, and give one in this range to this error.
_LEAST_SPAN_K = 10.0
_LIKELY_CONSTANTS = (5.0, 60.0)
_LARGEST_ERROR_OF_CONSTANT = 5.0
# A parabola needs so many stresses and ruptures, and this gain in log-likelihood (χ² at 95 %).
_STRESSES_FOR_A_PARABOLA = 4
_RUPTURES_FOR_A_PARABOLA = 8
_GAIN_OF_A_PARABOLA = 3.84 / 2
_KNOTS = 9
_TEMPERATURES_BOUNDED = 5


@dataclass(frozen=True)
class _Form:
    degree: int  # of P
    given_constant: float | None  # None if it is fitted

    def design(self, stress_mpa: Floats, temperature_k: Floats) -> Floats:
        """Return a row for each test. A fitted constant is the last coefficient."""
        powers = np.vander(np.log10(stress_mpa), self.degree + 1) / temperature_k[:, None]
        if self.given_constant is None:
            return np.column_stack((powers, np.full(len(powers), -1.0)))
        return np.asarray(powers)


class _Curve:
    """One form, fitted. Runouts move the curve, but only ruptures narrow its bound."""

    def __init__(self, form: _Form, tests: RuptureTests) -> None:
        self.form = form
        design = form.design(tests.stress_mpa, tests.temperature_k)
        log_hours = np.log10(tests.hours) + (form.given_constant or 0.0)
        self.regression = regress(design, log_hours, tests.is_broken)
        ruptures = int(tests.is_broken.sum())
        self.degrees_of_freedom = ruptures - design.shape[1]
        self.deviation = self.regression.deviation * math.sqrt(ruptures / self.degrees_of_freedom)
        self.constant = form.given_constant or float(self.regression.coefficients[-1])
        self._influence = np.linalg.pinv(design[tests.is_broken])

    @property
    def error_of_constant(self) -> float:
        return self.deviation * float(np.linalg.norm(self._influence[-1]))

    def mean_parameter(self, stress_mpa: Floats) -> Floats:
        coefficients = self.regression.coefficients[: self.form.degree + 1]
        return np.asarray(np.polyval(coefficients, np.log10(stress_mpa)))

    def bound_parameter(
        self, stress_mpa: Floats, temperature_k: float, survivability: float, confidence: float
    ) -> Floats:
        design = self.form.design(stress_mpa, np.full(len(stress_mpa), temperature_k))
        factors = [
            normal_tolerance_factor(survivability, confidence, leverage, self.degrees_of_freedom)
            for leverage in ((design @ self._influence) ** 2).sum(axis=1).tolist()
        ]
        shortfall = temperature_k * self.deviation * np.array(factors)
        return np.asarray(self.mean_parameter(stress_mpa) - shortfall)


def fit_creep(
    rupture_tests: AnyPath,
    output: AnyPath,
    *,
    constant: float | None = None,
    survivability: float = 0.95,
    confidence: float = 0.95,
    base: AnyPath | None = None,
    overwrite: bool = False,
) -> Fit:
    """Write a material with a Larson-Miller curve that so many outlast, with this confidence.

    `constant` is fitted unless it is given. `base` is a material whose other sections are kept.
    """
    if not (0.5 <= survivability < 1 and 0.5 <= confidence < 1):
        raise LumonError("the survivability and the confidence must be at least 0.5, and below 1")
    if constant is not None and not 0 < constant <= 100:
        raise LumonError("the Larson-Miller constant must be above 0, and at most 100")
    path = Path(rupture_tests)
    draft = start_material(Path(output), base, overwrite)
    warnings: list[str] = []
    tests = read_rupture_tests(path, warnings)
    _check_enough(path, tests)
    broken_k = tests.temperature_k[tests.is_broken]
    broken_mpa = tests.stress_mpa[tests.is_broken]
    knots_mpa = np.geomspace(broken_mpa.min(), broken_mpa.max(), _KNOTS)
    if constant is None and (doubt := _doubt_about_constant(tests, knots_mpa)):
        constant = USUAL_CONSTANT
        warnings.append(
            f"{path}: the tests cannot fix the Larson-Miller constant, since {doubt}. It is taken "
            f"as {constant:g}; service at other temperatures is charged high, and flagged"
        )
    curve = _best_curve(tests, constant, knots_mpa)
    bounds = [
        curve.bound_parameter(knots_mpa, temperature_k, survivability, confidence)
        for temperature_k in np.linspace(broken_k.min(), broken_k.max(), _TEMPERATURES_BOUNDED)
    ]
    parameter = np.min(bounds, axis=0)
    if not _falls(curve.mean_parameter(knots_mpa)):
        raise LumonError(f"{path}: the lives do not fall as the stress rises, so there is no curve")
    if not _falls(parameter):
        raise LumonError(f"{path}: too little data: the tests scatter too widely for such a bound")

    draft.set(rupture=None)
    draft.set(
        "rupture",
        law="larson-miller",
        constant=curve.constant,
        temperature_k=[float(broken_k.min()), float(broken_k.max())],
        stress_mpa=knots_mpa.tolist(),
        parameter=parameter.tolist(),
    )
    figures = _figures(curve, tests, knots_mpa, parameter)
    fit = Fit(
        Path(output), figures | {"survivability": survivability, "confidence": confidence}, warnings
    )
    write_material(draft, "rupture curve", path, tests.sha256, fit)
    return fit


def _check_enough(path: Path, tests: RuptureTests) -> None:
    stress_mpa = tests.stress_mpa[tests.is_broken]
    if len(stress_mpa) < LEAST_FAILURES or stress_mpa.max() < LEAST_SPREAD * stress_mpa.min():
        raise LumonError(
            f"{path}: too little data: {len(stress_mpa)} ruptures at {len(np.unique(stress_mpa))} "
            f"stresses; a curve needs {LEAST_FAILURES}, at stresses that differ by 5 %"
        )


def _is_settled(form: _Form, tests: RuptureTests) -> bool:
    """Whether the ruptures leave no coefficient of this form free."""
    design = form.design(tests.stress_mpa, tests.temperature_k)[tests.is_broken]
    return bool(np.linalg.matrix_rank(design) == design.shape[1])


def _doubt_about_constant(tests: RuptureTests, knots_mpa: Floats) -> str:
    """Say why the tests cannot fix the constant, or return "" if they can."""
    if np.ptp(tests.temperature_k[tests.is_broken]) < _LEAST_SPAN_K:
        return "all that ruptured were at one temperature"
    if not _is_settled(_Form(1, None), tests):
        return "their stresses and temperatures change together"
    curve = _best_curve(tests, None, knots_mpa)
    lowest, highest = _LIKELY_CONSTANTS
    if (
        lowest <= curve.constant <= highest
        and curve.error_of_constant <= _LARGEST_ERROR_OF_CONSTANT
    ):
        return ""
    return f"they give {curve.constant:.3g}, with a standard error of {curve.error_of_constant:.2g}"


def _best_curve(tests: RuptureTests, constant: float | None, knots_mpa: Floats) -> _Curve:
    line = _Curve(_Form(1, constant), tests)
    stress_mpa = tests.stress_mpa[tests.is_broken]
    if (
        len(stress_mpa) < _RUPTURES_FOR_A_PARABOLA
        or len(np.unique(stress_mpa)) < _STRESSES_FOR_A_PARABOLA
        or not _is_settled(_Form(2, constant), tests)
    ):
        return line
    parabola = _Curve(_Form(2, constant), tests)
    gain = line.regression.negative_log_likelihood - parabola.regression.negative_log_likelihood
    is_better = gain > _GAIN_OF_A_PARABOLA and _falls(parabola.mean_parameter(knots_mpa))
    return parabola if is_better else line


def _falls(parameter: Floats) -> bool:
    return bool((np.diff(parameter) < 0).all())


def _figures(
    curve: _Curve, tests: RuptureTests, knots_mpa: Floats, parameter: Floats
) -> dict[str, float]:
    mean_k = float(tests.temperature_k[tests.is_broken].mean())
    mean_parameter = curve.mean_parameter(knots_mpa)
    decades_of_stress = math.log10(knots_mpa[-1] / knots_mpa[0])
    figures = {
        "ruptures": float(tests.is_broken.sum()),
        "runouts": float((~tests.is_broken).sum()),
        "Larson-Miller constant": curve.constant,
        "stress exponent": float(np.ptp(mean_parameter)) / mean_k / decades_of_stress,
        "deviation of log10 life": curve.deviation,
        "median life over the bound": 10 ** (float((mean_parameter - parameter).mean()) / mean_k),
    }
    if curve.form.given_constant is None:
        figures["standard error of the constant"] = curve.error_of_constant
    return figures
