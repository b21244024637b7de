"""One port's decoder, and the samples that it has given and that wait to be counted."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from lumon.arrays import Bools, Floats
from lumon.sources.decoders import new_decoder
from lumon.sources.dictionary import Dictionary
from lumon.sources.noise import NoiseWatch
from lumon.sources.protocols import PortConfig
from lumon.sources.wiring import Wire, read_values, read_wires
from lumon.usage.flags import Flag
from lumon.usage.record import Source

_SOURCE_NAME = "on board"
_BATCH_BYTES = 1 << 17
_BATCH_MOMENTS = 4096


@dataclass(frozen=True)
class Batch:
    """Rows of samples from one port."""

    time_s: Floats
    arrival_s: Floats
    read: Callable[[Mapping[str, Wire]], tuple[dict[str, Floats], Bools]]  # as `read_wires` does


class Counting(Protocol):
    """What a feed reports to."""

    def flush(self) -> None: ...

    def rewire(self) -> None: ...

    def count(self, port: int, batch: Batch) -> None: ...

    def note_gap(self, port: int, flag: Flag, from_s: float, to_s: float) -> None: ...

    def note_unheard(self, port: int, from_s: float, to_s: float) -> None: ...

    def note_date(self, port: int, utc_at_zero_s: float) -> None: ...

    def end_clock(self, port: int) -> str:
        """Close the runs on this port's time line, and return a name for its next one."""

    def has_open_run(self, port: int) -> bool: ...


class _Frame(NamedTuple):
    position_us: int
    rows: bytes
    arrival_s: float


class _Moment(NamedTuple):
    position_us: int
    values: Mapping[int, float]
    arrival_s: float


class PortFeed:
    """The `Listener` of one port's decoder."""

    def __init__(self, port: int, config: PortConfig, counting: Counting) -> None:
        self.port = port
        self.config = config
        self.decoder = new_decoder(config, self)
        self.dictionary: Dictionary | None = None
        self.wanted: set[int] = set()  # the entries of the dictionary that are read
        self.source = Source(_SOURCE_NAME, "", is_live=True)
        self.noise = NoiseWatch(config.protocol)
        self._counting = counting
        self._frames: list[_Frame] = []
        self._frame_bytes = 0
        self._moments: list[_Moment] = []

    @property
    def waiting_since_s(self) -> float:
        """When the oldest of the waiting samples arrived, or inf if none waits."""
        waiting = self._frames or self._moments
        return waiting[0].arrival_s if waiting else math.inf

    def receive(self, data: bytes, arrival_s: float) -> None:
        self.decoder.receive(data, arrival_s)
        self.noise.note(data, self.decoder.counts)

    def flush(self) -> None:
        """Have the waiting samples counted."""
        if self._frames and self.dictionary:
            positions_us, frames, arrivals_s = zip(*self._frames, strict=True)
            self._frames = []
            self._frame_bytes = 0
            rows = self.dictionary.timed_rows(positions_us, frames)
            arrival_s = np.repeat(arrivals_s, rows.per_frame)
            batch = Batch(rows.time_s, arrival_s, lambda wires: read_wires(wires, rows.cells))
            self._counting.count(self.port, batch)
        if self._moments:
            positions_us, values, arrivals_s = zip(*self._moments, strict=True)
            self._moments = []
            time_s = np.array(positions_us) / 1e6
            batch = Batch(time_s, np.array(arrivals_s), lambda wires: read_values(wires, values))
            self._counting.count(self.port, batch)

    def save(self) -> dict[str, Any]:
        return {
            "source": (self.source.fingerprint, self.source.utc_at_zero_s),
            "decoder": self.decoder.save(),
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        fingerprint, utc_at_zero_s = saved["source"]
        self.source = Source(_SOURCE_NAME, fingerprint, utc_at_zero_s, is_live=True)
        self.decoder.restore(saved["decoder"])

    def on_dictionary(self, dictionary: Dictionary) -> None:
        self._counting.flush()
        self.dictionary = dictionary
        self._counting.rewire()

    def on_samples(self, position_us: int, rows: bytes, arrival_s: float) -> None:
        self._frames.append(_Frame(position_us, rows, arrival_s))
        self._frame_bytes += len(rows)
        if self._frame_bytes >= _BATCH_BYTES:
            self.flush()

    def on_values(self, position_us: int, values: Mapping[int, float], arrival_s: float) -> None:
        if not self.wanted.isdisjoint(values):
            self._moments.append(_Moment(position_us, values, arrival_s))
        if len(self._moments) >= _BATCH_MOMENTS:
            self.flush()

    def on_gap(self, flag: Flag, from_us: int, to_us: int) -> None:
        self._counting.flush()
        self._counting.note_gap(self.port, flag, from_us / 1e6, to_us / 1e6)

    def on_unheard(self, from_us: int, to_us: int) -> None:
        self._counting.flush()
        self._counting.note_unheard(self.port, from_us / 1e6, to_us / 1e6)

    def on_date(self, utc_at_zero_us: int) -> None:
        self._counting.flush()
        self.source = replace(self.source, utc_at_zero_s=utc_at_zero_us / 1e6)
        self._counting.note_date(self.port, utc_at_zero_us / 1e6)

    def on_new_clock(self) -> None:
        self._counting.flush()
        self.source = Source(_SOURCE_NAME, self._counting.end_clock(self.port), is_live=True)

    def has_open_run(self) -> bool:
        self._counting.flush()
        return self._counting.has_open_run(self.port)

    def wants(self, index: int) -> bool:
        return index in self.wanted


def dictionaries_of(feeds: Iterable[PortFeed]) -> dict[int, Dictionary]:
    """Return the dictionaries that have been heard, by port."""
    return {feed.port: feed.dictionary for feed in feeds if feed.dictionary}
