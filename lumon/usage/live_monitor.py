"""The core, with what only a flight computer needs of it."""

import numpy as np

from lumon.usage.metal import WARM_K
from lumon.usage.monitor import UsageMonitor


class LiveMonitor(UsageMonitor):
    """It gives up an open run's closed cycles, and takes over the metal of another clock."""

    @property
    def closed_cycle_bytes(self) -> int:
        return sum(len(count.packed_cycles) for count in self._state.run.counts)

    @property
    def latest_s(self) -> float:
        """The time of the metal's latest step, or -inf if there has been none."""
        return self._state.metal.latest_s

    @property
    def is_warm(self) -> bool:
        metal = self._state.metal
        if not (len(metal.metal_k) and np.isfinite(metal.latest_s)):
            return False
        return bool(metal.metal_k.max() - metal.latest[self._model.thermal.intake_row] > WARM_K)

    def take_closed_cycles(self) -> dict[str, bytes]:
        """Return the open run's closed cycles by area. Its record will lack them."""
        taken = {}
        for area, count in zip(self._model.areas, self._state.run.counts, strict=True):
            taken[area.name] = bytes(count.packed_cycles)
            count.packed_cycles = bytearray()
        return taken

    def take_metal_of(self, earlier: "LiveMonitor", ended_s: float | None) -> None:
        """Go on with the metal of a monitor whose last step was at this time on the new clock.

        If that is not known, the metal is as warm as a measured gas shows, and otherwise cold.
        """
        metal = self._state.metal = earlier._state.metal
        metal.is_paused = True
        metal.is_judged_by_gas = ended_s is None
        metal.latest_s = -np.inf if ended_s is None else ended_s
