"""One monitor on several ports, whose senders each have their own clock."""

import heapq
import random
from dataclasses import replace

import pytest

from lumon import charge
from lumon.onboard.counting.config import AssetConfig, CountingConfig
from lumon.onboard.counting.pipeline import Pipeline
from lumon.onboard.segments import Received
from tests.onboard.rig import MODEL, flight, piped, records, setup_of, started, without_source
from tests.onboard.senders import SENDERS
from tests.support import count

TIME_S, CHANNELS = flight(rate_hz=10)
(DIRECT,) = count(MODEL, TIME_S, CHANNELS)


def events(port, protocol, names, clock_s=TIME_S, channels=CHANNELS):
    pieces = SENDERS[protocol].send(clock_s, {name: channels[name] for name in names})
    rate = (TIME_S[-1] - TIME_S[0]) / (clock_s[-1] - clock_s[0])
    return [Received((at_s - clock_s[0]) * rate, data, port) for at_s, data in pieces]


def costs(record):
    return [charge(MODEL, record, area).damage for area in record.areas]


def counted(setup, streams, rng=None):
    pipeline = piped([], setup)
    closed = []
    for event in heapq.merge(*streams):
        pipeline.take(event)
        if rng and rng.random() < 0.1:
            pipeline.flush()
        if rng and rng.random() < 0.01:
            saved = pipeline.save()
            closed += pipeline.collect()
            pipeline = Pipeline()
            pipeline.restore(saved)
    assert list(pipeline.problems()) == []
    pipeline.finish()
    return closed + pipeline.collect()


@pytest.mark.parametrize("drift", [-0.002, 0, 0.002])
@pytest.mark.parametrize(("lead", "side"), [("lumon", "text"), ("can", "mavlink"), ("text", "can")])
def test_an_engine_takes_its_channels_from_two_ports(lead, side, drift):
    setup = setup_of(SENDERS[side].config, SENDERS[lead].config)
    side_clock_s = 5000 + TIME_S * (1 + drift)
    streams = events(0, side, ["n1", "intake"], side_clock_s), events(1, lead, ["n2"])
    (run,) = counted(setup, streams)
    assert run.record.flags == ()
    assert costs(run.record) == pytest.approx(costs(DIRECT), rel=0.02)
    (again,) = counted(setup, streams, random.Random(1))
    assert without_source([again.record]) == without_source([run.record])


def test_a_side_port_that_falls_silent_is_lost_time():
    setup = setup_of(SENDERS["lumon"].config, SENDERS["text"].config)
    side = [event for event in events(1, "text", ["n1", "intake"]) if event.arrival_s < 60]
    (run,) = counted(setup, [events(0, "lumon", ["n2"]), side])
    assert run.record.areas["fan-bore"].lost_s == pytest.approx(DIRECT.end_s - 60, abs=2)


def test_each_engine_reads_its_own_port():
    ports = tuple(replace(SENDERS["text"].config, asset=asset) for asset in ("left", "right"))
    setup = CountingConfig(dict.fromkeys(("left", "right"), AssetConfig(MODEL)), ports=ports)
    harder = flight(100, rate_hz=10)[1]
    streams = events(0, "text", CHANNELS), events(1, "text", harder, channels=harder)
    runs = {run.asset: run.record for run in counted(setup, streams)}
    assert costs(runs["left"]) == pytest.approx(costs(DIRECT), rel=1e-4)
    assert costs(runs["right"]) == pytest.approx(costs(count(MODEL, TIME_S, harder)[0]), rel=1e-4)


def test_a_start_with_another_protocol_closes_the_open_run():
    pipeline = piped((x.arrival_s, x.data) for x in events(0, "lumon", CHANNELS)[:600])
    pipeline.take(started(61, setup_of(SENDERS["text"].config)))
    (record,) = records(pipeline)
    assert "end_lost" in record.flags
