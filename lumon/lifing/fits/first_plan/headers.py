"""What the columns of the missions' tables are, as far as their headers tell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lumon.errors import LumonError
from lumon.lifing.fits.histories.columns import Samples
from lumon.lifing.fits.histories.tables import times_of
from lumon.parsing.sheet import Sheet
from lumon.parsing.text import fold_name
from lumon.parsing.units import find_unit
from lumon.recordings.columns import TIME, TIME_NAMES

# A core's speed comes first, since it sets the air's temperatures.
_SPEEDS = ("n3", "n2", "nh", "ng", "core speed", "speed", "rpm", "n", "n1", "nl", "fan speed")
_INTAKES = ("intake", "tt2", "tat", "t2", "tt1", "t1", "oat", "inlet", "ambient")
_PRESSURES = ("pressure", "pt2", "p2", "pt1", "p1", "pt", "intake", "inlet", "ambient")
_UNITS_OF_STRESS = ("MPa", "ksi")
_HIGHEST_PERCENT = 150.0


class Header(NamedTuple):
    name: str
    unit: str  # "" if none is stated

    @property
    def quantity(self) -> str:
        return find_unit(self.unit).quantity

    @property
    def words(self) -> set[str]:
        return set(re.findall(r"[^\W_]+", self.name.casefold()))


class Speed(NamedTuple):
    column: str
    unit: str  # % or rpm
    highest: float


@dataclass(frozen=True)
class Channels:
    speeds: list[Speed]  # the core's first
    intake: str | None  # the name of its column
    pressure: str | None


class Tables:
    """The tables of some missions, before there is a model to say which columns are wanted."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.label = ", ".join(map(str, paths))
        usual = {TIME: TIME_NAMES, **dict.fromkeys((*_SPEEDS, *_INTAKES, *_PRESSURES), ())}
        self._sheets = []
        headers: dict[tuple[str, str], Header] = {}
        for path in paths:
            found = [Header(*x.name_and_unit) for x in Sheet(path, usual).columns if x.header]
            sheet = Sheet(path, {**dict.fromkeys((x.name for x in found), ()), TIME: TIME_NAMES})
            self._sheets.append(sheet)
            for header in found:
                headers.setdefault((fold_name(header.name), header.quantity), header)
        self.headers = [x for x in headers.values() if x.name]

    def samples(self, name: str, unit: str) -> list[Samples]:
        """Return the column from each table that has it."""
        found = []
        for sheet in self._sheets:
            if sheet.has(name):
                values = sheet.numbers(name, unit, np.nan)
                known = np.isfinite(values)
                if not known.any():
                    raise sheet.fault(f"{name} has no values")
                found.append(Samples(times_of(sheet)[known], values[known]))
        return found

    def channels(self) -> Channels:
        speeds = [
            x for x in self.headers if _rank(x, _SPEEDS, "rotation", "proportion") is not None
        ]
        speeds.sort(key=lambda x: _rank(x, _SPEEDS, "rotation", "proportion") or 0)
        speeds += [x for x in self.headers if x.quantity == "rotation" and x not in speeds]
        speeds = speeds or [x for x in self.headers if x.quantity == "proportion"][:1]
        if not speeds:
            raise LumonError(
                f"{self.label}: no column is a spool's speed; head one like 'N2 [%]' or 'N2 [rpm]'"
            )
        return Channels(
            speeds=[self._speed(header) for header in speeds],
            intake=self._best(_INTAKES, "temperature"),
            pressure=self._best(_PRESSURES, "pressure"),
        )

    def _speed(self, header: Header) -> Speed:
        unit = "rpm" if header.quantity == "rotation" else "%"
        highest = max(float(x.values.max()) for x in self.samples(header.name, unit))
        if highest <= 0:
            raise LumonError(f"{self.label}: {header.name} never rises above 0")
        if not header.unit and highest > _HIGHEST_PERCENT:
            unit = "rpm"
        return Speed(header.name, unit, highest)

    def _best(self, names: Sequence[str], quantity: str) -> str | None:
        ranked = [
            (rank, header.name)
            for header in self.headers
            if (rank := _rank(header, names, quantity)) is not None and not is_stress(header)
        ]
        return min(ranked)[1] if ranked else None


def is_stress(header: Header) -> bool:
    """Tell a stress from a pressure: by its name if that is a usual one, else by its unit."""
    is_named_as_pressure = fold_name(header.name) in _PRESSURES or "pressure" in header.words
    return find_unit(header.unit).symbol in _UNITS_OF_STRESS and not is_named_as_pressure


def _rank(header: Header, names: Sequence[str], *quantities: str) -> int | None:
    """Return how well the header fits these names, with 0 the best, or None if it does not."""
    if header.unit and header.quantity not in quantities:
        return None
    if fold_name(header.name) in names:
        is_in_doubt = not header.unit and "pressure" in quantities and header.words & set(_INTAKES)
        return None if is_in_doubt else names.index(fold_name(header.name))
    if header.unit and "metal" not in header.words:
        ranks = [index for index, name in enumerate(names) if name in header.words]
        return len(names) + ranks[0] if ranks else None
    return None
