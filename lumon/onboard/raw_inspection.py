"""What a monitor's raw segments hold: every channel of every port, counted or not."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from lumon.errors import RecordingError
from lumon.model.model import Model
from lumon.onboard import segments
from lumon.onboard.counting.config import CountingConfig
from lumon.onboard.counting.pipeline import Pipeline
from lumon.onboard.counting.port_feed import Batch, dictionaries_of
from lumon.onboard.raw_replay import segments_in_order
from lumon.parsing.text import fold_name
from lumon.recordings.channel_summary import ChannelTally
from lumon.recordings.columns import ColumnChoices
from lumon.recordings.inspection import Inspection, ModelMatch, sampling_warnings
from lumon.sources.messages import ProtocolError
from lumon.sources.wiring import ChannelChoices, Wire, wire_as_sent, wire_up


class _Survey(Pipeline):
    """A pipeline that counts no asset, and tallies each channel instead."""

    def __init__(self) -> None:
        super().__init__(self._without_assets)
        self.config = CountingConfig({})
        self.tallies: dict[str, ChannelTally] = {}
        self._wires: dict[int, dict[str, Wire]] = {}

    def label(self, port: int, index: int) -> str:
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
                label = self.label(feed.port, index)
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


def inspect_raw(
    paths: Sequence[Path], models: Mapping[str, Model], choices: ColumnChoices
) -> Inspection:
    """Read the segments, summarise each channel, and try each of the models on them."""
    survey = _Survey()
    warnings = []
    try:
        for index, (header, path) in enumerate(segments_in_order(paths)):
            segment = segments.read_segment(path, header.number)
            if segment.checkpoint and index == 0:
                survey.restore(segment.checkpoint)
            if segment.damaged_records:
                warnings.append(f"{path.name} has {segment.damaged_records} damaged records")
            for event in segment.events:
                survey.take(event)
    except OSError as error:
        raise RecordingError(f"{error.filename}: cannot be read: {error.strerror}") from error
    survey.flush()
    utc_at_zero_s = survey.feeds[0].source.utc_at_zero_s
    found = Inspection.of("raw segments", survey.tallies.values(), utc_at_zero_s, warnings)
    found.models = {name: _match(survey, model, choices) for name, model in models.items()}
    return found


def _match(survey: _Survey, model: Model, choices: ColumnChoices) -> ModelMatch:
    """Try the model as each of the unit's assets in turn."""
    assets = survey.config.assets
    fault = "these segments hold neither a start nor a checkpoint"
    for asset, config in assets.items():
        own = ChannelChoices(asset, {**config.names, **choices.columns}, config.units)
        dictionaries = dictionaries_of(survey.feeds_of(asset))
        wiring = wire_up(model.definition, own, dictionaries, survey.config.equipment)
        if wiring.faults:
            fault = wiring.faults[0]
            continue
        match = ModelMatch(choices=choices, asset=asset if len(assets) > 1 else None)
        for port, wires in wiring.by_port.items():
            for name, wire in wires.items():
                match.columns[name] = survey.label(port, wire.index)
                summary = survey.tallies[match.columns[name]].summary
                match.warnings += sampling_warnings(model.definition, name, summary)
        if len(assets) > 1:
            match.warnings.append(f"the unit watched {', '.join(assets)}; --asset picks one")
        return match
    return ModelMatch(fault=fault)
