"""Telling an engine that idles from one that flies. A model does not state its idle speed."""

from lumon.arrays import Floats
from lumon.model.packing import PackedModel
from lumon.model.schema import Definition
from lumon.usage.flags import Flag
from lumon.usage.record import RunRecord

# Of the way from the level at which a run opens to the spool's reference speed.
_HIGHEST_IDLE = 0.5
_LOWEST_TAKE_OFF = 0.75  # a burst to start taxiing stays under it


def highest_idle(definition: Definition) -> float | None:
    """Return the level of the run channel that idle stays under; None unless that is a spool's."""
    return _level(definition, _HIGHEST_IDLE)


def is_above_idle(definition: Definition, level: float) -> bool:
    """Whether the run channel shows flight at this level. An airframe's run is all flight."""
    idle = highest_idle(definition)
    return idle is None or level > idle


def shows_flying(definition: Definition, record: RunRecord) -> bool:
    """Whether the run ever reached the power of a take-off."""
    take_off = _level(definition, _LOWEST_TAKE_OFF)
    return any(take_off is None or high > take_off for high in record.outline[:, 1].tolist())


def is_cut_in_flight(definition: Definition, record: RunRecord) -> bool:
    """Whether the run's recording begins or ends above idle."""
    highs = record.outline[:, 1].tolist()
    ends = {Flag.START_LOST: highs[:1], Flag.END_LOST: highs[-1:]}
    return any(
        is_above_idle(definition, high) for x in ends if x in record.flags for high in ends[x]
    )


def idle_channels(model: PackedModel, channels: Floats) -> Floats:
    """Return the channels with every spool slowed alike, until the engine idles."""
    idle = highest_idle(model.definition)
    slowed = channels.copy()
    if idle is not None and channels[model.run_row] > idle:
        for name in model.definition.spool_channels:
            slowed[model.channel_rows[name]] *= idle / channels[model.run_row]
    return slowed


def _level(definition: Definition, share: float) -> float | None:
    run = definition.run
    for spool in definition.spools.values():
        if spool.channel == run.channel and not run.is_whole_recording:
            return run.start_above + share * (spool.reference - run.start_above)
    return None
