"""A model as the arrays that the kernels take.

Everything that varies in time is a row of one matrix, the series: first the channels, then the
nodes' temperatures, then the areas' stresses. Each group is sorted by name, so two files with one
fingerprint pack alike and can share a saved state.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lumon.arrays import Records
from lumon.kernels import thermal
from lumon.kernels.exceedance import LIMIT_RULE
from lumon.kernels.run_detection import RunRule
from lumon.kernels.signal_checks import CHANNEL_RULE
from lumon.model import sensor_checks
from lumon.model.areas import Area, CreepArea, EngineArea, HotArea
from lumon.model.fields import ROOM_K
from lumon.model.schema import Definition, Limit
from lumon.model.stress_terms import stress_terms
from lumon.model.thermal import SEA_LEVEL_KPA
from lumon.model.thermal_tables import numbered, thermal_tables
from lumon.parsing.units import find_unit


@dataclass(frozen=True)
class PackedArea:
    name: str
    row: int
    temperature_row: int | None  # None: always at the reference temperature
    reference_k: float
    gate: float
    on_grid: bool  # otherwise it is counted at its channels' own rate
    channel_rows: list[int]  # the channels whose loss blinds it
    read_rows: list[int]  # those that its stress and temperature follow from
    reads_run_channel: bool  # otherwise that channel only says when its runs open and close
    creeps: bool  # it counts dwells, and no cycles


# Each of these three records is a row of a kernel's table, with the fields of its dtype.
class _ChannelRule(NamedTuple):
    lowest: float
    highest: float
    max_rate: float
    max_still_s: float
    max_gap_s: float
    default: float
    unknown: float


class _LimitRule(NamedTuple):
    row: int
    sign: float
    level: float
    allowed_s: float


class PackedModel:
    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.channel_rows = numbered(definition.channels)
        self.node_rows = numbered(definition.nodes, len(self.channel_rows))
        self.area_rows = numbered(definition.areas, len(self.channel_rows) + len(self.node_rows))
        self.row_count = len(self.channel_rows) + len(self.node_rows) + len(self.area_rows)

        self.run_row = self.channel_rows[definition.run.channel]
        self.run_rule = run_rule(definition)
        self.channel_rules = np.array(
            [_channel_rule(definition, name) for name in self.channel_rows], CHANNEL_RULE
        )
        self.thermal = thermal_tables(definition, self.channel_rows, self.node_rows)
        self.areas = [self._area(name, definition.areas[name]) for name in self.area_rows]
        self.rest_values = self._rest_values()
        self.stand_ins = self._stand_ins()
        self.spool_rows = sorted(map(self._spool_row, definition.spools))
        self.load_rules = sensor_checks.load_rules(definition, self.channel_rows)
        self.stillness_rules = sensor_checks.stillness_rules(definition, self.channel_rows)
        self.sketch_tolerances = sensor_checks.sketch_tolerances(definition, self.channel_rows)
        self.limit_loads = sensor_checks.limit_loads(definition, self.channel_rows)
        self.limit_load_rules = np.array(
            [_LimitRule(0, x.sign, x.sign * x.level_g, allowed_s=0.0) for x in self.limit_loads],
            LIMIT_RULE,
        )

        own_rate = [area for area in self.areas if not area.on_grid]
        self.stress_terms = self._stress_terms(self.areas)
        self.own_rate_terms = self._stress_terms(own_rate)
        own_rate_rows = {*self.channel_rows.values(), *(area.row for area in own_rate)}
        limits = {name: self._limit(limit) for name, limit in sorted(definition.limits.items())}
        own_rate_limits = [name for name, rule in limits.items() if rule.row in own_rate_rows]
        grid_limits = [name for name in limits if name not in own_rate_limits]
        self.limit_names = grid_limits + own_rate_limits
        self.limit_rules = np.array([limits[name] for name in self.limit_names], LIMIT_RULE)
        self.grid_limit_count = len(grid_limits)
        self.needs_own_rate = bool(own_rate or own_rate_limits)

    def area_named(self, name: str) -> PackedArea:
        return next(area for area in self.areas if area.name == name)

    def channels_of(self, area: PackedArea) -> list[str]:
        """Return the channels whose loss blinds the area."""
        return [name for name, row in self.channel_rows.items() if row in area.channel_rows]

    def _spool_row(self, spool: str) -> int:
        return self.channel_rows[self.definition.spools[spool].channel]

    def _area(self, name: str, area: Area) -> PackedArea:
        definition = self.definition
        temperature = area.temperature if isinstance(area, HotArea) else None
        reference_k = area.reference.temperature_k if isinstance(area, EngineArea) else ROOM_K
        creeps = isinstance(area, CreepArea)

        node_names = self._connected_nodes([temperature, *area.terms.nodes_read])
        nodes = [definition.nodes[node_name] for node_name in node_names]
        gases = [definition.gas[node.gas] for node in nodes]
        spools = [*area.terms.spools_read, *(node.spool for node in nodes)]
        spools += [gas.spool for gas in gases if gas.spool]
        channels = set(area.terms.channels_read)
        channels |= {definition.spools[spool].channel for spool in spools}
        channels |= {gas.channel for gas in gases if gas.channel}
        if nodes and definition.thermal:
            channels.update(definition.thermal.channels_read)
        if temperature and temperature not in definition.nodes:
            channels.add(temperature)
        read_rows = sorted(self.channel_rows[x] for x in channels)
        return PackedArea(
            name=name,
            row=self.area_rows[name],
            temperature_row=(self.channel_rows | self.node_rows).get(temperature or ""),
            reference_k=reference_k,
            gate=area.gate,
            on_grid=bool(nodes) or creeps,
            channel_rows=sorted({self.run_row, *read_rows}),
            read_rows=read_rows,
            reads_run_channel=definition.run.channel in channels,
            creeps=creeps,
        )

    def _connected_nodes(self, names: Iterable[str | None]) -> set[str]:
        """Return the nodes among these names, and every node whose heat can reach them."""
        pending = [name for name in names if name in self.definition.nodes]
        found: set[str] = set()
        while pending:
            name = pending.pop()
            if name not in found:
                found.add(name)
                pending += self.definition.nodes[name].conduction
        return found

    def _stress_terms(self, areas: list[PackedArea]) -> Records:
        rows = {area.name: area.row for area in areas}
        return stress_terms(self.definition, rows, self.channel_rows, self.node_rows)

    def _rest_values(self) -> dict[int, float]:
        """Return what the channels read at rest, by row. The air and masses do not change."""
        values = {
            self.channel_rows[name]: channel.ground or 0.0
            for name, channel in self.definition.channels.items()
            if channel.ground is not None
            or not (_standard_air(self.definition, name) or find_unit(channel.unit).symbol == "kg")
        }
        return values | {self._spool_row(name): 0.0 for name in self.definition.spools}

    def _stand_ins(self) -> dict[int, float]:
        """Return, by row, the factor that puts each other spool on the run channel's scale."""
        references = {
            self._spool_row(name): spool.reference for name, spool in self.definition.spools.items()
        }
        run_reference = references.pop(self.run_row, None)
        if run_reference is None:
            return {}
        return {row: run_reference / reference for row, reference in references.items()}

    def _limit(self, limit: Limit) -> _LimitRule:
        if limit.channel:
            row = self.channel_rows[limit.channel]
        elif limit.node:
            row = self.node_rows[limit.node]
        else:
            assert limit.area, "the schema requires a channel, a node or an area"
            row = self.area_rows[limit.area]
        if limit.below is not None:
            return _LimitRule(row, sign=-1.0, level=-limit.below, allowed_s=limit.allowed_s)
        return _LimitRule(row, sign=1.0, level=limit.above or 0.0, allowed_s=limit.allowed_s)


def run_rule(definition: Definition) -> RunRule:
    run = definition.run
    return RunRule(
        run.start_above,
        run.stop_below,
        run.hold_s,
        definition.pause_s,
        run.max_run_s,
        is_related=run.channel in definition.related_channels,
    )


def _standard_air(definition: Definition, name: str) -> float | None:
    """Return what a temperature, or the intake's pressure, reads at sea level on a standard day."""
    if definition.thermal and name == definition.thermal.pressure:
        return definition.pressure_of(SEA_LEVEL_KPA)
    is_temperature = find_unit(definition.channels[name].unit).symbol == "K"
    return thermal.ISA_SEA_LEVEL_K if is_temperature else None


def _channel_rule(definition: Definition, name: str) -> _ChannelRule:
    channel = definition.channels[name]
    lowest, highest = channel.valid
    at_rest = _standard_air(definition, name) or 0.0
    return _ChannelRule(
        lowest=lowest,
        highest=highest,
        max_rate=channel.max_rate or math.inf,
        max_still_s=channel.max_still_s or math.inf,
        max_gap_s=channel.max_gap_s,
        default=math.nan if channel.default is None else channel.default,
        unknown=min(max(at_rest, lowest), highest) if channel.ground is None else channel.ground,
    )
