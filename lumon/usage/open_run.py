"""The last stage: the cycles, exceedances and flags of the run that is under way."""

import math
from dataclasses import dataclass, field

import numpy as np

from lumon.arrays import Floats, Records
from lumon.kernels.exceedance import new_limit_states, watch_limits
from lumon.kernels.resample import LOST
from lumon.model.packing import PackedArea, PackedModel
from lumon.usage.area_count import AreaCount
from lumon.usage.conditioning import Block, Resampled
from lumon.usage.envelope.departures import departures_of
from lumon.usage.envelope.watch import EnvelopeWatch
from lumon.usage.exceedances import exceedances_of
from lumon.usage.flags import Flag
from lumon.usage.metal import Metal
from lumon.usage.outline import extend_outline, new_outline
from lumon.usage.pieces.seams import SeamKeeper
from lumon.usage.quality import Quality
from lumon.usage.record import Exceedance, RunRecord, pack_outline
from lumon.usage.sensor_faults.deviation import observe
from lumon.usage.sensor_faults.relations import any_strays
from lumon.usage.sensor_faults.screen import SetAsideLoads
from lumon.usage.sensor_faults.sketch import Sketcher
from lumon.usage.sensor_faults.stuck import StuckWatch

_FLAGS_OF_A_PIECE = {Flag.START_LOST, Flag.END_LOST, Flag.DATA_LOST}


