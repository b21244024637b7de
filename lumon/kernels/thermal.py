"""Gas, lead and metal temperatures, all in K.

With n = speed / reference, θ = intake / 288.15 and δ = pressure / that at sea level:

    gas    = θ · curve(n / √θ), or θ · (a + b · (n / √θ)^c), or a measured channel
    m      = δ / √θ · flow(n / √θ), the mass flow; or n, if the spool has no such curve
    target = intake + share · (steady(n) · gas − intake)
    lead  += lead(m) · (target − lead)
    metal += (transfer(m) · (lead − metal) + Σ conduction(m) · k · (neighbour − metal)) / c

The conductivity k and the heat capacity c are linear in temperature, and 1 at 288.15 K. With no
curves, and with k, c and each share at 1, these are Koehl's equations 1 and 2.

Each step is a weighted mean of temperatures, so it is stable and cannot oscillate. In Koehl's form
the model's checks see to the weights. Otherwise they are scaled down here whenever they pass 1.
"""

from lumon.arrays import Floats, Records
from lumon.kernels.bits import word
from lumon.kernels.heat_transfer import ISA_SEA_LEVEL_K, prepare_tile
from lumon.kernels.jit import helper, kernel
from lumon.kernels.thermal_arrays import TILE, TILE_STRIDE, ThermalScratch, ThermalTables

__all__ = ["ISA_SEA_LEVEL_K", "step_temperatures"]

_LEAST_PROPERTY = 0.1  # of its value at 288.15 K, however cold or hot the metal


@helper
def _at(row: int, t: int) -> int:
    """Return an index into a flattened tile. The constant stride spares a multiplication."""
    return word(row * TILE_STRIDE + t)  # type: ignore[no-any-return]


@helper
def _integrate_koehls_form(
    steps: int, links: Records, scratch: ThermalScratch, lead_k: Floats
) -> None:
    """Step the lead and metal temperatures through a tile. Each step needs the one before."""
    nodes = len(lead_k)
    tile_k = scratch.metal_k.reshape(-1)
    steady_k = scratch.steady_k.reshape(-1)
    leads = scratch.rates.reshape(-1)
    transfers = leads[nodes * TILE_STRIDE :]
    conductions = leads[2 * nodes * TILE_STRIDE :]
    for t in range(steps):
        for i in range(nodes):
            at = _at(i, t)
            lead = lead_k[i] + leads[at] * (steady_k[at] - lead_k[i])
            lead_k[i] = lead
            tile_k[_at(i, t + 1)] = tile_k[at] + transfers[at] * (lead - tile_k[at])
        for k in range(len(links)):
            own = links[k]["node"]
            other = links[k]["neighbour"]
            difference_k = tile_k[_at(other, t)] - tile_k[_at(own, t)]
            tile_k[_at(own, t + 1)] += conductions[_at(k, t)] * difference_k


@helper
def _property(per_k: float, temperature_k: float) -> float:
    return max(1 + per_k * (temperature_k - ISA_SEA_LEVEL_K), _LEAST_PROPERTY)


@helper
def _integrate(steps: int, tables: ThermalTables, scratch: ThermalScratch, lead_k: Floats) -> None:
    """Do the same with properties that vary, and with weights that may pass 1."""
    nodes = len(lead_k)
    links = tables.links
    tile_k = scratch.metal_k.reshape(-1)
    steady_k = scratch.steady_k.reshape(-1)
    leads = scratch.rates.reshape(-1)
    transfers = leads[nodes * TILE_STRIDE :]
    conductions = leads[2 * nodes * TILE_STRIDE :]
    for t in range(steps):
        k = 0
        for i in range(nodes):
            at = _at(i, t)
            node = tables.nodes[word(i)]
            own_k = tile_k[at]
            lead = lead_k[i] + min(leads[at], 1.0) * (steady_k[at] - lead_k[i])
            lead_k[i] = lead
            weights = transfers[at]
            heat_k = weights * (lead - own_k)
            while k < len(links) and links[word(k)]["node"] == i:
                other_k = tile_k[_at(links[word(k)]["neighbour"], t)]
                conductivity = _property(node["conductivity_per_k"], 0.5 * (own_k + other_k))
                weight = conductions[_at(k, t)] * conductivity
                weights += weight
                heat_k += weight * (other_k - own_k)
                k += 1
            capacity = _property(node["capacity_per_k"], own_k)
            tile_k[_at(i, t + 1)] = own_k + heat_k / max(capacity, weights)


@kernel
def step_temperatures(
    series: Floats,
    first: int,
    stop: int,
    is_constant: bool,
    tables: ThermalTables,
    scratch: ThermalScratch,
    lead_k: Floats,
    metal_k: Floats,
) -> None:
    """Take one step for each column of `series` from `first` to `stop`, filling in the nodes.

    With `is_constant`, the channels are the same in every column.
    """
    nodes = tables.nodes
    tile_k = scratch.metal_k
    for start in range(first, stop, TILE):
        steps = min(TILE, stop - start)
        if start == first or not is_constant:
            prepare_tile(series, start, steps, tables, scratch)
        for i in range(len(nodes)):
            tile_k[i, 0] = metal_k[i]
        if tables.is_koehls_form:
            _integrate_koehls_form(steps, tables.links, scratch, lead_k)
        else:
            _integrate(steps, tables, scratch, lead_k)
        for i in range(len(nodes)):
            row = series[nodes[i]["row"], start:]
            after_k = tile_k[i, 1:]
            for t in range(steps):
                row[t] = after_k[t]
            metal_k[i] = tile_k[i, steps]
