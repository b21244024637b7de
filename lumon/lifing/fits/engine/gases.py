"""What the air does at each corrected speed: each gas's temperature, and each spool's flow."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lumon.arrays import Floats
from lumon.kernels.thermal import ISA_SEA_LEVEL_K
from lumon.lifing.fits.engine.finite_element_results import Kind, Solutions
from lumon.lifing.fits.engine.unknowns import Unknowns
from lumon.model.schema import Definition
from lumon.model.thermal import Flow, Gas, GasCurve

_KNOT_SPACING = 0.05  # of the reference speed
_MOST_KNOTS = 60
_COLDEST_INTAKE_K = 180.0
_COLDEST_GAS_K = 150.0
# By corrected speed, how far the logarithm of an unknown gas's rise may leave a power law.
_BENDS = {0.3: 0.7, 0.6: 0.1, 0.8: 0.05}
# Weights in the fit of a curve, against 1 for the root mean square of its errors.
_SMOOTHNESS = 0.02
_STRAIGHTNESS = 1.0  # beyond the data
_AMBIENT_AT_REST = 0.02


def knots_of(definition: Definition, spool: str) -> Floats:
    """Return evenly spaced corrected speeds, from rest to the highest that is valid."""
    top = definition.top_speed(spool) * math.sqrt(ISA_SEA_LEVEL_K / _COLDEST_INTAKE_K)
    spacing = _KNOT_SPACING * math.ceil(max(top, 1.0) / (_KNOT_SPACING * _MOST_KNOTS))
    return spacing * np.arange(math.ceil(max(top, 1.0) / spacing) + 1.0)


def unknown_flow(definition: Definition, spool: str, unknowns: Unknowns) -> Flow:
    """Return a flow that is about proportional to a low speed, and rises faster near full speed."""
    odds = unknowns.positive(f"the flow of {spool} at low speed", 0.37, 1.0)
    low = unknowns.positive(f"the flow of {spool} near rest", 1.0, 0.4)
    high = low + unknowns.positive(f"the flow of {spool} at high speed", 3.0, 0.3)
    speeds = knots_of(definition, spool)
    flows = (odds * speeds**low + speeds**high) / (odds + 1)
    return Flow(speed=speeds.tolist(), mass_flow=flows.tolist())


def given_gases(definition: Definition, solutions: Solutions) -> dict[str, Gas]:
    """Return the gases that are measured, and a curve for each that the results have."""
    gases = {}
    for name, gas in definition.gas.items():
        if gas.spool is None:
            gases[name] = gas
        elif readings := solutions.readings_of(name, Kind.GAS):
            knots = knots_of(definition, gas.spool)
            corrected = [_corrected(definition, gas.spool, x.channels, x.values) for x in readings]
            gases[name] = _tabulated(gas.spool, knots, _smooth_curve(knots, corrected))
    return gases


def gas_error_k(definition: Definition, name: str, gas: Gas, solutions: Solutions) -> float:
    """Return the root mean square error of a gas's curve, in the mission that it suits least."""
    if not (gas.spool and gas.curve):
        return 0.0
    errors_k = [0.0]
    for values, channels in solutions.readings_of(name, Kind.GAS):
        speeds, gas_k = _corrected(definition, gas.spool, channels, values)
        curve_k = np.interp(speeds, gas.curve.speed, gas.curve.temperature_k)
        errors_k.append(math.sqrt(np.mean((curve_k - gas_k) ** 2)))
    return max(errors_k)


def usual_rise_k(definition: Definition, name: str, solutions: Solutions) -> float:
    """Guess a gas's rise over the intake at full speed, as the greatest of its nodes'."""
    assert definition.thermal, "a model with gases has this section"
    rises_k = [
        (reading.values - reading.channels[definition.thermal.intake]).max()
        for key, node in definition.nodes.items()
        if node.gas == name
        for reading in solutions.readings_of(key, Kind.NODE)
    ]
    return float(max([*rises_k, 10.0]))


def unknown_gas(definition: Definition, name: str, rise_k: float, unknowns: Unknowns) -> Gas:
    """Return a gas that is known only by its nodes. Its rise is nearly a power of the speed."""
    spool = definition.gas[name].spool
    assert spool, "a measured gas is given"
    speeds = knots_of(definition, spool)
    rise_k = unknowns.positive(f"the temperature of {name}", rise_k, 0.3)
    exponent = unknowns.positive(f"the exponent of {name}", 2.3, 0.25)
    bends = [
        unknowns.value(f"the bend of {name} at {at:.0%}", 0.0, spread)
        for at, spread in _BENDS.items()
    ]
    shape = speeds**exponent * np.exp(np.interp(speeds, [*_BENDS, 1.0], [*bends, 0.0]))
    return _tabulated(spool, speeds, ISA_SEA_LEVEL_K + rise_k * shape)


def _tabulated(spool: str, speeds: Floats, gas_k: Floats) -> Gas:
    gas_k = np.maximum(gas_k, _COLDEST_GAS_K)
    return Gas(spool=spool, curve=GasCurve(speed=speeds.tolist(), temperature_k=gas_k.tolist()))


def _corrected(
    definition: Definition, spool_name: str, channels: Mapping[str, Floats], gas_k: Floats
) -> Floats:
    """Return two rows: the speeds and the gas's temperatures, corrected to a standard day."""
    assert definition.thermal, "a model with gases has this section"
    spool = definition.spools[spool_name]
    theta = channels[definition.thermal.intake] / ISA_SEA_LEVEL_K
    return np.array([channels[spool.channel] / spool.reference / np.sqrt(theta), gas_k / theta])


def _smooth_curve(knots: Floats, corrected: Sequence[Floats]) -> Floats:
    """Return the values at the knots of a smooth curve through these points."""
    identity = np.eye(len(knots))
    rows = []
    targets = []
    for speeds, gas_k in corrected:
        weight = 1 / math.sqrt(len(speeds) * len(corrected))
        rows.append(weight * np.column_stack([np.interp(speeds, knots, x) for x in identity]))
        targets.append(weight * gas_k)
    rows.append(_AMBIENT_AT_REST * identity[:1])
    targets.append(np.array([_AMBIENT_AT_REST * ISA_SEA_LEVEL_K]))
    is_beyond = knots[1:-1] > max(speeds.max() for speeds, _ in corrected)
    penalties = np.vstack(
        (
            _SMOOTHNESS * np.diff(identity, 3, axis=0),
            _STRAIGHTNESS * np.diff(identity, 2, axis=0)[is_beyond],
        )
    )
    matrix = np.vstack((*rows, penalties))
    return np.asarray(np.linalg.lstsq(matrix, np.hstack((*targets, np.zeros(len(penalties)))))[0])
