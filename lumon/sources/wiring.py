"""Which entry of a port's dictionary feeds which channel of a model, and in what unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lumon.arrays import Bools, Floats, Records
from lumon.errors import suggestion
from lumon.model.schema import Channel, Definition
from lumon.parsing import units
from lumon.parsing.text import fold_name
from lumon.sources.arinc429 import Equipment, Label, decode_words
from lumon.sources.dictionary import (
    ABSENT,
    ANY_SDI,
    VALID,
    Dictionary,
    Encoding,
    WireChannel,
    cell_states,
)
from lumon.sources.messages import ProtocolError

_MOST_BITS_BESIDE_SDI = 18  # ARINC 429 bits 11 to 28
# An engine's own counters, which any asset may have beside its model's channels.
ENGINE_HOURS = "engine_hours"
ENGINE_STARTS = "engine_starts"
COUNTERS = {
    name: Channel(unit=unit, valid=(0, 1e7), max_gap_s=1, default=0)
    for name, unit in ((ENGINE_HOURS, "h"), (ENGINE_STARTS, "1"))
}


@dataclass(frozen=True)
class Wire:
    """The entry of the dictionary that feeds one channel of a model."""

    index: int
    entry: WireChannel
    label: Label | None  # for ARINC 429 words
    conversion: units.Conversion  # from the entry's unit to the model's

    def values(self, rows: Records) -> Floats:
        cells = rows[str(self.index)]
        entry = self.entry
        if self.label:
            sent = decode_words(cells, entry.label, entry.sdi, self.label)
        else:
            sent = cells.astype(np.float64) * entry.scale + entry.offset
        return self.converted(sent)

    def converted(self, sent: Floats) -> Floats:
        return sent * self.conversion.scale + self.conversion.offset


def read_wires(wires: Mapping[str, Wire], rows: Records) -> tuple[dict[str, Floats], Bools]:
    """Return the channels' values, and which rows have a sample of any of them.

    A value is masked where it is absent, and NaN where it is bad.
    """
    states = cell_states(rows)[:, [wire.index for wire in wires.values()]]
    with np.errstate(all="ignore"):
        channels = {name: wire.values(rows) for name, wire in wires.items()}
    for column in np.flatnonzero((states != VALID).any(axis=0)):
        name = list(wires)[column]
        own = states[:, column]
        channels[name][own != VALID] = np.nan
        channels[name] = np.ma.MaskedArray(channels[name], own == ABSENT)
    return channels, (states != ABSENT).any(axis=1)


def read_values(
    wires: Mapping[str, Wire], rows: Sequence[Mapping[int, float]]
) -> tuple[dict[str, Floats], Bools]:
    """Do as `read_wires` does, for rows that hold their values by index."""
    channels: dict[str, Floats] = {}
    has_sample = np.zeros(len(rows), np.bool_)
    for name, wire in wires.items():
        is_present = np.array([wire.index in row for row in rows])
        sent = np.array([row.get(wire.index, np.nan) for row in rows], np.float64)
        with np.errstate(all="ignore"):
            channels[name] = np.ma.MaskedArray(wire.converted(sent), ~is_present)
        has_sample |= is_present
    return channels, has_sample


@dataclass(frozen=True)
class ChannelChoices:
    """What the user has said about one asset's channels."""

    asset: str
    names: Mapping[str, str]  # an empty name does without the channel
    units: Mapping[str, str]


@dataclass
class Wiring:
    """Where an asset's channels come from, and why some come from nowhere."""

    by_port: dict[int, dict[str, Wire]] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    counters: dict[int, dict[str, Wire]] = field(default_factory=dict)  # likewise by port
    counter_faults: list[str] = field(default_factory=list)

    def port_of(self, channel: str) -> int | None:
        return next((port for port, wires in self.by_port.items() if channel in wires), None)


