"""An area's stress or strain, as a sum of terms."""

from typing import Self

from pydantic import Field, model_validator

from lumon.model.fields import Name, Number, Positive, Section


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


class Stress(Section):
    constant: Number = 0.0
    centrifugal: dict[Name, Number] = Field(default_factory=dict)
    thermal: dict[Name, Number] = Field(default_factory=dict)
    channels: dict[Name, Number] = Field(default_factory=dict)
    load: Load | None = None

    @model_validator(mode="after")
    def _can_vary(self) -> Self:
        if not (self.centrifugal or self.thermal or self.channels or self.load):
            raise ValueError("needs a centrifugal, thermal, channels or load term")
        return self

    @property
    def nodes_read(self) -> list[str]:
        return list(self.thermal)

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
