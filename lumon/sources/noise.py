"""Notices a port whose bytes make no valid frames, and says what they look like."""

from dataclasses import replace

from lumon.autopilots.mavlink_packets import has_packets_in_a_row
from lumon.sources.can_frames import parse_frame
from lumon.sources.decoder import LinkCounts
from lumon.sources.framing import Deframer
from lumon.sources.messages import MAX_PAYLOAD_BYTES
from lumon.sources.protocols import Protocol

# With more than either of these since the last valid frame, the port carries only noise.
_NOISE_BYTES = 3 * MAX_PAYLOAD_BYTES
_NOISE_DAMAGED_FRAMES = 50
_KEPT_BYTES = 4096
_LINES_OF_PROOF = 3
_APPEARANCES = {
    Protocol.LUMON: "lumon's own frames",
    Protocol.MAVLINK: "MAVLink",
    Protocol.CAN: "a CAN log",
    Protocol.TEXT: "lines of text",
}


class NoiseWatch:
    """Keeps the latest of the bytes that have come since a port's last valid frame."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._at_last_frame = LinkCounts()
        self._undecoded = b""
        self._is_noise = False

    def note(self, data: bytes, counts: LinkCounts) -> None:
        """Take some bytes, and the decoder's counts after it has read them."""
        if counts.frames == self._at_last_frame.frames:
            self._undecoded = (self._undecoded + data)[-_KEPT_BYTES:]
        else:
            self._at_last_frame = replace(counts)
            self._undecoded = b""
        self._is_noise = (
            counts.bytes - self._at_last_frame.bytes > _NOISE_BYTES
            or counts.damaged - self._at_last_frame.damaged > _NOISE_DAMAGED_FRAMES
        )

    @property
    def problem(self) -> str:
        seems = protocol_of(self._undecoded)
        if seems and seems != self._protocol:
            return f"the bytes look like {_APPEARANCES[seems]}; give --protocol {seems}"
        if self._is_noise:
            return "bytes come, but no valid frame; check --baud and the wiring"
        return ""


def protocol_of(data: bytes) -> Protocol | None:
    """Return the protocol that a stretch of a stream looks like, if any."""
    if Deframer(MAX_PAYLOAD_BYTES).feed(data):
        return Protocol.LUMON
    if has_packets_in_a_row(data):
        return Protocol.MAVLINK
    lines = [line for line in data.splitlines()[1:-1] if line]  # those at the ends may be cut
    if len(lines) < _LINES_OF_PROOF:
        return None
    if all(map(parse_frame, lines)):
        return Protocol.CAN
    text = b" ".join(lines).expandtabs().decode(errors="replace")
    is_text = text.isprintable() and "\ufffd" not in text and any(map(str.isdecimal, text))
    return Protocol.TEXT if is_text else None
