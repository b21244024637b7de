"""A model's errors in temperature, stress and damage, against a solver's mission.

The model is run by a real monitor, so a report's errors are those of a replay.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lumon.arrays import Floats, Ints
from lumon.damage.charging import rule_of
from lumon.lifing.fits.engine.finite_element_results import History, Samples
from lumon.model.model import Model
from lumon.model.packing import PackedModel
from lumon.model.schema import Definition
from lumon.usage.area_count import AreaCount
from lumon.usage.metal import Metal
from lumon.usage.monitor import UsageMonitor, packed_model
from lumon.usage.record import AreaUsage, RunRecord


@dataclass(frozen=True)
class Comparison:
    """A node's temperature or an area's stress, given and modelled, at the solver's times."""

    time_s: Floats
    given: Floats
    modelled: Floats

    @property
    def greatest_error(self) -> float:
        return float(np.abs(self.modelled - self.given).max())

    @property
    def share_of_peak(self) -> float:
        return self.greatest_error / max(float(np.abs(self.given).max()), 1e-9)


@dataclass(frozen=True)
class Accuracy:
    nodes: dict[str, Comparison]
    areas: dict[str, Comparison]  # with their notch factors
    # What the model charges, with its margin, over the solver's damage; None if that is none.
    damage_ratios: dict[str, float | None]
    # The solver's damage with the mission counted whole, over that of its runs counted one by one.
    across_runs: dict[str, float] = field(default_factory=dict)


class Response(NamedTuple):
    """The temperatures in K and the stresses in MPa, at each step of a mission."""

    nodes: dict[str, Floats]
    areas: dict[str, Floats]


class _TrialMonitor(UsageMonitor):
    """A monitor that knows how warm the engine is when its data begin."""

    def __init__(self, model: Model, metal: Metal) -> None:
        super().__init__(model)
        self._state.metal = metal


def simulate(definition: Definition, mission: History) -> Response:
    """Run the model on the mission's channels, starting from its first temperatures."""
    packed = PackedModel(definition)
    series = _modelled_series(packed, mission)
    return Response(
        nodes={name: series[row] for name, row in packed.node_rows.items()},
        areas={name: series[row] for name, row in packed.area_rows.items()},
    )


def compare(model: Model, mission: History) -> Accuracy:
    """Run the model on the mission's channels, and compare each node and area with the solver's."""
    packed = packed_model(model)
    definition = model.definition
    areas = definition.hot_areas
    stresses = {
        name: Samples(samples.time_s, samples.values * getattr(areas[name], "notch_factor", 1.0))
        for name, samples in mission.areas.items()
        if name in areas
    }
    modelled = _modelled_series(packed, mission)
    given = modelled.copy()  # a creep area with no column is judged by its temperature alone

    def comparisons(columns: dict[str, Samples], rows: dict[str, int]) -> dict[str, Comparison]:
        compared = {}
        for name, samples in columns.items():
            given[rows[name]] = samples.at(mission.time_s)
            at_samples = np.interp(samples.time_s, mission.time_s, modelled[rows[name]])
            compared[name] = Comparison(samples.time_s, samples.values, at_samples)
        return compared

    nodes = comparisons(mission.nodes, packed.node_rows)
    stress_curves = comparisons(stresses, packed.area_rows)
    runs = _monitored(model, mission)
    spans = _spans_of(runs, mission.channels[definition.run.channel], mission.time_s)
    damage_ratios = {}
    across_runs = {}
    for name, area in areas.items():
        true_usages = [_counted(packed, name, mission.time_s[x], given[:, x]) for x in spans]
        true_cost = _cost(model, name, true_usages) / area.margin
        usages = [run.areas[name] for run in runs]
        cost = _cost(model, name, usages or [_counted(packed, name, mission.time_s, modelled)])
        damage_ratios[name] = cost / true_cost if true_cost else None
        if true_cost and len(runs) > 1:
            whole = _counted(packed, name, mission.time_s, given)
            across_runs[name] = _cost(model, name, [whole]) / area.margin / true_cost
    return Accuracy(nodes, stress_curves, damage_ratios, across_runs)


