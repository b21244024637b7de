"""Where a MAVLink packet starts and ends, by mavlink.io's "Packet Serialization"."""

import re

PACKET_START = re.compile(rb"[\xfe\xfd]")
LENGTH_BYTES = 3  # so much of a packet tells its length
_MAVLINK_1 = 0xFE
# What a packet has beside its payload.
_MAVLINK_1_FRAMING_BYTES = 8
_MAVLINK_2_FRAMING_BYTES = 12
_SIGNATURE_BYTES = 13
_SIGNED_FLAG = 1
_PACKETS_OF_PROOF = 5


def packet_end(data: bytes, start: int) -> int:
    """Return the end of the packet that starts here. The data need only hold its `LENGTH_BYTES`."""
    magic, payload_bytes, flags = data[start : start + LENGTH_BYTES]
    if magic == _MAVLINK_1:
        framing_bytes = _MAVLINK_1_FRAMING_BYTES
    elif flags & _SIGNED_FLAG:
        framing_bytes = _MAVLINK_2_FRAMING_BYTES + _SIGNATURE_BYTES
    else:
        framing_bytes = _MAVLINK_2_FRAMING_BYTES
    return start + payload_bytes + framing_bytes


def has_packets_in_a_row(data: bytes) -> bool:
    """Tell whether several packets follow each other by their lengths, as noise hardly does."""
    for first in PACKET_START.finditer(data):
        at = first.start()
        for _ in range(_PACKETS_OF_PROOF):
            if at + LENGTH_BYTES > len(data) or not PACKET_START.match(data, at):
                break
            at = packet_end(data, at)
        else:
            return True
    return False
