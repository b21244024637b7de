"""What an asset may have done while the monitor heard nothing of it. The next run carries that.

There are two witnesses. The sender's clock shows that it was on, and so that the engine may have
run. An engine's own counters of hours and starts show whether it did.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from lumon.arrays import Floats
from lumon.model.schema import Definition
from lumon.sources.wiring import ENGINE_HOURS, ENGINE_STARTS
from lumon.usage.flags import Flag
from lumon.usage.idle import is_above_idle
from lumon.usage.record import RunRecord, Unheard

_LATE_AFTER_S = 10.0
_SHORTEST_RUN_S = 300.0  # a shorter silence can hide no flight
_START_SEQUENCE_S = 120.0  # a start is counted up to so long before its run opens
_HOURS_COUNTER_STEP_S = 360.0  # many count in tenths
_LONGEST_FLIGHT_GUESSED_S = 3 * 3600.0
# A counter that has moved on by more has been changed or misread, and shows nothing.
_MOST_BELIEVED = {ENGINE_HOURS: 200.0, ENGINE_STARTS: 200.0}
_MOST_HOLES = 64


@dataclass
class _Hole:
    """A time in which nothing was heard."""

    end_s: float | None  # None: it was on an earlier clock
    sender_on_s: float = 0.0
    advances: dict[str, float] = field(default_factory=dict)  # of the counters that were believed
    is_before_history: bool = False  # the monitor had heard nothing at all before it

    @property
    def running_s(self) -> float | None:
        hours = self.advances.get(ENGINE_HOURS)
        return None if hours is None else 3600 * hours

    @property
    def starts(self) -> int | None:
        starts = self.advances.get(ENGINE_STARTS)
        return None if starts is None else round(starts)


@dataclass
class UnheardTime:
    """The holes that no run has accounted for yet. Checkpoints store its fields."""

    holes: list[_Hole] = field(default_factory=list)
    readings: dict[str, float] = field(default_factory=dict)  # each counter's last
    awaited: set[str] = field(default_factory=set)  # the counters not read since the last hole
    has_history: bool = False

    def note_hole(self, on_from_s: float, to_s: float) -> None:
        """Take a silence that has ended, and the time from which the sender was on in it."""
        self.holes.append(_Hole(to_s, to_s - on_from_s, is_before_history=not self.has_history))
        self.awaited = set(self.readings)
        if len(self.holes) > _MOST_HOLES:
            self.holes.remove(min(self.holes[:-1], key=_weight))

    def end_clock(self) -> None:
        for hole in self.holes:
            hole.end_s = None

    def read_counters(self, counters: Mapping[str, Floats]) -> None:
        for name, values in counters.items():
            sound = np.ma.masked_invalid(values).compressed()
            sound = sound[sound > 0]  # a sender may give 0 until it has read its counter
            if not len(sound):
                continue
            if name in self.awaited and self.holes:
                advance = float(sound[0]) - self.readings[name]
                if 0 <= advance <= _MOST_BELIEVED[name]:
                    self.holes[-1].advances[name] = advance
            self.awaited.discard(name)
            self.readings[name] = float(sound[-1])

    def so_far(self, run_start_s: float = math.inf) -> Unheard:
        """Return what the holes show of other runs, up to the start of a run that is open."""
        others = [hole for hole in self.holes if _lead_s(hole, run_start_s) > _START_SEQUENCE_S]
        return _sum([_of_other_runs(hole) for hole in others])

    def completing(self, definition: Definition, record: RunRecord) -> RunRecord:
        """Return the record with the holes before it. Those inside it are its own lost time."""
        # A run opens only once its run channel has been heard, and has held for a while.
        opening_s = definition.longest_gap_s + definition.run.hold_s
        parts = [self.so_far(record.start_s)]
        for hole in self.holes:
            lead_s = _lead_s(hole, record.start_s)
            if Flag.START_LOST in record.flags and -definition.step_s <= lead_s <= opening_s:
                parts.append(_of_a_late_start(hole, definition, record))
            elif -definition.step_s <= lead_s <= _START_SEQUENCE_S:
                parts.append(_of_other_runs(hole, own_starts=1))
        self.holes = [hole for hole in self.holes if _lead_s(hole, record.end_s) < 0]
        unheard = _sum(parts)
        if unheard == Unheard():
            return record
        flags = {*record.flags, *([Flag.UNHEARD_TIME.value] if unheard.is_of_other_runs else [])}
        return replace(record, unheard=unheard, flags=tuple(sorted(flags)))


def _lead_s(hole: _Hole, time_s: float) -> float:
    """Return how long before this time the hole ended."""
    return math.inf if hole.end_s is None else time_s - hole.end_s


def _weight(hole: _Hole) -> tuple[int, float]:
    unheard = _of_other_runs(hole)
    return unheard.runs, unheard.silence_s


def _of_other_runs(hole: _Hole, own_starts: int = 0) -> Unheard:
    """`own_starts` of those that were counted may belong to a run that was heard."""
    running_s = hole.running_s or 0.0
    runs = max((hole.starts or 0) - own_starts, int(running_s >= _SHORTEST_RUN_S))
    if runs:
        return Unheard(runs=runs, running_s=running_s)
    is_doubtful = not (hole.advances or hole.is_before_history)
    is_long = hole.sender_on_s >= _SHORTEST_RUN_S
    return Unheard(silence_s=hole.sender_on_s if is_doubtful and is_long else 0.0)


def _of_a_late_start(hole: _Hole, definition: Definition, record: RunRecord) -> Unheard:
    """Divide a hole that ends in mid-run between that run and earlier ones."""
    runs = max((hole.starts or 0) - 1, 0)
    if hole.running_s is None:
        missed_s = min(hole.sender_on_s, _LONGEST_FLIGHT_GUESSED_S)
        others = _of_other_runs(replace(hole, sender_on_s=hole.sender_on_s - missed_s), 1)
    else:
        own_s = min(hole.running_s / (runs + 1), _LONGEST_FLIGHT_GUESSED_S)
        missed_s = max(own_s, min(hole.sender_on_s, own_s + _HOURS_COUNTER_STEP_S))
        left = {**hole.advances, ENGINE_HOURS: (hole.running_s - own_s) / 3600}
        others = _of_other_runs(replace(hole, advances=left), 1)
    highs = record.outline[:1, 1].tolist()
    may_have_flown = missed_s >= _SHORTEST_RUN_S or any(is_above_idle(definition, x) for x in highs)
    is_charged = may_have_flown and missed_s >= _LATE_AFTER_S
    return replace(others, before_start_s=missed_s if is_charged else 0.0)


def _sum(parts: list[Unheard]) -> Unheard:
    return Unheard(
        before_start_s=float(sum(part.before_start_s for part in parts)),
        runs=sum(part.runs for part in parts),
        running_s=float(sum(part.running_s for part in parts)),
        silence_s=float(sum(part.silence_s for part in parts)),
    )
