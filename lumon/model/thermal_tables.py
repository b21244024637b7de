"""A model's gases and nodes, as the tables that `kernels.thermal` takes.

Each record here is a row of one table, with the fields of that table's dtype.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lumon.kernels import thermal_arrays
from lumon.kernels.stress import NO_ROW
from lumon.kernels.thermal_arrays import ThermalTables
from lumon.model.schema import Definition
from lumon.model.thermal import SEA_LEVEL_KPA, Flow, FlowLaw, Gas

# With a pressure and no curve, the corrected flow is the corrected speed.
_PROPORTIONAL_FLOW = Flow(speed=(0.0, 10.0), mass_flow=(0.0, 10.0))


class Knots(NamedTuple):
    """Where a curve stands among all the knots. By default there is none."""

    first_knot: int = 0
    stop_knot: int = 0


class SpoolRow(NamedTuple):
    row: int
    reference: float
    first_knot: int = 0
    stop_knot: int = 0


class PowerRow(NamedTuple):
    spool: int
    exponent: float


class LawRow(NamedTuple):
    e: float
    f: float
    power: int


class GasRow(NamedTuple):
    measured_row: int
    spool: int = 0
    a: float = 0.0
    b: float = 0.0
    c: float = 0.0
    first_knot: int = 0
    stop_knot: int = 0


class NodeRow(NamedTuple):
    row: int
    spool: int
    gas: int
    lead: int
    transfer: int
    first_knot: int
    stop_knot: int
    share: float
    conductivity_per_k: float
    capacity_per_k: float


class LinkRow(NamedTuple):
    node: int
    neighbour: int
    law: int


def numbered(names: Iterable[str], first: int = 0) -> dict[str, int]:
    """Number the names in sorted order."""
    return {name: index for index, name in enumerate(sorted(names), start=first)}


def thermal_tables(
    definition: Definition, channel_rows: dict[str, int], node_rows: dict[str, int]
) -> ThermalTables:
    """Pack the tables, given the row of the series that each channel and each node has."""
    thermal = definition.thermal
    pressure = thermal.pressure if thermal else None
    spool_index = numbered(definition.spools)
    gas_index = numbered(definition.gas)
    node_index = numbered(definition.nodes)
    power_index: dict[PowerRow, int] = {}
    laws: list[LawRow] = []
    knots: list[float] = []
    values: list[float] = []

    def add_law(spool: int, law: FlowLaw) -> int:
        e, f, g = law
        if g == 0:
            # m^0 is 1 at rest too, which the kernel's exp(0 · log 0) is not.
            return add_law(spool, (e + f, 0.0, 1.0))
        power = power_index.setdefault(PowerRow(spool, g), len(power_index))
        laws.append(LawRow(e, f, power))
        return len(laws) - 1

    def add_curve(x: Sequence[float], y: Sequence[float]) -> Knots:
        knots.extend(x)
        values.extend(y)
        return Knots(len(knots) - len(x), len(knots))

    def spool_row(name: str) -> SpoolRow:
        spool = definition.spools[name]
        flow = thermal.flow.get(name) if thermal else None
        if pressure and flow is None:
            flow = _PROPORTIONAL_FLOW
        curve = add_curve(flow.speed, flow.mass_flow) if flow else Knots()
        return SpoolRow(channel_rows[spool.channel], spool.reference, *curve)

    def gas_row(gas: Gas) -> GasRow:
        if gas.channel is not None:
            return GasRow(measured_row=channel_rows[gas.channel])
        assert gas.spool, "the schema requires a channel or a spool"
        if gas.curve:
            curve = add_curve(gas.curve.speed, gas.curve.temperature_k)
            return GasRow(NO_ROW, spool_index[gas.spool], **curve._asdict())
        assert gas.a and gas.b is not None and gas.c, "the schema requires them"
        return GasRow(NO_ROW, spool_index[gas.spool], gas.a, gas.b, gas.c)

    nodes = []
    links = []
    for name, row in node_rows.items():
        node = definition.nodes[name]
        spool = spool_index[node.spool]
        nodes.append(
            NodeRow(
                row=row,
                spool=spool,
                gas=gas_index[node.gas],
                lead=add_law(spool, node.lead),
                transfer=add_law(spool, node.transfer),
                **add_curve(node.steady.speed, node.steady.factor)._asdict(),
                share=node.share,
                conductivity_per_k=node.conductivity_per_k,
                capacity_per_k=node.capacity_per_k,
            )
        )
        for other, law in sorted(node.conduction.items()):
            links.append(LinkRow(node_index[name], node_index[other], add_law(spool, law)))
    gases = [gas_row(definition.gas[name]) for name in gas_index]
    spools = [spool_row(name) for name in spool_index]
    return ThermalTables(
        intake_row=channel_rows[thermal.intake] if thermal else NO_ROW,
        pressure_row=channel_rows[pressure] if pressure else NO_ROW,
        sea_level_pressure=definition.pressure_of(SEA_LEVEL_KPA) or SEA_LEVEL_KPA,
        is_koehls_form=definition.is_koehls_form,
        spools=np.array(spools, thermal_arrays.SPOOL),
        powers=np.array(list(power_index), thermal_arrays.POWER),
        laws=np.array(laws, thermal_arrays.LAW),
        gases=np.array(gases, thermal_arrays.GAS),
        nodes=np.array(nodes, thermal_arrays.NODE),
        links=np.array(links, thermal_arrays.LINK),
        knots=np.array(knots),
        values=np.array(values),
    )
