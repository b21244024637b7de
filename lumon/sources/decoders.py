"""Which decoder reads a port, and which one its bytes seem to ask for."""

from typing import assert_never

from lumon.sources import messages
from lumon.sources.can_frames import parse_frame
from lumon.sources.can_link import CanLink
from lumon.sources.decoder import Decoder, Listener
from lumon.sources.framing import Deframer
from lumon.sources.link import Link
from lumon.sources.mavlink_link import MavlinkLink
from lumon.sources.protocols import PortConfig, Protocol
from lumon.sources.text_link import TextLink
from lumon.autopilots.mavlink_packets import has_packets_in_a_row

_LINES_OF_PROOF = 3


def new_decoder(config: PortConfig, listener: Listener) -> Decoder:
    """Raises `LumonError` for a DBC that is not valid, or a library that is missing."""
    match config.protocol:
        case Protocol.LUMON:
            return Link(listener)
        case Protocol.MAVLINK:
            return MavlinkLink(listener)
        case Protocol.CAN:
            return CanLink(listener, config.dbc)
        case Protocol.TEXT:
            return TextLink(listener, config.columns, config.time_unit)
        case _:
            assert_never(config.protocol)


def protocol_of(data: bytes) -> Protocol | None:
    """Return the protocol that a stretch of a stream looks like, if any."""
    if Deframer(messages.MAX_PAYLOAD_BYTES).feed(data):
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
