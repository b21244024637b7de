"""A curve of the probability of detection (POD), from a file or shipped."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lumon.arrays import Floats
from lumon.errors import LumonError
from lumon.lifing.sheet_checks import refuse_rows, require_rising
from lumon.lifing.tolerance.shipped_curves import curve_path
from lumon.parsing.sheet import Sheet

_COLUMNS = {
    "a": ("size", "length", "depth", "half length"),
    "surface length": (),
    "area": (),
    "pod": ("probability", "probability of detection"),
}
DEPENDABLE = 0.9  # the probability at which a crack counts as detectable


@dataclass(frozen=True)
class DetectionCurve:
    """It is linear in the logarithm of the size, 0 below its first point, and level after its last.

    The sizes are of whatever the file's column is called: `a` is a crack's counted length.
    """

    measure: str
    sizes: Floats  # in mm, or in mm² for an area
    probabilities: Floats
    name: str = ""

    def at(self, sizes: Floats) -> Floats:
        log_sizes = np.log(np.maximum(sizes, np.finfo(np.float64).tiny))
        return np.asarray(np.interp(log_sizes, np.log(self.sizes), self.probabilities, left=0.0))

    def of_lengths(self, lengths_mm: Floats, tips: int) -> Floats:
        """Return the POD of cracks that show 1 or 2 times their counted length at the surface."""
        return self.at(lengths_mm * self._shown_per_length(tips))

    def of_round_flaws(self, areas_mm2: Floats, is_at_surface: Floats) -> Floats:
        """Return the POD of circles inside, and of half circles at a surface.

        A curve by length is taken to be of a method that sees only the surface.
        """
        if self.measure == "area":
            return self.at(areas_mm2)
        return self.of_lengths(np.sqrt(2 * areas_mm2 / math.pi), tips=2) * is_at_surface

    def detectable_mm(self, tips: int) -> float:
        """Return the counted length that is found nine times in ten."""
        if self.probabilities[-1] < DEPENDABLE:
            raise LumonError(f"the curve of detection never reaches {DEPENDABLE:.0%}")
        last = int(np.argmax(self.probabilities >= DEPENDABLE)) + 1
        size = np.interp(DEPENDABLE, self.probabilities[:last], np.log(self.sizes[:last]))
        return math.exp(size) / self._shown_per_length(tips)

    def _shown_per_length(self, tips: int) -> int:
        if self.measure == "area":
            raise LumonError("this curve of detection is by area; a crack needs one by length")
        return tips if self.measure == "surface length" else 1


def read_detection_curve(name: str | Path) -> DetectionCurve:
    """Read a file with `pod` and one of `a`, `surface length` and `area`, or a shipped curve."""
    sheet = Sheet(curve_path("detection", name), _COLUMNS)
    measure = next((x for x in ("area", "surface length") if sheet.has(x)), "a")
    sizes = sheet.numbers(measure, "mm2" if measure == "area" else "mm")
    probabilities = sheet.numbers("pod", "fraction")
    if len(sizes) < 2:
        raise sheet.fault("a curve of detection needs at least two rows")
    refuse_rows(sheet, sizes <= 0, f"{measure} must be above 0")
    require_rising(sheet, sizes, measure)
    refuse_rows(sheet, (probabilities < 0) | (probabilities > 1), "pod must be from 0 to 1")
    refuse_rows(sheet, np.diff(probabilities, prepend=0) < 0, "pod must not fall as the size rises")
    return DetectionCurve(measure, sizes, probabilities, sheet.path.stem)
