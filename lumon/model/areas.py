"""The `[areas]` of a model: where life is counted, and by which kind of damage."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from lumon.model.cracks.shapes import CrackShape
from lumon.model.fields import (
    Name,
    NonNegative,
    Number,
    Positive,
    Positives,
    RisingPositives,
    Section,
    require_same_length,
)
from lumon.model.programme import Programme
from lumon.model.stress import Stress

ENGINE = "engine"
CREEP = "creep"
_Factor = Annotated[Number, Field(ge=1)]
Probability = Annotated[Number, Field(ge=0.5, le=0.99999)]
_DAMAGE_SUMS = {"reversed": 0.5, "other": 0.7, "lug": 1.0}
_SUM_ON_MEAN_CURVES = 0.1  # they overpredict life (Kensche)


def bounded_damage_sum(nu: float | None) -> float:
    """Return the default sum on 95 %/95 % curves; `nu` is None for Miner's rule.

    At most 5 % of Wahl's two-block coupons break before it, with 95 % confidence. Those sums are
    0.42 by Miner's rule, 0.54 with a `nu` of 1, and 1.06 with his own of 0.265.
    """
    if nu is None or nu > 1:
        return 0.4
    return 0.5 if nu > 0.265 else 1.0


class _Area(Section):
    part: Name
    material: Name
    substitute_per_hour: NonNegative | None = None
    first_substitute_per_hour: NonNegative | None = None  # until the asset has a history
    inspection: Programme | None = None


class _StressedArea(_Area):
    stress: Stress
    gate_mpa: NonNegative = 0.0

    @property
    def terms(self) -> Stress:
        return self.stress

    @property
    def gate(self) -> float:
        return self.gate_mpa

    @property
    def unit(self) -> str:
        return "MPa"


class ReferenceCycle(Section):
    min_mpa: Number
    max_mpa: Positive
    temperature_k: Positive

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.min_mpa >= self.max_mpa:
            raise ValueError("min_mpa must be less than max_mpa")
        return self


class Propagation(Section):
    table: Annotated[str, Field(min_length=1)]
    dysfunction_life: Positive


class EngineArea(_StressedArea):
    kind: Literal["engine"] = "engine"
    temperature: Name | None = None
    notch_factor: _Factor = 1.0  # on the stress; the reference cycle includes it
    margin: _Factor = 1.0  # on every cycle's cost, for the error of the fitted stress
    reference: ReferenceCycle
    initiation_life: Positive
    propagation: Propagation | None = None

    @property
    def limit(self) -> float:
        """The released life in reference cycles. A crack table can even lower it."""
        if self.propagation is None:
            return self.initiation_life
        return 2 * self.propagation.dysfunction_life / 3


class CreepArea(_Area):
    kind: Literal["creep"]
    stress: Stress
    temperature: Name
    # Robinson's sum is 1 at rupture only under steady conditions; half of it allows for cycling.
    damage_sum: Annotated[Positive, Field(le=1)] = 0.5
    margin: _Factor = 1.0  # on every cost

    @property
    def terms(self) -> Stress:
        return self.stress

    @property
    def gate(self) -> float:
        return 0.0

    @property
    def unit(self) -> str:
        return "MPa"

    @property
    def limit(self) -> float:
        return self.damage_sum


class _LaminateArea(_Area):
    stress: Stress | None = None
    strain: Stress | None = None  # in %
    gate_mpa: NonNegative = 0.0
    gate_percent: NonNegative = 0.0
    survivability: Probability = 0.5
    confidence: Probability | None = None
    damage_sum: Annotated[Positive, Field(le=10)] | None = None
    life_factor: _Factor = 1.0

    @model_validator(mode="after")
    def _stress_or_strain(self) -> Self:
        if (self.stress is None) == (self.strain is None):
            raise ValueError("give either stress or strain")
        if (self.strain and self.gate_mpa) or (self.stress and self.gate_percent):
            raise ValueError("gate_mpa goes with stress, and gate_percent with strain")
        return self

    @property
    def terms(self) -> Stress:
        terms = self.stress or self.strain
        assert terms, "the schema requires a stress or a strain"
        return terms

    @property
    def gate(self) -> float:
        return self.gate_mpa or self.gate_percent

    @property
    def unit(self) -> str:
        return "%" if self.strain else "MPa"

    def limit_with(self, nu: float | None) -> float:
        """Return the account's limit, by Miner's rule or by residual strength with this `nu`."""
        is_bounded = min(self.survivability, self.confidence or 0.0) >= 0.95
        default_sum = bounded_damage_sum(nu) if is_bounded else _SUM_ON_MEAN_CURVES
        return (self.damage_sum or default_sum) / self.life_factor


class CompositeArea(_LaminateArea):
    kind: Literal["composite"]


class ResidualStrengthArea(_LaminateArea):
    kind: Literal["residual-strength"]
    nu: Annotated[Number, Field(ge=0.05, le=20)] | None = None  # by default the material's, or 1
    limit_load: tuple[Annotated[Number, Field(le=0)], NonNegative]  # the lowest and the highest


class Notch(Section):
    concentration: _Factor  # α, or the fatigue notch factor for a sharp notch
    radius_mm: Positive
    thickness_mm: Positive
    volume_constant: Positive = 1.0

    @property
    def volume_mm3(self) -> float:
        return self.radius_mm**2 * self.thickness_mm * self.volume_constant


class FittingArea(_StressedArea):
    kind: Literal["fitting"]
    notch: Notch
    roughness_factor: Positive = 1.0
    treatment_factor: Positive = 1.0
    spectrum_cycle_factor: _Factor = 1.5
    spectrum_stress_factor: _Factor = 1.15
    scatter_life_factor: _Factor = 3.0
    scatter_stress_factor: _Factor = 1.3
    loading: Literal["reversed", "other", "lug"] = "other"

    @property
    def limit(self) -> float:
        return _DAMAGE_SUMS[self.loading]


class GeometryTable(Section):
    a_mm: RisingPositives
    factor: Positives

    @model_validator(mode="after")
    def _one_factor_for_each_length(self) -> Self:
        require_same_length(a_mm=self.a_mm, factor=self.factor)
        return self


class Stringers(Section):
    """Riveted across the crack, with one at its centre."""

    pitch_mm: Positive
    area_mm2: Positive
    rivet_pitch_mm: Positive
    rivet_diameter_mm: Positive
    skin_thickness_mm: Positive
    modulus_ratio: Positive = 1.0  # stringer over skin
    central: Literal["intact", "broken"] = "intact"

    @model_validator(mode="after")
    def _rivets_stand_apart(self) -> Self:
        if 2 * self.rivet_diameter_mm > min(self.rivet_pitch_mm, self.pitch_mm):
            raise ValueError("both pitches must be at least two rivet diameters")
        return self


class CrackArea(_StressedArea):
    kind: Literal["crack"]
    half_length_mm: Annotated[Number, Field(ge=0.001)]  # of the crack that is assumed at the start
    limit_stress_mpa: Positive
    width_mm: Positive | None = None
    shape: CrackShape | None = None
    geometry: GeometryTable | None = None
    stringers: Stringers | None = None
    wheeler_exponent: Annotated[NonNegative, Field(le=10)] = 0.0
    willenborg_shut_off: Annotated[Number, Field(gt=1)] | None = None
    life_factor: _Factor = 1.0

    @model_validator(mode="after")
    def _has_one_retardation_and_a_shape_that_fits(self) -> Self:
        if self.wheeler_exponent and self.willenborg_shut_off:
            raise ValueError("give either wheeler_exponent or willenborg_shut_off")
        if self.shape and self.stringers:
            raise ValueError("stringers go with a centre crack, which has no shape")
        return self

    @property
    def has_retardation(self) -> bool:
        return bool(self.wheeler_exponent or self.willenborg_shut_off)


def _kind(area: object) -> object:
    """Return the kind of an area, whether it is raw TOML or checked. By default it is engine."""
    if isinstance(area, dict):
        return area.get("kind", ENGINE)
    return getattr(area, "kind", ENGINE)


HotArea = EngineArea | CreepArea  # those that can have a temperature
LaminateArea = CompositeArea | ResidualStrengthArea
Area = Annotated[
    Annotated[EngineArea, Tag(ENGINE)]
    | Annotated[CreepArea, Tag(CREEP)]
    | Annotated[CompositeArea, Tag("composite")]
    | Annotated[ResidualStrengthArea, Tag("residual-strength")]
    | Annotated[FittingArea, Tag("fitting")]
    | Annotated[CrackArea, Tag("crack")],
    Discriminator(
        _kind,
        custom_error_type="kind",
        custom_error_message=(
            "kind must be engine, creep, composite, residual-strength, fitting or crack"
        ),
    ),
]
