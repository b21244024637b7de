"""Nodes and areas for a first plan, from tables that have temperatures and stresses as columns."""

import numpy as np

from lumon.arrays import Floats
from lumon.errors import LumonError
from lumon.lifing.fits.first_plan.headers import Channels, Header, Tables, is_stress
from lumon.lifing.fits.first_plan.layout import (
    Layout,
    PlannedArea,
    distances_between,
    linked_nodes,
    mission_severity,
)

_WORDS_OF_A_GAS = {"air", "gas"}
_TIMES_COMPARED = 500


def table_layout(tables: Tables, channels: Channels) -> Layout:
    """Take temperatures for nodes, or for gases if they are so named, and stresses for areas."""
    temperatures = [
        x for x in tables.headers if x.quantity == "temperature" and x.name != channels.intake
    ]
    gases = [x for x in temperatures if x.words & _WORDS_OF_A_GAS]
    metals = [x for x in temperatures if x not in gases]
    stresses = [
        x for x in tables.headers if x.quantity == "pressure" and x.name != channels.pressure
    ]
    stresses = [x for x in stresses if is_stress(x)] or stresses
    if not (metals and stresses):
        raise LumonError(
            f"{tables.label}: a plan needs the solver's results too, or else columns of metal "
            "temperature and of stress, headed like 'bore-metal [K]' and 'bore-hoop [MPa]'"
        )
    courses = {x: _course(tables, x) for x in temperatures}
    hottest_k = {x: max(float(s.values.max()) for s in tables.samples(x.name, "K")) for x in metals}

    def gas_of(metal: Header) -> str:
        if not gases:
            return f"{metal.name} air"
        apart_k = {gas: np.abs(courses[gas] - courses[metal]).mean() for gas in gases}
        return max(gases, key=lambda gas: (len(gas.words & metal.words), -apart_k[gas])).name

    areas = []
    for stress in stresses:
        histories = [samples.values for samples in tables.samples(stress.name, "MPa")]
        node = max(metals, key=lambda x: (len(x.words & stress.words), hottest_k[x]))
        area = PlannedArea(
            name=stress.name,
            temperature=node.name,
            min_mpa=float(min(map(np.min, histories))),
            max_mpa=float(max(map(np.max, histories))),
            equivalent_mpa=mission_severity(histories),
            max_k=hottest_k[node],
        )
        areas.append(area)
    distances = distances_between(np.array([courses[x] for x in metals]))
    nodes = linked_nodes([x.name for x in metals], list(map(gas_of, metals)), distances)
    areas.sort(key=lambda area: -area.equivalent_mpa)
    return Layout(list(dict.fromkeys(node.gas for node in nodes)), nodes, areas)


def _course(tables: Tables, header: Header) -> Floats:
    """Return a temperature at even times of the first mission that has it."""
    samples = tables.samples(header.name, "K")[0]
    return samples.at(np.linspace(samples.time_s[0], samples.time_s[-1], _TIMES_COMPARED))
