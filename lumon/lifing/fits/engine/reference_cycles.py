"""The cycles of a solver's stresses, and the reference cycle that is picked from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lumon.arrays import Floats
from lumon.kernels.rainflow import HIGH, LOW, TEMPERATURE
from lumon.lifing.fits.engine.finite_element_results import History
from lumon.model.areas import ReferenceCycle
from lumon.model.fields import ROOM_K
from lumon.model.laws import life_fractions
from lumon.model.schema import Definition
from lumon.usage.residue import Residue

_PEAKS_TRIED_MPA = np.geomspace(1, 1e4, 1000).round(1)


class Reference(NamedTuple):
    cycle: ReferenceCycle
    life: float  # in such cycles, by the S-N curve
    is_flown: bool  # otherwise no mission does damage, and it is the mildest cycle that would


def given_cycles(definition: Definition, name: str, mission: History) -> Floats:
    """Count the solver's stress, with the notch factor, over the whole mission."""
    area = definition.engine_areas[name]
    time_s = mission.time_s
    if area.temperature in mission.nodes:
        temperature_k = mission.nodes[area.temperature].at(time_s)
    else:
        temperature_k = mission.channels.get(area.temperature or "", np.full(len(time_s), ROOM_K))
    residue = Residue()
    closed = residue.count(
        area.notch_factor * mission.areas[name].at(time_s), time_s, temperature_k
    )
    return np.vstack((closed, residue.finish(close=True)))


def pick_reference(definition: Definition, name: str, missions: Sequence[History]) -> Reference:
    """Return the most damaging cycle of any mission."""
    area = definition.engine_areas[name]
    material = definition.materials[area.material]
    cycles = np.vstack([given_cycles(definition, name, mission) for mission in missions]).round(1)
    if area.temperature is None:
        cycles[:, TEMPERATURE] = area.reference.temperature_k
    cycles = cycles[cycles[:, HIGH] > 0]
    fractions = life_fractions(material, cycles)
    is_flown = bool(fractions.any())
    if is_flown:
        index = fractions.argmax()
    else:
        hottest_k = cycles[:, TEMPERATURE].max(initial=area.reference.temperature_k)
        cycles = np.zeros((len(_PEAKS_TRIED_MPA), cycles.shape[1]))
        cycles[:, HIGH] = _PEAKS_TRIED_MPA
        cycles[:, TEMPERATURE] = hottest_k
        fractions = life_fractions(material, cycles)
        index = (fractions > 0).argmax()
    low, high, temperature_k = cycles[index, [LOW, HIGH, TEMPERATURE]].tolist()
    cycle = ReferenceCycle(min_mpa=low, max_mpa=high, temperature_k=temperature_k)
    return Reference(cycle, 1 / fractions[index], is_flown)
