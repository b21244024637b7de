"""The channel dictionary, and the rows of samples that it describes."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple, Self, TypeGuard, assert_never

import msgpack
import numpy as np

from lumon.arrays import Bytes, Floats, Records
from lumon.parsing.text import fold_name
from lumon.sources.messages import ProtocolError, unpack

MAX_CHANNELS = 256
ANY_SDI = 4  # accepts ARINC 429 words with any source/destination identifier
# A cell's state. The fourth value is reserved, and read as INVALID.
ABSENT = 0
VALID = 1
INVALID = 2
_STATES_PER_BYTE = 4
_STATE_SHIFTS = np.array([0, 2, 4, 6], np.uint8)


class Encoding(IntEnum):
    INT16 = 0
    INT32 = 1
    FLOAT32 = 2
    FLOAT64 = 3
    ARINC429 = 4


_CELL_TYPES = {
    Encoding.INT16: "<i2",
    Encoding.INT32: "<i4",
    Encoding.FLOAT32: "<f4",
    Encoding.FLOAT64: "<f8",
    Encoding.ARINC429: "<u4",
}


@dataclass(frozen=True)
class WireChannel:
    """One channel, as the sensor unit describes it in its dictionary."""

    name: str
    unit: str
    encoding: Encoding
    scale: float = 1.0  # integers stand for `cell * scale + offset`
    offset: float = 0.0
    equipment: str = ""  # for ARINC 429: the table that scales the label
    label: int = 0
    sdi: int = ANY_SDI
    aliases: tuple[str, ...] = ()  # its other names, in a protocol that gives it any

    def to_entry(self) -> list[object]:
        """Return the channel as the array that is sent for it."""
        entry: list[object] = [self.name, self.unit, int(self.encoding)]
        match self.encoding:
            case Encoding.FLOAT32 | Encoding.FLOAT64:
                return entry
            case Encoding.INT16 | Encoding.INT32:
                return [*entry, float(self.scale), float(self.offset)]
            case Encoding.ARINC429:
                return [*entry, self.equipment, self.label, self.sdi]
            case _:
                assert_never(self.encoding)

    @classmethod
    def from_entry(cls, entry: object) -> Self:
        """Read a channel from the array that was sent for it, or raise `ProtocolError`."""
        match entry:
            case [str(name), str(unit), int(code), *details] if 0 <= code < len(Encoding):
                encoding = Encoding(code)
                match encoding, details:
                    case Encoding.FLOAT32 | Encoding.FLOAT64, _:
                        return cls(name, unit, encoding)
                    case Encoding.INT16 | Encoding.INT32, [scale, offset, *_] if (
                        _is_number(scale) and _is_number(offset) and scale != 0
                    ):
                        return cls(name, unit, encoding, scale, offset)
                    case Encoding.ARINC429, [str(table), int(label), int(sdi), *_] if (
                        0 <= label <= 0o377 and 0 <= sdi <= ANY_SDI
                    ):
                        return cls(name, unit, encoding, equipment=table, label=label, sdi=sdi)
        raise ProtocolError(f"the dictionary's entry {entry!r:.100} cannot be understood")


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and math.isfinite(value)


class TimedRows(NamedTuple):
    time_s: Floats
    cells: Records
    per_frame: list[int]  # the number of rows


@dataclass(frozen=True)
class Dictionary:
    channels: tuple[WireChannel, ...]
    time_bits: int = 64  # the sensor's microseconds wrap at 2 ** time_bits
    # Otherwise it lists what has been heard so far, and a channel need not state its unit.
    is_announced: bool = True

    def to_bytes(self) -> bytes:
        return msgpack.packb([self.time_bits, [channel.to_entry() for channel in self.channels]])

    @classmethod
    def from_bytes(cls, packed: bytes) -> Self:
        match unpack(packed):
            case [int(bits), list(entries), *_] if (
                32 <= bits <= 64 and 0 < len(entries) <= MAX_CHANNELS
            ):
                return cls(tuple(map(WireChannel.from_entry, entries)), bits)
        raise ProtocolError(
            f"the dictionary must be [time_bits from 32 to 64, 1 to {MAX_CHANNELS} channels]"
        )

    @cached_property
    def indexes_by_name(self) -> dict[str, list[int]]:
        """The channels that answer to each folded name."""
        indexes: dict[str, list[int]] = {}
        for index, channel in enumerate(self.channels):
            for name in {fold_name(name) for name in (channel.name, *channel.aliases)}:
                indexes.setdefault(name, []).append(index)
        return indexes

    @cached_property
    def row_type(self) -> np.dtype[np.void]:
        """The layout of one row. A channel's cell is the field named by the channel's index."""
        state_bytes = math.ceil(len(self.channels) / _STATES_PER_BYTE)
        cells = [(str(i), _CELL_TYPES[channel.encoding]) for i, channel in enumerate(self.channels)]
        return np.dtype([("offset_us", "<u4"), ("states", "u1", (state_bytes,)), *cells])

    def timed_rows(self, positions_us: Sequence[int], frames: Sequence[bytes]) -> TimedRows:
        """Return the rows of these frames, whose offsets each count from the frame's position."""
        cells = np.frombuffer(b"".join(frames), self.row_type)
        per_frame = [len(frame) // cells.itemsize for frame in frames]
        time_s = (np.repeat(positions_us, per_frame) + cells["offset_us"]) / 1e6
        return TimedRows(time_s, cells, per_frame)


def layout_of(packed_dictionary: bytes) -> int:
    """Return the CRC-32 by which samples name the dictionary that describes them."""
    return zlib.crc32(packed_dictionary)


def cell_states(rows: Records) -> Bytes:
    """Return each cell's state: a column for each channel, and up to three of padding."""
    states: Bytes = (rows["states"][:, :, None] >> _STATE_SHIFTS) & 3
    return states.reshape(len(rows), -1)


def set_cell_states(rows: Records, index: int, states: Bytes) -> None:
    """Set the states of one channel's cells, which must still be ABSENT."""
    byte, place = divmod(index, _STATES_PER_BYTE)
    rows["states"][:, byte] |= states << (2 * place)
