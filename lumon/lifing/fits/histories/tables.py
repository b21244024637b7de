"""Finite-element results in a delimited file, with a column for each channel, node and area."""

from pathlib import Path

import numpy as np

from lumon.arrays import Floats
from lumon.lifing.fits.histories.columns import (
    LEAST_ROWS,
    Column,
    HistoryFile,
    Samples,
    wanted_columns,
)
from lumon.lifing.sheet_checks import require_rising
from lumon.model.schema import Definition
from lumon.parsing.sheet import Sheet
from lumon.parsing.units import find_unit
from lumon.recordings.columns import TIME, TIME_NAMES


class Table:
    """A delimited file, read for the columns that a model wants."""

    def __init__(self, path: Path, definition: Definition) -> None:
        self._wanted = wanted_columns(definition)
        aliases = {name: channel.aliases for name, channel in definition.channels.items()}
        names = {column.name: aliases.get(column.name, ()) for column in self._wanted}
        self.sheet = Sheet(path, {TIME: TIME_NAMES, **names})

    def columns(self) -> list[Column]:
        """Return the wanted columns that the file has."""
        return [x for x in self._wanted if self.sheet.has(x.name) and not self._is_namesake(x)]

    def numbers(self, column: Column, blank: float | None = None) -> Floats:
        """Read a column in its unit, and refuse a value outside its valid range."""
        values = self.sheet.numbers(column.name, column.unit, blank)
        lowest, highest = column.valid
        is_outside = (values < lowest) | (values > highest)
        if is_outside.any():
            row = int(is_outside.argmax())
            likely_unit = {"K": "degC", "MPa": "Pa"}.get(column.unit, "another unit")
            raise self.sheet.fault(
                f"{column.name} is {values[row]:g} {column.unit}, outside {lowest:g} to "
                f"{highest:g}; if the column is in {likely_unit}, say so in its header",
                row,
            )
        return values

    def warnings(self) -> list[str]:
        """Name the columns that the model has no use for."""
        unknown = ", ".join(map(repr, self.sheet.unknown_headers()))
        if not unknown:
            return []
        return [f"{self.sheet.path}: not used, since the model has nothing so named: {unknown}"]

    def _is_namesake(self, column: Column) -> bool:
        """Tell whether the file has this name only for something else, such as an area's node."""
        units = (header.unit_if_named(column.name) for header in self.sheet.columns)
        stated = {find_unit(unit).quantity if unit else "" for unit in units if unit is not None}
        if stated & {"", find_unit(column.unit).quantity}:
            return False
        return any(
            other.name == column.name and find_unit(other.unit).quantity in stated
            for other in self._wanted
        )


def times_of(sheet: Sheet) -> Floats:
    time_s = sheet.numbers(TIME, "s")
    require_rising(sheet, time_s, "the time")
    return time_s


def read_table(path: Path, definition: Definition) -> HistoryFile:
    """Read each column at the times at which it is not blank."""
    table = Table(path, definition)
    time_s = times_of(table.sheet)
    columns = {}
    for column in table.columns():
        values = table.numbers(column, blank=np.nan)
        known = np.isfinite(values)
        if known.sum() < LEAST_ROWS:
            raise table.sheet.fault(
                f"too little data: {column.name} has {known.sum()} values, and needs {LEAST_ROWS}"
            )
        columns[column] = Samples(time_s[known], values[known])
    return HistoryFile(path, table.sheet.sha256, columns, table.warnings())
