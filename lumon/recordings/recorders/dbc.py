"""What CAN frames mean, by a DBC. It has no I/O, so it serves a file and a live bus alike."""

import math
from typing import TYPE_CHECKING, NamedTuple

from lumon.errors import RecordingError
from lumon.extras import needing

if TYPE_CHECKING:
    from cantools.database import Message, Signal

_J1939 = "j1939"  # as cantools names it
_WITHOUT_PRIORITY = 0x03FF_FFFF
_J1939_HIGHEST_TOP_BYTE = 0xFA  # those above it mean an error, or that there is no value


class Sender(NamedTuple):
    """One message of one device. Frames of different senders never feed the same signal."""

    bus: int
    identifier: int  # in J1939 it includes the source address, and not the priority
    is_extended: bool

    @property
    def place(self) -> str:
        """What tells its signals from those of the same name that others send."""
        return f"CAN{self.bus}/{self.identifier:X}"


class Dbc:
    """The messages of a DBC file."""

    def __init__(self, text: str) -> None:
        with needing("logs", "a DBC file"):
            from cantools.database import Database

        self.text = text
        database = Database(strict=False)
        try:
            database.add_dbc_string(text)
        except Exception as error:  # cantools raises whatever the text leads to
            raise RecordingError(f"this is no valid DBC file: {error!s:.200}") from error
        protocol = database.dbc.attributes.get("ProtocolType") if database.dbc else None
        is_all_j1939 = protocol is not None and protocol.value == "J1939"
        self._by_identifier: dict[tuple[int, bool], Message] = {}
        self._by_parameter_group: dict[int, Message] = {}
        for message in database.messages:
            self._by_identifier[message.frame_id, message.is_extended_frame] = message
            is_j1939 = message.is_extended_frame and (is_all_j1939 or message.protocol == _J1939)
            message.protocol = _J1939 if is_j1939 else None
            if is_j1939:
                self._by_parameter_group.setdefault(_parameter_group(message.frame_id), message)

    def find(self, bus: int, identifier: int, is_extended: bool) -> "tuple[Sender, Message] | None":
        """Return who sent a frame and which message it is, or None if the DBC does not have it."""
        message = self._by_identifier.get((identifier, is_extended))
        if message is None and is_extended:
            message = self._by_parameter_group.get(_parameter_group(identifier))
        if message is None:
            return None
        if message.protocol == _J1939:
            identifier &= _WITHOUT_PRIORITY
        return Sender(bus, identifier, is_extended), message


def signal_value(message: "Message", signal: "Signal", payload: bytes) -> float | None:
    """Return a signal's value in a frame: NaN if it is bad, or None if the frame is without it."""
    from cantools.database import DecodeError

    try:
        stored = message.decode_simple(
            payload, decode_choices=False, scaling=False, allow_truncated=True
        ).get(signal.name)
    except DecodeError:  # such as a value of the multiplexer that the DBC does not have
        return None if signal.multiplexer_ids else math.nan
    if not isinstance(stored, int | float):
        return None if signal.multiplexer_ids else math.nan
    if message.protocol == _J1939 and _is_j1939_indicator(signal, stored):
        return math.nan
    return float(stored * signal.scale + signal.offset)


def _is_j1939_indicator(signal: "Signal", stored: float) -> bool:
    if signal.is_signed or signal.is_float or signal.length % 8:
        return False
    top_byte: int = int(stored) >> (signal.length - 8)
    return top_byte > _J1939_HIGHEST_TOP_BYTE


def _parameter_group(identifier: int) -> int:
    from cantools.j1939 import pgn_from_frame_id

    return int(pgn_from_frame_id(identifier))
