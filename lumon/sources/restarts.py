"""What becomes of the time line when a sender is first heard, or starts again."""

from lumon.sources.decoder import Listener
from lumon.sources.sensor_clock import SensorClock
from lumon.usage.flags import Flag


def new_clock(listener: Listener, counter_us: int, uptime_us: int) -> SensorClock:
    """Start a time line. `uptime_us` is for how long the sender is known to have been on."""
    listener.on_new_clock()
    clock = SensorClock.starting_at(counter_us)
    listener.on_unheard(clock.position_us - uptime_us, clock.position_us)
    return clock


def bridge_reboot(
    listener: Listener,
    clock: SensorClock,
    counter_us: int,
    uptime_us: int,
    utc_us: int | None,
    waited_s: float | None,
) -> SensorClock:
    """Continue the time line over a reboot if its length is known, or else start a new one."""
    before_us = clock.latest_us
    gap_us = clock.gap_by_utc_us(utc_us)
    if gap_us is None and waited_s is not None and listener.has_open_run():
        gap_us = round(waited_s * 1e6)
    if gap_us is None:
        listener.on_gap(Flag.SENSOR_REBOOT, before_us, before_us)
        return new_clock(listener, counter_us, uptime_us)
    clock.resume(counter_us, gap_us)
    listener.on_gap(Flag.SENSOR_REBOOT, before_us, clock.position_us)
    listener.on_unheard(max(clock.position_us - uptime_us, before_us), clock.position_us)
    return clock
