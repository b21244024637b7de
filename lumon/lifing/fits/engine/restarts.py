"""A file that holds two solutions end to end, each from a cold start."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from lumon.lifing.fits.engine.finite_element_results import History, Samples
from lumon.lifing.fits.histories.columns import LEAST_ROWS
from lumon.model.schema import Definition

_COLD_K = 1.0  # above the intake
_WARM_K = 30.0


def resets_s(definition: Definition, mission: History) -> list[float]:
    """Return each time at which warm metal is wholly cold, from one result to the next."""
    if not (definition.thermal and mission.nodes):
        return []
    time_s = min((samples.time_s for samples in mission.nodes.values()), key=len)
    intake_k = Samples(mission.time_s, mission.channels[definition.thermal.intake]).at(time_s)
    above_k = np.max([samples.at(time_s) for samples in mission.nodes.values()], axis=0) - intake_k
    is_reset = (above_k[:-1] > _WARM_K) & (np.abs(above_k[1:]) < _COLD_K)
    return [float(at_s) for at_s in time_s[1:][is_reset]]


def split_at_resets(definition: Definition, mission: History) -> list[History]:
    """Return each of the solutions as a mission of its own."""
    resets = resets_s(definition, mission)
    if not resets:
        return [mission]
    parts = [
        _between(mission, from_s, to_s) for from_s, to_s in pairwise([-np.inf, *resets, np.inf])
    ]
    kept = [part for part in parts if part]
    if len(kept) < len(parts):  # a last row or two that is cold is no mission
        return [mission]
    return [replace(x, name=f"{mission.name}, part {n}") for n, x in enumerate(kept, start=1)]


def _between(mission: History, from_s: float, to_s: float) -> History | None:
    """Return this stretch of a mission, unless it has too few results."""

    def cut(columns: dict[str, Samples]) -> dict[str, Samples]:
        spans = {name: slice(*x.time_s.searchsorted([from_s, to_s])) for name, x in columns.items()}
        return {
            name: Samples(x.time_s[spans[name]], x.values[spans[name]])
            for name, x in columns.items()
        }

    part = replace(
        mission,
        gases=cut(mission.gases),
        nodes=cut(mission.nodes),
        areas=cut(mission.areas),
        given_channels=cut(mission.given_channels),
    )
    results = [*part.gases.values(), *part.nodes.values(), *part.areas.values()]
    if min(len(samples.time_s) for samples in results) < LEAST_ROWS:
        return None
    is_inside = (mission.time_s >= from_s) & (mission.time_s <= min(x.time_s[-1] for x in results))
    channels = {name: values[is_inside] for name, values in mission.channels.items()}
    return replace(part, time_s=mission.time_s[is_inside], channels=channels)
