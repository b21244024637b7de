"""What a monitor's raw segments hold: every channel of every port, counted or not."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from lumon.errors import RecordingError
from lumon.model.model import Model
from lumon.onboard import segments
from lumon.onboard.raw_replay import segments_in_order
from lumon.onboard.survey import Survey
from lumon.recordings.columns import ColumnChoices
from lumon.recordings.inspection import Inspection, ModelMatch, sampling_warnings
from lumon.sources.wiring import ChannelChoices


def inspect_raw(
    paths: Sequence[Path], models: Mapping[str, Model], choices: ColumnChoices
) -> Inspection:
    """Read the segments, summarise each channel, and try each of the models on them."""
    survey = Survey()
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


def _match(survey: Survey, model: Model, choices: ColumnChoices) -> ModelMatch:
    """Try the model as each of the unit's assets in turn."""
    assets = survey.config.assets
    fault = "these segments hold neither a start nor a checkpoint"
    for asset, config in assets.items():
        own = ChannelChoices(asset, {**config.names, **choices.columns}, config.units)
        wiring = survey.wiring(model.definition, own)
        if wiring.faults:
            fault = wiring.faults[0]
            continue
        match = ModelMatch(choices=choices, asset=asset if len(assets) > 1 else None)
        for port, wires in wiring.by_port.items():
            for name, wire in wires.items():
                summary = survey.summary(port, wire)
                match.columns[name] = summary.name
                match.warnings += sampling_warnings(model.definition, name, summary)
        if len(assets) > 1:
            match.warnings.append(f"the unit watched {', '.join(assets)}; --asset picks one")
        return match
    return ModelMatch(fault=fault)
