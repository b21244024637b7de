"""Whether a model's temperatures can be stepped safely."""

from collections.abc import Iterator

import numpy as np

from lumon.arrays import Floats
from lumon.errors import suggestion
from lumon.model.faults import Fault
from lumon.model.schema import Definition
from lumon.model.thermal import SEA_LEVEL_KPA, FlowLaw

_SPEEDS_TRIED = 200


def thermal_faults(definition: Definition) -> Iterator[Fault]:
    """A step is stable, and cannot oscillate, if it is a weighted mean with no negative weight."""
    yield from _flow_faults(definition)
    for name, node in definition.nodes.items():
        laws = {"lead": node.lead, "transfer": node.transfer}
        laws |= {f"conduction.{other}": law for other, law in node.conduction.items()}
        if definition.is_koehls_form:
            faults = _faults_at_valid_speeds(laws, definition.top_speed(node.spool))
        else:
            faults = _faults_at_any_flow(laws)
        for fault in faults:
            yield Fault(f"nodes.{name}.{fault.key}", fault.cause)


def _flow_faults(definition: Definition) -> Iterator[Fault]:
    thermal = definition.thermal
    if thermal is None:
        return
    for name in thermal.flow:
        if name not in definition.spools:
            cause = f"there is no spool {name!r}; {suggestion(name, definition.spools)}"
            yield Fault("thermal.flow", cause)
    if thermal.pressure:
        lowest = definition.channels[thermal.pressure].valid[0]
        if definition.pressure_of(SEA_LEVEL_KPA) is None or lowest < 0:
            cause = "must have a unit of pressure, such as kPa, and not be valid below 0"
            yield Fault("thermal.pressure", f"channel {thermal.pressure!r} {cause}")


def _faults_at_any_flow(laws: dict[str, FlowLaw]) -> Iterator[Fault]:
    """The kernel scales down weights that pass 1, so only their signs are checked."""
    for key, (e, f, _) in laws.items():
        if e < 0 or f < 0:
            yield Fault(key, "is negative at some flow; outside Koehl's form, e and f must not be")


def _faults_at_valid_speeds(laws: dict[str, FlowLaw], top_speed: float) -> Iterator[Fault]:
    speeds = np.linspace(0, max(top_speed, 0), _SPEEDS_TRIED)
    with np.errstate(all="ignore"):
        weights = {key: e + f * speeds**g for key, (e, f, g) in laws.items()}
    for key, weight in weights.items():
        if not weight.min() >= 0:
            yield Fault(key, f"is negative at n = {speeds[weight.argmin()]:.2f}")
    lead = weights.pop("lead")
    if not lead.max() <= 1:
        yield Fault("lead", _instability(lead, speeds))
    total = np.sum(list(weights.values()), axis=0)
    if not total.max() <= 1:
        yield Fault("transfer", f"with the conduction terms, {_instability(total, speeds)}")


def _instability(weights: Floats, speeds: Floats) -> str:
    return (
        f"reaches {weights.max():.3g} at n = {speeds[weights.argmax()]:.2f}; "
        "above 1 the step oscillates or is unstable"
    )
