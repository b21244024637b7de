"""The immutable record of one run, and its stored form."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import msgpack
import numpy as np

from lumon.arrays import Floats, Records
from lumon.dates import is_set_clock
from lumon.errors import LumonError
from lumon.usage.envelope.extreme import Extreme, Quantity

# Format 2 adds some fields, which are left out where they are empty. A record that needs none
# of them is written in format 1.
RECORD_FORMAT = 2
_FIRST_FORMAT = 1
_ADDED_FIELDS = frozenset(
    {
        "seams",
        "packed_sketch",
        "observations",
        "stuck_channels",
        "columns",
        "extremes",
        "packed_dwells",
        "packed_ripples",
        "unheard",
    }
)
# The extremes are in the area's unit: MPa, or % of strain.
CYCLE = np.dtype(
    [
        ("low", "<f8"),
        ("high", "<f8"),
        ("temperature_k", "<f8"),
        ("low_time_s", "<f8"),
        ("high_time_s", "<f8"),
    ]
)
# Time that a creep area spent at about one stress and temperature; see `usage.dwells`.
DWELL = np.dtype(
    [
        ("from_s", "<f4"),  # since the start of the run
        ("to_s", "<f4"),
        ("duration_s", "<f4"),  # less than the time between those, if it came and went
        ("stress_mpa", "<f4"),  # the mean
        ("stress_spread_mpa", "<f4"),  # the standard deviation
        ("temperature_k", "<f4"),
        ("temperature_spread_k", "<f4"),
    ]
)
# Small cycles of about one range, which are not kept singly; see `usage.ripples`.
RIPPLE = np.dtype(
    [
        ("range", "<f8"),  # the largest
        ("lowest", "<f8"),
        ("highest", "<f8"),
        ("temperature_k", "<f8"),  # the highest
        ("count", "<f8"),
    ]
)


@dataclass(frozen=True)
class AreaUsage:
    """An area's whole cycles, in the order of their peaks, and the time it could not be seen.

    A creep area has dwells in place of cycles. On board, a long run sums its smallest cycles up as
    ripples.
    """

    packed_cycles: bytes = field(repr=False)
    lost_s: float
    packed_dwells: bytes = field(default=b"", repr=False)
    packed_ripples: bytes = field(default=b"", repr=False)

    @classmethod
    def from_dwells(cls, dwells: Records, lost_s: float) -> Self:
        return cls(b"", lost_s, dwells.astype(DWELL).tobytes())

    @classmethod
    def from_cycles(cls, cycles: Records, lost_s: float, packed_ripples: bytes = b"") -> Self:
        order = cycles["high_time_s"].argsort(kind="stable")
        packed_cycles = cycles.view(f"V{CYCLE.itemsize}").take(order).tobytes()
        return cls(packed_cycles, lost_s, packed_ripples=packed_ripples)

    @property
    def cycles(self) -> Records:
        """A read-only structured array with the fields of `CYCLE`."""
        return np.frombuffer(self.packed_cycles, CYCLE)

    @property
    def dwells(self) -> Records:
        """A read-only structured array with the fields of `DWELL`."""
        return np.frombuffer(self.packed_dwells, DWELL)

    @property
    def ripples(self) -> Records:
        """A read-only structured array with the fields of `RIPPLE`."""
        return np.frombuffer(self.packed_ripples, RIPPLE)

    def cycle_matrix(self) -> Floats:
        """Return a copy with a row for each cycle, as the kernels take them."""
        values = np.frombuffer(self.packed_cycles, "<f8")
        return values.reshape(-1, CYCLE.itemsize // 8).astype(np.float64)


@dataclass(frozen=True)
class ChannelQuality:
    """What was wrong with one channel during a run."""

    rejected: int  # samples
    jumps: int  # changes faster than `max_rate` that were believed
    defaulted_s: float
    lost_s: float
    digest: int  # of its good samples; 0 if there were none

    @property
    def was_defaulted_in_part(self) -> bool:
        """Whether it failed during the run, as against not being recorded at all."""
        return self.defaulted_s > 0 and self.digest != 0


@dataclass(frozen=True)
class Exceedance:
    """All the episodes of one run in which one limit was exceeded."""

    limit: str
    level: float
    unit: str
    peak: float
    peak_time_s: float
    duration_s: float  # of all the episodes together
    longest_s: float
    episodes: int


@dataclass(frozen=True)
class Source:
    """Where the samples came from. Runs with one fingerprint and one clock share a time base."""

    name: str
    fingerprint: str
    utc_at_zero_s: float | None = None  # the date at which the clock read 0, if known
    is_live: bool = False  # counted on board, where two sources never hold one flight
    # Of a file that holds several engines: by channel, the columns that were this engine's.
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Outage:
    """A stretch of a run in which a channel was not measured."""

    channel: str
    from_s: float
    to_s: float
    is_defaulted: bool  # otherwise it was lost

    def shifted(self, shift_s: float) -> Self:
        return replace(self, from_s=self.from_s + shift_s, to_s=self.to_s + shift_s)


@dataclass(frozen=True)
class ThermalState:
    """The temperatures of the nodes, in the order of their names, after the step at `time_s`."""

    time_s: float
    lead_k: tuple[float, ...]
    metal_k: tuple[float, ...]


@dataclass(frozen=True)
class Seams:
    """What a run that missed something keeps, so that it can be joined to other pieces.

    Channels, nodes and areas are in the order of their names.
    `usage.pieces.seams` explains the trace.
    """

    outages: tuple[Outage, ...]
    first_values: tuple[float, ...]
    first_metal_k: tuple[float, ...]  # after the opening step; the run's rest point has these
    last_values: tuple[float, ...]
    at_end: ThermalState
    # Each area's highest temperature before the trace, or in all the run if there is none. It is 0
    # for an area that has no temperature, and if the trace begins with the run.
    hottest_before_trace_k: tuple[float, ...]
    before_trace: ThermalState | None  # None if there is no trace, or nothing came before it
    trace_start_s: float | None
    packed_trace: bytes = field(repr=False)


@dataclass(frozen=True)
class Observation:
    """What a run shows of one relation between spools; see `usage.sensor_faults.deviation`."""

    relation: str
    is_corrected: bool  # otherwise it had no intake temperature
    packed_moments: bytes = field(repr=False)


@dataclass(frozen=True)
class Unheard:
    """What a monitor knows of the time before a run in which it heard nothing."""

    before_start_s: float = 0.0  # how much of this run may have passed before it was heard
    runs: int = 0  # whole runs that an engine's counters show
    running_s: float = 0.0  # their length, where a counter shows it
    silence_s: float = 0.0  # in which the sender was on, and no counter shows what happened

    @property
    def is_charged(self) -> bool:
        return bool(self.before_start_s or self.runs)

    @property
    def is_of_other_runs(self) -> bool:
        return bool(self.runs or self.silence_s)

    @property
    def in_words(self) -> str:
        """What it says of other runs."""
        parts = []
        if self.runs:
            hours = f" of {self.running_s / 3600:.1f} h in all" if self.running_s else ""
            runs = "a run" if self.runs == 1 else f"{self.runs} runs"
            parts.append(f"the counters show {runs}{hours} that the monitor did not hear")
        if self.silence_s:
            parts.append(f"the sender was on for {self.silence_s / 60:,.0f} min, and went unheard")
        return ", and ".join(parts)


# A map as msgpack read it. Nothing is known yet of the types of its values.
_Stored = Mapping[str, Any]


def _thermal_state(fields: _Stored) -> ThermalState:
    return ThermalState(fields["time_s"], tuple(fields["lead_k"]), tuple(fields["metal_k"]))


def _seams(fields: _Stored) -> Seams:
    before_trace = fields["before_trace"]
    return Seams(
        outages=tuple(Outage(**outage) for outage in fields["outages"]),
        first_values=tuple(fields["first_values"]),
        first_metal_k=tuple(fields["first_metal_k"]),
        last_values=tuple(fields["last_values"]),
        at_end=_thermal_state(fields["at_end"]),
        hottest_before_trace_k=tuple(fields["hottest_before_trace_k"]),
        before_trace=None if before_trace is None else _thermal_state(before_trace),
        trace_start_s=fields["trace_start_s"],
        packed_trace=fields["packed_trace"],
    )


def _extreme(fields: _Stored) -> Extreme:
    return Extreme(Quantity(fields["quantity"]), fields["spool"], fields["value"])


def _stored(value: object) -> dict[str, object]:
    """Return a dataclass's fields, without those of format 2 that are empty."""
    return {name: x for name, x in vars(value).items() if x or name not in _ADDED_FIELDS}


