"""The sections of a model file. `docs/model-format.md` explains each key."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lumon.model.areas import Area, CreepArea, EngineArea, HotArea
from lumon.model.envelope import Envelope
from lumon.model.fields import (
    FitNote,
    Name,
    NonNegative,
    Number,
    Positive,
    Range,
    Rising,
    Section,
    require_same_length,
)
from lumon.model.materials import Material
from lumon.model.places import Place
from lumon.model.thermal import Gas, Node, Thermal
from lumon.parsing.units import conversion, find_unit

MAX_OF_A_KIND = 500  # channels, nodes, areas and so on
_SHORTEST_DEFAULT_PAUSE_S = 60.0
# An airframe answers gusts at about 1 Hz. Eight samples a cycle miss a peak by at most 8 %.
_GUST_RATE_HZ = 8.0


class Channel(Section):
    unit: Name
    aliases: tuple[Name, ...] = ()
    valid: Range
    max_rate: Positive | None = None
    max_gap_s: Annotated[Positive, Field(le=3600)]
    max_still_s: Positive | None = None
    default: Number | None = None
    ground: Number | None = None
    rated_rpm: Positive | None = None
    min_rate_hz: NonNegative | None = None
    optional: Annotated[bool, Field(strict=True)] = False

    @model_validator(mode="after")
    def _stand_ins_are_valid(self) -> Self:
        for key, value in (("default", self.default), ("ground", self.ground)):
            if value is not None and not self.valid[0] <= value <= self.valid[1]:
                raise ValueError(f"{key} = {value:g} lies outside valid")
        if self.optional and self.default is None:
            raise ValueError("an optional channel needs a default")
        return self


class Run(Section):
    """With no thresholds, a run is the whole of a recording."""

    channel: Name
    # These three defaults cannot be written in a file, and mean "not given".
    start_above: Number = -math.inf
    stop_below: Number = -math.inf
    hold_s: NonNegative = -1.0
    cooldown_s: Annotated[NonNegative, Field(le=86_400)] = 0.0
    pause_s: Annotated[Positive, Field(le=86_400)] | None = None
    max_run_s: Annotated[Number, Field(ge=60)] = 48 * 3600.0

    @model_validator(mode="after")
    def _thresholds_in_order(self) -> Self:
        is_given = (self.start_above > -math.inf, self.stop_below > -math.inf, self.hold_s >= 0)
        if any(is_given) and not all(is_given):
            raise ValueError("give all of start_above, stop_below and hold_s, or none")
        if self.stop_below > self.start_above:
            raise ValueError("stop_below must not be greater than start_above")
        return self

    @property
    def is_whole_recording(self) -> bool:
        return self.start_above == -math.inf


class Spool(Section):
    channel: Name
    reference: Positive


class RelatedSpool(Section):
    spool: Name
    speed: Annotated[Rising, Field(min_length=2)]  # corrected, over the spool's reference


class Relation(Section):
    """In steady running, each speed of the first spool goes with that of the second."""

    first: RelatedSpool
    second: RelatedSpool
    tolerance: Positive  # of the second's speed, for any engine of this type
    drift: Positive = 0.01  # the same, beyond the scatter of an engine's own flights

    @model_validator(mode="after")
    def _speeds_pair_up(self) -> Self:
        require_same_length(first=self.first.speed, second=self.second.speed)
        if self.first.spool == self.second.spool:
            raise ValueError("first and second must be two spools")
        if (self.first.speed[0], self.second.speed[0]) != (0, 0):
            raise ValueError("both lists of speeds must start at 0")
        return self


class Limit(Section):
    """A bound on a channel, on a node's temperature, or on an area's stress."""

    channel: Name | None = None
    node: Name | None = None
    area: Name | None = None
    above: Number | None = None
    below: Number | None = None
    allowed_s: NonNegative = 0.0

    @model_validator(mode="after")
    def _one_subject_and_one_bound(self) -> Self:
        if [self.channel, self.node, self.area].count(None) != 2:
            raise ValueError("give exactly one of channel, node and area")
        if [self.above, self.below].count(None) != 1:
            raise ValueError("give exactly one of above and below")
        return self


class Definition(Section):
    """A whole model file."""

    version: Literal[1] = Field(alias="schema")
    name: Name
    source: str = ""
    step_s: Annotated[Number, Field(ge=0.01, le=60)] = 0.5
    channels: Annotated[dict[Name, Channel], Field(min_length=1, max_length=MAX_OF_A_KIND)]
    run: Run
    spools: dict[Name, Spool] = Field(default_factory=dict, max_length=MAX_OF_A_KIND)
    relations: dict[Name, Relation] = Field(default_factory=dict, max_length=MAX_OF_A_KIND)
    thermal: Thermal | None = None
    gas: dict[Name, Gas] = Field(default_factory=dict, max_length=MAX_OF_A_KIND)
    nodes: dict[Name, Node] = Field(default_factory=dict, max_length=MAX_OF_A_KIND)
    materials: dict[Name, Material]
    areas: Annotated[dict[Name, Area], Field(min_length=1, max_length=MAX_OF_A_KIND)]
    limits: dict[Name, Limit] = Field(default_factory=dict, max_length=MAX_OF_A_KIND)
    envelope: Envelope | None = None
    places: dict[Name, Place] = Field(default_factory=dict, max_length=2 * MAX_OF_A_KIND)
    fits: dict[str, FitNote] = Field(default_factory=dict)

    @property
    def longest_gap_s(self) -> float:
        return max(channel.max_gap_s for channel in self.channels.values())

    @property
    def pause_s(self) -> float:
        """A silence of every channel that lasts longer than this closes the run."""
        return self.run.pause_s or max(self.longest_gap_s, _SHORTEST_DEFAULT_PAUSE_S)

    @property
    def parts(self) -> list[str]:
        return list(dict.fromkeys(area.part for area in self.areas.values()))

    @property
    def engine_areas(self) -> dict[str, EngineArea]:
        return {name: area for name, area in self.areas.items() if isinstance(area, EngineArea)}

    @property
    def creep_areas(self) -> dict[str, CreepArea]:
        return {name: area for name, area in self.areas.items() if isinstance(area, CreepArea)}

    @property
    def hot_areas(self) -> dict[str, HotArea]:
        return {name: area for name, area in self.areas.items() if isinstance(area, HotArea)}

    @property
    def load_factor_channels(self) -> set[str]:
        return {area.terms.load.channel for area in self.areas.values() if area.terms.load}

    @property
    def spool_channels(self) -> set[str]:
        return {spool.channel for spool in self.spools.values()}

    @property
    def related_channels(self) -> set[str]:
        return {name for x in self.relations.values() for name in self.channels_of(x)}

    @property
    def is_koehls_form(self) -> bool:
        """Whether the temperatures need nothing beyond Koehl's equations 1 and 2."""
        return not (
            (self.thermal and (self.thermal.pressure or self.thermal.flow))
            or any(gas.curve for gas in self.gas.values())
            or any(node.conductivity_per_k or node.capacity_per_k for node in self.nodes.values())
        )

    @property
    def visible_nodes(self) -> list[str]:
        return [name for name, node in self.nodes.items() if not node.hidden]

    def pressure_of(self, kpa: float) -> float | None:
        """Return this pressure in the unit of the intake's pressure, if there is such a channel."""
        if not (self.thermal and self.thermal.pressure):
            return None
        unit = find_unit(self.channels[self.thermal.pressure].unit)
        from_kpa = conversion(find_unit("kPa"), unit)
        return from_kpa.scale * kpa if from_kpa else None

    def spools_of(self, relation: Relation) -> tuple[Spool, Spool]:
        return self.spools[relation.first.spool], self.spools[relation.second.spool]

    def channels_of(self, relation: Relation) -> list[str]:
        return [spool.channel for spool in self.spools_of(relation)]

    @property
    def discs(self) -> list[list[str]]:
        """The nodes, in groups that conduct to each other and to no others."""
        ungrouped = list(self.nodes)
        groups = []
        while ungrouped:
            group = [ungrouped.pop(0)]
            for name in group:  # the loop also visits the neighbours that it adds
                for other in list(ungrouped):
                    if other in self.nodes[name].conduction or name in self.nodes[other].conduction:
                        ungrouped.remove(other)
                        group.append(other)
            groups.append(group)
        return groups

    def node_groups(self, largest: int) -> list[list[str]]:
        """Return each disc's visible nodes, in groups of up to this size."""
        visible = [[name for name in disc if not self.nodes[name].hidden] for disc in self.discs]
        return [
            names[first : first + largest]
            for names in visible
            for first in range(0, len(names), largest)
        ]

    def top_speed(self, spool_name: str) -> float:
        """Return the spool's highest valid speed over its reference speed."""
        spool = self.spools[spool_name]
        return self.channels[spool.channel].valid[1] / spool.reference

    def min_rate_hz(self, name: str) -> float:
        """Return the rate below which this channel is undersampled."""
        stated = self.channels[name].min_rate_hz
        if stated is None:
            return _GUST_RATE_HZ if name in self.load_factor_channels else 0.0
        return stated

    def unit_of_limit(self, name: str) -> str:
        limit = self.limits[name]
        if limit.channel:
            return self.channels[limit.channel].unit
        if limit.area:
            return self.areas[limit.area].unit
        assert limit.node, "the schema requires a channel, a node or an area"
        return "K"
