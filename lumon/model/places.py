"""Where a node or an area lies in a solver's mesh. Only a fit and its report read this."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lumon.model.fields import Name, Number, Section
from lumon.parsing.units import find_unit

Component = Literal["xx", "yy", "zz", "xy", "yz", "zx"]
Vector = Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)]  # z is 0 if left out


class Place(Section):
    """A solver's files carry no units, so each place states those of its values."""

    node: Annotated[int, Field(strict=True, ge=0, lt=10**10)] | None = None  # the solver's number
    at: Vector | None = None  # in the mesh's own coordinates
    unit: Name
    time_unit: Name = "s"
    stress: Component | Literal["principal", "signed-mises"] | None = None
    along: Vector | None = None  # the direction of a normal stress
    array: Name | None = None  # its name in the file, if that is not a usual one
    order: tuple[Component, ...] | None = None  # of a tensor's components, if the file has none

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        if (self.node is None) == (self.at is None):
            raise ValueError("give either node or at")
        if not self.is_stress and find_unit(self.unit).quantity != "temperature":
            raise ValueError("unit must be that of a temperature or a stress, such as K or Pa")
        if find_unit(self.time_unit).quantity != "time":
            raise ValueError("time_unit must be that of a time, such as s or min")
        if not self.is_stress and (self.stress or self.along or self.order):
            raise ValueError("stress, along and order go with a unit of stress")
        if self.stress and self.along:
            raise ValueError("give stress or along, not both")
        if self.along and not any(self.along):
            raise ValueError("along must not be all zeros")
        if self.order is not None and len(set(self.order)) != len(self.order):
            raise ValueError("order must name each component once")
        return self

    @property
    def is_stress(self) -> bool:
        return find_unit(self.unit).quantity == "pressure"
