"""Listens to the ports for a while, and checks their frames, clocks, channels and rates."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from lumon.dates import is_set_clock, to_text
from lumon.onboard.counting.config import AssetConfig, CountingConfig
from lumon.onboard.counting.port_feed import PortFeed
from lumon.onboard.daemon.port import PortReader
from lumon.onboard.daemon.startup import new_start
from lumon.onboard.daemon.talking import Talking
from lumon.onboard.input_queues import InputQueues, SegmentBoundary
from lumon.onboard.installation.result import Result, Verdict
from lumon.onboard.settings import Settings
from lumon.onboard.survey import Survey
from lumon.recordings.channel_summary import ChannelSummary
from lumon.recordings.inspection import sampling_warnings
from lumon.sources.mavlink_link import MavlinkLink
from lumon.sources.wiring import ChannelChoices, Wire

_PACE_S = 0.1
_SETTLING_S = 1.0  # the first bytes may have waited in a buffer
_CLOCK_TOLERANCE = 0.05
_ARRIVAL_JITTER_S = 1.5  # a sender may batch a second of samples
_MOST_SHARE_LOST = 0.01


@dataclass
class _ClockWatch:
    """A port's time line against the computer's steady clock."""

    first: tuple[float, int] | None = None
    steady_s: float = 0.0
    sender_s: float = 0.0

    def note(self, now_s: float, latest_us: int | None) -> None:
        if latest_us is not None:
            first_s, first_us = self.first = self.first or (now_s, latest_us)
            self.steady_s = now_s - first_s
            self.sender_s = (latest_us - first_us) / 1e6


def check_ports(settings: Settings, config: CountingConfig, duration_s: float) -> Iterator[Result]:
    queues = InputQueues()
    ports = [PortReader(port, queues, number) for number, port in enumerate(settings.ports)]
    survey = Survey()
    survey.take(new_start(config, time.monotonic()))
    clocks = _listen(ports, queues, survey, Talking(settings, config, ports), duration_s)
    for port, feed, clock in zip(ports, survey.feeds, clocks, strict=True):
        if not port.connections:
            yield Result("port", Verdict.FAULT, f"{port.settings.url}: {port.fault}")
            continue
        yield Result("port", Verdict.OK, f"{port.settings.url} is open")
        yield from _frames(port.settings.url, feed)
        if feed.decoder.counts.frames:
            yield from _clock(port.settings.url, feed, clock)
    for asset, asset_config in config.assets.items():
        yield from _channels(survey, asset, asset_config)


def _listen(
    ports: list[PortReader],
    queues: InputQueues,
    survey: Survey,
    talking: Talking,
    duration_s: float,
) -> list[_ClockWatch]:
    clocks = [_ClockWatch() for _ in ports]
    began_s = time.monotonic()
    for port in ports:
        port.start()
    try:
        while (now_s := time.monotonic()) < began_s + duration_s:
            queues.drain(queues.for_journal)
            for item in queues.drain(queues.for_pipeline):
                if not isinstance(item, SegmentBoundary):
                    survey.take(item)
                    if item.arrival_s > began_s + _SETTLING_S:
                        latest_us = survey.feeds[item.port].decoder.latest_us
                        clocks[item.port].note(item.arrival_s, latest_us)
            talking.talk(survey.feeds, now_s)
            time.sleep(_PACE_S)
    finally:
        for port in ports:
            port.must_stop.set()
            port.join(1.0)
    survey.flush()
    return clocks


def _frames(url: str, feed: PortFeed) -> Iterator[Result]:
    decoder = feed.decoder
    counts = decoder.counts
    if problem := feed.noise.problem or decoder.problem:
        yield Result("frames", Verdict.FAULT, f"{url}: {problem}")
    elif not counts.frames:
        heard = (
            f"{counts.bytes:,} bytes came, but no valid frame" if counts.bytes else "it is silent"
        )
        yield Result("frames", Verdict.FAULT, f"{url}: {heard}; check --baud and the wiring")
    else:
        # Listening begins in the middle of a frame.
        is_lossy = max(counts.damaged - 1, counts.lost) > _MOST_SHARE_LOST * counts.frames
        text = f"{url}: {counts.frames:,} valid, {counts.damaged:,} damaged, {counts.lost:,} lost"
        yield Result("frames", Verdict.WARNING if is_lossy else Verdict.OK, text)
    if isinstance(decoder, MavlinkLink):
        for warning in decoder.vehicle.warnings:
            yield Result("sensors", Verdict.WARNING, f"{url}: {warning}")


def _clock(url: str, feed: PortFeed, clock: _ClockWatch) -> Iterator[Result]:
    text = f"{url}: its clock ran {clock.sender_s:,.1f} s in {clock.steady_s:.1f} s"
    tolerance_s = _ARRIVAL_JITTER_S + _CLOCK_TOLERANCE * clock.steady_s
    if abs(clock.sender_s - clock.steady_s) > tolerance_s:
        yield Result("clock", Verdict.FAULT, f"{text}; check the unit of its times")
    else:
        yield Result("clock", Verdict.OK, text)
    zero_s = feed.source.utc_at_zero_s
    utc_s = None if zero_s is None else zero_s + (feed.decoder.latest_us or 0) / 1e6
    if utc_s is not None and is_set_clock(utc_s):
        yield Result("date", Verdict.OK, f"{url}: it says {to_text(utc_s)}")
    else:
        yield Result("date", Verdict.WARNING, f"{url}: it gives none, so runs will be undated")


def _channels(survey: Survey, asset: str, config: AssetConfig) -> Iterator[Result]:
    definition = config.model.definition
    wiring = survey.wiring(definition, ChannelChoices(asset, config.names, config.units))
    if not survey.tallies:
        yield Result("channels", Verdict.FAULT, f"{asset}: no channel was heard")
        return
    for fault in (*wiring.faults, *wiring.counter_faults):
        yield Result("channels", Verdict.FAULT, f"{asset}: the sender does not fit: {fault}")
    for name, channel in definition.channels.items():
        port = wiring.port_of(name)
        if port is not None:
            wire = wiring.by_port[port][name]
            yield from _channel(asset, config, name, wire, survey.summary(port, wire))
        elif channel.default is not None and not config.names.get(name):
            text = (
                f"{asset}: {name} is not sent, and is taken as {channel.default:g} {channel.unit}"
            )
            yield Result("channels", Verdict.OK if channel.optional else Verdict.WARNING, text)


def _channel(
    asset: str, config: AssetConfig, name: str, wire: Wire, heard: ChannelSummary
) -> Iterator[Result]:
    definition = config.model.definition
    channel = definition.channels[name]
    if heard.lowest is None or heard.highest is None:
        yield Result("channels", Verdict.FAULT, f"{asset}: {name} has no good samples")
        return
    scale, offset = wire.conversion
    lowest, highest = sorted(sent * scale + offset for sent in (heard.lowest, heard.highest))
    text = f"{asset}: {name}, from {wire.entry.name!r}, reads {lowest:.4g} to {highest:.4g}"
    if channel.valid[0] <= lowest and highest <= channel.valid[1]:
        yield Result("channels", Verdict.OK, f"{text} {channel.unit}")
    else:
        hint = f"outside its valid range; if it is not sent in {wire.entry.unit}, give --unit"
        yield Result("channels", Verdict.FAULT, f"{text} {channel.unit}, {hint}")
    if too_slow := sampling_warnings(definition, name, heard):
        yield Result("rates", Verdict.FAULT, f"{asset}: {too_slow[0]}")
    elif not heard.rate_hz:
        yield Result("rates", Verdict.WARNING, f"{asset}: {name} came once; listen for longer")
    elif max(1 / heard.rate_hz, heard.longest_gap_s) > channel.max_gap_s:
        text = f"{asset}: {name} has gaps longer than its max_gap_s, {channel.max_gap_s:g} s"
        yield Result("rates", Verdict.FAULT, text)
    else:
        yield Result("rates", Verdict.OK, f"{asset}: {name} comes at {heard.rate_hz:.3g} Hz")
