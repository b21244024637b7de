"""The search for the temperatures and stresses that follow a solver's, one disc at a time.

Both are sought together, so that the hidden nodes come to serve the stresses. For each trial of the
unknowns, the stresses' coefficients follow by linear least squares (variable projection).

Every unknown is drawn towards its usual value, by a weight called the caution. A model that cannot
follow the solver would otherwise chase its own errors, and do badly on other missions. So a first
search is cautious, and a second is bolder by as much as the first came close. If that one all
but matches the solver, a last one is as bold as any.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from lumon.arrays import Floats
from lumon.extras import needing
from lumon.lifing.fits.engine.finite_element_results import Solutions
from lumon.lifing.fits.engine.gases import given_gases, unknown_flow, unknown_gas, usual_rise_k
from lumon.lifing.fits.engine.network import network_of, unknown_nodes
from lumon.lifing.fits.engine.stresses import StressProblem, unknown_expansion
from lumon.lifing.fits.engine.targets import Trials
from lumon.lifing.fits.engine.unknowns import Unknowns
from lumon.model.areas import HotArea
from lumon.model.schema import Definition
from lumon.model.stress import Stress
from lumon.model.thermal import Flow, Gas, Node

_MOST_DEVIATION = 6.0  # spreads
_NEAR_A_BOUND = 0.95
_PULL = 0.6  # the weight of one spread beside the targets', at full caution
_LEAST_CAUTION = 0.1
_POOR_FIT = 50.0  # a sum of squares that calls for full caution
_MOST_ROUNDS = 25
_LEAST_GAIN = 2e-3  # of the sum of squares, in a round
_NUDGE = 1e-5  # spreads, for a derivative
_MOST_THREADS = 4  # more would only wait for the interpreter

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Surrogate:
    """The fitted sections of a model."""

    flows: dict[str, Flow] = field(default_factory=dict)
    gases: dict[str, Gas] = field(default_factory=dict)
    nodes: dict[str, Node] = field(default_factory=dict)
    stresses: dict[str, Stress] = field(default_factory=dict)
    on_bounds: tuple[str, ...] = ()  # the labels of unknowns that wanted to go further

    def __or__(self, other: "Surrogate") -> "Surrogate":
        return Surrogate(
            self.flows | other.flows,
            self.gases | other.gases,
            self.nodes | other.nodes,
            self.stresses | other.stresses,
            self.on_bounds + other.on_bounds,
        )

    def within(self, plan: Definition) -> Definition:
        """Return the plan with these sections in place of its own."""
        areas = plan.areas | {
            name: plan.areas[name].model_copy(update={"stress": stress})
            for name, stress in self.stresses.items()
        }
        thermal = plan.thermal and plan.thermal.model_copy(update={"flow": self.flows})
        sections = {"thermal": thermal, "gas": self.gases, "nodes": self.nodes, "areas": areas}
        return plan.model_copy(update=sections)


class _Disc(NamedTuple):
    """Nodes and areas that share unknowns, and so must be fitted together."""

    nodes: list[str]
    areas: list[str]


class _Candidate(NamedTuple):
    surrogate: Surrogate
    misfits: Floats


def fitted_areas(plan: Definition, solutions: Solutions) -> dict[str, HotArea]:
    """Return the engine's areas, and the creep areas whose stress every mission has."""
    return {
        name: area
        for name, area in plan.hot_areas.items()
        if all(name in mission.areas for mission in solutions.missions)
    }


def fit_surrogate(plan: Definition, solutions: Solutions, on_progress: Progress) -> Surrogate:
    """Fit the discs, the largest first. A spool's flow is settled by the first that has it."""
    surrogate = Surrogate(gases=given_gases(plan, solutions))
    discs = _discs(plan, fitted_areas(plan, solutions), set(surrogate.gases))
    for disc, on_its_progress in zip(discs, in_parts(on_progress, len(discs)), strict=True):
        surrogate |= _Search(plan, disc, solutions, surrogate).run(on_its_progress)
    return surrogate


def in_parts(on_progress: Progress, parts: int) -> list[Progress]:
    """Return, for each of some equal parts of a job, a function that takes the share of it done."""

    def report(parts_before: int, done: float) -> None:
        on_progress((parts_before + done) / parts)

    return [partial(report, number) for number in range(parts)]


def _discs(plan: Definition, areas: dict[str, HotArea], given: set[str]) -> list[_Disc]:
    """Group the nodes that conduct to each other, or share an area or an unknown gas."""
    groups = [set(names) for names in plan.discs]
    ties = [set(area.stress.thermal) for area in areas.values()]
    ties += [
        {name for name, node in plan.nodes.items() if node.gas == gas}
        for gas in plan.gas.keys() - given
    ]
    for tie in filter(None, ties):
        joined = tie.union(*(group for group in groups if group & tie))
        groups = [group for group in groups if not group & tie] + [joined]
    discs = [
        _Disc(
            nodes=[name for name in plan.nodes if name in group],
            areas=[name for name, area in areas.items() if group & area.stress.thermal.keys()],
        )
        for group in groups
    ]
    discs.append(_Disc([], [name for name, area in areas.items() if not area.stress.thermal]))
    return sorted(filter(any, discs), key=lambda disc: (-len(disc.nodes), disc.nodes))


