"""The names by which the sections of a model point at each other, and whether each holds."""

from collections.abc import Collection, Iterator
from typing import NamedTuple, assert_never

from lumon.errors import suggestion
from lumon.model.areas import (
    Area,
    CompositeArea,
    CrackArea,
    CreepArea,
    EngineArea,
    FittingArea,
    HotArea,
    ResidualStrengthArea,
)
from lumon.model.faults import Fault
from lumon.model.materials import Material
from lumon.model.schema import Definition
from lumon.parsing.text import fold_name
from lumon.parsing.units import find_unit


class _Reference(NamedTuple):
    key: str  # where the name stands
    name: str | None  # None if that key is not given
    noun: str  # what it should name
    known: Collection[str]


def reference_faults(definition: Definition) -> Iterator[Fault]:
    """Yield the names that point at nothing, or else those that point at something unsuitable."""
    dangling = [
        Fault(key, f"there is no {noun} {name!r}; {suggestion(name, known)}")
        for key, name, noun, known in _references(definition)
        if name is not None and name not in known
    ]
    if dangling:
        yield from dangling
        return
    if definition.nodes and definition.thermal is None:
        yield Fault("thermal", "a model with nodes needs this section")
    for name, area in definition.areas.items():
        for fault in _material_faults(area, definition.materials[area.material]):
            yield Fault(f"areas.{name}.{fault.key}", f"material {area.material!r} {fault.cause}")
        yield from _load_unit_faults(definition, name)
    yield from _temperature_faults(definition)
    yield from _alias_faults(definition)
    yield from _envelope_faults(definition)


def _references(definition: Definition) -> Iterator[_Reference]:
    yield _Reference("run.channel", definition.run.channel, "channel", definition.channels)
    if definition.thermal:
        yield _Reference(
            "thermal.intake", definition.thermal.intake, "channel", definition.channels
        )
        yield _Reference(
            "thermal.pressure", definition.thermal.pressure, "channel", definition.channels
        )
    for name, spool in definition.spools.items():
        yield _Reference(f"spools.{name}.channel", spool.channel, "channel", definition.channels)
    for name, relation in definition.relations.items():
        for key, related in (("first", relation.first), ("second", relation.second)):
            place = f"relations.{name}.{key}.spool"
            yield _Reference(place, related.spool, "spool", definition.spools)
    for name, gas in definition.gas.items():
        yield _Reference(f"gas.{name}.channel", gas.channel, "channel", definition.channels)
        yield _Reference(f"gas.{name}.spool", gas.spool, "spool", definition.spools)
    for name, node in definition.nodes.items():
        yield _Reference(f"nodes.{name}.spool", node.spool, "spool", definition.spools)
        yield _Reference(f"nodes.{name}.gas", node.gas, "gas", definition.gas)
        for neighbour in node.conduction:
            others = [other for other in definition.nodes if other != name]
            yield _Reference(f"nodes.{name}.conduction", neighbour, "other node", others)
    for name, area in definition.areas.items():
        thermometers = [*definition.nodes, *definition.channels]
        yield _Reference(f"areas.{name}.material", area.material, "material", definition.materials)
        if isinstance(area, HotArea):
            yield _Reference(
                f"areas.{name}.temperature", area.temperature, "node or channel", thermometers
            )
        terms = area.terms
        key = f"areas.{name}.{'stress' if area.stress else 'strain'}"
        for term in terms.spools_read:
            yield _Reference(f"{key}.centrifugal", term, "spool", definition.spools)
        for term in terms.nodes_read:
            yield _Reference(f"{key}.thermal", term, "node", definition.nodes)
        for term in terms.channels:
            yield _Reference(f"{key}.channels", term, "channel", definition.channels)
        if terms.load:
            yield _Reference(
                f"{key}.load.channel", terms.load.channel, "channel", definition.channels
            )
            yield _Reference(f"{key}.load.mass", terms.load.mass, "channel", definition.channels)
    for name, limit in definition.limits.items():
        yield _Reference(f"limits.{name}.channel", limit.channel, "channel", definition.channels)
        yield _Reference(f"limits.{name}.node", limit.node, "node", definition.nodes)
        yield _Reference(f"limits.{name}.area", limit.area, "area", definition.areas)
    if envelope := definition.envelope:
        for name in envelope.spools:
            yield _Reference("envelope.spools", name, "spool", definition.spools)
        for name in envelope.start.nodes if envelope.start else ():
            yield _Reference("envelope.start.nodes", name, "node", definition.nodes)


