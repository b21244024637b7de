"""What drives the metal: all of `kernels.thermal` that does not depend on the step before.

It is worked out for a tile of steps at once, on vectors.
"""

import math

from lumon.arrays import Floats
from lumon.kernels.jit import helper
from lumon.kernels.powers import exp, log
from lumon.kernels.thermal_arrays import ThermalScratch, ThermalTables

ISA_SEA_LEVEL_K = 288.15


@helper
def prepare_tile(
    series: Floats, first: int, steps: int, tables: ThermalTables, scratch: ThermalScratch
) -> None:
    """Fill in the temperature that each node tends to, and the weights of each step."""
    _speeds(series, first, steps, tables, scratch)
    _flows(series, first, steps, tables, scratch)
    _gas_temperatures(series, first, steps, tables, scratch)
    _steady_temperatures(series, first, steps, tables, scratch)
    _rates(steps, tables, scratch)


@helper
def _look_up(
    first_knot: int, stop_knot: int, tables: ThermalTables, x: Floats, y: Floats, steps: int
) -> None:
    """Write a piecewise linear curve's values at `x` into `y`.

    They are summed over the segments that x has passed, which needs no search.
    """
    knots = tables.knots
    values = tables.values
    first_value = values[first_knot]
    for t in range(steps):
        y[t] = first_value
    for k in range(first_knot, stop_knot - 1):
        start = knots[k]
        width = knots[k + 1] - knots[k]
        slope = (values[k + 1] - values[k]) / width
        for t in range(steps):
            y[t] += slope * min(max(x[t] - start, 0.0), width)


@helper
def _speeds(
    series: Floats, first: int, steps: int, tables: ThermalTables, scratch: ThermalScratch
) -> None:
    intake_k = series[tables.intake_row, first:]
    log_root_theta = scratch.log_speeds[-1]
    for t in range(steps):
        log_root_theta[t] = 0.5 * log(intake_k[t] * (1 / ISA_SEA_LEVEL_K))
    for i in range(len(tables.spools)):
        measured = series[tables.spools[i]["row"], first:]
        reference = tables.spools[i]["reference"]
        speeds = scratch.speeds[i]
        logs = scratch.log_speeds[i]
        for t in range(steps):
            speed = max(measured[t] / reference, 0.0)
            speeds[t] = speed
            logs[t] = log(speed)
        if not tables.is_koehls_form:
            corrected = scratch.corrected_speeds[i]
            for t in range(steps):
                corrected[t] = speeds[t] * math.sqrt(ISA_SEA_LEVEL_K / intake_k[t])


@helper
def _flows(
    series: Floats, first: int, steps: int, tables: ThermalTables, scratch: ThermalScratch
) -> None:
    """Work out each spool's mass flow m, and the powers of it that the laws use."""
    log_root_theta = scratch.log_speeds[-1]
    for i in range(len(tables.spools)):
        spool = tables.spools[i]
        flows = scratch.log_flows[i]
        if spool["first_knot"] == spool["stop_knot"]:
            log_speeds = scratch.log_speeds[i]
            for t in range(steps):
                flows[t] = log_speeds[t]
            continue
        corrected = scratch.corrected_speeds[i]
        _look_up(spool["first_knot"], spool["stop_knot"], tables, corrected, flows, steps)
        if tables.pressure_row >= 0:
            pressures = series[tables.pressure_row, first:]
            for t in range(steps):
                flows[t] *= pressures[t] / tables.sea_level_pressure
        for t in range(steps):
            flows[t] = log(flows[t]) - log_root_theta[t]
    for i in range(len(tables.powers)):
        logs = scratch.log_flows[tables.powers[i]["spool"]]
        exponent = tables.powers[i]["exponent"]
        powers = scratch.powers[i]
        for t in range(steps):
            powers[t] = exp(exponent * logs[t])


@helper
def _gas_temperatures(
    series: Floats, first: int, steps: int, tables: ThermalTables, scratch: ThermalScratch
) -> None:
    intake_k = series[tables.intake_row, first:]
    log_root_theta = scratch.log_speeds[-1]
    for i in range(len(tables.gases)):
        gas = tables.gases[i]
        gas_k = scratch.gas_k[i]
        if gas["measured_row"] >= 0:
            measured_k = series[gas["measured_row"], first:]
            for t in range(steps):
                gas_k[t] = measured_k[t]
        elif gas["first_knot"] < gas["stop_knot"]:
            corrected = scratch.corrected_speeds[gas["spool"]]
            _look_up(gas["first_knot"], gas["stop_knot"], tables, corrected, gas_k, steps)
            for t in range(steps):
                gas_k[t] *= intake_k[t] * (1 / ISA_SEA_LEVEL_K)
        else:
            a = gas["a"]
            b = gas["b"]
            c = gas["c"]
            logs = scratch.log_speeds[gas["spool"]]
            for t in range(steps):
                theta = intake_k[t] * (1 / ISA_SEA_LEVEL_K)
                gas_k[t] = theta * (a + b * exp(c * (logs[t] - log_root_theta[t])))


@helper
def _steady_temperatures(
    series: Floats, first: int, steps: int, tables: ThermalTables, scratch: ThermalScratch
) -> None:
    """Work out the temperature that each node tends to."""
    intake_k = series[tables.intake_row, first:]
    knots = tables.knots
    factors = tables.values
    for i in range(len(tables.nodes)):
        node = tables.nodes[i]
        steady_k = scratch.steady_k[i]
        speeds = scratch.speeds[node["spool"]]
        gas_k = scratch.gas_k[node["gas"]]
        # Not by `_look_up`, which would round otherwise than the released models were counted.
        at_rest = factors[node["first_knot"]]
        for t in range(steps):
            steady_k[t] = at_rest * gas_k[t]
        for k in range(node["first_knot"], node["stop_knot"] - 1):
            start = knots[k]
            width = knots[k + 1] - knots[k]
            slope = (factors[k + 1] - factors[k]) / width
            for t in range(steps):
                steady_k[t] += slope * min(max(speeds[t] - start, 0.0), width) * gas_k[t]
        share = node["share"]
        if share != 1:
            for t in range(steps):
                steady_k[t] = intake_k[t] + share * (steady_k[t] - intake_k[t])


@helper
def _rates(steps: int, tables: ThermalTables, scratch: ThermalScratch) -> None:
    nodes = len(tables.nodes)
    for i in range(len(scratch.rates)):
        if i < 2 * nodes:
            law = tables.nodes[i]["lead"] if i < nodes else tables.nodes[i - nodes]["transfer"]
        else:
            law = tables.links[i - 2 * nodes]["law"]
        e = tables.laws[law]["e"]
        f = tables.laws[law]["f"]
        rates = scratch.rates[i]
        powers = scratch.powers[tables.laws[law]["power"]]
        for t in range(steps):
            rates[t] = e + f * powers[t]
