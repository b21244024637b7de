"""Records do not depend on the blocks, nor on a save and restore at any sample."""

from itertools import pairwise

import numpy as np
import pytest

from lumon import Flag, LumonError, UsageMonitor
from lumon.usage.pieces.joining import join
from lumon.usage.pieces.seams import are_sound
from lumon.usage.pieces.spans import Piece
from tests.support import count, profile, two_spool

MODEL = two_spool(
    {
        "run.cooldown_s": 30,
        "channels.intake.max_gap_s": 15,
        "areas.shaft": {
            "part": "shaft",
            "material": "nickel",
            "stress": {"channels": {"n1": 8}},
            "reference": {"min_mpa": 0, "max_mpa": 800, "temperature_k": 400},
            "initiation_life": 1000,
        },
        "materials.nickel.rupture": {
            "law": "table",
            "temperature_k": [600],
            "hours": [10, 1000],
            "strength_mpa": [[900, 400]],
        },
        "areas.blade": {
            "kind": "creep",
            "part": "blade",
            "material": "nickel",
            "temperature": "rim",
            "stress": {"centrifugal": {"hp": 800}},
        },
        "limits.overspeed": {"channel": "n2", "above": 90},
        "limits.hot": {"node": "rim", "above": 500},
        "envelope": {
            "spools": {"hp": {"speed": 95}},
            "start": {"nodes": ["rim", "bore"], "above_intake_k": 20},
        },
    }
)


def faulty_stream(seed):
    """Three short runs at uneven times, with every kind of fault that the core knows."""
    rng = np.random.default_rng(seed)
    speeds = [[0, 0, *rng.uniform(55, 100, 9), 0] for _ in range(3)]
    points = [(15 * index, speed) for index, speed in enumerate(np.ravel(speeds))]
    time_s, channels = profile(*points, (560, 0), rate_hz=3)
    rows = len(time_s)
    time_s += rng.uniform(0, 0.2, rows)
    for name, values in channels.items():
        values += rng.normal(0, 0.2, rows) + 1
        values[rng.integers(0, rows, 4)] = rng.choice([np.nan, 0, 110, 500], 4)
        absent = rng.random(rows) < 0.2
        first = rng.integers(rows)
        absent[first : first + rng.integers(10, 250)] = True
        channels[name] = np.ma.MaskedArray(values, absent)
    time_s[rng.integers(rows) :] += rng.choice([30, 500, -500])
    time_s[rng.integers(0, rows, 3)] = [np.nan, 1e9, 0]
    repeated = rng.integers(1, rows, 3)
    time_s[repeated] = time_s[repeated - 1]
    return time_s, channels


def count_in_blocks(time_s, channels, cuts, restore):
    monitor, records = UsageMonitor(MODEL), []
    for first, stop in pairwise([0, *cuts, len(time_s)]):
        block = {name: values[first:stop] for name, values in channels.items()}
        records += monitor.feed(time_s[first:stop], block)
        if restore:
            monitor = UsageMonitor.restore(MODEL, monitor.save())
    return [record.to_bytes() for record in records + monitor.finish()]


@pytest.mark.parametrize("seed", range(40))
def test_random_blocks(seed):
    stream = faulty_stream(seed)
    cuts = np.sort(np.random.default_rng(seed).integers(0, len(stream[0]), 25))
    whole = count_in_blocks(*stream, [], restore=False)
    assert whole
    assert count_in_blocks(*stream, cuts, restore=False) == whole
    assert count_in_blocks(*stream, cuts, restore=True) == whole


@pytest.mark.parametrize("seed", range(3))
def test_a_restore_at_every_sample(seed):
    stream = faulty_stream(seed)
    every = count_in_blocks(*stream, range(len(stream[0])), restore=True)
    assert every == count_in_blocks(*stream, [], restore=False)


def test_the_streams_reach_every_fault():
    records = [record for seed in range(40) for record in count(MODEL, *faulty_stream(seed))]
    assert {flag for record in records for flag in record.flags} >= {
        *(Flag.START_LOST, Flag.END_LOST, Flag.PAUSE, Flag.SAMPLES_REJECTED, Flag.CLOCK_FAULT),
        *(Flag.DEFAULT_USED, Flag.DATA_LOST, Flag.EXCEEDANCE),
    }


def test_whatever_the_faults_the_seams_are_sound_and_the_runs_can_be_joined():
    for seed in range(40):
        for record in count(MODEL, *faulty_stream(seed)):
            assert are_sound(record, MODEL)
            pieces = [Piece(record), Piece(record, shift_s=record.duration_s / 2)]
            for usage in join(MODEL, pieces, clock_of=pieces[0]).areas.values():
                assert np.isfinite(usage.cycle_matrix()).all()


def test_the_state_between_runs_does_not_grow():
    monitor, sizes = UsageMonitor(MODEL), set()
    time_s, channels = profile((0, 0), (20, 90), (200, 90), (220, 0), (299.5, 0))
    for flight in range(300, 320):
        assert len(monitor.feed(time_s + 300 * flight, channels)) == 1
        sizes.add(len(monitor.save()))
    assert max(sizes) < 4000
    assert max(sizes) - min(sizes) < 8


def test_a_damaged_state_or_another_model_is_refused():
    saved = UsageMonitor(MODEL).save()
    for damaged in (b"", saved[:-1], saved[:50] + bytes([saved[50] ^ 1]) + saved[51:]):
        with pytest.raises(LumonError, match="damaged"):
            UsageMonitor.restore(MODEL, damaged)
    with pytest.raises(LumonError, match="another model"):
        UsageMonitor.restore(two_spool(), saved)
