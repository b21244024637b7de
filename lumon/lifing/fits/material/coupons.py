"""Files of fatigue tests, which give lives at constant amplitude."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lumon.arrays import Bools, Floats
from lumon.lifing.sheet_checks import refuse_rows
from lumon.parsing import units
from lumon.parsing.sheet import Sheet

RATIO_ALIASES = ("r_ratio", "stress ratio", "load ratio")
RUNOUT_ALIASES = ("run-out", "censored")
_COLUMNS = {
    "peak": (
        "peak_abs_stress",
        "peak stress",
        "max stress",
        "stress",
        "peak strain",
        "max strain",
        "strain",
    ),
    "r": RATIO_ALIASES,
    "cycles": ("n", "life", "cycles to failure"),
    "runout": RUNOUT_ALIASES,
    "temperature": (),
}
_YES_MARKS = ["1", "true", "yes", "y", "x"]
_NO_MARKS = ["", "0", "false", "no", "n"]
_LARGEST_PEAK = {"MPa": 5000.0, "%": 20.0}


@dataclass(frozen=True)
class Coupons:
    """The results of some tests, with an element of each array for each test."""

    r: Floats
    peaks: Floats  # the extreme of the greater size, as a positive number
    cycles: Floats
    is_runout: Bools
    temperature_k: Floats  # NaN if the file has none

    def where(self, wanted: Bools) -> "Coupons":
        """Return the tests that are wanted."""
        return Coupons(
            r=self.r[wanted],
            peaks=self.peaks[wanted],
            cycles=self.cycles[wanted],
            is_runout=self.is_runout[wanted],
            temperature_k=self.temperature_k[wanted],
        )

    @property
    def is_static(self) -> Bools:
        """A test of one cycle is a static one."""
        return self.cycles <= 1

    def fatigue_failures(self) -> "Coupons":
        """Return the tests that are neither static nor runouts."""
        return self.where(~self.is_runout & ~self.is_static)


@dataclass(frozen=True)
class CouponFile:
    tests: Coupons
    unit: str  # of the peaks: MPa of stress, or % of strain
    sha256: str


def read_coupons(path: Path, warnings: list[str]) -> CouponFile:
    """Read and check a file that has a row for each test."""
    sheet = Sheet(path, _COLUMNS, warnings=warnings)
    unit = "%" if _is_strain(sheet) else "MPa"
    cycles = sheet.numbers("cycles")
    r = sheet.numbers("r")
    refuse_rows(sheet, cycles < 1, "cycles must be 1 or more")
    refuse_rows(sheet, (r == 1) & (cycles > 1), "r = 1 is no cycle")
    is_runout = read_runouts(sheet)
    temperature_k = _read_temperatures_k(sheet)
    tests = Coupons(r, read_peaks(sheet, unit), cycles, is_runout, temperature_k)
    return CouponFile(tests, unit, sheet.sha256)


def read_peaks(sheet: Sheet, unit: str) -> Floats:
    """Read the sizes of the peaks, and refuse any that suggests another unit."""
    peaks = np.abs(sheet.numbers("peak", unit))
    largest = _LARGEST_PEAK[unit]
    cause = f"the peak must lie between 0 and {largest:g} {unit}; give its unit in the header"
    refuse_rows(sheet, (peaks == 0) | (peaks > largest), cause)
    return peaks


def _is_strain(sheet: Sheet) -> bool:
    stated_unit = sheet.stated_unit("peak")
    if units.find_unit(stated_unit).quantity == "proportion":
        return True
    return not stated_unit and "strain" in sheet.header("peak").lower()


def read_runouts(sheet: Sheet) -> Bools:
    if not sheet.has("runout"):
        return np.zeros(len(sheet), bool)
    return read_marks(sheet, "runout", "r")


def read_marks(sheet: Sheet, name: str, *other_marks: str) -> Bools:
    """Read a column of yes and no. The column's own name means yes, and so do the other marks."""
    yes_marks = [*_YES_MARKS, name, *other_marks]
    # A spreadsheet may write 1 as "1.0" or "1,00".
    marks = [re.sub(r"[.,]0+$", "", text.lower()) for text in sheet.texts(name)]
    is_known = np.isin(marks, yes_marks + _NO_MARKS)
    refuse_rows(sheet, ~is_known, f"{name} must be 1 or 0, yes or no")
    return np.isin(marks, yes_marks)


def _read_temperatures_k(sheet: Sheet) -> Floats:
    if not sheet.has("temperature"):
        return np.full(len(sheet), np.nan)
    temperature_k = sheet.numbers("temperature", "K")
    cause = "the temperature is below 70 K; if it is in degC, say so in the header"
    refuse_rows(sheet, temperature_k < 70, cause)
    return temperature_k
