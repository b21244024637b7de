"""Groups of raw CAN frames, as the signals that a DBC describes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lumon.arrays import Floats, Ints
from lumon.errors import RecordingError
from lumon.recordings.recorders.dbc import Dbc, Sender, signal_value
from lumon.recordings.recorders.dbc_file import read_dbc
from lumon.recordings.recorders.libraries import readable_pieces
from lumon.recordings.recorders.mdf.groups import Group
from lumon.recordings.recorders.streamed_log import Samples, StreamedLog, StreamedSignal

if TYPE_CHECKING:
    from cantools.database import Message, Signal

MAX_ADDRESSES = 100_000
_FRAME = "CAN_DataFrame"
_IDENTIFIER_BITS = 29
_IDENTIFIER_MASK = (1 << _IDENTIFIER_BITS) - 1
_LAST_STANDARD_IDENTIFIER = 0x7FF
_EXTENDED_FLAG = 1 << 31  # where some loggers mark an extended identifier
_BUS_SHIFT = 32
_NO_ADDRESS = -1


@dataclass
class _Traffic:
    """The frames of one sender."""

    message: "Message"
    addresses: list[int] = field(default_factory=list)  # several if its priority varies
    count: int = 0


class _Frames:
    """A group of CAN frames. A frame's address packs its bus, its kind and its identifier."""

    def __init__(self, group: Group, log: StreamedLog) -> None:
        self._group = group
        self._log = log
        self._fields = {channel.name.rpartition(".")[2]: channel for channel in group.channels}

    @property
    def is_complete(self) -> bool:
        return {"ID", "DataBytes"} <= self._fields.keys()

    def counts(self) -> dict[int, int]:
        """Return the number of frames at each address."""
        counts: dict[int, int] = {}
        for _, addresses in self._pieces(self._addresses):
            distinct, repeats = np.unique(addresses[addresses != _NO_ADDRESS], return_counts=True)
            for address, count in zip(distinct.tolist(), repeats.tolist(), strict=True):
                counts[address] = counts.get(address, 0) + count
            if len(counts) > MAX_ADDRESSES:
                raise RecordingError(f"the CAN frames have over {MAX_ADDRESSES:,} identifiers")
        return counts

    def samples(self, traffic: _Traffic, signal: "Signal") -> Iterator[Samples]:
        for time_s, values in self._pieces(partial(self._values, traffic, signal)):
            yield Samples(time_s[~np.ma.getmaskarray(values)], np.ma.compressed(values))

    def _pieces(self, read: Callable[[range], Floats]) -> Iterator[Samples]:
        group = self._group

        def samples(rows: range) -> Samples:
            return Samples(group.time_s(rows), read(rows))

        return readable_pieces(samples, range(group.count), group.piece_rows, self._log, _FRAME)

    def _addresses(self, rows: range) -> Ints:
        stated = self._field("ID", rows, 0)
        buses = self._field("BusChannel", rows, 1)
        is_valid = np.isfinite(stated + buses)
        flagged = np.nan_to_num(stated).astype(np.int64)
        identifiers = flagged & _IDENTIFIER_MASK
        is_extended = (self._field("IDE", rows, 0) == 1) | (flagged > _LAST_STANDARD_IDENTIFIER)
        addresses = np.nan_to_num(buses).astype(np.int64) << _BUS_SHIFT | identifiers
        addresses[is_extended] |= _EXTENDED_FLAG
        return np.where(is_valid, addresses, _NO_ADDRESS)

    def _values(self, traffic: _Traffic, signal: "Signal", rows: range) -> Floats:
        """Return a signal's value in each frame, masked where a frame does not have it."""
        values = np.zeros(len(rows))
        is_absent = np.ones(len(rows), bool)
        own_rows = np.flatnonzero(np.isin(self._addresses(rows), traffic.addresses))
        if len(own_rows):
            width = traffic.message.length
            payloads = self._group.byte_rows(self._fields["DataBytes"], rows, width)
            lengths = np.nan_to_num(self._field("DataLength", rows, width)).astype(int)
            for row in own_rows[own_rows < len(payloads)].tolist():
                value = signal_value(
                    traffic.message, signal, payloads[row, : lengths[row]].tobytes()
                )
                if value is not None:
                    values[row] = value
                    is_absent[row] = False
        return np.ma.MaskedArray(values, is_absent)

    def _field(self, name: str, rows: range, default: int) -> Floats:
        if name not in self._fields:
            return np.full(len(rows), float(default))
        return self._group.values(self._fields[name], rows)


def is_raw_can(group: Group) -> bool:
    """Tell frames from decoded signals, beside which some tools keep a frame's identifier."""
    names = [channel.name for channel in group.channels]
    return _FRAME in names or f"{_FRAME}.DataBytes" in names


def decoded_signals(groups: list[Group], dbc_path: Path, log: StreamedLog) -> list[StreamedSignal]:
    """Return a signal for each sender of each of the DBC's signals."""
    dbc = read_dbc(dbc_path)
    signals = []
    for group in groups:
        frames = _Frames(group, log)
        if not frames.is_complete:
            log.warn(
                f"the CAN frames of {group.name} lack their ID or DataBytes, and were left out"
            )
            continue
        for sender, traffic in _traffic_by_sender(frames, dbc).items():
            for signal in traffic.message.signals:
                read = partial(frames.samples, traffic, signal)
                aliases = (f"{traffic.message.name}.{signal.name}",)
                unit = signal.unit or ""
                signals.append(
                    StreamedSignal(signal.name, unit, traffic.count, read, aliases, sender.place)
                )
    if not signals:
        log.warn(f"{dbc_path} describes none of its CAN frames")
    return signals


def _traffic_by_sender(frames: _Frames, dbc: Dbc) -> dict[Sender, _Traffic]:
    by_sender: dict[Sender, _Traffic] = {}
    for address, count in sorted(frames.counts().items()):
        is_extended = bool(address & _EXTENDED_FLAG)
        if found := dbc.find(address >> _BUS_SHIFT, address & _IDENTIFIER_MASK, is_extended):
            sender, message = found
            traffic = by_sender.setdefault(sender, _Traffic(message))
            traffic.addresses.append(address)
            traffic.count += count
    return by_sender
