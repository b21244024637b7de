"""Learning how an engine's spools relate from its own sound flights, and judging the next one.

What has been learnt is handed from each flight to the next. A flight that disagrees teaches
nothing, so a faulty sensor is flagged for as long as it stays faulty.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lumon.kernels.least_squares import fit_and_compare
from lumon.model.schema import Relation
from lumon.usage.record import Observation
from lumon.usage.sensor_faults.deviation import (
    TERMS,
    Deviation,
    pack_moments,
    unpack_moments,
)

FLIGHTS_TO_LEARN = 1
_MEMORY_FLIGHTS = 200  # so that slow wear is followed
# A sensor that creeps would be followed too. So a flight is also set against the first few, with
# more room for wear.
_BASELINE_FLIGHTS = 10
_DRIFTS_FROM_THE_BASELINE = 2
# A flight shows the deviation to about this much. Before any flight, each coefficient is known
# only to about the size below. Together they say how far the fit can be trusted in new conditions.
_PRECISION_OF_A_FLIGHT = 0.003
_PRIOR_WEIGHTS = (_PRECISION_OF_A_FLIGHT / np.array([0.1, 0.2, 0.3, 0.5])) ** 2
_STANDARD_DEVIATIONS = 2.0
# A core leads its fan, so one that is worked out from the fan moves too gently. In the simulated
# missions that costs a disc's rim as much as this share of speed does.
_ALLOWANCE_FOR_TRANSIENTS = 0.018


class Key(NamedTuple):
    """Each relation is learnt apart in these ways."""

    relation: str
    is_corrected: bool  # flights with no intake temperature cannot be set against the others
    is_baseline: bool  # of the first flights alone; otherwise of the latest


class Learnt(NamedTuple):
    """What an asset's sound flights have shown of one relation."""

    key: Key
    flights: int  # up to `_MEMORY_FLIGHTS`
    packed_moments: bytes  # the mean of theirs
    offset_variance: float  # the mean square of their offsets, each from what was learnt before it


class Verdict(NamedTuple):
    """A flight's spools, set against what has been learnt."""

    deviation: Deviation
    offset: float | None  # by this share the second spool read higher than it should, on average
    disagrees: bool


class Judgement(NamedTuple):
    disagreements: tuple[Verdict, ...]
    learnt: tuple[Learnt, ...]  # after the flight


class _Fit(NamedTuple):
    coefficients: tuple[float, ...]
    offset: float
    scatter: float  # the root mean square of the flight's deviation from the fit
    usual_scatter: float  # the same, of the flights that were fitted
    ignorance: float  # the standard error of the fit, in the conditions of this flight

    def deviation(self, relation: str) -> Deviation:
        allowance = _ALLOWANCE_FOR_TRANSIENTS + math.hypot(self.usual_scatter, self.ignorance)
        return Deviation(relation, self.coefficients, allowance)


def judge_and_learn(
    observations: Sequence[Observation],
    learnt: Sequence[Learnt],
    relations: Mapping[str, Relation],
    is_known_to_disagree: bool,
) -> Judgement:
    """Set a flight against what was learnt before it, and learn from it if it is sound.

    A flight is known to disagree if its record says so, by the relations that its model states.
    """
    known = {x.key: x for x in learnt}
    verdicts = {}
    worst: dict[str, Verdict] = {}
    for observation in observations:
        relation = relations[observation.relation]
        for key in _keys_of(observation):
            verdicts[key] = verdict = _judge(observation, known.get(key), relation)
            if verdict and (verdict.disagrees or key.relation not in worst):
                worst[key.relation] = verdict
    disagreements = [verdict for verdict in worst.values() if verdict.disagrees]
    if is_known_to_disagree:
        disagreements = [worst.get(name) or _unjudged(name, learnt) for name in sorted(relations)]
    if not disagreements:
        for observation in observations:
            for key in _keys_of(observation):
                known[key] = _learn(key, observation, known.get(key), verdicts[key])
    return Judgement(tuple(disagreements), tuple(known.values()))


def _keys_of(observation: Observation) -> list[Key]:
    return [Key(observation.relation, observation.is_corrected, x) for x in (False, True)]


def _unjudged(relation: str, learnt: Sequence[Learnt]) -> Verdict:
    """Return the verdict on a flight that disagrees, and has no steady running to be judged by."""
    for own in learnt:
        if own.key.relation == relation and own.flights >= FLIGHTS_TO_LEARN:
            usual = Observation(relation, own.key.is_corrected, own.packed_moments)
            return Verdict(_fit(usual, own).deviation(relation), None, disagrees=True)
    return Verdict(Deviation(relation), None, disagrees=True)


def _judge(observation: Observation, learnt: Learnt | None, relation: Relation) -> Verdict | None:
    """Return None until enough flights have been learnt from."""
    if learnt is None or learnt.flights < FLIGHTS_TO_LEARN:
        return None
    fit = _fit(observation, learnt)
    # The scatter within flights stands in for that between them, until that has been seen.
    judged = learnt.flights - FLIGHTS_TO_LEARN
    offset_variance = (fit.usual_scatter**2 + judged * learnt.offset_variance) / (1 + judged)

    drift = relation.drift * (_DRIFTS_FROM_THE_BASELINE if learnt.key.is_baseline else 1)

    def bound(usual: float) -> float:
        return drift + _STANDARD_DEVIATIONS * math.hypot(usual, fit.ignorance)

    is_offset = abs(fit.offset) > bound(math.sqrt(offset_variance))
    is_scattered = fit.scatter > bound(fit.usual_scatter)
    return Verdict(fit.deviation(observation.relation), fit.offset, is_offset or is_scattered)


def _learn(
    key: Key, observation: Observation, learnt: Learnt | None, verdict: Verdict | None
) -> Learnt:
    """Return what is known after one more sound flight."""
    if learnt is None:
        return Learnt(key, 1, observation.packed_moments, 0.0)
    if key.is_baseline and learnt.flights >= _BASELINE_FLIGHTS:
        return learnt
    flights = min(learnt.flights + 1, _MEMORY_FLIGHTS)
    moments = unpack_moments(learnt.packed_moments)
    moments += (unpack_moments(observation.packed_moments) - moments) / flights
    variance = learnt.offset_variance
    if verdict and verdict.offset is not None:
        variance += (verdict.offset**2 - variance) / (flights - FLIGHTS_TO_LEARN)
    return learnt._replace(
        flights=flights, packed_moments=pack_moments(moments), offset_variance=variance
    )


def _fit(observation: Observation, learnt: Learnt) -> _Fit:
    coefficients = np.empty(TERMS)
    offset, square, usual_square, leverage = fit_and_compare(
        unpack_moments(learnt.packed_moments),
        float(learnt.flights),
        _PRIOR_WEIGHTS,
        unpack_moments(observation.packed_moments),
        np.empty((TERMS, TERMS)),
        coefficients,
    )
    return _Fit(
        coefficients=tuple(coefficients.tolist()),
        offset=offset,
        scatter=math.sqrt(square),
        usual_scatter=math.sqrt(usual_square),
        ignorance=_PRECISION_OF_A_FLIGHT * math.sqrt(leverage),
    )
