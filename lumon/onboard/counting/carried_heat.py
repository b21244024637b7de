"""The heat that an engine's metal keeps from one clock to the next, as over a quick turn-round."""

from dataclasses import dataclass, replace

from lumon.model.model import Model
from lumon.usage.flags import Flag
from lumon.usage.live_monitor import LiveMonitor
from lumon.usage.record import RunRecord

_COOLED_AFTER_S = 12 * 3600.0


@dataclass
class CarriedHeat:
    """Warm metal from an earlier clock, until the next run closes. Checkpoints store its fields."""

    utc_at_zero_s: float | None = None  # of the present clock
    saved_core: bytes = b""  # as the earlier clock ended; empty if nothing is in doubt
    ended_utc_s: float | None = None
    first_s: float | None = None  # when the present clock was first heard

    def end_clock(self, core: bytes, latest_s: float) -> None:
        """Keep the state of a core whose metal is warm."""
        self.saved_core = core
        self.ended_utc_s = None if self.utc_at_zero_s is None else self.utc_at_zero_s + latest_s

    def new_core(self, model: Model) -> LiveMonitor:
        """Return a core for the next clock."""
        self.utc_at_zero_s = None
        self.first_s = None
        core = LiveMonitor(model)
        if self.saved_core:
            core.take_metal_of(LiveMonitor.restore(model, self.saved_core), ended_s=None)
        return core

    def note_date(self, utc_at_zero_s: float, core: LiveMonitor, model: Model) -> None:
        """Take the present clock's date. With the earlier one's, it times the pause."""
        self.utc_at_zero_s = utc_at_zero_s
        if not self.saved_core or self.ended_utc_s is None or self.first_s is None:
            return
        ended_s = self.ended_utc_s - utc_at_zero_s
        if self.first_s - ended_s >= _COOLED_AFTER_S:
            self.saved_core = b""
        elif ended_s < self.first_s and core.open_run is None:
            core.take_metal_of(LiveMonitor.restore(model, self.saved_core), ended_s)
            self.saved_core = b""

    def completing(self, record: RunRecord) -> RunRecord:
        """Return the record, flagged if the heat at its start was a guess."""
        is_soon = self.first_s is not None and record.start_s - self.first_s < _COOLED_AFTER_S
        is_guess = bool(self.saved_core) and is_soon and Flag.START_LOST not in record.flags
        self.saved_core = b""
        if not is_guess:
            return record
        return replace(record, flags=tuple(sorted({*record.flags, Flag.HEAT_UNKNOWN.value})))
