"""Counts one engine or airframe on its ports, and flags its runs with their gaps.

Its lead port is the one with its run channel. That port's time line is the asset's.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from lumon.onboard.counting.carried_heat import CarriedHeat
from lumon.onboard.counting.closed_cycles import ClosedCycles
from lumon.onboard.counting.config import AssetConfig
from lumon.onboard.counting.port_feed import Batch
from lumon.onboard.counting.side_ports import SidePorts
from lumon.onboard.counting.unheard_time import UnheardTime
from lumon.sources.arinc429 import Equipment
from lumon.sources.dictionary import Dictionary
from lumon.sources.saved_state import pack_state, unpack_state
from lumon.sources.wiring import ChannelChoices, Wiring, wire_up
from lumon.usage.live_monitor import LiveMonitor
from lumon.usage.monitor import RunSoFar
from lumon.usage.record import RunRecord

SHORTEST_SILENCE_S = 2.0
_GAPS_JOIN_WITHIN_S = 1.0
_MOST_CYCLE_BYTES_IN_CORE = 256 << 10


class _Gap(NamedTuple):
    """A stretch of the time line in which samples may be missing, and the flag for its cause."""

    flag: str
    from_s: float
    to_s: float


class AssetCounter:
    """One asset's counting core, with the wires that feed it."""

    def __init__(self, asset: str, config: AssetConfig) -> None:
        self.asset = asset
        self.config = config
        self.wiring = Wiring()
        self.lead_port = 0
        # When its last sample arrived. It is inf before the first, and once a silence has been
        # acted on.
        self.heard_s = math.inf
        self._monitor = LiveMonitor(config.model)
        self._cycles = ClosedCycles(config.model.definition)
        self._unheard = UnheardTime()
        self._heat = CarriedHeat()
        self._gaps: list[_Gap] = []
        self._sides = SidePorts()
        definition = config.model.definition
        # A sensor unit may lose power with the engine, so a shorter silence ends a run that was
        # already stopping.
        self.stopping_silence_s = min(
            max(definition.run.hold_s, SHORTEST_SILENCE_S), definition.pause_s
        )

    @property
    def open_run(self) -> RunSoFar | None:
        run = self._monitor.open_run
        if run is None:
            return None
        return replace(run, flags=self._flags(run.flags, run.start_s, math.inf))

    @property
    def is_timing_silence(self) -> bool:
        """Whether samples have come, and no silence since has been acted on."""
        return self.heard_s != math.inf

    @property
    def spills(self) -> Mapping[str, bytes]:
        """What the last `save` needs beside what it returned, by digest."""
        return self._cycles.spills

    def wiring_faults(self) -> Iterator[str]:
        """Say why the dictionaries do not fit the model, if they do not."""
        wiring = self.wiring
        if wiring.faults:
            effect = "lacks a channel" if wiring.by_port else "is not monitored"
            yield (
                f"{self.asset} {effect}: the sensor's dictionary does not fit the model "
                f"{self.config.model.name}: {wiring.faults[0]}"
            )
        for fault in wiring.counter_faults:
            yield f"a counter of {self.asset} is not read: {fault}"
        if wiring.by_port and wiring.counters.keys() - {self.lead_port}:
            yield f"a counter of {self.asset} is not read: it must come with the run channel"

    def losses(self) -> Iterator[str]:
        """Tell of what was lost or unheard, and that no run has yet brought to the ledger."""
        if self._cycles.lacks_spills:
            yield f"{self.asset}: a .cycles file is lost, so the open run is charged as unseen"
        run = self._monitor.open_run
        unheard = self._unheard.so_far(run.start_s if run else math.inf)
        if unheard.is_of_other_runs:
            yield f"{self.asset}: {unheard.in_words}; its next run will show this"

    def is_side_port(self, port: int) -> bool:
        return port != self.lead_port and port in self.wiring.by_port

    def save(self) -> dict[str, Any]:
        self._cycles.add(self._monitor.take_closed_cycles())
        return {
            "core": self._monitor.save(),
            "gaps": self._gaps,
            "heard_s": self.heard_s,
            "lead_port": self.lead_port,
            "cycles": self._cycles.save(),
            "sides": pack_state(self._sides),
            "unheard": pack_state(self._unheard),
            "heat": pack_state(self._heat),
        }

    def restore(self, saved: Mapping[str, Any], spills: Mapping[str, bytes]) -> None:
        self._monitor = LiveMonitor.restore(self.config.model, saved["core"])
        self._gaps = [_Gap(*gap) for gap in saved["gaps"]]
        self.heard_s = saved["heard_s"]
        if "lead_port" not in saved:  # the first format had no more
            self._unheard.has_history = True
            return
        self.lead_port = saved["lead_port"]
        self._cycles.restore(saved["cycles"], spills)
        self._sides = unpack_state(saved["sides"], SidePorts)
        self._unheard = unpack_state(saved["unheard"], UnheardTime)
        self._heat = unpack_state(saved["heat"], CarriedHeat)

    def continue_with(self, config: AssetConfig) -> None:
        """Go on counting with the same model, or with an edition that continues it."""
        if config.model != self.config.model:
            self._monitor = LiveMonitor.restore(config.model, self._monitor.save())
        self.config = config

    def connect(
        self,
        dictionaries: Mapping[int, Dictionary],
        equipment: Mapping[str, Equipment],
        must_fit: bool,
    ) -> int:
        """Find the model's channels in the ports' dictionaries, and return the port that leads.

        Unless they `must_fit`, counting goes on without a channel, since it may yet be heard.
        """
        definition = self.config.model.definition
        choices = ChannelChoices(self.asset, self.config.names, self.config.units)
        self.wiring = Wiring()
        if dictionaries:
            self.wiring = wire_up(definition, choices, dictionaries, equipment)
        lead_port = self.wiring.port_of(definition.run.channel)
        if lead_port is None or (must_fit and self.wiring.faults):
            self.wiring.by_port = {}
            return self.lead_port
        return lead_port

    def feed(self, port: int, batch: Batch) -> list[RunRecord]:
        """Count a port's rows, and return the runs that they close."""
        if port not in self.wiring.by_port:
            return []
        channels, has_sample = batch.read(self.wiring.by_port[port])
        if port == self.lead_port and port in self.wiring.counters:
            self._unheard.read_counters(batch.read(self.wiring.counters[port])[0])
        if not has_sample.any():
            return []
        time_s = batch.time_s
        if not has_sample.all():
            time_s = time_s[has_sample]
            channels = {name: values[has_sample] for name, values in channels.items()}
        arrival_s = float(batch.arrival_s[has_sample][-1])
        if port != self.lead_port:
            pause_s = self.config.model.definition.pause_s
            self._sides.add(port, time_s, channels, arrival_s, pause_s)
            return []
        self.heard_s = arrival_s
        time_s, channels = self._sides.merged(time_s, channels, arrival_s)
        self._unheard.has_history = True
        records = self._completed(self._monitor.feed(time_s, channels))
        if self._monitor.closed_cycle_bytes > _MOST_CYCLE_BYTES_IN_CORE:
            self._cycles.add(self._monitor.take_closed_cycles())
        return records

    def close_if_silent(self, now_s: float) -> list[RunRecord]:
        """Close the run if the silence has lasted long enough."""
        run = self._monitor.open_run
        is_stopping = run is not None and run.is_stopping
        limit_s = self.stopping_silence_s if is_stopping else self.config.model.definition.pause_s
        if now_s - self.heard_s <= limit_s:
            return []
        self.heard_s = math.inf
        return self._completed(self._monitor.pause())

    def finish(self) -> list[RunRecord]:
        """Close any open run. Later samples are on another clock."""
        latest_s = self._monitor.latest_s
        is_warm = self._monitor.is_warm
        records = self._completed(self._monitor.finish())
        if is_warm:
            self._heat.end_clock(self._monitor.save(), latest_s)
        self._monitor = self._heat.new_core(self.config.model)
        self._unheard.end_clock()
        self._gaps = []
        self._sides = SidePorts()
        self.heard_s = math.inf
        return records

    def end_side_clock(self, port: int) -> None:
        self._sides.offsets_s.pop(port, None)

    def note_date(self, utc_at_zero_s: float) -> None:
        self._heat.note_date(utc_at_zero_s, self._monitor, self.config.model)

    def note_unheard(self, on_from_s: float, to_s: float) -> None:
        self._unheard.note_hole(on_from_s, to_s)
        if self._heat.first_s is None:
            self._heat.first_s = to_s

    def note_gap(self, port: int, flag: str, from_s: float, to_s: float) -> None:
        """Take a gap on any port. One on a side port is taken to be at the present."""
        if port == self.lead_port:
            self._note_gap(flag, from_s, to_s)
        elif self.is_side_port(port) and self._sides.lead_s is not None:
            self._note_gap(flag, self._sides.lead_s, self._sides.lead_s)

    def _note_gap(self, flag: str, from_s: float, to_s: float) -> None:
        """Remember a gap, in order to flag the runs that turn out to touch it.

        The core lags behind the link, so those runs may not have opened yet. Of the gaps that the
        core has passed, only one for each flag is kept, and only if it lies in the open run.
        """
        definition = self.config.model.definition
        run = self._monitor.open_run
        settled_s = from_s - 3 * definition.longest_gap_s - definition.step_s
        kept = []
        in_open_run: dict[str, _Gap] = {}
        for gap in self._gaps:
            if gap.flag == flag and gap.from_s <= from_s <= gap.to_s + _GAPS_JOIN_WITHIN_S:
                from_s = gap.from_s
                to_s = max(to_s, gap.to_s)
            elif settled_s <= gap.to_s <= to_s + definition.pause_s:
                kept.append(gap)
            elif run and run.start_s <= gap.to_s:
                in_open_run[gap.flag] = gap
        self._gaps = [*in_open_run.values(), *kept, _Gap(flag, from_s, max(from_s, to_s))]

    def _flags(self, own: tuple[str, ...], start_s: float, end_s: float) -> tuple[str, ...]:
        # A run that the gap cut short ends at the last step before it.
        end_s += self.config.model.definition.step_s
        touched = (gap.flag for gap in self._gaps if gap.from_s <= end_s and gap.to_s >= start_s)
        return tuple(sorted({*own, *touched}))

    def _completed(self, records: list[RunRecord]) -> list[RunRecord]:
        """Add to the core's records what only the counter knows of their runs."""
        definition = self.config.model.definition
        completed = []
        for record in records:
            flags = self._flags(record.flags, record.start_s, record.end_s)
            whole = self._cycles.completing(replace(record, flags=flags))
            self._cycles = ClosedCycles(definition)
            completed.append(self._heat.completing(self._unheard.completing(definition, whole)))
        return completed
