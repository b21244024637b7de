"""The fit of an area's stress, which is linear in its coefficients once the metal is known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lumon.arrays import Floats
from lumon.kernels.thermal import ISA_SEA_LEVEL_K
from lumon.lifing.fits.engine.network import Network
from lumon.lifing.fits.engine.targets import Target, Trials
from lumon.lifing.fits.engine.unknowns import Unknowns
from lumon.model.areas import HotArea
from lumon.model.schema import Definition
from lumon.model.stress import Expansion, Softening, Stress

_EXPANSION_STEPS = 7
_LEAST_SPAN_K = 70.0
_SOFTENING_PER_K = 3e-4  # of Young's modulus; usual for nickel and titanium alloys
# Weights of 1 MPa/K, beside the targets'. They keep a stress from resting on the small differences
# of large terms, and hold a disc at one temperature nearly free of stress.
_RIDGE = 0.4  # at full caution
_FREE_EXPANSION = 1.0
_TIE_BREAK = 1e-6  # gives no weight to a term that never varies


class StressFit(NamedTuple):
    stress: Stress
    misfits: Floats


def unknown_expansion(coldest_k: float, hottest_k: float, unknowns: Unknowns) -> Expansion:
    """Return how a disc's thermal expansion changes between these temperatures."""
    span_k = max(hottest_k - coldest_k, _LEAST_SPAN_K)
    above_k = coldest_k + span_k * np.arange(1, _EXPANSION_STEPS + 1) / (_EXPANSION_STEPS + 1)
    trend_per_k = unknowns.value("the rise of expansion", 3e-4, 5e-4)
    factors = [
        unknowns.positive(f"the expansion at {x:.0f} K", np.exp(trend_per_k * (x - coldest_k)), 0.1)
        for x in above_k.tolist()
    ]
    return Expansion(above_k=above_k.tolist(), factor=tuple(factors))


class StressProblem:
    """All of one area's fit that does not depend on the temperatures."""

    def __init__(
        self, definition: Definition, name: str, network: Network, trials: Trials, target: Target
    ) -> None:
        area = definition.areas[name]
        assert isinstance(area, HotArea), "no other kind is fitted"
        self._name = name
        self._planned = area.stress
        self._nodes = network.among(area.stress.thermal)
        self._own_node = area.temperature if area.temperature in network.anchors else None
        self._rows = trials.node_rows
        self._node_rows = np.array([self._rows[name] for name in self._nodes], int).reshape(-1, 1)
        self._target = target

        def channel(name: str) -> Floats:
            return trials.channel(name)[target.columns]

        spools = [definition.spools[name] for name in area.stress.centrifugal]
        self._other_terms = [(channel(x.channel) / x.reference) ** 2 for x in spools]
        self._other_terms += map(channel, area.stress.channels)
        self._stress_mpa = target.values
        if load := area.stress.load:  # it keeps the plan's numbers
            masses = channel(load.mass) / load.reference_kg if load.mass else 1.0
            self._stress_mpa = target.values - load.per_g * channel(load.channel) * masses

    def solve(
        self, series: Floats, expansion: Expansion, unknowns: Unknowns, caution: float
    ) -> StressFit:
        """Find the best coefficients for the temperatures in this series."""
        columns = self._target.columns
        metal_k = series[self._node_rows, columns]
        standard_k = float(_expanded_k(np.array(ISA_SEA_LEVEL_K), expansion))
        terms = np.vstack((np.ones(len(columns)), _expanded_k(metal_k, expansion) - standard_k))
        softening = None
        if self._nodes and self._own_node:
            per_k = unknowns.value(f"the softening at {self._name}", _SOFTENING_PER_K, 1e-4)
            softening = Softening(node=self._own_node, per_k=per_k)
            terms *= 1 - per_k * (series[self._rows[self._own_node], columns] - ISA_SEA_LEVEL_K)
        coefficients, misfits = self._least_squares(np.vstack((terms, *self._other_terms)), caution)
        values = iter(coefficients.tolist())

        def take(names: Sequence[str]) -> dict[str, float]:
            return {name: next(values) for name in names}

        constant = next(values)
        thermal = take(self._nodes)
        stress = Stress(
            constant=constant - standard_k * sum(thermal.values()),
            thermal=thermal,
            centrifugal=take(list(self._planned.centrifugal)),
            channels=take(list(self._planned.channels)),
            expansion=expansion if thermal else None,
            softening=softening,
            load=self._planned.load,
        )
        return StressFit(stress, misfits)

    def _least_squares(self, terms: Floats, caution: float) -> tuple[Floats, Floats]:
        """Return the coefficient of each row of `terms`, and the weighted misfits."""
        weighted = terms * self._target.weights
        wanted = self._stress_mpa * self._target.weights
        is_thermal = np.zeros(len(terms), bool)
        is_thermal[1 : len(self._nodes) + 1] = True
        tie_breaks = _TIE_BREAK * np.linalg.norm(weighted, axis=1) + 1e-12
        ridge = np.where(is_thermal, caution * _RIDGE, tie_breaks)
        ridge[0] = 0.0
        penalties = np.vstack((np.diag(ridge), _FREE_EXPANSION * is_thermal))
        normal = weighted @ weighted.T + penalties.T @ penalties
        coefficients = np.linalg.solve(normal, weighted @ wanted)
        return coefficients, np.append(coefficients @ weighted - wanted, penalties @ coefficients)


def _expanded_k(metal_k: Floats, expansion: Expansion) -> Floats:
    """Return the temperatures at which metal that expands evenly would be as long."""
    far_k = 1e4
    knots_k = np.array([0.0, *expansion.above_k, far_k])
    expanded_k = np.cumsum([0.0, *(np.diff(knots_k) * (1.0, *expansion.factor))])
    return np.asarray(np.interp(metal_k, knots_k, expanded_k))
