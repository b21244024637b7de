"""A pipeline that counts no asset, and tallies every channel of every port instead."""

from contextlib import suppress
from dataclasses import replace

from lumon.model.schema import Definition
from lumon.onboard.counting.config import CountingConfig
from lumon.onboard.counting.pipeline import Pipeline
from lumon.onboard.counting.port_feed import Batch, dictionaries_of
from lumon.parsing.text import fold_name
from lumon.recordings.channel_summary import ChannelSummary, ChannelTally
from lumon.sources.messages import ProtocolError
from lumon.sources.wiring import ChannelChoices, Wire, Wiring, wire_as_sent, wire_up


class Survey(Pipeline):
    """`config` is the latest that the events brought, with its assets."""

    def __init__(self) -> None:
        super().__init__(self._without_assets)
        self.config = CountingConfig({})
        self.tallies: dict[str, ChannelTally] = {}
        self._wires: dict[int, dict[str, Wire]] = {}

    def wiring(self, definition: Definition, choices: ChannelChoices) -> Wiring:
        """Return how an asset would be wired to what has been heard."""
        dictionaries = dictionaries_of(self.feeds_of(choices.asset))
        return wire_up(definition, choices, dictionaries, self.config.equipment)

    def summary(self, port: int, wire: Wire) -> ChannelSummary:
        return self.tallies[self._label(port, wire.index)].conclude()

    def _label(self, port: int, index: int) -> str:
        """Return a name for an entry of a port's dictionary that no other entry has."""
        dictionary = self.feeds[port].dictionary
        assert dictionary
        entry = dictionary.channels[index]
        is_shared = len(dictionary.indexes_by_name[fold_name(entry.name)]) > 1
        return self.about_port(
            port, entry.aliases[-1] if is_shared and entry.aliases else entry.name
        )

    def rewire(self) -> None:
        for feed in self.feeds:
            entries = feed.dictionary.channels if feed.dictionary else ()
            feed.wanted = set(range(len(entries)))
            wires = self._wires[feed.port] = {}
            for index, entry in enumerate(entries):
                label = self._label(feed.port, index)
                self.tallies.setdefault(label, ChannelTally(label, entry.unit))
                with suppress(ProtocolError):  # it is listed all the same, with no samples
                    wires[label] = wire_as_sent(index, entry, self.config.equipment)

    def count(self, port: int, batch: Batch) -> None:
        channels, _ = batch.read(self._wires[port])
        for label, values in channels.items():
            self.tallies[label].add(batch.time_s, values)

    def _without_assets(self, config: CountingConfig) -> CountingConfig:
        self.config = config
        return replace(config, assets={})
