"""The `[materials]` of a model: S-N curves, crack growth laws and rupture lives."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lumon.model.areas import Notch
from lumon.model.fields import (
    FitNote,
    Positive,
    Positives,
    Proportion,
    Rising,
    RisingPositives,
    Section,
    require_same_length,
)
from lumon.model.growth import Growth
from lumon.model.laminates import Laminate


def _require_falling_rows(
    lives: Sequence[float], rows: Sequence[Sequence[float]], key: str, lives_key: str = "cycles"
) -> None:
    for row in rows:
        require_same_length(**{lives_key: lives, f"a_row_of_{key}": row})
        if any(later >= earlier for earlier, later in pairwise(row)):
            raise ValueError(f"{key} must fall as {lives_key} rise")


class Walker(Section):
    law: Literal["walker"]
    gamma: Annotated[Proportion, Field(gt=0)]


class Goodman(Section):
    law: Literal["goodman"]
    ultimate_mpa: Positive | Positives  # one for all temperatures, or one for each


class _SnCurve(Section):
    temperature_k: RisingPositives
    endurance_ratio: Proportion = 0.0
    mean_stress: Annotated[Walker | Goodman, Field(discriminator="law")]

    @model_validator(mode="after")
    def _one_ultimate_for_each_temperature(self) -> Self:
        rule = self.mean_stress
        if isinstance(rule, Goodman) and isinstance(rule.ultimate_mpa, tuple):
            require_same_length(temperature_k=self.temperature_k, ultimate_mpa=rule.ultimate_mpa)
        return self


class BasquinCurve(_SnCurve):
    law: Literal["basquin"]
    exponent: Annotated[Positive, Field(le=100)]
    cycles: Positive
    strength_mpa: Positives

    @model_validator(mode="after")
    def _one_strength_for_each_temperature(self) -> Self:
        require_same_length(temperature_k=self.temperature_k, strength_mpa=self.strength_mpa)
        return self


class TabulatedCurve(_SnCurve):
    law: Literal["table"]
    cycles: Annotated[RisingPositives, Field(min_length=2)]
    strength_mpa: tuple[Positives, ...]  # a row for each temperature

    @model_validator(mode="after")
    def _rows_fit_and_fall(self) -> Self:
        require_same_length(temperature_k=self.temperature_k, strength_mpa=self.strength_mpa)
        _require_falling_rows(self.cycles, self.strength_mpa, "strength_mpa")
        return self


class Fracture(Section):
    toughness_mpa_sqrt_m: Positive
    yield_mpa: Positive | None = None


class Amplitudes(Section):
    """Mean curves of notched coupons, for the Saab method."""

    notch: Notch
    ultimate_mpa: Positive
    quartile_ratio: Annotated[Positive, Field(le=1)]
    volume_exponent: Positive
    cycles: Annotated[RisingPositives, Field(min_length=2)]
    mean_mpa: Rising
    amplitude_mpa: tuple[Positives, ...]  # a row for each mean

    @model_validator(mode="after")
    def _rows_fit_and_fall(self) -> Self:
        require_same_length(mean_mpa=self.mean_mpa, amplitude_mpa=self.amplitude_mpa)
        _require_falling_rows(self.cycles, self.amplitude_mpa, "amplitude_mpa")
        if max(map(abs, self.mean_mpa)) >= self.ultimate_mpa:
            raise ValueError("every mean_mpa must be smaller than ultimate_mpa")
        return self


class LarsonMiller(Section):
    """`parameter = temperature_k · (constant + log10 hours)`, at each of some stresses."""

    law: Literal["larson-miller"]
    constant: Annotated[Positive, Field(le=100)]
    temperature_k: tuple[Positive, Positive]  # the lowest and the highest of the data
    stress_mpa: Annotated[RisingPositives, Field(min_length=2)]
    parameter: Positives

    @model_validator(mode="after")
    def _parameter_fits_and_falls(self) -> Self:
        require_same_length(stress_mpa=self.stress_mpa, parameter=self.parameter)
        if any(later >= earlier for earlier, later in pairwise(self.parameter)):
            raise ValueError("parameter must fall as stress_mpa rises")
        if self.temperature_k[0] > self.temperature_k[1]:
            raise ValueError("temperature_k must be the lowest, and then the highest")
        if self.parameter[0] < self.constant * self.temperature_k[0]:
            raise ValueError("every life is under an hour; give parameter in K, not in thousands")
        return self


class RuptureTable(Section):
    law: Literal["table"]
    temperature_k: RisingPositives
    hours: Annotated[RisingPositives, Field(min_length=2)]
    strength_mpa: tuple[Positives, ...]  # a row for each temperature

    @model_validator(mode="after")
    def _rows_fit_and_fall(self) -> Self:
        require_same_length(temperature_k=self.temperature_k, strength_mpa=self.strength_mpa)
        _require_falling_rows(self.hours, self.strength_mpa, "strength_mpa", "hours")
        return self


Rupture = Annotated[LarsonMiller | RuptureTable, Field(discriminator="law")]
SnCurve = Annotated[BasquinCurve | TabulatedCurve, Field(discriminator="law")]


class Material(Section):
    source: Annotated[str, Field(min_length=1)]
    sn: SnCurve | None = None
    growth: Growth | None = None
    fracture: Fracture | None = None
    rupture: Rupture | None = None
    laminate: Laminate | None = None
    amplitudes: Amplitudes | None = None
    fits: dict[str, FitNote] = Field(default_factory=dict)
