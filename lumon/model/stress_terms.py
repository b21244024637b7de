"""A model's stresses, as the table of terms that `kernels.stress` takes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lumon.arrays import Records
from lumon.kernels.stress import NO_ROW, STRESS_TERM
from lumon.model.areas import EngineArea
from lumon.model.schema import Definition
from lumon.model.stress import Stress


class _Term(NamedTuple):
    """The coefficient times the values in two rows of the series."""

    coefficient: float
    source: int = NO_ROW
    other: int = NO_ROW


def stress_terms(
    definition: Definition,
    area_rows: dict[str, int],
    channel_rows: dict[str, int],
    node_rows: dict[str, int],
) -> Records:
    """Pack the terms of these areas, given the row of the series that each quantity has."""
    table = []
    for name, row in area_rows.items():
        area = definition.areas[name]
        factor = area.notch_factor if isinstance(area, EngineArea) else 1.0
        for term in _terms(area.terms, definition, channel_rows, node_rows):
            table.append((row, term.source, term.other, factor * term.coefficient))
    return np.array(table, STRESS_TERM)


def _terms(
    stress: Stress, definition: Definition, channel_rows: dict[str, int], node_rows: dict[str, int]
) -> Iterator[_Term]:
    yield _Term(stress.constant)
    for name, mpa in sorted(stress.centrifugal.items()):
        spool = definition.spools[name]
        speed_row = channel_rows[spool.channel]
        yield _Term(mpa / spool.reference**2, speed_row, speed_row)
    for name, coefficient in sorted(stress.thermal.items()):
        yield _Term(coefficient, node_rows[name])
    for name, coefficient in sorted(stress.channels.items()):
        yield _Term(coefficient, channel_rows[name])
    if load := stress.load:
        mass_row = channel_rows[load.mass] if load.mass else NO_ROW
        yield _Term(load.per_g / (load.reference_kg or 1.0), channel_rows[load.channel], mass_row)
