"""The engine chain beside the baseline: the method's equations as one plain numba loop.

Both go from channels on the grid to cycles. A whole `UsageMonitor` is timed too: it also checks the
signals, puts them on the grid and writes the run's record, which the baseline does not.
"""

import tempfile
from functools import partial
from pathlib import Path

import numba
import numpy as np

from lumon import load_model
from lumon.kernels.rainflow import HIGH, LOW
from lumon.model.packing import PackedModel
from lumon.usage.area_count import MAX_RESIDUE_DEPTH
from lumon.usage.metal import Metal
from lumon.usage.residue import Residue
from tests.benchmarks import large_engine
from tests.benchmarks.peers.counting import pylife
from tests.benchmarks.peers.timing import Case, side_by_side
from tests.support import count


@numba.njit
def plain_chain(speeds, intake, measured, gases, nodes, steady, links, areas, thermal, cycles):
    lead, metal = np.full(len(nodes), intake[0]), np.full(len(nodes), intake[0])
    gas, change, found = np.empty(len(gases)), np.empty(len(nodes)), 0
    stack, depth = np.empty((len(areas), 1000, 2)), np.zeros(len(areas), np.int64)
    for step in range(len(intake)):
        theta = intake[step] / 288.15
        for i, (probe, spool, a, b, c) in enumerate(gases):
            n = speeds[step, int(spool)]
            gas[i] = (
                measured[step, int(probe)]
                if probe >= 0
                else theta * (a + b * (n / theta**0.5) ** c)
            )
        for i in range(len(nodes)):
            n, knot = speeds[step, int(nodes[i, 0])], 1
            while knot < steady.shape[2] - 1 and n > steady[i, 0, knot]:
                knot += 1
            share = min(
                (n - steady[i, 0, knot - 1]) / (steady[i, 0, knot] - steady[i, 0, knot - 1]), 1
            )
            factor = steady[i, 1, knot - 1] + share * (steady[i, 1, knot] - steady[i, 1, knot - 1])
            rate = nodes[i, 2] + nodes[i, 3] * n ** nodes[i, 4]
            lead[i] += rate * (factor * gas[int(nodes[i, 1])] - lead[i])
            change[i] = (nodes[i, 5] + nodes[i, 6] * n ** nodes[i, 7]) * (lead[i] - metal[i])
        for k in range(len(links)):
            i, other = int(links[k, 0]), int(links[k, 1])
            rate = links[k, 2] + links[k, 3] * speeds[step, int(nodes[i, 0])] ** links[k, 4]
            change[i] += rate * (metal[other] - metal[i])
        for i in range(len(nodes)):
            metal[i] += change[i]
        for i in range(len(areas)):
            stress, hot, top = 0.0, metal[int(areas[i, 0])], depth[i]
            for k in range(thermal.shape[1]):
                stress += thermal[i, k, 1] * metal[int(thermal[i, k, 0])]
            if step == 0:  # the run starts from rest
                stack[i, 0, 0], stack[i, 0, 1], top = stress, hot, 1
            stress += areas[i, 2] * speeds[step, int(areas[i, 1])] ** 2
            last = stack[i, top - 1, 0]
            if top > 1 and (stress - last) * (last - stack[i, top - 2, 0]) >= 0:
                top, hot = top - 1, max(hot, stack[i, top - 1, 1])
            stack[i, top, 0], stack[i, top, 1], top = stress, hot, top + 1
            while top >= 4:
                a, b, c = stack[i, top - 4, 0], stack[i, top - 3, 0], stack[i, top - 2, 0]
                if min(b, c) < min(a, stress) or max(b, c) > max(a, stress):
                    break
                hot = max(hot, stack[i, top - 2, 1], stack[i, top - 3, 1])
                cycles[found, 0], cycles[found, 1] = abs(b - c), hot
                stack[i, top - 3, 0], stack[i, top - 3, 1] = stress, hot
                found, top = found + 1, top - 2
            depth[i] = top
    return cycles[:found, 0], stack, depth