def pack_outline(outline: Floats) -> bytes:
    return outline.astype("<f4").tobytes()


@dataclass(frozen=True)
class RunRecord:
    """All that is kept of one run. Times are in seconds on the samples' own clock."""

    model_fingerprint: str
    start_s: float
    end_s: float
    clock: int  # how often that clock had started again
    flags: tuple[str, ...]
    areas: Mapping[str, AreaUsage]
    channels: Mapping[str, ChannelQuality]
    clock_faults: int
    exceedances: tuple[Exceedance, ...]
    packed_outline: bytes = field(repr=False)
    source: Source | None = None
    seams: Seams | None = field(default=None, repr=False)
    packed_sketch: bytes = field(default=b"", repr=False)  # see `usage.sensor_faults.sketch`
    observations: tuple[Observation, ...] = field(default=(), repr=False)  # made from the sketch
    stuck_channels: tuple[str, ...] = ()
    extremes: tuple[Extreme, ...] = field(default=(), repr=False)  # if its model has an envelope
    unheard: Unheard | None = None

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def outline(self) -> Floats:
        """The run channel's lowest and highest in each half minute; see `usage.outline`."""
        return np.frombuffer(self.packed_outline, "<f4").astype(np.float64).reshape(-1, 2)

    @property
    def start_utc_s(self) -> float | None:
        """The run's date. It is None unless the samples were dated by a clock that was set."""
        if self.source is None or self.source.utc_at_zero_s is None:
            return None
        utc_s = self.source.utc_at_zero_s + self.start_s
        return utc_s if is_set_clock(utc_s) else None

    def to_bytes(self) -> bytes:
        fields = _stored(self)
        names = {*fields, *(_stored(self.source) if self.source else ())}
        names.update(*map(_stored, self.areas.values()))
        version = RECORD_FORMAT if names & _ADDED_FIELDS else _FIRST_FORMAT
        return msgpack.packb({"format": version, **fields}, default=_stored)

    @classmethod
    def from_bytes(cls, packed: bytes) -> Self:
        try:
            fields = msgpack.unpackb(packed)
            version = fields.pop("format")
            if version in (_FIRST_FORMAT, RECORD_FORMAT):
                source = fields["source"]
                nested = {
                    "flags": tuple(fields["flags"]),
                    "observations": tuple(Observation(**x) for x in fields.get("observations", ())),
                    "stuck_channels": tuple(fields.get("stuck_channels", ())),
                    "extremes": tuple(map(_extreme, fields.get("extremes", ()))),
                    "areas": {name: AreaUsage(**x) for name, x in fields["areas"].items()},
                    "channels": {k: ChannelQuality(**x) for k, x in fields["channels"].items()},
                    "exceedances": tuple(Exceedance(**x) for x in fields["exceedances"]),
                    "source": None if source is None else Source(**source),
                    "seams": _seams(fields["seams"]) if "seams" in fields else None,
                    "unheard": Unheard(**fields["unheard"]) if "unheard" in fields else None,
                }
                return cls(**(fields | nested))
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise LumonError("this is not a run record, or it is damaged") from error
        raise LumonError(f"run record format {version} needs a newer lumon")
