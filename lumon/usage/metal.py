"""The third stage: metal temperatures and stresses, and what they are with the engine at rest."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lumon.arrays import Floats
from lumon.kernels.stress import sum_stresses
from lumon.kernels.thermal import ISA_SEA_LEVEL_K, step_temperatures
from lumon.kernels.thermal_arrays import new_scratch
from lumon.model.packing import PackedModel
from lumon.usage.conditioning import MAX_BLOCK_STEPS

_COLD_AFTER_S = 2 * 86_400.0  # no engine is still warm after two days at rest
WARM_K = 20.0  # above the intake


@dataclass
class Metal:
    """The temperatures of a model's nodes, as they stand after the latest step."""

    lead_k: Floats
    metal_k: Floats
    latest: Floats  # the series at the latest step
    latest_s: float = -math.inf  # -inf: nothing is known, so the next step starts cold
    is_paused: bool = True
    # The pause is of unknown length, but a measured gas may show how much heat is left.
    is_judged_by_gas: bool = False

    @classmethod
    def new(cls, model: PackedModel) -> "Metal":
        nodes = len(model.node_rows)
        return cls(np.zeros(nodes), np.zeros(nodes), np.zeros(model.row_count))

    @classmethod
    def cold(cls, model: PackedModel) -> "Metal":
        """Return an engine that has long stood still on a standard day."""
        metal = cls.new(model)
        metal.latest[: len(model.channel_rows)] = _standing_values(model)
        metal.latest[list(model.node_rows.values())] = ISA_SEA_LEVEL_K
        return metal

    @classmethod
    def settled(cls, model: PackedModel, channels: Floats, time_s: float) -> "Metal":
        """Return the metal at `time_s`, after the channels have held these values for hours."""
        metal = cls.new(model)
        intake_k = channels[model.thermal.intake_row]
        metal.lead_k[:] = intake_k
        metal.metal_k[:] = intake_k
        series = np.empty((model.row_count, MAX_BLOCK_STEPS))
        series[: len(channels)] = channels.reshape(-1, 1)
        _step(model, series, 0, MAX_BLOCK_STEPS, metal.lead_k, metal.metal_k, is_constant=True)
        return cls(metal.lead_k, metal.metal_k, series[:, -1].copy(), time_s, is_paused=False)

    def advance(
        self, model: PackedModel, time_s: Floats, series: Floats, first: int, stop: int
    ) -> None:
        """Step through these columns of `series`, filling in their temperatures and stresses."""
        if first == stop:
            return
        if self.is_paused and model.definition.thermal:
            self._cool(model, series[:, first], time_s[first] - self.latest_s)
        _step(model, series, first, stop, self.lead_k, self.metal_k, is_constant=False)
        self.latest = series[:, stop - 1].copy()
        self.latest_s = float(time_s[stop - 1])
        self.is_paused = False
        self.is_judged_by_gas = False

    def pause(self, is_of_known_length: bool) -> None:
        self.is_paused = True
        if not is_of_known_length:
            self.latest_s = -math.inf

    def _cool(self, model: PackedModel, after: Floats, pause_s: float) -> None:
        """Let the metal cool through a pause. `after` is the series at the step that ends it."""
        assert model.definition.thermal, "only a model with this section has metal to cool"
        tau_s = model.definition.thermal.shutdown_tau_s
        if tau_s is None and pause_s < _COLD_AFTER_S:
            steps = round(pause_s / model.definition.step_s) - 1
            for _ in _stand_still(model, after, steps, self.lead_k, self.metal_k):
                pass
            return
        intake_k = after[model.thermal.intake_row]
        kept = math.exp(-pause_s / tau_s) if tau_s else 0.0
        if self.is_judged_by_gas:
            kept = self._share_of_gas_heat_kept(model, after)
        self.lead_k = intake_k + kept * (self.lead_k - intake_k)
        self.metal_k = intake_k + kept * (self.metal_k - intake_k)

    def _share_of_gas_heat_kept(self, model: PackedModel, after: Floats) -> float:
        """Return the least share that a measured gas has kept of its heat over the intake's.

        A probe cools sooner than a disc, so this errs towards cold metal. It is 0 unless the engine
        stood still at both ends of the pause.
        """
        if max(self.latest[model.run_row], after[model.run_row]) >= model.definition.run.stop_below:
            return 0.0
        intake_k = after[model.thermal.intake_row]
        shares = [
            (after[row] - intake_k) / (self.latest[row] - intake_k)
            for row in model.thermal.gases["measured_row"]
            if row >= 0 and self.latest[row] - intake_k > WARM_K
        ]
        return float(np.clip(min(shares, default=0.0), 0.0, 1.0))

    def cool_down(self, model: PackedModel) -> Iterator[tuple[Floats, Floats]]:
        """Yield the times and series that follow a shutdown now. This state is unchanged."""
        step_s = model.definition.step_s
        steps = round(model.definition.run.cooldown_s / step_s)
        lead_k = self.lead_k.copy()
        metal_k = self.metal_k.copy()
        for numbers, series in _stand_still(model, self.latest, steps, lead_k, metal_k):
            yield self.latest_s + numbers * step_s, series

    def rest_point(self, model: PackedModel) -> Floats:
        """Return a series of one step: the latest temperatures, with no speed and no load."""
        series = self.latest.reshape(-1, 1).copy()
        for row, value in model.rest_values.items():
            series[row] = value
        sum_stresses(series, 0, 1, model.stress_terms)
        return series


def _stand_still(
    model: PackedModel, before: Floats, steps: int, lead_k: Floats, metal_k: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """Step a stopped engine's temperatures in place. Yield the steps' numbers, and their series."""
    at_rest = before[: len(model.channel_rows)].copy()
    for row, value in model.rest_values.items():
        at_rest[row] = value
    for row in model.thermal.gases["measured_row"]:
        if row >= 0:  # a stopped engine breathes the air outside
            at_rest[row] = at_rest[model.thermal.intake_row]
    for first in range(0, steps, MAX_BLOCK_STEPS):
        numbers = np.arange(first + 1.0, min(first + MAX_BLOCK_STEPS, steps) + 1)
        series = np.empty((model.row_count, len(numbers)))
        series[: len(at_rest)] = at_rest.reshape(-1, 1)
        _step(model, series, 0, len(numbers), lead_k, metal_k, is_constant=True)
        yield numbers, series


def _standing_values(model: PackedModel) -> Floats:
    """Return each channel's default, or else the value that it takes before its first sample."""
    rules = model.channel_rules
    return np.where(np.isnan(rules["default"]), rules["unknown"], rules["default"])


def _step(
    model: PackedModel,
    series: Floats,
    first: int,
    stop: int,
    lead_k: Floats,
    metal_k: Floats,
    is_constant: bool,
) -> None:
    """Advance the temperatures in place. `is_constant` says that the channels do not change."""
    if len(metal_k):
        step_temperatures(
            series,
            first,
            stop,
            is_constant,
            model.thermal,
            new_scratch(model.thermal),
            lead_k,
            metal_k,
        )
    sum_stresses(series, first, stop, model.stress_terms)
