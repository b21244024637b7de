"""The fit of a growth law to crack lengths against cycles.

Rates taken from neighbouring readings are mostly noise. So the law is integrated along each
specimen's readings instead, and made to meet their cycles.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple, get_args

import numpy as np

from lumon.arrays import Floats
from lumon.errors import LumonError
from lumon.extras import needing
from lumon.kernels.growth_rates import ELBER, WALKER, RateLaw
from lumon.kernels.skin_crack import DRIVE, PREPARED_COLUMNS, prepare_cycles
from lumon.lifing.fits.material.crack_readings import Specimen, read_specimens
from lumon.lifing.fits.material.doubts import growth_doubts
from lumon.lifing.fits.material.material_file import start_material, write_material
from lumon.lifing.fits.result import Fit
from lumon.lifing.fits.toml_draft import AnyPath
from lumon.lifing.prediction.spectra import cycle_rows
from lumon.model.fields import ROOM_K

GrowthLawName = Literal["paris", "walker", "elber"]
_POINTS = 400


class GrowthConstants(NamedTuple):
    c: float
    m: float
    gamma: float  # Walker's; 1 in the other laws


class _GrowthFit(NamedTuple):
    constants: GrowthConstants
    rms_log_life: float  # the error of log10 life, over the specimens


def fit_growth(
    crack_lengths: AnyPath,
    output: AnyPath,
    *,
    law: GrowthLawName = "paris",
    temperature_k: float = ROOM_K,
    base: AnyPath | None = None,
    overwrite: bool = False,
) -> Fit:
    """Write a material with a growth law. `base` is a material whose other sections are kept."""
    known_laws = get_args(GrowthLawName)
    if law not in known_laws:
        raise LumonError(f"there is no growth law {law!r}; known: {', '.join(known_laws)}")
    path = Path(crack_lengths)
    draft = start_material(Path(output), base, overwrite)
    warnings: list[str] = []
    readings = read_specimens(path, warnings)
    ratios = {max(specimen.r, 0.0) for specimen in readings.specimens}
    if law == "walker" and len(ratios) < 2:
        raise LumonError(f"{path}: too little data: Walker's law needs tests at two stress ratios")
    if law == "paris" and len(ratios) > 1:
        warnings.append(f"{path}: the tests have several stress ratios, which Paris's law ignores")

    constants, rms_log_life = _fit_constants(law, readings.specimens)
    doubts = growth_doubts(readings.specimens, constants.m, rms_log_life)
    warnings += [f"{path}: {doubt}" for doubt in doubts]
    exponents = {"m": constants.m}
    if law == "walker":
        exponents["gamma"] = constants.gamma
    draft.set(growth=None)
    draft.set("growth", law=law, **exponents, temperature_k=[temperature_k], c=[constants.c])
    figures = {"c": constants.c, **exponents, "rms error of log10 life": rms_log_life}
    fit = Fit(Path(output), figures, warnings)
    write_material(draft, "growth law", path, readings.sha256, fit)
    return fit


def predicted_cycles(specimen: Specimen, law: GrowthLawName, constants: GrowthConstants) -> Floats:
    """Return the cycles that the law needs from the shortest reading to each of the readings."""
    order = np.argsort(specimen.lengths_m)
    read_m = specimen.lengths_m[order]
    lengths_m = np.geomspace(read_m[0], read_m[-1], _POINTS)
    factors = np.interp(lengths_m, read_m, specimen.betas_sqrt_m[order] / np.sqrt(read_m))
    rates = RateLaw(ELBER if law == "elber" else WALKER, constants.c, constants.m, constants.gamma)
    prepared = np.empty((1, PREPARED_COLUMNS))
    prepare_cycles(cycle_rows(specimen.r * specimen.peak_mpa, [specimen.peak_mpa]), rates, prepared)
    cycles_per_m = 1 / (prepared[0, DRIVE] * (factors * np.sqrt(lengths_m)) ** constants.m)
    steps = np.diff(lengths_m) * (cycles_per_m[1:] + cycles_per_m[:-1]) / 2
    return np.asarray(np.interp(specimen.lengths_m, lengths_m, np.append(0, np.cumsum(steps))))


def _fit_constants(law: GrowthLawName, specimens: Sequence[Specimen]) -> _GrowthFit:
    """Fit by least squares on the cycles at each reading.

    The unknowns are the logarithm of the rate at a K of 10 MPa√m, m, and gamma. Unlike c, that
    rate hardly depends on m.
    """
    with needing("fit", "fitting"):
        from scipy.optimize import least_squares

    def constants(unknowns: Floats) -> GrowthConstants:
        log_rate, m, gamma = unknowns.tolist()
        return GrowthConstants(math.exp(log_rate) / 10**m, m, gamma if law == "walker" else 1.0)

    def reading_errors(unknowns: Floats) -> Floats:
        """Return the errors as shares of each specimen's life, whose start is left free."""
        errors = []
        for specimen in specimens:
            predicted = predicted_cycles(specimen, law, constants(unknowns))
            shares = (predicted - specimen.cycles) / np.ptp(specimen.cycles)
            errors.append((shares - shares.mean()) / math.sqrt(len(shares)))
        return np.concatenate(errors)

    def log_life_errors(unknowns: Floats) -> Floats:
        ratios = []
        for specimen in specimens:
            predicted = predicted_cycles(specimen, law, constants(unknowns))
            ratios.append(abs(predicted[-1] - predicted[0]) / np.ptp(specimen.cycles))
        return np.log(ratios)

    start = np.array([-16.0, 3.0, 0.6])
    start[0] += log_life_errors(start).mean()
    fitted = least_squares(reading_errors, start, bounds=([-np.inf, 0.5, 0.01], [np.inf, 15, 1])).x
    # Specimens scatter by a factor, so centre the law on the logarithms of their lives.
    fitted[0] += log_life_errors(fitted).mean()
    rms_log_life = float(np.sqrt(np.mean(log_life_errors(fitted) ** 2)) / math.log(10))
    return _GrowthFit(constants(fitted), rms_log_life)
