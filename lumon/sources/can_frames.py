"""A CAN frame as a line of can-utils' log format, in which a bus's traffic is stored.

(1436509052.249713) can0 0CF00400#F07D7D401F00F07D
"""

import re
from typing import NamedTuple

# An identifier has 3 digits, or 8 if it is extended. CAN FD has a second # and a digit of flags.
_LINE = re.compile(
    rb"\((\d{1,12})\.(\d{6})\) +(\S+) +([0-9A-F]{3}|[0-9A-F]{8})#"
    rb"(?:R\d?|(?:#[0-9A-F])?((?:[0-9A-F]{2}){0,64}))(?: [RT])?",
    re.IGNORECASE,
)
_STANDARD_DIGITS = 3
_EXTENDED_DIGITS = 8
_CLASSIC_PAYLOAD_BYTES = 8


class CanFrame(NamedTuple):
    time_us: int
    bus: str
    identifier: int
    is_extended: bool
    payload: bytes  # empty in a remote frame

    def to_line(self) -> bytes:
        seconds, microseconds = divmod(self.time_us, 10**6)
        digits = _EXTENDED_DIGITS if self.is_extended else _STANDARD_DIGITS
        mark = "##0" if len(self.payload) > _CLASSIC_PAYLOAD_BYTES else "#"
        content = f"{self.identifier:0{digits}X}{mark}{self.payload.hex().upper()}"
        return f"({seconds}.{microseconds:06}) {self.bus} {content}\n".encode()


def parse_frame(line: bytes) -> CanFrame | None:
    """Return the frame that a line without its end holds, or None if it holds none."""
    match = _LINE.fullmatch(line)
    if match is None:
        return None
    seconds, microseconds, bus, identifier, payload = match.groups(b"")
    return CanFrame(
        time_us=int(seconds + microseconds),
        bus=bus.decode(errors="replace"),
        identifier=int(identifier, 16),
        is_extended=len(identifier) == _EXTENDED_DIGITS,
        payload=bytes.fromhex(payload.decode()),
    )
