"""A long flight with no gate: its checkpoints stay small, and no life is lost by that."""

import random
from functools import cache

import numpy as np
import pytest

from lumon import Ledger, charge
from lumon.onboard.counting.closed_cycles import ClosedCycles
from lumon.onboard.counting.pipeline import Pipeline
from lumon.onboard.raw_replay import RawReplay
from lumon.onboard.segments import Received
from lumon.usage.record import CYCLE, AreaUsage, RunRecord
from tests.onboard.flaky_disk import PowerCut
from tests.onboard.rig import MODEL, Rig, between, piped, records, without_source
from tests.onboard.senders import lumon_frames
from tests.support import count, profile

HOURS = 2
SLAMS_UNTIL_S = 3000


@cache
def sortie():
    """Many throttle movements, and then a cruise, all with sensor noise."""
    rng = np.random.default_rng(1)
    slams = [(at_s, rng.uniform(75, 100)) for at_s in range(60, SLAMS_UNTIL_S, 3)]
    end_s = 3600 * HOURS
    cruise = [(SLAMS_UNTIL_S + 5, 90), (end_s - 90, 90), (end_s - 60, 0), (end_s, 0)]
    time_s, channels = profile((0, 0), (15, 0), *slams, *cruise, rate_hz=4)
    noisy = {name: abs(x + rng.normal(0, 0.04, len(x))) for name, x in channels.items()}
    stream = list(lumon_frames(time_s, noisy, batch_s=1.0))
    return stream, count(MODEL, time_s, noisy)[0], records(piped(stream))[0]


def test_every_cycle_is_kept_or_counted_among_the_ripples():
    _, direct, live = sortie()
    for area, usage in live.areas.items():
        assert usage.ripples["count"].sum() > 1000
        assert len(usage.cycles) + usage.ripples["count"].sum() == len(direct.areas[area].cycles)
        assert np.isin(usage.cycles, direct.areas[area].cycles).all()
    assert RunRecord.from_bytes(live.to_bytes()) == live


@pytest.mark.parametrize("share_of_life", [0, 0.99])
def test_ripples_cost_no_less_than_their_cycles_and_hardly_more(share_of_life):
    _, direct, live = sortie()
    for name, area in MODEL.definition.areas.items():
        ours, right = (charge(MODEL, x, name, share_of_life * area.limit) for x in (live, direct))
        assert right.damage * (1 - 1e-12) <= ours.damage < 1.001 * right.damage


def test_a_checkpoint_does_not_grow_with_the_flight_nor_change_its_record():
    stream, _, live = sortie()
    pipeline = piped([])
    sizes = []
    for from_s in range(0, 3600 * HOURS, 300):
        saved = pipeline.save()
        spills = pipeline.spills
        sizes.append(len(saved))
        pipeline = Pipeline()
        pipeline.restore(saved, spills)
        for piece in between(stream, from_s, from_s + 300):
            pipeline.take(Received(*piece))
    assert without_source(records(pipeline)) == without_source([live])
    assert spills
    assert max(sizes[len(sizes) // 2 :]) <= max(sizes[: len(sizes) // 2])


def test_very_many_cycles_raise_the_size_of_ripples_in_whatever_order_they_come():
    _, direct, _ = sortie()
    rng = np.random.default_rng(2)
    cycles = np.zeros(150_000, CYCLE)
    cycles["high"] = 1000
    cycles["low"] = 1000 - rng.exponential(30, len(cycles))
    cycles["high_time_s"] = np.arange(len(cycles))
    empty = RunRecord(**vars(direct) | {"areas": dict.fromkeys(direct.areas, AreaUsage(b"", 0.0))})
    usages = []
    for blocks in ([cycles], np.array_split(rng.permutation(cycles), 17)):
        closed = ClosedCycles(MODEL.definition)
        for block in blocks:
            closed.add({"fan-bore": block.tobytes()})
            closed.save()
        usages.append(closed.completing(empty).areas["fan-bore"])
    assert usages[0] == usages[1]
    assert len(usages[0].cycles) == np.count_nonzero(cycles["low"] <= 960)


def test_spills_outlast_power_cuts_and_go_with_the_last_segment_that_needs_them(tmp_path):
    stream, _, live = sortie()
    rng = random.Random(3)
    rig = Rig(tmp_path, rng, quota_mb=0.5).start()
    cuts = 0
    for time_s in range(0, 3600 * HOURS, 20):
        if rig.disk.operations_left > 200 and time_s < SLAMS_UNTIL_S:
            rig.disk.operations_left = rng.randrange(60)
        for piece in between(stream, time_s, time_s + 20):
            try:
                rig.play([piece])
            except PowerCut:
                cuts += 1
                rig.disk.lose_power()
                rig.disk.operations_left = float("inf")
                rig.start()
    (booked,) = rig.wait(62).booked()
    assert cuts > 50
    assert "data_lost" not in booked.flags
    cost, whole = (charge(MODEL, x, "fan-bore").damage for x in (booked, live))
    assert cost == pytest.approx(whole, rel=0.1)  # each cut loses a second or two of the slams
    assert not (rig.raw / "0000000001.seg").exists()
    assert rig.replayed() == [booked]
    assert list(rig.raw.glob("*.cycles"))
    rig.play((time_s + 1e4, random.Random(time_s).randbytes(20_000)) for time_s in range(60))
    assert not list(rig.raw.glob("*.cycles"))


def test_a_lost_spill_is_charged_as_unseen(tmp_path):
    stream, _, live = sortie()
    rig = Rig(tmp_path, quota_mb=0.5).start().play(between(stream, 0, 3600))
    next(rig.raw.glob("*.cycles")).write_bytes(b"damaged")
    rig.start().play(between(stream, 3600)).wait(3)
    assert "data_lost" in rig.booked()[0].flags
    with Ledger(rig.ledger) as ledger:
        assert (
            ledger.accounts("default")["fan-bore"].consumed > charge(MODEL, live, "fan-bore").damage
        )
    raw = RawReplay(sorted(rig.raw.glob("*.seg")), MODEL, None, {})
    assert [run.flags for runs in raw.records() for run in runs] == [rig.booked()[0].flags]
    assert ".cycles file is lost" in raw.warnings[0]
