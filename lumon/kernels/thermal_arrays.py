"""The tables and the working space of `kernels.thermal`."""

from typing import NamedTuple

import numpy as np

from lumon.arrays import Floats, Records

TILE = 64
TILE_STRIDE = TILE + 8  # rows a power of two apart would crowd each other out of the cache

# A curve is the stretch of `knots` and `values` from `first_knot` to `stop_knot`. It may be empty.
_CURVE = [("first_knot", "i8"), ("stop_knot", "i8")]
SPOOL = np.dtype([("row", "i8"), ("reference", "f8"), *_CURVE])  # the curve is its flow
# Each distinct m^g is worked out once a step, and shared by the laws that use it.
POWER = np.dtype([("spool", "i8"), ("exponent", "f8")])
GAS = np.dtype(
    [("measured_row", "i8"), ("spool", "i8"), ("a", "f8"), ("b", "f8"), ("c", "f8"), *_CURVE]
)
# e + f · m^g
LAW = np.dtype([("e", "f8"), ("f", "f8"), ("power", "i8")])
NODE = np.dtype(
    [
        ("row", "i8"),
        ("spool", "i8"),
        ("gas", "i8"),
        ("lead", "i8"),  # a law
        ("transfer", "i8"),  # a law
        *_CURVE,  # its steady factor
        ("share", "f8"),
        ("conductivity_per_k", "f8"),
        ("capacity_per_k", "f8"),
    ]
)
LINK = np.dtype([("node", "i8"), ("neighbour", "i8"), ("law", "i8")])


class ThermalTables(NamedTuple):
    intake_row: int
    pressure_row: int  # -1 if there is none
    sea_level_pressure: float  # in that row's unit
    is_koehls_form: bool
    spools: Records
    powers: Records
    laws: Records
    gases: Records  # measured_row is -1 for a modelled gas
    nodes: Records
    links: Records  # in the order of their nodes
    knots: Floats
    values: Floats


class ThermalScratch(NamedTuple):
    """Working space within a call: a column for each step of a tile."""

    speeds: Floats
    log_speeds: Floats  # and last, the logarithm of √θ
    corrected_speeds: Floats
    log_flows: Floats
    powers: Floats
    gas_k: Floats
    rates: Floats  # each node's lead, then each node's transfer, then each link's conduction
    steady_k: Floats
    metal_k: Floats  # before each step, and after the last


def new_scratch(tables: ThermalTables) -> ThermalScratch:
    def tile(rows: int) -> Floats:
        return np.empty((rows, TILE_STRIDE))

    spools = len(tables.spools)
    nodes = len(tables.nodes)
    return ThermalScratch(
        speeds=tile(spools),
        log_speeds=tile(spools + 1),
        corrected_speeds=tile(spools),
        log_flows=tile(spools),
        powers=tile(len(tables.powers)),
        gas_k=tile(len(tables.gases)),
        rates=tile(2 * nodes + len(tables.links)),
        steady_k=tile(nodes),
        metal_k=tile(nodes),
    )
