"""The live protocols, and how a port is read. Importing this is quick, and loads no decoder."""

from dataclasses import dataclass
from enum import StrEnum


class Protocol(StrEnum):
    LUMON = "lumon"
    MAVLINK = "mavlink"
    CAN = "can"
    TEXT = "text"


@dataclass(frozen=True)
class PortConfig:
    """All that bears on what a port's bytes mean. The journal stores it under these names."""

    protocol: Protocol = Protocol.LUMON
    asset: str | None = None  # the only one that may read it
    dbc: str = ""  # for CAN: the text of the DBC file
    columns: str = ""  # for text: the header, if the sender gives none
    time_name: str = ""  # for text: that of the time column, if it has no usual one
    time_unit: str = ""  # for text: that of the time column, if it states none