def plain_arguments(model, channels):
    spools, gases, nodes = list(model.spools), list(model.gas), list(model.nodes)
    at_rest = round(model.run.cooldown_s / model.step_s)

    def padded(name, value):
        return np.append(channels[name], np.full(at_rest, value))

    air_k, probes, areas = channels["intake"][-1], large_engine.PROBES, model.areas.values()
    tables = (
        np.column_stack([padded(x.channel, 0) / x.reference for x in model.spools.values()]),
        padded("intake", air_k),
        np.column_stack([padded(probe, air_k) for probe in probes]),
        [
            (probes.index(x.channel), 0, 0, 0, 0)
            if x.channel
            else (-1, spools.index(x.spool), x.a, x.b, x.c)
            for x in model.gas.values()
        ],
        [
            (spools.index(x.spool), gases.index(x.gas), *x.lead, *x.transfer)
            for x in model.nodes.values()
        ],
        [(x.steady.speed, x.steady.factor) for x in model.nodes.values()],
        [
            (at, nodes.index(other), *law)
            for at, x in enumerate(model.nodes.values())
            for other, law in x.conduction.items()
        ],
        [
            (nodes.index(x.temperature), spools.index("hp"), x.stress.centrifugal["hp"])
            for x in areas
        ],
        [[(nodes.index(node), mpa) for node, mpa in x.stress.thermal.items()] for x in areas],
        np.empty((len(areas) * len(channels["intake"]), 2)),
    )
    return [np.array(table, float) for table in tables]


def own_chain(packed, time_s, channels):
    series, metal = np.empty((packed.row_count, len(time_s))), Metal.new(packed)
    for name, row in packed.channel_rows.items():
        series[row] = channels[name]
    metal.advance(packed, time_s, series, 0, 1)
    stretches = [(time_s[:1], metal.rest_point(packed)), (time_s, series)]
    metal.advance(packed, time_s, series, 1, len(time_s))
    residues = [Residue() for _ in packed.areas]
    cycles = [
        residue.count(own[area.row], own_s, own[area.temperature_row], MAX_RESIDUE_DEPTH)
        for own_s, own in (*stretches, *metal.cool_down(packed))
        for area, residue in zip(packed.areas, residues, strict=True)
    ]
    return cycles + [residue.finish(close=True) for residue in residues]


def check(ranges, found, stack, depth):
    closed = [pylife(np.tile(residue[:n, 0], 2)) for residue, n in zip(stack, depth, strict=True)]
    theirs = np.concatenate([found, *(abs(x.values_from - x.values_to) for x in closed)])
    ours = np.concatenate(ranges)
    np.testing.assert_allclose(
        np.sort(ours[ours > 0.01]), np.sort(theirs[theirs > 0.01]), atol=1e-8
    )


def cases():
    with tempfile.TemporaryDirectory() as folder:
        model = load_model(large_engine.write_model(Path(folder)))
    time_s, channels = large_engine.flight(0, 1 / model.definition.step_s)
    first, last = np.flatnonzero(channels["n2"] > 55)[[0, -1]]
    time_s, channels = time_s[first:last], {name: x[first:last] for name, x in channels.items()}
    plain = partial(plain_chain, *plain_arguments(model.definition, channels))
    chain = partial(own_chain, PackedModel(model.definition), time_s, channels)
    whole = partial(count, model, time_s, channels)

    check([x[:, HIGH] - x[:, LOW] for x in chain()], *plain())
    check([x.cycles["high"] - x.cycles["low"] for x in whole()[0].areas.values()], *plain())
    peer = "a plain numba loop"
    yield Case("engine chain, 40 nodes and 24 areas", peer, *side_by_side(chain, plain, 31), 2, 4)
    yield Case("  as a whole monitor", peer, *side_by_side(whole, plain, 31))
