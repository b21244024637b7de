"""How the quantities that an envelope bounds follow from the channels and the metal."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from lumon.arrays import Floats
from lumon.kernels.thermal import ISA_SEA_LEVEL_K
from lumon.model.schema import Definition
from lumon.usage.envelope.extreme import Extreme, Quantity

# Rates are taken over this time, and a level counts only if it holds at both ends of it. So
# neither a sensor's noise nor one wild sample leaves the envelope.
_WINDOW_S = 2.0


def window_steps(definition: Definition) -> int:
    return max(round(_WINDOW_S / definition.step_s), 1)


def extremes_of(definition: Definition, channels: Mapping[str, Floats]) -> Iterator[Extreme]:
    """Yield one for each quantity of the model but the hot start, always in the same order.

    The channels are on the model's grid, and NaN where they were not measured. An extreme is NaN if
    no window was measured.
    """
    steps = window_steps(definition)

    def highest(values: Floats) -> float:
        return _highest(np.minimum(values[steps:], values[:-steps]))

    thermal = definition.thermal
    for name, spool in sorted(definition.spools.items()):
        speed = channels[spool.channel]
        rate = (speed[steps:] - speed[:-steps]) / (steps * definition.step_s)
        yield Extreme(Quantity.SPEED, name, highest(speed))
        yield Extreme(Quantity.RISE, name, _highest(rate.clip(0.0)))
        yield Extreme(Quantity.FALL, name, _highest((-rate).clip(0.0)))
        if thermal:
            corrected = speed / np.sqrt(channels[thermal.intake] / ISA_SEA_LEVEL_K)
            yield Extreme(Quantity.CORRECTED_SPEED, name, highest(corrected))
    if thermal:
        yield Extreme(Quantity.LOWEST_INTAKE, "", -highest(-channels[thermal.intake]))
        yield Extreme(Quantity.HIGHEST_INTAKE, "", highest(channels[thermal.intake]))
    if thermal and thermal.pressure:
        yield Extreme(Quantity.LOWEST_PRESSURE, "", -highest(-channels[thermal.pressure]))
        yield Extreme(Quantity.HIGHEST_PRESSURE, "", highest(channels[thermal.pressure]))


def hot_start(metal_k: Sequence[float], intake_k: float) -> Extreme:
    """Return how hot a start is, given the temperatures at the step that opens its run."""
    return Extreme(Quantity.HOT_START, "", float(np.mean(metal_k) - intake_k))


def farthest(extremes: Iterable[Extreme]) -> tuple[Extreme, ...]:
    """Return the one that lies farthest out of each quantity that was measured."""
    measured = (extreme for extreme in extremes if not np.isnan(extreme.value))
    outwards = sorted(measured, key=lambda x: (x.spool, x.quantity, x.quantity.sign * x.value))
    return tuple({(x.spool, x.quantity): x for x in outwards}.values())


def _highest(values: Floats) -> float:
    # Adding 0 turns -0 into 0, so that no bit depends on which of the two came first.
    return float(np.fmax.reduce(values, initial=np.nan)) + 0.0