def _first_metal(packed: PackedModel, mission: History) -> Metal:
    """Return the metal as the mission begins. A hidden node is as warm as its neighbours."""
    metal = Metal.new(packed)
    for index, name in enumerate(packed.node_rows):
        anchors = [name] if name in mission.nodes else packed.definition.nodes[name].conduction
        known = [mission.nodes[x] for x in anchors if x in mission.nodes] or mission.nodes.values()
        metal.metal_k[index] = np.mean([samples.values[0] for samples in known])
    metal.lead_k[:] = metal.metal_k
    metal.is_paused = not mission.nodes
    return metal


def _stretches(definition: Definition, mission: History) -> list[Ints]:
    """Split the steps at each silence of a stopped engine that a monitor would take for a pause."""
    samples = mission.given_channels.get(definition.run.channel)
    is_heard = np.ones(len(mission.time_s), bool)
    if samples:
        is_stopped = samples.values <= definition.run.stop_below
        is_pause = (np.diff(samples.time_s) > definition.pause_s) & is_stopped[:-1] & is_stopped[1:]
        for index in np.flatnonzero(is_pause):
            from_s, to_s = samples.time_s[index : index + 2]
            is_heard[slice(*mission.time_s.searchsorted([np.nextafter(from_s, to_s), to_s]))] = (
                False
            )
    steps = np.flatnonzero(is_heard)
    return np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1)


def _modelled_series(packed: PackedModel, mission: History) -> Floats:
    series = np.zeros((packed.row_count, len(mission.time_s)))
    for name, row in packed.channel_rows.items():
        series[row] = mission.channels[name]
    metal = _first_metal(packed, mission)
    stretches = _stretches(packed.definition, mission)
    for steps in stretches:
        metal.advance(packed, mission.time_s, series, int(steps[0]), int(steps[-1]) + 1)
        metal.pause(is_of_known_length=True)
    heard = np.concatenate(stretches)
    return np.array([np.interp(mission.time_s, mission.time_s[heard], x[heard]) for x in series])


def _monitored(model: Model, mission: History) -> list[RunRecord]:
    """Return the runs that a monitor counts, if the mission begins and ends at rest.

    Otherwise a monitor would add cycles from and to rest, which the solver's results lack.
    """
    run = model.definition.run
    if mission.channels[run.channel][[0, -1]].max() > run.stop_below:
        return []
    monitor = _TrialMonitor(model, _first_metal(packed_model(model), mission))
    heard = np.concatenate(_stretches(model.definition, mission))
    channels = {name: values[heard] for name, values in mission.channels.items()}
    return monitor.feed(mission.time_s[heard], channels) + monitor.finish()


def _spans_of(runs: list[RunRecord], speeds: Floats, time_s: Floats) -> list[slice]:
    """Share out a mission's steps among its runs. Each begins where the engine was last slowest."""
    firsts = [0]
    for earlier, later in pairwise(runs):
        end, start = time_s.searchsorted([earlier.end_s, later.start_s]).clip(max=len(time_s) - 1)
        firsts.append(int(start - speeds[end : start + 1][::-1].argmin()))
    return [slice(first, last + 1) for first, last in pairwise([*firsts, len(time_s) - 1])]


def _counted(packed: PackedModel, name: str, time_s: Floats, series: Floats) -> AreaUsage:
    """Count an area over the whole of a series, as one run."""
    area = packed.area_named(name)
    series = np.ascontiguousarray(series)
    count = AreaCount()
    count.add(area, time_s, series, slice(None))
    if area.creeps:
        count.dwell(packed, area, time_s - time_s[0], series, np.ones(len(time_s), bool))
    return count.finish(packed, area, lost_s=0.0)


def _cost(model: Model, name: str, usages: list[AreaUsage]) -> float:
    """Return what these runs cost a new part."""
    rule = rule_of(model, name)
    return float(sum(rule.apply(rule.loads_of(x), 0.0, 0.0, ()).costs.sum() for x in usages))
