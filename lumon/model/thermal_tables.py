"""A model's gases and nodes, as the tables that `kernels.thermal` takes.

Each record here is a row of one table, with the fields of that table's dtype.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lumon.kernels import thermal
from lumon.kernels.stress import NO_ROW
from lumon.model.schema import Definition
from lumon.model.thermal import Gas, SpeedLaw


class SpoolRow(NamedTuple):
    row: int
    reference: float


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


class NodeRow(NamedTuple):
    row: int
    spool: int
    gas: int
    lead: int
    transfer: int
    first_knot: int
    stop_knot: int


class LinkRow(NamedTuple):
    node: int
    neighbour: int
    law: int


def numbered(names: Iterable[str], first: int = 0) -> dict[str, int]:
    """Number the names in sorted order."""
    return {name: index for index, name in enumerate(sorted(names), start=first)}


def thermal_tables(
    definition: Definition, channel_rows: dict[str, int], node_rows: dict[str, int]
) -> thermal.ThermalTables:
    """Pack the tables, given the row of the series that each channel and each node has."""
    spool_index = numbered(definition.spools)
    gas_index = numbered(definition.gas)
    node_index = numbered(definition.nodes)
    power_index: dict[PowerRow, int] = {}
    laws: list[LawRow] = []

    def add_law(spool: int, law: SpeedLaw) -> int:
        e, f, g = law
        if g == 0:
            # n^0 is 1 at rest too, which the kernel's exp(0 · log 0) is not.
            return add_law(spool, (e + f, 0.0, 1.0))
        power = power_index.setdefault(PowerRow(spool, g), len(power_index))
        laws.append(LawRow(e, f, power))
        return len(laws) - 1

    def gas_row(gas: Gas) -> GasRow:
        if gas.channel is not None:
            return GasRow(measured_row=channel_rows[gas.channel])
        assert gas.spool and gas.a and gas.b is not None and gas.c, "the schema requires them"
        return GasRow(NO_ROW, spool_index[gas.spool], gas.a, gas.b, gas.c)

    nodes = []
    links = []
    steady_speeds: list[float] = []
    steady_factors: list[float] = []
    for name, row in node_rows.items():
        node = definition.nodes[name]
        spool = spool_index[node.spool]
        first_knot = len(steady_speeds)
        steady_speeds += node.steady.speed
        steady_factors += node.steady.factor
        nodes.append(
            NodeRow(
                row=row,
                spool=spool,
                gas=gas_index[node.gas],
                lead=add_law(spool, node.lead),
                transfer=add_law(spool, node.transfer),
                first_knot=first_knot,
                stop_knot=len(steady_speeds),
            )
        )
        for other, law in sorted(node.conduction.items()):
            links.append(LinkRow(node_index[name], node_index[other], add_law(spool, law)))
    gases = [gas_row(definition.gas[name]) for name in gas_index]
    spools = [
        SpoolRow(channel_rows[definition.spools[name].channel], definition.spools[name].reference)
        for name in spool_index
    ]
    return thermal.ThermalTables(
        intake_row=channel_rows[definition.thermal.intake] if definition.thermal else NO_ROW,
        spools=np.array(spools, thermal.SPOOL),
        powers=np.array(list(power_index), thermal.POWER),
        laws=np.array(laws, thermal.LAW),
        gases=np.array(gases, thermal.GAS),
        nodes=np.array(nodes, thermal.NODE),
        links=np.array(links, thermal.LINK),
        steady_speed=np.array(steady_speeds),
        steady_factor=np.array(steady_factors),
    )
