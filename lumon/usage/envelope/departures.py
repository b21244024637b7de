"""Where a run's extremes lie outside a model's envelope, by more than a tolerance."""

from collections.abc import Iterable
from typing import NamedTuple, assert_never

from lumon.model.schema import Definition
from lumon.usage.envelope.extreme import Departure, Extreme, Quantity

# A fit does not fail at the very edge of its data, and sensors are not exact.
_SPEED_TOLERANCE = 0.015  # of the spool's reference speed
_CORRECTED_SPEED_TOLERANCE = 0.035  # the same; it has room for the intake's tolerance too
_RATE_TOLERANCE = 0.25  # of the bound
_RATE_NOISE_PER_S = 0.01  # of the spool's reference speed
_INTAKE_TOLERANCE_K = 10.0
_PRESSURE_TOLERANCE = 0.1  # of the bound
_START_TOLERANCE_K = 25.0


class _Scale(NamedTuple):
    tolerance: float
    unit: str


def departures_of(definition: Definition, extremes: Iterable[Extreme]) -> tuple[Departure, ...]:
    """Return those of the extremes that lie outside the model's envelope, the farthest first."""
    found = []
    for extreme in extremes:
        bound = _bound(definition, extreme)
        if bound is not None:
            scale = _scale(definition, extreme, bound)
            found.append(Departure(extreme.quantity, extreme.spool, extreme.value, bound, *scale))
    outside = (departure for departure in found if departure.tolerances_beyond > 1)
    return tuple(sorted(outside, key=lambda departure: -departure.tolerances_beyond))


def _bound(definition: Definition, extreme: Extreme) -> float | None:
    envelope = definition.envelope
    if envelope is None:
        return None
    if extreme.quantity == Quantity.HOT_START:
        return envelope.start.above_intake_k if envelope.start else None
    section = envelope.spools.get(extreme.spool) if extreme.spool else envelope
    return getattr(section, extreme.quantity.value, None)


def _scale(definition: Definition, extreme: Extreme, bound: float) -> _Scale:
    match extreme.quantity:
        case Quantity.SPEED | Quantity.CORRECTED_SPEED | Quantity.RISE | Quantity.FALL:
            spool = definition.spools[extreme.spool]
            unit = definition.channels[spool.channel].unit
            if extreme.quantity == Quantity.SPEED:
                return _Scale(_SPEED_TOLERANCE * spool.reference, unit)
            if extreme.quantity == Quantity.CORRECTED_SPEED:
                return _Scale(_CORRECTED_SPEED_TOLERANCE * spool.reference, unit)
            noise = _RATE_NOISE_PER_S * spool.reference
            return _Scale(_RATE_TOLERANCE * bound + noise, f"{unit}/s")
        case Quantity.LOWEST_INTAKE | Quantity.HIGHEST_INTAKE:
            return _Scale(_INTAKE_TOLERANCE_K, "K")
        case Quantity.LOWEST_PRESSURE | Quantity.HIGHEST_PRESSURE:
            thermal = definition.thermal
            assert thermal and thermal.pressure, "loading checks that there is such a channel"
            return _Scale(_PRESSURE_TOLERANCE * bound, definition.channels[thermal.pressure].unit)
        case Quantity.HOT_START:
            return _Scale(_START_TOLERANCE_K, "K")
        case _:
            assert_never(extreme.quantity)
