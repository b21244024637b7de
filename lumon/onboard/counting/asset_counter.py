"""Counts one engine or airframe on its ports, and flags its runs with their gaps.

Its lead port is the one with its run channel. That port's time line is the asset's.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from lumon.onboard.counting.config import AssetConfig
from lumon.onboard.counting.port_feed import Batch
from lumon.onboard.counting.side_ports import SidePorts
from lumon.sources.arinc429 import Equipment
from lumon.sources.dictionary import Dictionary
from lumon.sources.saved_state import pack_state, unpack_state
from lumon.sources.wiring import ChannelChoices, Wiring, wire_up
from lumon.usage.monitor import RunSoFar, UsageMonitor
from lumon.usage.record import RunRecord

SHORTEST_SILENCE_S = 2.0
_GAPS_JOIN_WITHIN_S = 1.0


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
        self._monitor = UsageMonitor(config.model)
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
    def wiring_fault(self) -> str:
        """Why the dictionaries do not fit the model, if they do not."""
        if not self.wiring.faults:
            return ""
        effect = "lacks a channel" if self.wiring.by_port else "is not monitored"
        return (
            f"{self.asset} {effect}: the sensor's dictionary does not fit the model "
            f"{self.config.model.name}: {self.wiring.faults[0]}"
        )

    def is_side_port(self, port: int) -> bool:
        return port != self.lead_port and port in self.wiring.by_port

    def save(self) -> dict[str, Any]:
        return {
            "core": self._monitor.save(),
            "gaps": self._gaps,
            "heard_s": self.heard_s,
            "lead_port": self.lead_port,
            "sides": pack_state(self._sides),
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._monitor = UsageMonitor.restore(self.config.model, saved["core"])
        self._gaps = [_Gap(*gap) for gap in saved["gaps"]]
        self.heard_s = saved["heard_s"]
        self.lead_port = saved.get("lead_port", 0)
        if "sides" in saved:
            self._sides = unpack_state(saved["sides"], SidePorts)

    def continue_with(self, config: AssetConfig) -> None:
        """Go on counting with the same model, or with an edition that continues it."""
        if config.model != self.config.model:
            self._monitor = UsageMonitor.restore(config.model, self._monitor.save())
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
        return self._with_gap_flags(self._monitor.feed(time_s, channels))

    def close_if_silent(self, now_s: float) -> list[RunRecord]:
        """Close the run if the silence has lasted long enough."""
        run = self._monitor.open_run
        is_stopping = run is not None and run.is_stopping
        limit_s = self.stopping_silence_s if is_stopping else self.config.model.definition.pause_s
        if now_s - self.heard_s <= limit_s:
            return []
        self.heard_s = math.inf
        return self._with_gap_flags(self._monitor.pause())

    def finish(self) -> list[RunRecord]:
        """Close any open run. Later samples start with cold metal, on another clock."""
        records = self._with_gap_flags(self._monitor.finish())
        self._monitor = UsageMonitor(self.config.model)
        self._gaps = []
        self._sides = SidePorts()
        self.heard_s = math.inf
        return records

    def end_side_clock(self, port: int) -> None:
        self._sides.offsets_s.pop(port, None)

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

    def _with_gap_flags(self, records: list[RunRecord]) -> list[RunRecord]:
        return [
            replace(record, flags=self._flags(record.flags, record.start_s, record.end_s))
            for record in records
        ]
