"""The `growth` of a material: its law of crack growth, in m a cycle and MPa√m."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lumon.model.fields import (
    ROOM_K,
    NonNegative,
    Number,
    Positive,
    Positives,
    Proportion,
    Rising,
    RisingPositives,
    Section,
    require_same_length,
)

_Exponent = Annotated[Positive, Field(le=20)]


class _PowerGrowth(Section):
    m: _Exponent
    threshold_mpa_sqrt_m: NonNegative = 0.0
    temperature_k: RisingPositives = (ROOM_K,)
    c: Positives

    @model_validator(mode="after")
    def _one_c_for_each_temperature(self) -> Self:
        require_same_length(temperature_k=self.temperature_k, c=self.c)
        return self


class WalkerGrowth(_PowerGrowth):
    law: Literal["walker"]
    gamma: Annotated[Proportion, Field(gt=0)]


class ParisGrowth(_PowerGrowth):
    law: Literal["paris"]


class ElberGrowth(_PowerGrowth):
    """Paris's law on the range in which the crack is open, U = 0.5 + 0.4 R."""

    law: Literal["elber"]


class FormanGrowth(Section):
    """`c · ΔK^m / ((1 − R) · instability − ΔK)`."""

    law: Literal["forman"]
    c: Positive
    m: _Exponent
    instability_mpa_sqrt_m: Positive
    threshold_mpa_sqrt_m: NonNegative = 0.0


class NasgroGrowth(Section):
    """The equation of NASGRO 4, with its names. Its K_c is the material's toughness."""

    law: Literal["nasgro"]
    c: Positive
    m: _Exponent  # NASGRO's n
    p: Annotated[NonNegative, Field(le=10)]
    q: Annotated[NonNegative, Field(le=10)]
    dk1_mpa_sqrt_m: NonNegative  # the threshold as R nears 1
    cth_positive: Annotated[Number, Field(ge=-10, le=10)] = 0.0
    cth_negative: Annotated[Number, Field(ge=-10, le=10)] = 0.0
    alpha: Annotated[Number, Field(ge=1, le=3)] = 2.0
    smax_over_flow: Annotated[NonNegative, Field(lt=1)] = 0.3


class TabulatedGrowth(Section):
    law: Literal["table"]
    r: Rising
    rate_m: Annotated[RisingPositives, Field(min_length=2)]
    range_mpa_sqrt_m: tuple[RisingPositives, ...]  # a row for each r

    @model_validator(mode="after")
    def _rows_fit(self) -> Self:
        require_same_length(r=self.r, range_mpa_sqrt_m=self.range_mpa_sqrt_m)
        for row in self.range_mpa_sqrt_m:
            require_same_length(rate_m=self.rate_m, a_row_of_range_mpa_sqrt_m=row)
        if self.r[-1] >= 1:
            raise ValueError("every r must be less than 1")
        return self


PowerGrowth = WalkerGrowth | ParisGrowth | ElberGrowth
Growth = Annotated[
    PowerGrowth | FormanGrowth | NasgroGrowth | TabulatedGrowth, Field(discriminator="law")
]


def walker_gamma(growth: PowerGrowth) -> float:
    """Return Walker's exponent, which is 1 in the laws that have none."""
    return growth.gamma if isinstance(growth, WalkerGrowth) else 1.0