class _Search:
    def __init__(
        self, plan: Definition, disc: _Disc, solutions: Solutions, known: Surrogate
    ) -> None:
        self._plan = plan
        self._network = network_of(plan, disc.nodes)
        self._trials = Trials(plan, self._network, solutions)
        self._node_targets = {name: self._trials.node_target(name) for name in disc.nodes}
        self._problems = {
            name: StressProblem(
                plan, name, self._network, self._trials, self._trials.area_target(name)
            )
            for name in disc.areas
        }
        nodes = [plan.nodes[name] for name in disc.nodes]
        gases = dict.fromkeys(node.gas for node in nodes)
        self._known = Surrogate(known.flows, {x: known.gases[x] for x in gases if x in known.gases})
        self._rises_k = {x: usual_rise_k(plan, x, solutions) for x in gases if x not in known.gases}
        self._spools = sorted({node.spool for node in nodes} - known.flows.keys())
        metal_k = [x for target in self._node_targets.values() for x in target.values]
        self._span_k = min(metal_k, default=1.0), max(metal_k, default=1.0)

    def run(self, on_progress: Progress) -> Surrogate:
        usual = Unknowns()
        self._candidate(usual, caution=1.0)
        on_first, on_second, on_last = in_parts(on_progress, 3)
        deviations = self._descend(np.zeros(len(usual.labels)), 1.0, on_first)
        caution = self._caution_after(deviations, 1.0)
        deviations = self._descend(deviations, caution, on_second)
        if caution > _LEAST_CAUTION == self._caution_after(deviations, caution):
            caution = _LEAST_CAUTION
            deviations = self._descend(deviations, caution, on_last)
        is_on_bound = np.abs(deviations) > _NEAR_A_BOUND * _MOST_DEVIATION
        on_bounds = tuple(np.array(usual.labels)[is_on_bound].tolist())
        best = self._candidate(Unknowns(deviations.tolist()), caution).surrogate
        return best | Surrogate(on_bounds=on_bounds)

    def _caution_after(self, deviations: Floats, caution: float) -> float:
        left = float(np.sum(self._misfits(deviations, caution) ** 2))
        return min(max(left / _POOR_FIT, _LEAST_CAUTION), 1.0)

    def _descend(self, start: Floats, caution: float, on_progress: Progress) -> Floats:
        """Return the deviations from the usual values that give the least sum of squares."""
        with needing("fit", "fitting"):
            from scipy.optimize import least_squares
            from threadpoolctl import threadpool_limits

        misfits = partial(self._misfits, caution=caution)
        nudges = _NUDGE * np.eye(len(start))
        rounds = iter(np.linspace(0, 1, _MOST_ROUNDS + 2).tolist())
        threads = min(os.cpu_count() or 1, _MOST_THREADS)
        # On a busy machine, BLAS's own threads would spend most of the time waiting for each other.
        with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:

            def derivatives(deviations: Floats) -> Floats:
                on_progress(next(rounds, 1.0))
                nudged = np.array(list(pool.map(misfits, deviations + nudges)))
                return np.asarray((nudged - misfits(deviations)).T / _NUDGE)

            found = least_squares(
                misfits,
                start,
                derivatives,
                bounds=(-_MOST_DEVIATION, _MOST_DEVIATION),
                max_nfev=_MOST_ROUNDS,
                ftol=_LEAST_GAIN,
            )
        return np.asarray(found.x)

    def _misfits(self, deviations: Floats, caution: float) -> Floats:
        candidate = self._candidate(Unknowns(deviations.tolist()), caution)
        return np.append(candidate.misfits, caution * _PULL * deviations)

    def _candidate(self, unknowns: Unknowns, caution: float) -> _Candidate:
        plan = self._plan
        thermal = self._known | Surrogate(
            flows={name: unknown_flow(plan, name, unknowns) for name in self._spools},
            gases={x: unknown_gas(plan, x, rise, unknowns) for x, rise in self._rises_k.items()},
            nodes=unknown_nodes(plan, self._network, self._rises_k.keys(), unknowns),
        )
        series = self._trials.run(thermal.within(plan))
        misfits = [
            (series[self._trials.node_rows[name], target.columns] - target.values) * target.weights
            for name, target in self._node_targets.items()
        ]
        expansion = unknown_expansion(*self._span_k, unknowns)
        stresses = {}
        for name, problem in self._problems.items():
            stresses[name], stress_misfits = problem.solve(series, expansion, unknowns, caution)
            misfits.append(stress_misfits)
        return _Candidate(thermal | Surrogate(stresses=stresses), np.concatenate(misfits))
