"""What the reference disc is given of a mission: core speed, intake temperature and pressure."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lumon.arrays import Floats
from lumon.errors import LumonError
from lumon.outputs import write_whole
from lumon.parsing.sheet import Sheet


class _Column(NamedTuple):
    name: str
    unit: str
    lowest: float
    highest: float


_COLUMNS = (
    _Column("time", "s", -1e12, 1e12),
    _Column("N2", "%", 0, 120),
    _Column("TT2", "K", 180, 450),
    _Column("PT2", "kPa", 2, 300),
)
_LONGEST_S = 100_000


@dataclass(frozen=True)
class History:
    """The signals are linear between their times. At the first, the disc is as cold as the air."""

    time_s: Floats
    n2_percent: Floats
    intake_k: Floats
    intake_kpa: Floats

    def __post_init__(self) -> None:
        if len(self.time_s) < 2 or any(len(values) != len(self.time_s) for values in self._signals):
            raise LumonError("a mission needs two or more rows, and every signal in each")
        for column, values in zip(_COLUMNS, self._signals, strict=True):
            is_valid = (values >= column.lowest) & (values <= column.highest)
            if not is_valid.all():
                row = int(is_valid.argmin())
                raise LumonError(
                    f"{column.name} is {values[row]:g} {column.unit} at {self.time_s[row]:g} s, "
                    f"outside {column.lowest:g} to {column.highest:g}"
                )
        rises = np.diff(self.time_s) > 0
        if not rises.all():
            raise LumonError(f"the time does not rise after {self.time_s[rises.argmin()]:g} s")
        if self.duration_s > _LONGEST_S:
            raise LumonError(f"the mission lasts {self.duration_s:g} s, over {_LONGEST_S} s")

    @property
    def _signals(self) -> list[Floats]:
        return [self.time_s, self.n2_percent, self.intake_k, self.intake_kpa]

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])

    def resampled(self, step_s: float) -> "History":
        """Return it at even steps from time 0. The last values hold to the end of their step."""
        time_s = np.arange(np.ceil(self.duration_s / step_s) + 1) * step_s
        elapsed_s = self.time_s - self.time_s[0]
        signals = (np.interp(time_s, elapsed_s, values) for values in self._signals[1:])
        return History(time_s, *signals)

    def write(self, path: Path) -> None:
        header = ",".join(f"{column.name} [{column.unit}]" for column in _COLUMNS)
        table = np.column_stack(self._signals)
        with write_whole(path) as draft:
            np.savetxt(draft, table, fmt="%.15g", delimiter=",", header=header, comments="")


def read_history(path: Path) -> History:
    """Read a table with the columns time, N2, TT2 and PT2."""
    sheet = Sheet(path, {column.name: () for column in _COLUMNS})
    signals = [sheet.numbers(column.name, column.unit) for column in _COLUMNS]
    try:
        return History(*signals)
    except LumonError as error:
        raise sheet.fault(str(error)) from error
