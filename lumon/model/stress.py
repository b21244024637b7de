"""An area's stress or strain, as a sum of terms."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from lumon.model.fields import (
    Name,
    Number,
    Positive,
    Positives,
    RisingPositives,
    Section,
    require_same_length,
)

MOST_SOFTENING_PER_K = 1e-3
_MOST_EXPANSION_FACTORS = 50


class Load(Section):
    """`per_g · load factor`, times `mass / reference_kg` if a mass is named."""

    channel: Name
    per_g: Number
    mass: Name | None = None
    reference_kg: Positive | None = None

    @model_validator(mode="after")
    def _mass_has_its_reference(self) -> Self:
        if (self.mass is None) != (self.reference_kg is None):
            raise ValueError("give both mass and reference_kg, or neither")
        return self


class Expansion(Section):
    """In the thermal terms, each kelvin from one of `above_k` to the next counts `factor` times."""

    above_k: Annotated[RisingPositives, Field(max_length=_MOST_EXPANSION_FACTORS)]
    factor: Positives

    @model_validator(mode="after")
    def _one_factor_for_each_temperature(self) -> Self:
        require_same_length(above_k=self.above_k, factor=self.factor)
        return self


class Softening(Section):
    """The constant and the thermal terms fall by `per_k` for each kelvin of a node above 288.15."""

    node: Name
    per_k: Annotated[Number, Field(ge=-MOST_SOFTENING_PER_K, le=MOST_SOFTENING_PER_K)]


class Stress(Section):
    constant: Number = 0.0
    centrifugal: dict[Name, Number] = Field(default_factory=dict)
    thermal: dict[Name, Number] = Field(default_factory=dict)
    expansion: Expansion | None = None
    softening: Softening | None = None
    channels: dict[Name, Number] = Field(default_factory=dict)
    load: Load | None = None

    @model_validator(mode="after")
    def _can_vary(self) -> Self:
        if not (self.centrifugal or self.thermal or self.channels or self.load):
            raise ValueError("needs a centrifugal, thermal, channels or load term")
        return self

    @property
    def nodes_read(self) -> list[str]:
        return [*self.thermal, self.softening.node] if self.softening else list(self.thermal)

    @property
    def spools_read(self) -> list[str]:
        return list(self.centrifugal)

    @property
    def channels_read(self) -> list[str]:
        names = list(self.channels)
        if self.load:
            names.append(self.load.channel)
            if self.load.mass:
                names.append(self.load.mass)
        return names
