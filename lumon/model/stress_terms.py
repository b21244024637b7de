"""A model's stresses, as the table of terms that `kernels.stress` takes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lumon.arrays import Records
from lumon.kernels.stress import CONSTANT, EXCESS, LINEAR, NO_ROW, PRODUCT, SCALING, STRESS_TERM
from lumon.kernels.thermal import ISA_SEA_LEVEL_K
from lumon.model.areas import EngineArea
from lumon.model.schema import Definition
from lumon.model.stress import Stress


class _Term(NamedTuple):
    """A row of the kernel's table, but for the area."""

    kind: int
    coefficient: float
    source: int = NO_ROW
    other: int = NO_ROW
    level: float = 0.0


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
            coefficient = term.coefficient if term.kind == SCALING else factor * term.coefficient
            table.append((row, *term._replace(coefficient=coefficient)))
    return np.array(table, STRESS_TERM)


def _terms(
    stress: Stress, definition: Definition, channel_rows: dict[str, int], node_rows: dict[str, int]
) -> Iterator[_Term]:
    yield _Term(CONSTANT, stress.constant)
    # Softening scales all that stands before it. Without it, the order is that of the released
    # models' sums, so that they round alike.
    if stress.softening:
        yield from _thermal_terms(stress, node_rows)
        node_row = node_rows[stress.softening.node]
        yield _Term(SCALING, -stress.softening.per_k, node_row, level=ISA_SEA_LEVEL_K)
        yield from _centrifugal_terms(stress, definition, channel_rows)
    else:
        yield from _centrifugal_terms(stress, definition, channel_rows)
        yield from _thermal_terms(stress, node_rows)
    for name, coefficient in sorted(stress.channels.items()):
        yield _Term(LINEAR, coefficient, channel_rows[name])
    if load := stress.load:
        per_g = load.per_g / (load.reference_kg or 1.0)
        if load.mass:
            yield _Term(PRODUCT, per_g, channel_rows[load.channel], channel_rows[load.mass])
        else:
            yield _Term(LINEAR, per_g, channel_rows[load.channel])


def _centrifugal_terms(
    stress: Stress, definition: Definition, channel_rows: dict[str, int]
) -> Iterator[_Term]:
    for name, mpa in sorted(stress.centrifugal.items()):
        spool = definition.spools[name]
        speed_row = channel_rows[spool.channel]
        yield _Term(PRODUCT, mpa / spool.reference**2, speed_row, speed_row)


def _thermal_terms(stress: Stress, node_rows: dict[str, int]) -> Iterator[_Term]:
    for name, coefficient in sorted(stress.thermal.items()):
        yield _Term(LINEAR, coefficient, node_rows[name])
        if expansion := stress.expansion:
            increases = np.diff((1.0, *expansion.factor))
            for above_k, increase in zip(expansion.above_k, increases, strict=True):
                yield _Term(EXCESS, coefficient * increase, node_rows[name], level=above_k)
