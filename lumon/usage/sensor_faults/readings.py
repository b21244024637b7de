"""The other ways to read a run whose spools disagree, each counted again from its sketch.

Two sensors cannot tell which of them is wrong, unless one is stuck or they fit when swapped. So
each spool's speed is worked out from the other's, and the accounts charge whichever reading costs
an area the most.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lumon.arrays import Floats
from lumon.model.packing import PackedModel
from lumon.model.schema import Relation
from lumon.usage.area_count import AreaCount
from lumon.usage.conditioning import MAX_BLOCK_STEPS
from lumon.usage.metal import Metal
from lumon.usage.record import AreaUsage
from lumon.usage.sensor_faults.deviation import Deviation, terms
from lumon.usage.sensor_faults.relations import Speeds, stated_second, strays
from lumon.usage.sensor_faults.sketch import Sketch

# An engine's control keeps each spool under about this share of its reference. Without a bound,
# one sensor that reads high would put the other spool far beyond it.
_GOVERNED = 1.02
_POINTS_OF_AN_INVERSE = 64


class _Stretch(NamedTuple):
    time_s: Floats
    series: Floats
    is_running: bool


def other_readings(
    model: PackedModel, packed_sketch: bytes, stuck_channels: Collection[str], deviation: Deviation
) -> list[Mapping[str, AreaUsage]]:
    """Return the usage of each area, by each other reading of this relation's spools."""
    relation = model.definition.relations[deviation.relation]
    sketch = Sketch.unpack(model, packed_sketch)
    measured = Speeds.of(model, relation, sketch.channels)
    if strays(relation, sketch, measured) and not strays(relation, sketch, measured.crossed()):
        readings = [measured.crossed()]
    else:
        channels = model.definition.channels_of(relation)
        ways = dict(zip(channels, (_trust_first, _trust_second), strict=True))
        trusted = [name for name in channels if name not in stuck_channels] or channels
        readings = [ways[name](relation, deviation, measured) for name in trusted]
    return [_count(model, _with_speeds(model, relation, sketch, x)) for x in readings]


def _own_second(
    relation: Relation, deviation: Deviation, first: Floats, root_theta: Floats
) -> Floats:
    """Return the second spool's corrected speed that goes with the first's, in this engine."""
    logarithm = np.array(deviation.coefficients) @ terms(relation, first, root_theta)
    return np.asarray(stated_second(relation, first) * np.exp(logarithm))


def _trust_first(relation: Relation, deviation: Deviation, speeds: Speeds) -> Speeds:
    second = _own_second(relation, deviation, speeds.first, speeds.root_theta)
    return replace(speeds, second=_governed(second * (1 + deviation.allowance), speeds))


def _trust_second(relation: Relation, deviation: Deviation, speeds: Speeds) -> Speeds:
    firsts = np.linspace(relation.first.speed[0], relation.first.speed[-1], _POINTS_OF_AN_INVERSE)
    seconds = _own_second(relation, deviation, firsts, np.ones(len(firsts)))
    on_a_standard_day = speeds.second / speeds.root_theta ** deviation.coefficients[-1]
    wanted = on_a_standard_day * (1 + deviation.allowance)
    first = np.interp(wanted, np.maximum.accumulate(seconds), firsts)
    return replace(speeds, first=_governed(first, speeds))


def _governed(corrected: Floats, speeds: Speeds) -> Floats:
    return np.minimum(corrected, _GOVERNED / speeds.root_theta)


def _with_speeds(model: PackedModel, relation: Relation, sketch: Sketch, speeds: Speeds) -> Sketch:
    channels = sketch.channels.copy()
    spools = model.definition.spools_of(relation)
    for spool, corrected in zip(spools, (speeds.first, speeds.second), strict=True):
        speed = corrected * speeds.root_theta * spool.reference
        valid = model.definition.channels[spool.channel].valid
        channels[model.channel_rows[spool.channel]] = speed.clip(*valid)
    return replace(sketch, channels=channels)


def _count(model: PackedModel, sketch: Sketch) -> dict[str, AreaUsage]:
    counts = [AreaCount() for _ in model.areas]
    for time_s, series, is_running in _history(model, sketch):
        for area, count in zip(model.areas, counts, strict=True):
            count.add(area, time_s, series, slice(None))
            if area.creeps and is_running:
                count.dwell(model, area, time_s, series, np.ones(len(time_s), bool))
    return {
        area.name: count.finish(model, area, lost_s=0.0)
        for area, count in zip(model.areas, counts, strict=True)
    }


def _history(model: PackedModel, sketch: Sketch) -> Iterator[_Stretch]:
    """Yield the stretches of a run from cold metal: at rest, running, and cooling down."""
    step_s = model.definition.step_s
    grid_s = np.arange(0.0, sketch.time_s[-1] + step_s, step_s)
    metal = Metal.new(model)
    for time_s in np.split(grid_s, range(1, len(grid_s), MAX_BLOCK_STEPS)):
        is_opening = metal.is_paused
        series = np.empty((model.row_count, len(time_s)))
        series[: len(sketch.channels)] = sketch.at(time_s)
        metal.advance(model, time_s, series, 0, len(time_s))
        if is_opening:
            yield _Stretch(time_s, metal.rest_point(model), is_running=False)
        yield _Stretch(time_s, series, is_running=True)
    for time_s, series in metal.cool_down(model):
        yield _Stretch(time_s, series, is_running=False)