def wire_up(
    definition: Definition,
    choices: ChannelChoices,
    dictionaries: Mapping[int, Dictionary],
    equipment: Mapping[str, Equipment],
) -> Wiring:
    """Wire each channel of the model to the first port whose dictionary has it.

    A channel that none has is a fault, unless it has a default and no chosen name.
    """
    wiring = Wiring()
    stated_units = {
        ENGINE_STARTS: COUNTERS[ENGINE_STARTS].unit,
        **choices.units,
    }  # a count has none
    for name, channel in (COUNTERS | definition.channels).items():
        wires = wiring.by_port if name in definition.channels else wiring.counters
        try:
            found = _find_channel(name, channel, choices, dictionaries)
            if found is None:
                continue
            port, index = found
            entry = dictionaries[port].channels[index]
            unstated_unit = "" if dictionaries[port].is_announced else channel.unit
            entry = replace(entry, unit=stated_units.get(name) or entry.unit or unstated_unit)
            wire = _wire(name, channel, index, entry, equipment)
            wires.setdefault(port, {})[name] = wire
        except ProtocolError as error:
            if name in definition.channels:
                wiring.faults.append(str(error))
            elif choices.names.get(name):
                wiring.counter_faults.append(str(error))
    return wiring


def _find_channel(
    name: str, channel: Channel, choices: ChannelChoices, dictionaries: Mapping[int, Dictionary]
) -> tuple[int, int] | None:
    """Return a channel's port and its index there, or None if it can take its default."""
    chosen = choices.names.get(name)
    names = [name, *channel.aliases]
    if chosen is not None:
        names = [chosen] if chosen else []
    for sought in (*(f"{choices.asset}/{own}" for own in names), *names):
        for port, dictionary in dictionaries.items():
            index = find_entry(sought, dictionary)
            if index is not None:
                return port, index
    if channel.default is not None and not chosen:
        return None
    offered = ", ".join(entry.name for one in dictionaries.values() for entry in one.channels)
    raise ProtocolError(
        f"it has no channel {chosen or name!r}, only {offered:.300}; "
        f"name one with --map {name}=NAME"
    )


def wire_as_sent(index: int, entry: WireChannel, equipment: Mapping[str, Equipment]) -> Wire:
    """Return a wire that gives the entry's values in its own unit."""
    label = _label(entry, equipment) if entry.encoding == Encoding.ARINC429 else None
    return Wire(index, entry, label, units.Conversion())


def find_entry(name: str, dictionary: Dictionary) -> int | None:
    """Return the index of the entry with this name. Raises `ProtocolError` if there are several."""
    indexes = dictionary.indexes_by_name.get(fold_name(name), [])
    if len(indexes) > 1:
        full_names = [alias for i in indexes for alias in dictionary.channels[i].aliases[-1:]]
        hint = f": {', '.join(full_names):.300}" if full_names else ""
        raise ProtocolError(f"it has {len(indexes)} channels called {fold_name(name)!r}{hint}")
    return indexes[0] if indexes else None


def _wire(
    name: str, channel: Channel, index: int, entry: WireChannel, equipment: Mapping[str, Equipment]
) -> Wire:
    label = wire_as_sent(index, entry, equipment).label
    source = units.find_unit(entry.unit)
    target = units.find_unit(channel.unit)
    if label and source != units.find_unit(label.unit):
        raise ProtocolError(
            f"{entry.name!r} is in {entry.unit!r}, but its ARINC 429 table says {label.unit!r}"
        )
    conversion = units.conversion(source, target, channel.rated_rpm)
    if conversion is None:
        raise ProtocolError(
            f"{entry.name!r} is in {entry.unit!r}, which cannot be converted to {channel.unit!r} "
            f"for {name!r}"
        )
    return Wire(index, entry, label, conversion)


def _label(entry: WireChannel, equipment: Mapping[str, Equipment]) -> Label:
    if entry.equipment not in equipment:
        raise ProtocolError(
            f"{entry.name!r} needs the ARINC 429 table {entry.equipment!r} (--arinc-table); "
            + suggestion(entry.equipment, equipment)
        )
    label = equipment[entry.equipment].labels.get(f"{entry.label:03o}")
    if label is None:
        raise ProtocolError(
            f"{entry.name!r} has the label {entry.label:03o}, which the ARINC 429 table "
            f"{entry.equipment!r} lacks"
        )
    if label.bits > _MOST_BITS_BESIDE_SDI and entry.sdi != ANY_SDI:
        raise ProtocolError(f"{entry.name!r} asks for an SDI, but its data fill those bits")
    return label