@dataclass
class OpenRun:
    """All that is known of the run so far. It is filled by `open` and `extend`."""

    counts: list[AreaCount]
    limits: Records
    quality: Quality
    seams: SeamKeeper
    set_aside: SetAsideLoads
    stuck: StuckWatch
    sketcher: Sketcher
    envelope: EnvelopeWatch
    outline: Floats = field(default_factory=new_outline)
    start_s: float = math.nan  # NaN: no run is open
    first_flag: str = ""  # the flag for how the run opened, if there is one

    @classmethod
    def new(cls, model: PackedModel) -> "OpenRun":
        return cls(
            counts=[AreaCount() for _ in model.areas],
            limits=new_limit_states(len(model.limit_names)),
            quality=Quality.new(model),
            seams=SeamKeeper.new(model),
            set_aside=SetAsideLoads.new(model),
            stuck=StuckWatch.new(model),
            sketcher=Sketcher.new(model),
            envelope=EnvelopeWatch.new(model),
        )

    @property
    def is_open(self) -> bool:
        return not math.isnan(self.start_s)

    def open(self, model: PackedModel, metal: Metal, flag: Flag | None) -> None:
        """Open the run at the metal's latest step."""
        self.start_s = metal.latest_s
        self.first_flag = flag.value if flag else ""
        self.seams.open(model, metal)
        self.envelope.open(model, metal, flag)
        self._count(model, model.areas, np.array([metal.latest_s]), metal.rest_point(model))

    def extend(self, model: PackedModel, block: Block, steps: slice, rows: slice) -> None:
        """Add these steps of the block to the run, and the rows that belong to them."""
        quality = block.steps.quality[:, steps]
        level = block.steps.series[model.run_row, steps]
        self.seams.extend(model, block.steps.time_s[steps], block.steps.series[:, steps], quality)
        own_rows = block.rows[rows]
        self.quality.add(model, quality, own_rows)
        self.set_aside.add(model, own_rows)
        self.stuck.add(model, own_rows)
        run_s = block.steps.time_s[steps] - self.start_s
        self.sketcher.extend(model, run_s, block.steps.series[:, steps], quality)
        self.envelope.extend(model, block.steps.series[:, steps], quality)
        seen = np.where(quality[model.run_row] == LOST, math.nan, level)
        self.outline = extend_outline(self.outline, run_s, seen)
        self._count_and_watch(model, block.steps, steps, on_grid=True)
        for area, count in zip(model.areas, self.counts, strict=True):
            if area.creeps:
                # A lost channel is held, perhaps at full power. That time is charged as lost.
                is_seen = (quality[area.read_rows] != LOST).all(axis=0)
                count.dwell(model, area, run_s, block.steps.series[:, steps], is_seen)
        if block.samples is not None:
            self._count_and_watch(model, block.samples, rows, on_grid=False)

    def close(
        self, model: PackedModel, metal: Metal, flags: set[Flag], fingerprint: str, clock: int
    ) -> RunRecord:
        """Close the run at the metal's latest step, and return its record."""
        for time_s, series in metal.cool_down(model):
            self._count(model, [area for area in model.areas if area.on_grid], time_s, series)
        own_rate = [area for area in model.areas if not area.on_grid]
        self._count(model, own_rate, np.array([metal.latest_s]), metal.rest_point(model))

        duration_s = metal.latest_s - self.start_s
        set_aside = self.set_aside.exceedances(model)
        exceedances = (*self.exceedances(model), *set_aside)
        packed_sketch = self.sketcher.close(model)
        stuck = self.stuck.close(model, duration_s, self.quality.by_channel(model))
        if stuck.lost:
            self.quality.lose_stuck(model, stuck.lost, duration_s)
        self.quality.lose_dead_spools(model, duration_s)
        flags = flags | self.quality.flags(model, duration_s)
        if self.first_flag:
            flags.add(Flag(self.first_flag))
        if model.definition.run.is_whole_recording:  # it has no start or end that could be missed
            flags -= {Flag.START_LOST, Flag.END_LOST}
        extremes = self.envelope.extremes(model)
        causes = {
            Flag.EXCEEDANCE: exceedances,
            Flag.LOAD_SET_ASIDE: set_aside,
            Flag.SENSOR_STUCK: stuck.channels,
            Flag.CHANNELS_DISAGREE: stuck.has_stand_in or any_strays(model, packed_sketch),
            Flag.OUTSIDE_ENVELOPE: departures_of(model.definition, extremes),
            Flag.RESIDUE_FULL: any(count.residue.overflowed for count in self.counts),
        }
        flags |= {flag for flag, cause in causes.items() if cause}
        lost_s = (self.quality.blind_steps * model.definition.step_s).tolist()
        channels = self.quality.by_channel(model)
        is_incomplete = bool(flags & _FLAGS_OF_A_PIECE) or any(
            channel.was_defaulted_in_part for channel in channels.values()
        )
        stuck_in_run = [outage.shifted(-self.start_s) for outage in stuck.lost]
        return RunRecord(
            model_fingerprint=fingerprint,
            start_s=self.start_s,
            end_s=metal.latest_s,
            clock=clock,
            flags=tuple(sorted(flag.value for flag in flags)),
            areas={
                area.name: count.finish(model, area, lost, stuck_in_run)
                for area, count, lost in zip(model.areas, self.counts, lost_s, strict=True)
            },
            channels=channels,
            clock_faults=self.quality.clock_faults,
            exceedances=exceedances,
            packed_outline=pack_outline(self.outline),
            seams=self.seams.close(model, metal, stuck.lost) if is_incomplete else None,
            packed_sketch=packed_sketch,
            observations=observe(model, packed_sketch, channels),
            stuck_channels=stuck.channels,
            extremes=extremes,
        )

    def _count_and_watch(
        self, model: PackedModel, values: Resampled, span: slice, on_grid: bool
    ) -> None:
        """Count the areas and watch the limits that are on the grid, or those that are not."""
        for area, count in zip(model.areas, self.counts, strict=True):
            if area.on_grid == on_grid:
                count.add(area, values.time_s, values.series, span)
        limits = slice(model.grid_limit_count) if on_grid else slice(model.grid_limit_count, None)
        rules = model.limit_rules[limits]
        if len(rules):
            states = self.limits[limits]
            watch_limits(values.time_s, values.series, span.start, span.stop, rules, states)

    def _count(
        self, model: PackedModel, areas: list[PackedArea], time_s: Floats, series: Floats
    ) -> None:
        for area in areas:
            self.counts[area.row - model.areas[0].row].add(area, time_s, series, slice(None))

    def exceedances(self, model: PackedModel) -> list[Exceedance]:
        """Return the exceedances as they would be if the run ended now."""
        units = [model.definition.unit_of_limit(name) for name in model.limit_names]
        return exceedances_of(model.limit_names, units, model.limit_rules, self.limits.copy())
