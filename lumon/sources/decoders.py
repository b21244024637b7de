"""Which decoder reads a port."""

from typing import assert_never

from lumon.sources.can_link import CanLink
from lumon.sources.decoder import Decoder, Listener
from lumon.sources.link import Link
from lumon.sources.mavlink_link import MavlinkLink
from lumon.sources.protocols import PortConfig, Protocol
from lumon.sources.text_link import TextLink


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
            return TextLink(listener, config)
        case _:
            assert_never(config.protocol)
