"""The `shape` of a crack area. With none, the crack is a centre crack through a sheet."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lumon.model.fields import Positive, Section


class EdgeCrack(Section):
    kind: Literal["edge"]


class HoleCracks(Section):
    kind: Literal["hole"]
    radius_mm: Positive
    cracks: Literal[1, 2] = 1


class PartThroughCrack(Section):
    """It grows in depth and in length, until it breaks through."""

    kind: Literal["surface", "corner", "embedded"]
    depth_mm: Positive  # at the start; half of it, if it is embedded
    thickness_mm: Positive
    centre_depth_mm: Positive | None = None  # if it is embedded; by default midway

    @model_validator(mode="after")
    def _lies_within_the_thickness(self) -> Self:
        if self.centre_depth_mm and self.kind != "embedded":
            raise ValueError("only an embedded crack has a centre_depth_mm")
        if self.centre_depth_mm and 2 * self.centre_depth_mm > self.thickness_mm:
            raise ValueError("centre_depth_mm is measured from the nearer face")
        if self.depth_mm >= self.room_mm:
            raise ValueError("depth_mm reaches the far surface")
        return self

    @property
    def room_mm(self) -> float:
        """The depth at which it reaches a surface."""
        if self.kind != "embedded":
            return self.thickness_mm
        return self.centre_depth_mm or self.thickness_mm / 2


CrackShape = Annotated[EdgeCrack | HoleCracks | PartThroughCrack, Field(discriminator="kind")]
