"""Gives each MAVLink port its talker, and tells that what the monitor knows."""

from collections.abc import Sequence

from lumon.onboard.counting.config import CountingConfig
from lumon.onboard.counting.port_feed import PortFeed
from lumon.onboard.daemon.port import PortReader
from lumon.onboard.monitor_tasks import MonitorTasks
from lumon.onboard.settings import Settings
from lumon.sources.mavlink_link import MavlinkLink
from lumon.sources.mavlink_talker import MavlinkTalker, PilotReport
from lumon.sources.protocols import Protocol
from lumon.usage.flags import Flag

_LEAST_IMU_HZ = 10.0
_RATE_MARGIN = 2.5  # over the least rate, at which the peaks are already cut a little
_PILOTS_FLAGS = (Flag.EXCEEDANCE, Flag.SENSOR_STUCK, Flag.UNDERSAMPLED, Flag.DATA_LOST)


class Talking:
    """The talkers of one monitor."""

    def __init__(
        self, settings: Settings, config: CountingConfig, ports: Sequence[PortReader]
    ) -> None:
        definitions = [asset.model.definition for asset in config.assets.values()]
        rates_hz = [
            _RATE_MARGIN * definition.min_rate_hz(name)
            for definition in definitions
            for name in definition.load_factor_channels
        ]
        self._ports = ports
        self._talkers = {
            number: MavlinkTalker(max([_LEAST_IMU_HZ, *rates_hz]))
            for number, port in enumerate(settings.ports)
            if port.protocol == Protocol.MAVLINK and not settings.listens_only
        }

    def talk(
        self, feeds: Sequence[PortFeed], now_s: float, report: PilotReport | None = None
    ) -> None:
        """Hand each port the packets that are due."""
        for number, talker in self._talkers.items():
            link = feeds[number].decoder
            assert isinstance(link, MavlinkLink)
            for packet in talker.packets(link, now_s, report):
                self._ports[number].send(packet)


def pilot_report(tasks: MonitorTasks, problems: Sequence[str]) -> PilotReport:
    life_used = tasks.bookkeeper.life_used
    warnings = [f"life used up: {asset}" for asset, share in life_used.items() if share >= 1]
    for asset, counter in tasks.pipeline.counters.items():
        run = counter.open_run
        warnings += [f"{flag}: {asset}" for flag in _PILOTS_FLAGS if run and flag in run.flags]
    return PilotReport(list(life_used.values()), [*warnings, *problems])
