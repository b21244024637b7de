"""What a fit tries a model on, and how much each of the solver's values counts."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lumon.arrays import Floats, Ints
from lumon.kernels.rainflow import HIGH, HIGH_TIME, LOW, LOW_TIME
from lumon.kernels.thermal import step_temperatures
from lumon.kernels.thermal_arrays import ThermalTables, new_scratch
from lumon.lifing.fits.engine.finite_element_results import History, Kind, Samples, Solutions
from lumon.lifing.fits.engine.network import Network
from lumon.lifing.fits.engine.reference_cycles import given_cycles
from lumon.model.laws import life_fractions
from lumon.model.schema import Definition
from lumon.model.thermal_tables import numbered, thermal_tables

# Each weight is that of a root mean square error.
_PER_KELVIN = 0.6
_PER_PERCENT_OF_PEAK = 4.0
_PER_PERCENT_OF_RANGE = 2.0  # at the cycles' turning points, each by its share of the damage
_STEADY_STATES = 0.5  # all together, against all the missions
_LEAST_SHARE = 1e-3  # of a mission's damage, for a cycle to count
# A steady state does not depend on the heat capacities, so it is found without them: with weights
# this many times as great, each step is one round of Jacobi's iteration.
_HASTE = 1e9
_JACOBI_ROUNDS = 384


class Target(NamedTuple):
    """The solver's values of a node or an area, at some columns of the trials' series."""

    columns: Ints
    values: Floats
    weights: Floats


class _Trial(NamedTuple):
    first: int
    stop: int
    start_k: Floats  # of each node


class Trials:
    """The missions and then the steady states, end to end in one series."""

    def __init__(self, definition: Definition, network: Network, solutions: Solutions) -> None:
        self._definition = definition
        self._solutions = solutions
        self._channel_rows = numbered(definition.channels)
        self.node_rows = numbered(network.anchors, len(self._channel_rows))
        blocks: list[Floats] = []

        def add(channels: list[Floats], planned_k: dict[str, float]) -> _Trial:
            first = sum(block.shape[1] for block in blocks)
            blocks.append(np.array(channels))
            anchors = [network.anchors[name] for name in self.node_rows]
            start_k = np.array([np.mean([planned_k[name] for name in x]) for x in anchors])
            return _Trial(first, first + len(channels[0]), start_k)

        self._missions = [
            add(
                [mission.channels[name] for name in self._channel_rows],
                {name: samples.values[0] for name, samples in mission.nodes.items()},
            )
            for mission in solutions.missions
        ]
        self._steady = []
        if steady := solutions.steady:
            self._steady = [
                add(
                    [np.full(_JACOBI_ROUNDS, steady.channels[x][row]) for x in self._channel_rows],
                    {name: values[row] for name, values in steady.nodes.items()},
                )
                for row in range(len(steady.channels[definition.run.channel]))
            ]
        self._channels = np.hstack(blocks)

    def channel(self, name: str) -> Floats:
        return np.asarray(self._channels[self._channel_rows[name]])

    def run(self, candidate: Definition) -> Floats:
        """Return the series of the channels and the nodes, by the monitor's own kernel."""
        series = np.empty((len(self._channels) + len(self.node_rows), self._channels.shape[1]))
        series[: len(self._channels)] = self._channels
        if not self.node_rows:
            return series
        tables = thermal_tables(candidate, self._channel_rows, self.node_rows)
        scratch = new_scratch(tables)
        for trials, used in ((self._missions, tables), (self._steady, _hastened(tables))):
            for first, stop, start_k in trials:
                is_constant = trials is self._steady
                lead_k, metal_k = start_k.copy(), start_k.copy()
                step_temperatures(series, first, stop, is_constant, used, scratch, lead_k, metal_k)
        return series

    def node_target(self, name: str) -> Target:
        return _joined(list(self._even_targets(name, Kind.NODE, _PER_KELVIN)))

    def area_target(self, name: str) -> Target:
        peak_mpa = max(np.abs(x.values).max() for x in self._solutions.readings_of(name, Kind.AREA))
        per_mpa = _PER_PERCENT_OF_PEAK * 100 / max(peak_mpa, 1.0)
        targets = list(self._even_targets(name, Kind.AREA, per_mpa))
        if name in self._definition.engine_areas:
            for mission, trial in zip(self._solutions.missions, self._missions, strict=True):
                targets += self._turning_points(name, mission, trial)
        return _joined(targets)

    def _even_targets(self, name: str, kind: Kind, weight: float) -> Iterator[Target]:
        """Yield a column's samples, so weighted that each mission counts alike."""
        for mission, trial in zip(self._solutions.missions, self._missions, strict=True):
            samples = mission.columns(kind)[name]
            time_s = samples.thinned().time_s
            share = 1 / (len(time_s) * len(self._missions))
            weights = np.full(len(time_s), weight * math.sqrt(share))
            yield self._target(samples, mission, trial, time_s, weights)
        steady = self._solutions.steady
        if steady and name in steady.columns(kind):
            columns = np.array([trial.stop - 1 for trial in self._steady])
            weights = np.full(len(columns), weight * _STEADY_STATES / math.sqrt(len(columns)))
            yield Target(columns, steady.columns(kind)[name], weights)

    def _turning_points(self, name: str, mission: History, trial: _Trial) -> Iterator[Target]:
        """Yield the ends of the cycles that do damage, which goes with a high power of them."""
        area = self._definition.engine_areas[name]
        cycles = given_cycles(self._definition, name, mission)
        fractions = life_fractions(self._definition.materials[area.material], cycles)
        counts = fractions > _LEAST_SHARE * fractions.sum()
        shares = fractions[counts] / (fractions.sum() * len(self._missions))
        cycles = cycles[counts]
        ranges_mpa = (cycles[:, HIGH] - cycles[:, LOW]) / area.notch_factor
        weights = _PER_PERCENT_OF_RANGE * 100 / ranges_mpa * np.sqrt(shares)
        for end in (LOW_TIME, HIGH_TIME):
            yield self._target(mission.areas[name], mission, trial, cycles[:, end], weights)

    def _target(
        self, samples: Samples, mission: History, trial: _Trial, time_s: Floats, weights: Floats
    ) -> Target:
        """Return the column's values at the steps that are nearest to these times."""
        steps = np.rint((time_s - mission.time_s[0]) / self._definition.step_s).astype(np.int64)
        steps = steps.clip(0, len(mission.time_s) - 1)
        return Target(trial.first + steps, samples.at(mission.time_s[steps]), weights)


def _hastened(tables: ThermalTables) -> ThermalTables:
    laws = tables.laws.copy()
    laws["e"] *= _HASTE
    laws["f"] *= _HASTE
    return tables._replace(laws=laws)


def _joined(targets: list[Target]) -> Target:
    return Target(*map(np.concatenate, zip(*targets, strict=True)))
