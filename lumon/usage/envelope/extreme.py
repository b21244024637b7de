"""The quantities that an envelope bounds, how far one went, and how far outside."""

from dataclasses import dataclass
from enum import StrEnum


class Quantity(StrEnum):
    """The values are stored, so they never change. All but the last are keys of an envelope."""

    SPEED = "speed"
    CORRECTED_SPEED = "corrected_speed"
    RISE = "rise_per_s"
    FALL = "fall_per_s"
    LOWEST_INTAKE = "lowest_intake_k"
    HIGHEST_INTAKE = "highest_intake_k"
    LOWEST_PRESSURE = "lowest_pressure"
    HIGHEST_PRESSURE = "highest_pressure"
    HOT_START = "hot_start"

    @property
    def sign(self) -> float:
        """1 if a higher value lies farther out, and -1 if a lower one does."""
        return -1.0 if self in (Quantity.LOWEST_INTAKE, Quantity.LOWEST_PRESSURE) else 1.0


_WORDS = {
    Quantity.SPEED: "the speed of {spool} reached",
    Quantity.CORRECTED_SPEED: "the corrected speed of {spool} reached",
    Quantity.RISE: "{spool} sped up by",
    Quantity.FALL: "{spool} slowed down by",
    Quantity.LOWEST_INTAKE: "the intake temperature fell to",
    Quantity.HIGHEST_INTAKE: "the intake temperature reached",
    Quantity.LOWEST_PRESSURE: "the intake pressure fell to",
    Quantity.HIGHEST_PRESSURE: "the intake pressure reached",
    Quantity.HOT_START: "at the start, the metal was hotter than the intake by",
}


@dataclass(frozen=True)
class Extreme:
    """The farthest that a quantity went, in the unit of its channel."""

    quantity: Quantity
    spool: str  # "" unless it is a spool's
    value: float


@dataclass(frozen=True)
class Departure:
    """A quantity that went beyond what the fit saw. The numbers are in `unit`."""

    quantity: Quantity
    spool: str  # "" unless it is a spool's
    value: float
    bound: float
    tolerance: float
    unit: str

    @property
    def tolerances_beyond(self) -> float:
        return self.quantity.sign * (self.value - self.bound) / self.tolerance

    @property
    def text(self) -> str:
        what = _WORDS[self.quantity].format(spool=self.spool)
        side = "at most" if self.quantity.sign > 0 else "no less than"
        return (
            f"{what} {self.value:.5g} {self.unit}, where the fit saw {side} "
            f"{self.bound:.5g} {self.unit}"
        )
