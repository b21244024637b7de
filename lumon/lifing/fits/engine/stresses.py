"""The fit of each area's stress, as a sum of centrifugal, thermal and channel terms."""

from enum import StrEnum
from typing import NamedTuple, assert_never

import numpy as np

from lumon.arrays import Floats
from lumon.lifing.fits.engine.accuracy import simulate
from lumon.lifing.fits.engine.finite_element_results import History, Samples
from lumon.lifing.fits.engine.minimax import linear_minimax
from lumon.model.schema import Definition
from lumon.model.stress import Stress


class _Kind(StrEnum):
    """The values are the keys of an area's `stress` table."""

    CENTRIFUGAL = "centrifugal"
    THERMAL = "thermal"
    CHANNEL = "channels"


class _Term(NamedTuple):
    kind: _Kind
    name: str  # of the spool, the node or the channel


def fit_stresses(definition: Definition, history: History) -> dict[str, Stress]:
    """Fit each engine area by one linear programme.

    It must hold with the history's temperatures and with the model's, so that it cannot lean on
    the model's errors.
    """
    modelled_nodes = {
        name: Samples(history.time_s, metal_k)
        for name, metal_k in simulate(definition, history).nodes.items()
    }
    stresses = {}
    for name, area in definition.engine_areas.items():
        given = history.areas[name]
        terms = _terms_of(area.stress)
        blocks = [
            np.column_stack(
                [_column(term, given.time_s, definition, history, nodes) for term in terms]
            )
            for nodes in (history.nodes, modelled_nodes)
        ]
        stresses[name] = _solve(terms, np.vstack(blocks), np.tile(given.values, len(blocks)))
    return stresses


def _terms_of(stress: Stress) -> list[_Term]:
    return [
        *(_Term(_Kind.CENTRIFUGAL, spool) for spool in stress.centrifugal),
        *(_Term(_Kind.THERMAL, node) for node in stress.thermal),
        *(_Term(_Kind.CHANNEL, channel) for channel in stress.channels),
    ]


def _column(
    term: _Term, time_s: Floats, definition: Definition, history: History, nodes: dict[str, Samples]
) -> Floats:
    """Return, at these times, the quantity that the term's coefficient multiplies."""
    match term.kind:
        case _Kind.CENTRIFUGAL:
            spool = definition.spools[term.name]
            speeds = history.channels[spool.channel] / spool.reference
            return Samples(history.time_s, speeds).at(time_s) ** 2
        case _Kind.THERMAL:
            return nodes[term.name].at(time_s)
        case _Kind.CHANNEL:
            return Samples(history.time_s, history.channels[term.name]).at(time_s)
        case _:
            assert_never(term.kind)


def _solve(terms: list[_Term], matrix: Floats, stress_mpa: Floats) -> Stress:
    """Find the constant, and a coefficient for each term. The matrix has a column a term."""
    centres = matrix.mean(axis=0)
    ranges = np.ptp(matrix, axis=0)
    scales = np.where(ranges > 0, ranges, np.inf)  # a term that never varies gets no weight
    scaled = (matrix - centres) / scales
    solution = linear_minimax(np.column_stack((scaled, np.ones(len(scaled)))), stress_mpa)
    coefficients = solution[:-1] / scales
    constant = float(solution[-1] - coefficients @ centres)

    by_kind: dict[str, dict[str, float]] = {}
    for term, coefficient in zip(terms, coefficients.tolist(), strict=True):
        by_kind.setdefault(term.kind.value, {})[term.name] = coefficient
    return Stress.model_validate({"constant": constant, **by_kind})
