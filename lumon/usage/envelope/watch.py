"""Keeping the extremes of the run that is under way, if its model has an envelope."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lumon.arrays import Bytes, Floats
from lumon.kernels.resample import MEASURED
from lumon.model.packing import PackedModel
from lumon.usage.envelope.extreme import Extreme, Quantity
from lumon.usage.envelope.measuring import extremes_of, farthest, hot_start, window_steps
from lumon.usage.flags import Flag
from lumon.usage.idle import is_above_idle
from lumon.usage.metal import Metal


@dataclass
class EnvelopeWatch:
    """The part of an open run's state that becomes its record's extremes."""

    recent: Floats  # a row of channels for each step of the last window; NaN: not measured
    outermost: Floats  # of each of `extremes_of`, times its sign; empty before the first step
    start_above_intake_k: float = math.nan

    @classmethod
    def new(cls, model: PackedModel) -> "EnvelopeWatch":
        return cls(np.empty((0, len(model.channel_rows))), np.empty(0))

    def open(self, model: PackedModel, metal: Metal, flag: Flag | None) -> None:
        """Note how hot the start is. A run that is first seen in flight shows no start."""
        definition = model.definition
        if definition.envelope is None or definition.envelope.start is None:
            return
        is_in_flight = is_above_idle(definition, metal.latest[model.run_row])
        if flag == Flag.RUN_SPLIT or (flag == Flag.START_LOST and is_in_flight):
            return
        metal_k = [metal.latest[model.node_rows[name]] for name in definition.envelope.start.nodes]
        self.start_above_intake_k = hot_start(metal_k, metal.latest[model.thermal.intake_row]).value

    def extend(self, model: PackedModel, series: Floats, quality: Bytes) -> None:
        if model.definition.envelope is None or not quality.size:
            return
        measured = np.where(quality == MEASURED, series[: len(quality)], math.nan)
        channels = np.concatenate((self.recent.T, measured), axis=1)
        self.recent = channels[:, -window_steps(model.definition) :].T.copy()
        outermost = np.array([x.quantity.sign * x.value for x in _extremes(model, channels)])
        self.outermost = np.fmax(self.outermost, outermost) if len(self.outermost) else outermost

    def extremes(self, model: PackedModel) -> tuple[Extreme, ...]:
        if not len(self.recent):
            return ()
        in_order = zip(_extremes(model, self.recent.T), self.outermost.tolist(), strict=True)
        of_channels = [replace(x, value=x.quantity.sign * value) for x, value in in_order]
        return farthest([*of_channels, Extreme(Quantity.HOT_START, "", self.start_above_intake_k)])


def _extremes(model: PackedModel, channels: Floats) -> list[Extreme]:
    return list(extremes_of(model.definition, dict(zip(model.channel_rows, channels, strict=True))))
