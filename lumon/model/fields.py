"""The field types and the base class that all sections of a model share."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

ROOM_K = 293.15


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if any(later <= earlier for earlier, later in pairwise(values)):
        raise ValueError("each value must be greater than the one before")
    return values


# Strict, so that "12" and true are not numbers.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Proportion = Annotated[Number, Field(ge=0, le=1)]
Positives = Annotated[tuple[Positive, ...], Field(min_length=1)]
RisingPositives = Annotated[Positives, AfterValidator(_rising)]
Rising = Annotated[tuple[Number, ...], Field(min_length=1), AfterValidator(_rising)]
Range = Annotated[tuple[Number, Number], AfterValidator(_rising)]
# No "=", which would split it on the command line, and no control characters.
Name = Annotated[str, StringConstraints(pattern=r"^[^\x00-\x1f\x7f=]+$", max_length=100)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class FitNote(Section):
    """What a fit was made from, and how well it fits. lumon keeps it, and does not act on it."""

    input_sha256: dict[str, str]
    figures: dict[str, Number]


def require_same_length(**columns: Sequence[object]) -> None:
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
        raise ValueError(f"these need the same number of values: {lengths}")
