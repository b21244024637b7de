"""The `[envelope]` of a model: how far the missions of its fit went. Every bound is optional."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from lumon.model.fields import Name, NonNegative, Number, Positive, Section


class SpoolEnvelope(Section):
    """The highest that was seen of each, in the unit of the spool's channel."""

    speed: Number | None = None
    corrected_speed: Number | None = None
    rise_per_s: NonNegative | None = None
    fall_per_s: NonNegative | None = None


class StartEnvelope(Section):
    """The hottest start: the mean of these nodes over the intake temperature, as a run opens."""

    nodes: Annotated[tuple[Name, ...], Field(min_length=1)]
    above_intake_k: Number


class Envelope(Section):
    spools: dict[Name, SpoolEnvelope] = Field(default_factory=dict)
    lowest_intake_k: Positive | None = None
    highest_intake_k: Positive | None = None
    lowest_pressure: Positive | None = None  # in the unit of `thermal.pressure`
    highest_pressure: Positive | None = None
    start: StartEnvelope | None = None

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        for key, lowest, highest in (
            ("intake_k", self.lowest_intake_k, self.highest_intake_k),
            ("pressure", self.lowest_pressure, self.highest_pressure),
        ):
            if lowest and highest and lowest > highest:
                raise ValueError(f"lowest_{key} must not be greater than highest_{key}")
        return self
