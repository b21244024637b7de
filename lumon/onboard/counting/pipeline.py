"""Turns the journal's events into closed runs. It has no I/O and no clock.

Invariant: the runs follow from the events alone, however often `flush` is called. So the live
service, its recovery and a replay of raw segments agree to the bit. To that end samples may wait in
a batch, but are flushed before anything else that bears on a record changes.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, assert_never

import msgpack

from lumon.errors import LumonError
from lumon.model.editions import fingerprints_continued_by
from lumon.model.model import Model
from lumon.onboard.counting.asset_counter import AssetCounter
from lumon.onboard.counting.config import CountingConfig
from lumon.onboard.counting.port_feed import Batch, PortFeed, dictionaries_of
from lumon.onboard.segments import Event, Interrupted, Received, Started
from lumon.sources.protocols import Protocol
from lumon.usage.flags import Flag
from lumon.usage.record import RunRecord

CHECKPOINT_FORMAT = 2


class ClosedRun(NamedTuple):
    asset: str
    model: Model
    record: RunRecord


class Pipeline:
    """A feed for each port, and a counter for each asset. It is the feeds' `Counting`.

    `amend` changes each configuration that the events bring, for a replay with another model.
    """

    def __init__(
        self, amend: Callable[[CountingConfig], CountingConfig] = lambda config: config
    ) -> None:
        self._amend = amend
        self._config = CountingConfig({})
        self.feeds = [PortFeed(0, self._config.ports[0], self)]
        self.counters: dict[str, AssetCounter] = {}
        self._host_boot = ""
        self._nonce = ""
        self._clock_count = 0
        self._closed: list[ClosedRun] = []

    def take(self, event: Event) -> None:
        match event:
            case Started():
                self._start(event)
            case Received() | Interrupted() if event.port >= len(self.feeds):
                pass  # the start that named this port was lost
            case Received():
                self._receive(event)
                self._close_silent_runs(event.arrival_s)
            case Interrupted():
                self.feeds[event.port].decoder.interrupt()
            case _:
                assert_never(event)

    def flush(self) -> None:
        """Run the waiting samples through the cores."""
        for feed in self.feeds:
            feed.flush()

    def finish(self) -> None:
        """Close every open run."""
        self.flush()
        for counter in self.counters.values():
            self._close(counter, counter.finish())

    def collect(self) -> list[ClosedRun]:
        """Return the runs that have closed since the last call."""
        closed = self._closed
        self._closed = []
        return closed

    def problems(self) -> Iterator[str]:
        """Yield a message for each thing that keeps an asset from being counted rightly."""
        for feed in self.feeds:
            if feed.decoder.problem:
                yield self.about_port(feed.port, feed.decoder.problem)
        for counter in self.counters.values():
            yield from counter.wiring_faults()
        yield from self.losses()
        # Two assets of one model that read the same run channel count one engine twice.
        first_reader: dict[tuple[str, int, int], str] = {}
        for asset, counter in self.counters.items():
            model = counter.config.model
            wires = counter.wiring.by_port.get(counter.lead_port, {})
            if wire := wires.get(model.definition.run.channel):
                reading = model.fingerprint, counter.lead_port, wire.index
                other = first_reader.setdefault(reading, asset)
                if other != asset:
                    yield f"{other} and {asset} both read {wire.entry.name!r}; see --map"

    def losses(self) -> Iterator[str]:
        for counter in self.counters.values():
            yield from counter.losses()

    def feeds_of(self, asset: str) -> list[PortFeed]:
        """Return the feeds that an asset may read: its own, and then the shared ones."""
        own = [feed for feed in self.feeds if feed.config.asset == asset]
        return own + [feed for feed in self.feeds if feed.config.asset is None]

    def about_port(self, port: int, message: str) -> str:
        """Return the message with its port's number, if there are several."""
        return f"port {port + 1}: {message}" if len(self.feeds) > 1 else message

    def save(self) -> bytes:
        """Return the pipeline's state, for a checkpoint."""
        self.flush()
        state = {
            "format": CHECKPOINT_FORMAT,
            "setup": self._config.to_document(),
            "start": (self._host_boot, self._nonce, self._clock_count),
            "ports": [feed.save() for feed in self.feeds],
            "watches": {asset: counter.save() for asset, counter in self.counters.items()},
        }
        return msgpack.packb(state)

    @property
    def spills(self) -> dict[str, bytes]:
        """What the last `save` needs beside what it returned, by digest."""
        return {
            digest: spill
            for counter in self.counters.values()
            for digest, spill in counter.spills.items()
        }

    def restore(self, checkpoint: bytes, spills: Mapping[str, bytes] | None = None) -> bool:
        """Load a checkpoint into a new pipeline, and return whether every asset's state was kept.

        An asset starts afresh if `amend` gives it a model that does not continue its own.
        """
        saved = _read_checkpoint(checkpoint)
        original = CountingConfig.from_document(saved["setup"])
        self._adopt(self._amend(original))
        self._host_boot, self._nonce, self._clock_count = saved["start"]
        for feed, saved_feed in zip(self.feeds, saved["ports"], strict=True):
            feed.restore(saved_feed)
        continued = [
            counter
            for asset, counter in self.counters.items()
            if _continues(counter.config.model, original.assets[asset].model)
        ]
        for counter in continued:
            counter.restore(saved["watches"][counter.asset], spills or {})
        self.rewire()
        return len(continued) == len(self.counters)

    def rewire(self) -> None:
        """Find each asset's channels anew. A run cannot go on from one lead port to another."""
        for feed in self.feeds:
            feed.wanted = set()
        for asset, counter in self.counters.items():
            feeds = self.feeds_of(asset)
            lead_port = counter.connect(
                dictionaries_of(feeds),
                self._config.equipment,
                must_fit=[feed.config.protocol for feed in feeds] == [Protocol.LUMON],
            )
            if lead_port != counter.lead_port:
                self._close(counter, counter.finish())
                counter.lead_port = lead_port
            for port, wires in (*counter.wiring.by_port.items(), *counter.wiring.counters.items()):
                self.feeds[port].wanted.update(wire.index for wire in wires.values())

    def count(self, port: int, batch: Batch) -> None:
        for counter in self.counters.values():
            self._close(counter, counter.feed(port, batch))

    def note_gap(self, port: int, flag: Flag, from_s: float, to_s: float) -> None:
        for counter in self.counters.values():
            counter.note_gap(port, flag.value, from_s, to_s)

    def note_unheard(self, port: int, from_s: float, to_s: float) -> None:
        for counter in self._led_by(port):
            counter.note_unheard(from_s, to_s)

    def note_date(self, port: int, utc_at_zero_s: float) -> None:
        for counter in self._led_by(port):
            counter.note_date(utc_at_zero_s)

    def end_clock(self, port: int) -> str:
        for counter in self.counters.values():
            if counter.lead_port == port:
                self._close(counter, counter.finish())
            else:
                counter.end_side_clock(port)
        self._clock_count += 1
        return f"{self._nonce}-{self._clock_count}"

    def has_open_run(self, port: int) -> bool:
        return any(counter.open_run for counter in self._led_by(port))

    def _led_by(self, port: int) -> list[AssetCounter]:
        return [counter for counter in self.counters.values() if counter.lead_port == port]

    def _receive(self, event: Received) -> None:
        """Decode the bytes. A side port's samples cannot wait: their arrival gives their place."""
        if not event.data:
            return
        if self._is_side_port(event.port):
            self.flush()
        self.feeds[event.port].receive(event.data, event.arrival_s)
        if self._is_side_port(event.port):
            self.flush()

    def _is_side_port(self, port: int) -> bool:
        return any(counter.is_side_port(port) for counter in self.counters.values())

    def _close_silent_runs(self, now_s: float) -> None:
        for counter in self.counters.values():
            heard_s = min(counter.heard_s, self.feeds[counter.lead_port].waiting_since_s)
            if now_s - heard_s > counter.stopping_silence_s:
                self.flush()  # the batch may hold samples that end the silence
                self._close(counter, counter.close_if_silent(now_s))

    def _start(self, started: Started) -> None:
        self.flush()
        for feed in self.feeds:
            latest_us = feed.decoder.latest_us
            if latest_us is not None:
                feed.on_gap(Flag.MONITOR_RESTART, latest_us, latest_us)
            feed.decoder.interrupt()
            if started.host_boot != self._host_boot:
                feed.decoder.forget_arrivals()
        self._host_boot = started.host_boot
        self._nonce = started.nonce
        self._clock_count = 0
        self._adopt(self._amend(CountingConfig.from_document(started.config)))
        for counter in self.counters.values():
            if counter.is_timing_silence:  # the monitor's own downtime is not a silence
                counter.heard_s = started.arrival_s

    def _adopt(self, config: CountingConfig) -> None:
        """Keep the feeds that are read as before, and the counters whose model is continued.

        The runs of all others are closed.
        """
        kept_feeds = {
            feed.port: feed
            for feed, port_config in zip(self.feeds, config.ports, strict=False)
            if feed.config == port_config
        }
        kept_counters = {}
        for asset, counter in self.counters.items():
            successor = config.assets.get(asset)
            is_continued = successor and _continues(successor.model, counter.config.model)
            if successor and is_continued and counter.lead_port in kept_feeds:
                counter.continue_with(successor)
                kept_counters[asset] = counter
            else:
                self._close(counter, counter.finish())
        self._config = config
        self.feeds = [
            kept_feeds.get(port) or PortFeed(port, port_config, self)
            for port, port_config in enumerate(config.ports)
        ]
        self.counters = {
            asset: kept_counters.get(asset) or AssetCounter(asset, asset_config)
            for asset, asset_config in config.assets.items()
        }
        self.rewire()

    def _close(self, counter: AssetCounter, records: list[RunRecord]) -> None:
        source = self.feeds[counter.lead_port].source
        self._closed += [
            ClosedRun(counter.asset, counter.config.model, replace(record, source=source))
            for record in records
        ]


def _read_checkpoint(checkpoint: bytes) -> dict[str, Any]:
    """Unpack a checkpoint of any format, as one of the present format."""
    saved: dict[str, Any] = msgpack.unpackb(checkpoint)
    if saved["format"] > CHECKPOINT_FORMAT:
        raise LumonError(f"checkpoint format {saved['format']} needs a newer lumon")
    if saved["format"] == 1:
        saved["ports"] = [{"source": saved["source"], "decoder": msgpack.packb(saved["link"])}]
    return saved


def _continues(model: Model, earlier: Model) -> bool:
    return earlier.fingerprint in fingerprints_continued_by(model)
