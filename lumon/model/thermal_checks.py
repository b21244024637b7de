"""Whether a model's temperatures can be stepped safely."""

from collections.abc import Iterator

import numpy as np

from lumon.arrays import Floats
from lumon.model.faults import Fault
from lumon.model.schema import Definition

_SPEEDS_TRIED = 200


def thermal_faults(definition: Definition) -> Iterator[Fault]:
    """A step is stable, and cannot oscillate, if it is a weighted mean with no negative weight."""
    for name, node in definition.nodes.items():
        speeds = np.linspace(0, max(definition.top_speed(node.spool), 0), _SPEEDS_TRIED)
        laws = {"lead": node.lead, "transfer": node.transfer}
        laws |= {f"conduction.{other}": law for other, law in node.conduction.items()}
        with np.errstate(all="ignore"):
            weights = {key: e + f * speeds**g for key, (e, f, g) in laws.items()}
        for key, weight in weights.items():
            if not weight.min() >= 0:
                yield Fault(
                    f"nodes.{name}.{key}", f"is negative at n = {speeds[weight.argmin()]:.2f}"
                )
        lead = weights.pop("lead")
        if not lead.max() <= 1:
            yield Fault(f"nodes.{name}.lead", _instability(lead, speeds))
        total = np.sum(list(weights.values()), axis=0)
        if not total.max() <= 1:
            cause = f"with the conduction terms, {_instability(total, speeds)}"
            yield Fault(f"nodes.{name}.transfer", cause)


def _instability(weights: Floats, speeds: Floats) -> str:
    return (
        f"reaches {weights.max():.3g} at n = {speeds[weights.argmax()]:.2f}; "
        "above 1 the step oscillates or is unstable"
    )
