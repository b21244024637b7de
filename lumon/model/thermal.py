"""The sections of a model that give metal temperatures: `[thermal]`, `[gas]` and `[nodes]`."""

from typing import Self

from pydantic import Field, model_validator

from lumon.model.fields import (
    Name,
    NonNegative,
    Number,
    Positive,
    Positives,
    Rising,
    Section,
    require_same_length,
)

# [e, f, g] means e + f · n^g.
SpeedLaw = tuple[Number, Number, NonNegative]


class Thermal(Section):
    intake: Name
    pressure: Name | None = None
    shutdown_tau_s: Positive

    @property
    def channels_read(self) -> list[str]:
        return [self.intake, self.pressure] if self.pressure else [self.intake]


class Gas(Section):
    """Measured on a `channel`, or modelled from a `spool` with `a`, `b` and `c`."""

    channel: Name | None = None
    spool: Name | None = None
    a: Positive | None = None
    b: Number | None = None
    c: Positive | None = None

    @model_validator(mode="after")
    def _measured_or_modelled(self) -> Self:
        given = sum(key is not None for key in (self.spool, self.a, self.b, self.c))
        if given != (4 if self.channel is None else 0):
            raise ValueError("give either channel alone, or all of spool, a, b and c")
        return self


class Steady(Section):
    speed: Rising
    factor: Positives

    @model_validator(mode="after")
    def _one_factor_for_each_speed(self) -> Self:
        require_same_length(speed=self.speed, factor=self.factor)
        return self


class Node(Section):
    spool: Name
    gas: Name
    lead: SpeedLaw
    transfer: SpeedLaw
    steady: Steady
    conduction: dict[Name, SpeedLaw] = Field(default_factory=dict)
