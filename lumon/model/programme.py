"""The `inspection` of an area: its programme."""

from typing import Literal, Self

from pydantic import model_validator

from lumon.model.fields import Name, NonNegative, Positive, Section


class Programme(Section):
    """Its times are in hours since new, or in shares of the released life."""

    method: Name
    measure: Literal["hours", "life"] = "hours"
    threshold: NonNegative
    interval: Positive
    mandatory: bool = True
    end: Positive | None = None
    at_end: Literal["replace", "review"] = "replace"
    detectable_mm: Positive | None = None  # the longest crack that the method may miss

    @model_validator(mode="after")
    def _times_fit(self) -> Self:
        if self.measure == "life" and max(self.threshold, self.interval, self.end or 0) > 1:
            raise ValueError("in life, threshold, interval and end are shares from 0 to 1")
        if self.end is not None and self.end <= self.threshold:
            raise ValueError("end must come after threshold")
        return self