def _material_faults(area: Area, material: Material) -> Iterator[Fault]:
    """Yield what the material lacks for this area. The keys are the area's own."""

    def missing(section: str) -> Fault:
        return Fault("material", f"has no {section} section, which a {area.kind} area needs")

    match area:
        case EngineArea():
            if material.sn is None:
                yield missing("sn")
            has_law = material.growth is not None and material.growth.law in ("walker", "paris")
            if area.propagation and not has_law:
                yield Fault("propagation", "has no growth law of Walker's or Paris's")
        case CreepArea():
            if material.rupture is None:
                yield missing("rupture")
        case FittingArea():
            if material.amplitudes is None:
                yield missing("amplitudes")
        case CrackArea():
            if material.growth is None:
                yield missing("growth")
            if material.fracture is None:
                yield missing("fracture")
            elif area.has_retardation and material.fracture.yield_mpa is None:
                key = "wheeler_exponent" if area.wheeler_exponent else "willenborg_shut_off"
                yield Fault(key, "has no fracture.yield_mpa")
        case CompositeArea() | ResidualStrengthArea():
            laminate = material.laminate
            if laminate is None:
                yield missing("laminate")
                return
            if laminate.unit != area.unit:
                wanted = "strain" if area.stress else "stress"
                yield Fault("material", f"is in {laminate.unit}; give {wanted}")
            if lack := laminate.lacks(area.survivability, area.confidence):
                yield Fault("survivability", f"gives only mean curves: {lack}")
        case _:
            assert_never(area)


def _load_unit_faults(definition: Definition, area_name: str) -> Iterator[Fault]:
    load = definition.areas[area_name].terms.load
    if load is None:
        return
    for name, unit in ((load.channel, "g"), (load.mass, "kg")):
        if name and find_unit(definition.channels[name].unit).symbol != unit:
            cause = f"must be {unit}, since {area_name} takes it as a load"
            yield Fault(f"channels.{name}.unit", cause)


def _temperature_faults(definition: Definition) -> Iterator[Fault]:
    """Yield a fault for each channel that is used as a temperature, and cannot be one."""
    used = {f"gas.{name}.channel": gas.channel for name, gas in definition.gas.items()}
    if definition.thermal:
        used["thermal.intake"] = definition.thermal.intake
    for name, area in definition.areas.items():
        if isinstance(area, HotArea) and area.temperature not in definition.nodes:
            used[f"areas.{name}.temperature"] = area.temperature
    for key, channel_name in used.items():
        if channel_name is None:
            continue
        channel = definition.channels[channel_name]
        if find_unit(channel.unit).symbol != "K" or channel.valid[0] <= 0:
            cause = f"channel {channel_name!r} must have the unit K, and be valid only above 0"
            yield Fault(key, cause)


def _envelope_faults(definition: Definition) -> Iterator[Fault]:
    """Yield a fault for each bound that could never be watched."""
    envelope = definition.envelope
    if envelope is None:
        return
    thermal = definition.thermal
    has_corrected = any(spool.corrected_speed is not None for spool in envelope.spools.values())
    if thermal is None and (envelope.lowest_intake_k or envelope.highest_intake_k or has_corrected):
        yield Fault("envelope", "an intake temperature or a corrected speed needs thermal.intake")
    has_pressure = thermal is not None and thermal.pressure is not None
    if not has_pressure and (envelope.lowest_pressure or envelope.highest_pressure):
        yield Fault("envelope", "an intake pressure needs thermal.pressure")


def _alias_faults(definition: Definition) -> Iterator[Fault]:
    """Yield a fault for each name that could stand for two columns of a recording."""
    owners: dict[str, str | None] = {"time": None}  # None stands for the time column
    for name, channel in definition.channels.items():
        for alias in (name, *channel.aliases):
            owner = owners.setdefault(fold_name(alias), name)
            if owner != name:
                taken_by = "the time column" if owner is None else f"channel {owner!r}"
                yield Fault(f"channels.{name}", f"the name {alias!r} already stands for {taken_by}")
