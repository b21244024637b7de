"""The raw segment: a numbered file of all that the monitor received, which is also its journal.

    header   "LUMONRAW", format (u16), number (u64), whether events were lost before it (u8), CRC-32
    records  msgpack arrays in the frames of `framing`, each CRC seeded with the segment's number

The seed keeps out the blocks of a deleted segment, which a power cut can leave in a new one. A
checkpoint may stand anywhere in a segment, and holds the state at that segment's start.

Format 2 added the port's number, `Interrupted`, the spills, and the block: a record that holds
several, as one array under zlib.
"""

import re
import struct
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import msgpack

from lumon.errors import RecordingError
from lumon.sources.framing import Deframer, frame
from lumon.sources.messages import unpack

SEGMENT_FORMAT = 2
SUFFIX = ".seg"
_MAGIC = b"LUMONRAW"
_HEADER = struct.Struct("<8sHQ?")
_HEADER_BYTES = _HEADER.size + 4
_MAX_RECORD_BYTES = 1 << 30
_CHUNK_BYTES = 4 << 20


class Started(NamedTuple):
    """The event of a monitor's start."""

    arrival_s: float  # on the monitor's steady clock
    host_boot: str  # the flight computer's boot id, which identifies that clock
    nonce: str  # identifies this start
    config: dict[str, Any]  # from `CountingConfig.to_document`


class Received(NamedTuple):
    """The event of bytes arriving at a port."""

    arrival_s: float
    data: bytes  # empty if only time has passed
    port: int = 0


class Interrupted(NamedTuple):
    """The event of a break in a port's bytes: it was opened again, or some were dropped."""

    arrival_s: float
    port: int


class Checkpoint(NamedTuple):
    """The pipeline's saved state at the start of the segment with this number."""

    segment: int
    state: bytes
    spills: Mapping[str, bytes]  # by digest; a segment holds only those, see `spills`


Event = Started | Received | Interrupted
# A record starts with its kind's index here.
_RECORD_KINDS = (Started, Received, Checkpoint, Interrupted)
_BLOCK_KIND = 4


class Header(NamedTuple):
    number: int
    follows_hole: bool


@dataclass
class Segment:
    """What could be read from one segment file."""

    events: list[Event] = field(default_factory=list)
    checkpoint: bytes | None = None
    spill_digests: list[str] = field(default_factory=list)  # that the checkpoint needs
    damaged_records: int = 0


def segment_path(folder: Path, number: int) -> Path:
    return folder / f"{number:010}{SUFFIX}"


def segment_numbers(folder: Path) -> list[int]:
    stems = (path.stem for path in folder.glob(f"*{SUFFIX}"))
    return sorted(int(stem) for stem in stems if re.fullmatch(r"[0-9]{10}", stem))


def pack_header(header: Header) -> bytes:
    fields = _HEADER.pack(_MAGIC, SEGMENT_FORMAT, *header)
    return fields + zlib.crc32(fields).to_bytes(4, "little")


def pack_record(record: Event | Checkpoint, number: int) -> bytes:
    """Return the record as a frame of the segment with this number."""
    return frame(msgpack.packb(_as_array(record)), _seed(number))


def pack_block(records: Sequence[Event | Checkpoint], number: int) -> bytes:
    """Return the records as one compressed frame of the segment with this number."""
    packed = msgpack.packb([_as_array(record) for record in records])
    return frame(msgpack.packb([_BLOCK_KIND, zlib.compress(packed)]), _seed(number))


def _as_array(record: Event | Checkpoint) -> list[object]:
    kind = _RECORD_KINDS.index(type(record))
    if isinstance(record, Checkpoint):
        return [kind, record.segment, record.state, list(record.spills)]
    return [kind, *record]


def has_magic(path: Path) -> bool:
    """Tell whether the file starts as a segment does."""
    try:
        with path.open("rb") as file:
            return file.read(len(_MAGIC)) == _MAGIC
    except OSError:
        return False


def read_header(path: Path) -> Header | None:
    """Read a segment's header, or return None if it is damaged.

    Raises `OSError`, or `RecordingError` for a newer format.
    """
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
    fields = head[: _HEADER.size]
    crc = head[_HEADER.size :]
    if not fields.startswith(_MAGIC) or crc != zlib.crc32(fields).to_bytes(4, "little"):
        return None
    _, version, number, follows_hole = _HEADER.unpack(fields)
    if version > SEGMENT_FORMAT:
        raise RecordingError(f"{path}: raw segment format {version} needs a newer lumon")
    return Header(number, follows_hole)


def read_segment(path: Path, number: int) -> Segment:
    """Read a segment's undamaged records, and count the others. Raises `OSError`."""
    segment = Segment()
    deframer = Deframer(_MAX_RECORD_BYTES, _seed(number))
    with path.open("rb") as file:
        file.seek(_HEADER_BYTES)
        while chunk := file.read(_CHUNK_BYTES):
            for payload in deframer.feed(chunk):
                _add_record(segment, unpack(payload))
    segment.damaged_records += deframer.damaged
    if deframer.pending:  # the last record is cut short
        segment.damaged_records += 1
    return segment


def _add_record(segment: Segment, record: object) -> None:
    match record:
        case [0, float(arrival_s), str(host_boot), str(nonce), dict(config)]:
            segment.events.append(Started(arrival_s, host_boot, nonce, config))
        case [1, float(arrival_s), bytes(data)]:
            segment.events.append(Received(arrival_s, data))
        case [1, float(arrival_s), bytes(data), int(port)]:
            segment.events.append(Received(arrival_s, data, port))
        case [2, int(), bytes(state)]:
            segment.checkpoint = state
        case [2, int(), bytes(state), list(digests)]:
            segment.checkpoint = state
            segment.spill_digests = digests
        case [3, float(arrival_s), int(port)]:
            segment.events.append(Interrupted(arrival_s, port))
        case [4, bytes(block)]:
            for inner in msgpack.unpackb(zlib.decompress(block)):
                _add_record(segment, inner)
        case _:
            segment.damaged_records += 1


def _seed(number: int) -> int:
    return number & 0xFFFF_FFFF
