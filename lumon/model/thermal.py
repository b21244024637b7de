"""The sections of a model that give metal temperatures: `[thermal]`, `[gas]` and `[nodes]`."""

from typing import Annotated, Self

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

# [e, f, g] means e + f · m^g, where m is the spool's mass flow.
FlowLaw = tuple[Number, Number, NonNegative]
SEA_LEVEL_KPA = 101.325
MOST_PROPERTY_PER_K = 0.01
_PerKelvin = Annotated[Number, Field(ge=-MOST_PROPERTY_PER_K, le=MOST_PROPERTY_PER_K)]
_AT_ONCE = (1.0, 0.0, 1.0)


class Flow(Section):
    """A spool's corrected mass flow at each corrected speed, both over their reference values."""

    speed: Rising
    mass_flow: tuple[NonNegative, ...]

    @model_validator(mode="after")
    def _one_flow_for_each_speed(self) -> Self:
        require_same_length(speed=self.speed, mass_flow=self.mass_flow)
        return self


class Thermal(Section):
    intake: Name
    pressure: Name | None = None
    flow: dict[Name, Flow] = Field(default_factory=dict)  # by spool
    shutdown_tau_s: Positive | None = None  # without it, a pause is stepped through at rest

    @property
    def channels_read(self) -> list[str]:
        return [self.intake, self.pressure] if self.pressure else [self.intake]


class GasCurve(Section):
    """A gas's temperature on a standard day, at each corrected speed."""

    speed: Rising
    temperature_k: Positives

    @model_validator(mode="after")
    def _one_temperature_for_each_speed(self) -> Self:
        require_same_length(speed=self.speed, temperature_k=self.temperature_k)
        return self


class Gas(Section):
    """Measured on a `channel`, or modelled from a `spool`, by a curve or with `a`, `b` and `c`."""

    channel: Name | None = None
    spool: Name | None = None
    curve: GasCurve | None = None
    a: Positive | None = None
    b: Number | None = None
    c: Positive | None = None

    @model_validator(mode="after")
    def _measured_or_modelled(self) -> Self:
        given = {key for key in type(self).model_fields if getattr(self, key) is not None}
        if given not in ({"channel"}, {"spool", "curve"}, {"spool", "a", "b", "c"}):
            raise ValueError(
                "give either channel alone, or all of spool, a, b and c, or spool and curve"
            )
        return self


class Steady(Section):
    speed: Rising
    factor: Positives

    @model_validator(mode="after")
    def _one_factor_for_each_speed(self) -> Self:
        require_same_length(speed=self.speed, factor=self.factor)
        return self


AS_THE_GAS = Steady(speed=(0.0,), factor=(1.0,))


class Node(Section):
    spool: Name
    gas: Name
    hidden: Annotated[bool, Field(strict=True)] = False  # a fit added it; it stands for no place
    share: Positive = 1.0  # of its gas's rise over the intake
    lead: FlowLaw = _AT_ONCE
    transfer: FlowLaw
    steady: Steady = AS_THE_GAS
    conduction: dict[Name, FlowLaw] = Field(default_factory=dict)
    conductivity_per_k: _PerKelvin = 0.0
    capacity_per_k: _PerKelvin = 0.0
