"""MAVLink telemetry logs (.tlog): each packet follows the time at which the ground received it.

That time is used for the samples too, since it goes on when the vehicle starts again.
"""

import re
from collections import Counter
from collections.abc import Iterator

from lumon.autopilots.mavlink import Message, Sender
from lumon.autopilots.mavlink_packets import packet_end
from lumon.extras import needing
from lumon.recordings.flight_log import FlightLog
from lumon.recordings.logs.telemetry import KINDS, telemetry_log

# A record starts with 8 bytes of microseconds since 1970, whose first two are 00 00 to 00 07 until
# 2041. The packet follows, and starts with FE in MAVLink 1 or FD in MAVLink 2.
_RECORD = re.compile(rb"(?s)(?=\x00[\x00-\x07].{6}[\xfe\xfd]..)")
_STAMP_BYTES = 8


def _record_end(content: bytes, at: int) -> int:
    return packet_end(content, at + _STAMP_BYTES)


def is_tlog(head: bytes) -> bool:
    """Tell whether three records follow each other, with nearly the same date in their stamps."""
    for first in _RECORD.finditer(head[:1024]):
        at = first.start()
        for _ in range(2):
            at = _record_end(head, at)
            if not (_RECORD.match(head, at) and head[at : at + 3] == head[first.start() :][:3]):
                break
        else:
            return True
    return False


def read_tlog(content: bytes) -> FlightLog:
    faults: Counter[str] = Counter()
    messages = list(_messages(content, faults))
    warnings = [f"{count:,} {what} were left out" for what, count in faults.items() if count]
    return telemetry_log(messages, warnings)


def _messages(content: bytes, faults: Counter[str]) -> Iterator[Message]:
    """Yield the undamaged messages that matter, and count in `faults` what is left out."""
    with needing("logs", "a telemetry log"):
        from pymavlink.dialects.v20 import ardupilotmega as dialect

    decoder = dialect.MAVLink(None)
    at = 0
    while record := _RECORD.search(content, at):
        start = record.start()
        end = _record_end(content, record.start())
        is_followed = end == len(content) or bool(_RECORD.match(content, end))
        try:
            message = decoder.decode(bytearray(content[start + _STAMP_BYTES : end]))
        except dialect.MAVError:
            message = None
        # The checksum of a type that the dialect lacks cannot be checked, so such a packet counts
        # only if another record follows it.
        is_sound = message is not None and (is_followed or message.get_msgId() >= 0)
        if not (is_sound or is_followed):
            faults["cut or stray bytes"] += start + 1 - at
            at = start + 1
            continue
        faults["cut or stray bytes"] += start - at
        at = end
        if not is_sound:
            faults["damaged packets"] += 1
        elif message.get_type() in KINDS:
            utc_us = int.from_bytes(content[start : start + _STAMP_BYTES])
            sender = Sender(message.get_srcSystem(), message.get_srcComponent())
            fields = {name: getattr(message, name) for name in message.fieldnames}
            yield Message(utc_us / 1e6, sender, message.get_type(), fields)
    faults["cut or stray bytes"] += len(content) - at
