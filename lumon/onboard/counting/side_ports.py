"""Samples from an asset's other ports, moved onto the clock of the port with its run channel.

Each sender has its own clock, and nothing ties two of them together but the order of arrival. So a
side port's samples keep their spacing, and are put off by as little as lets the core have them in
order. That is about the time that a frame of each port spans.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from lumon.arrays import Floats

_MOST_AHEAD_S = 2.0
_SLEW = 0.01  # how fast a port that is too far ahead is brought back; far above any crystal's drift
_AFTER_S = 0.001


@dataclass(frozen=True)
class _Sample:
    time_s: float  # on the lead port's clock
    channel: str
    value: float


@dataclass
class SidePorts:
    """The samples that wait for the lead port to reach their time. Checkpoints store its fields."""

    lead_s: float | None = None  # the time of the lead port's last row
    lead_arrival_s: float = 0.0
    offsets_s: dict[int, float] = field(default_factory=dict)  # by port, lead time less its own
    waiting: list[_Sample] = field(default_factory=list)

    def add(
        self,
        port: int,
        time_s: Floats,
        channels: Mapping[str, Floats],
        arrival_s: float,
        pause_s: float,
    ) -> None:
        """Take what has just arrived at a side port, unless the lead port is in a pause."""
        if self.lead_s is None or arrival_s - self.lead_arrival_s > pause_s:
            return
        now_s = self.lead_s + max(arrival_s - self.lead_arrival_s, 0.0)
        first_s = float(time_s[0])
        last_s = float(time_s[-1])
        arriving_now_s = now_s - last_s
        offset_s = self.offsets_s.get(port, arriving_now_s)
        if abs(offset_s - arriving_now_s) > pause_s:
            offset_s = arriving_now_s
        elif offset_s > arriving_now_s + _MOST_AHEAD_S:
            offset_s -= _SLEW * max(last_s - first_s, _AFTER_S)
        in_order_s = self.lead_s + _AFTER_S - first_s
        offset_s = max(offset_s, min(in_order_s, arriving_now_s + _MOST_AHEAD_S))
        self.offsets_s[port] = offset_s
        moved_s = time_s + offset_s
        is_in_time = (moved_s > self.lead_s) & (moved_s < now_s + pause_s)
        for channel, values in channels.items():
            rows = np.flatnonzero(is_in_time & ~np.ma.getmaskarray(values))
            self.waiting += [
                _Sample(float(moved_s[row]), channel, float(values[row])) for row in rows
            ]
        self.waiting.sort(key=lambda sample: sample.time_s)

    def merged(
        self, time_s: Floats, channels: dict[str, Floats], arrival_s: float
    ) -> tuple[Floats, dict[str, Floats]]:
        """Return the lead port's rows, with a row among them for each sample that is now due."""
        self.lead_s = float(time_s[-1])
        self.lead_arrival_s = arrival_s
        if not self.waiting:
            return time_s, channels
        reached_s = np.maximum.accumulate(time_s)
        due = [sample for sample in self.waiting if sample.time_s <= reached_s[-1]]
        del self.waiting[: len(due)]
        due_s = np.array([sample.time_s for sample in due])
        places = np.searchsorted(reached_s, due_s)
        absent = np.ma.MaskedArray(np.zeros(len(time_s)), True)
        merged: dict[str, Floats] = {}
        for name in {*channels, *(sample.channel for sample in due)}:
            own = channels.get(name, absent)
            values = np.insert(np.ma.getdata(own), places, [sample.value for sample in due])
            is_other = [sample.channel != name for sample in due]
            mask = np.insert(np.ma.getmaskarray(own), places, is_other)
            merged[name] = np.ma.MaskedArray(values, mask)
        return np.insert(time_s, places, due_s), merged
