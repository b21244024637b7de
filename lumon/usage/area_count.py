"""What one area has counted of a run so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from lumon.arrays import Bools, Floats
from lumon.kernels.rainflow import HIGH, LOW
from lumon.model.packing import PackedArea, PackedModel
from lumon.usage.dwells import DwellCount, outside
from lumon.usage.record import CYCLE, AreaUsage, Outage
from lumon.usage.residue import Residue

# Real flights reach a few dozen.
MAX_RESIDUE_DEPTH = 1024


@dataclass
class AreaCount:
    """A rainflow count's residue and the cycles that have closed; for creep, the dwells."""

    residue: Residue = field(default_factory=Residue)
    packed_cycles: bytearray = field(default_factory=bytearray)
    creep: DwellCount = field(default_factory=DwellCount)

    def add(self, area: PackedArea, time_s: Floats, series: Floats, span: slice) -> None:
        """Count the cycles of these columns, unless the area creeps."""
        if area.creeps:
            return
        stress_mpa = series[area.row, span]
        if area.temperature_row is None:
            temperature_k = np.full(len(stress_mpa), area.reference_k)
        else:
            temperature_k = series[area.temperature_row, span]
        cycles = self.residue.count(stress_mpa, time_s[span], temperature_k, MAX_RESIDUE_DEPTH)
        self._keep(area, cycles)

    def dwell(
        self, model: PackedModel, area: PackedArea, run_s: Floats, series: Floats, is_seen: Bools
    ) -> None:
        """Add to a creep area those of these steps of the run that were seen."""
        stress_mpa = series[area.row][is_seen]
        temperature_k = series[area.temperature_row][is_seen]
        self.creep.add(run_s[is_seen], stress_mpa, temperature_k, model.definition.step_s)

    def finish(
        self, model: PackedModel, area: PackedArea, lost_s: float, stuck: Sequence[Outage] = ()
    ) -> AreaUsage:
        """`stuck` is timed from the start of the run. What a stuck sensor read is no dwell."""
        if area.creeps:
            own = [x for x in stuck if model.channel_rows[x.channel] in area.read_rows]
            dwells = self.creep.dwells(model.definition.step_s)
            return AreaUsage.from_dwells(outside(dwells, own), lost_s)
        self._keep(area, self.residue.finish(close=True))
        packed = self.packed_cycles
        self.packed_cycles = bytearray()  # so that only one copy is held
        return AreaUsage.from_cycles(np.frombuffer(packed, CYCLE), lost_s)

    def _keep(self, area: PackedArea, cycles: Floats) -> None:
        if area.gate:
            cycles = cycles.compress(cycles[:, HIGH] - cycles[:, LOW] >= area.gate, axis=0)
        self.packed_cycles += cycles.astype("<f8", copy=False).data
