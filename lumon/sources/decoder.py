"""What the decoders of all protocols share. A decoder takes bytes, and tells what they mean."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from lumon.sources.dictionary import Dictionary
from lumon.usage.flags import Flag

SHORTEST_HOLE_US = 10_000_000  # a shorter silence is not reported as unheard


class Listener(Protocol):
    """What a decoder reports to. Times in µs are on the time line of `SensorClock`."""

    def on_dictionary(self, dictionary: Dictionary) -> None:
        """Take the dictionary that describes the samples from now on."""

    def on_samples(self, position_us: int, rows: bytes, arrival_s: float) -> None:
        """Take one frame's rows, whose offsets count from `position_us`."""

    def on_values(self, position_us: int, values: Mapping[int, float], arrival_s: float) -> None:
        """Take the samples of one moment, by their index in the dictionary. NaN is a bad one."""

    def on_gap(self, flag: Flag, from_us: int, to_us: int) -> None:
        """Note that samples may be missing between these times, and why."""

    def on_unheard(self, from_us: int, to_us: int) -> None:
        """Note a long silence that ends at `to_us`, in which the sender was on from `from_us`.

        The two are equal if it is not known to have been on. Every new clock starts with one.
        """

    def on_date(self, utc_at_zero_us: int) -> None:
        """Take the date of the time line's zero."""

    def on_new_clock(self) -> None:
        """Note that a new time line starts, which cannot be joined to the one before."""

    def has_open_run(self) -> bool:
        """Tell whether any asset is in a run."""

    def wants(self, index: int) -> bool:
        """Tell whether this entry of the dictionary is read. Others need not be decoded."""


@dataclass
class LinkCounts:
    """What has come over a link. A frame is also a packet, or a line of text."""

    bytes: int = 0
    frames: int = 0
    damaged: int = 0
    lost: int = 0
    repeated: int = 0
    undecoded: int = 0
    sensor_reboots: int = 0


class Decoder(Protocol):
    """One protocol's decoder. What it reports follows from its calls alone."""

    @property
    def counts(self) -> LinkCounts: ...

    @property
    def problem(self) -> str:
        """Why samples cannot be decoded. It is empty once some are decoded again."""

    @property
    def latest_us(self) -> int | None:
        """Where the time line stands, or None before it starts."""

    def receive(self, data: bytes, arrival_s: float) -> None:
        """Take the bytes that came at this time on the monitor's steady clock."""

    def interrupt(self) -> None:
        """Note that the next bytes do not follow on from the last."""

    def forget_arrivals(self) -> None:
        """Forget when the last bytes came, because the monitor's steady clock has restarted."""

    def save(self) -> bytes: ...

    def restore(self, saved: bytes) -> None: ...
