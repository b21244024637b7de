"""Files of creep rupture tests, each at a steady stress and temperature."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lumon.arrays import Bools, Floats
from lumon.lifing.fits.material.coupons import RUNOUT_ALIASES, read_marks, read_runouts
from lumon.lifing.sheet_checks import refuse_rows
from lumon.parsing.sheet import Sheet

_COLUMNS = {
    "temperature": ("temp", "test temperature"),
    "stress": ("applied stress", "initial stress"),
    "time": ("rupture time", "time to rupture", "rupture life", "life", "hours", "duration"),
    "ruptured": ("broken", "failed"),
    "runout": RUNOUT_ALIASES,
}
_VALID_K = (200.0, 3000.0)
_HIGHEST_MPA = 4000.0
_LONGEST_H = 1e6  # over a century


@dataclass(frozen=True)
class RuptureTests:
    """The results of some tests, with an element of each array for each test."""

    temperature_k: Floats
    stress_mpa: Floats
    hours: Floats
    is_broken: Bools  # otherwise it was stopped
    sha256: str


def read_rupture_tests(path: Path, warnings: list[str]) -> RuptureTests:
    """Read and check a file that has a row for each test."""
    sheet = Sheet(path, _COLUMNS, warnings=warnings)
    temperature_k = sheet.numbers("temperature", "K")
    # A test at 980 degC would pass for one at 980 K, so no unit is assumed.
    has_unit_in_cells = all(cell[-1:].isalpha() for cell in sheet.texts("temperature"))
    if not (sheet.stated_unit("temperature") or has_unit_in_cells):
        raise sheet.fault("give the temperature's unit in its header, as in 'temperature [degC]'")
    stress_mpa = sheet.numbers("stress", "MPa")
    hours = sheet.numbers("time", "h")
    coldest_k, hottest_k = _VALID_K
    for is_wrong, what in (
        (
            (temperature_k < coldest_k) | (temperature_k > hottest_k),
            f"the temperature must lie between {coldest_k:g} and {hottest_k:g} K",
        ),
        (
            (stress_mpa <= 0) | (stress_mpa > _HIGHEST_MPA),
            f"the stress must lie between 0 and {_HIGHEST_MPA:g} MPa",
        ),
        (
            (hours <= 0) | (hours > _LONGEST_H),
            f"the time must lie between 0 and {_LONGEST_H:,.0f} h",
        ),
    ):
        refuse_rows(sheet, is_wrong, f"{what}; give its unit in the header")
    return RuptureTests(temperature_k, stress_mpa, hours, _read_broken(sheet), sheet.sha256)


def _read_broken(sheet: Sheet) -> Bools:
    is_runout = read_runouts(sheet)
    if not sheet.has("ruptured"):
        return ~is_runout
    is_blank = np.array([not cell for cell in sheet.texts("ruptured")], bool)
    refuse_rows(sheet, is_blank, "ruptured must be 1 or 0, yes or no")
    is_broken = read_marks(sheet, "ruptured")
    if sheet.has("runout"):
        refuse_rows(sheet, is_broken == is_runout, "ruptured and runout contradict each other")
    return is_broken
