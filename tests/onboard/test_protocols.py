"""Every protocol gives the runs that the core gives for the same samples."""

import io
import itertools
import random

import can
import numpy as np
import pytest
from asammdf import MDF

from lumon import Ledger, charge, load_model, replay
from lumon.onboard.counting.pipeline import Pipeline
from lumon.onboard.segments import Interrupted, Received
from lumon.onboard.survey import Survey
from lumon.sources.can_frames import CanFrame, parse_frame
from lumon.sources.protocols import PortConfig, Protocol
from tests.onboard.rig import MODEL, Rig, flight, piped, records, setup_of, started, without_source
from tests.onboard.senders import SENDERS, rows_of, tlog_pieces
from tests.recordings.recorders.test_mdf import DBC as J1939_DBC
from tests.support import TWO_SPOOL, count, lumon_json, shared

TIME_S, CHANNELS = flight()
(DIRECT,) = count(MODEL, TIME_S, CHANNELS)
TEXT = PortConfig(Protocol.TEXT)
every_protocol = pytest.mark.parametrize("sender", SENDERS.values(), ids=SENDERS)


def costs(record, model=MODEL):
    return [charge(model, record, area).damage for area in record.areas]


def assert_is_the_flight(record, flags=()):
    assert record.flags == flags
    assert record.duration_s == pytest.approx(DIRECT.duration_s, abs=0.5)
    assert costs(record) == pytest.approx(costs(DIRECT), rel=1e-3)


def lines(template, header=""):
    rows = rows_of(TIME_S, CHANNELS)
    texts = [
        (t, template.format(t=t, ms=round(1000 * t), celsius=x["intake"] - 273.15, **x))
        for t, x in rows
    ]
    return [(t, text.encode()) for t, text in [(0.0, header), *texts]]


@every_protocol
def test_a_flight_is_counted_as_by_the_core(sender):
    pipeline = piped(sender.send(TIME_S, CHANNELS), setup_of(sender.config))
    assert list(pipeline.problems()) == []
    (record,) = records(pipeline)
    assert_is_the_flight(record)


@every_protocol
def test_neither_the_reads_nor_a_checkpoint_at_any_byte_changes_a_bit(sender):
    stream = list(sender.send(TIME_S, CHANNELS))
    rng = random.Random(1)
    pipeline = piped([], setup_of(sender.config))
    closed = []
    for time_s, data in stream:
        cut = rng.randrange(len(data))
        pipeline.take(Received(time_s, data[:cut]))
        if rng.random() < 0.05:
            saved = pipeline.save()
            closed += [run.record for run in pipeline.collect()]
            pipeline = Pipeline()
            pipeline.restore(saved)
        pipeline.take(Received(time_s, data[cut:]))
    whole = records(piped(stream, setup_of(sender.config)))
    assert without_source(closed + records(pipeline)) == without_source(whole)


@every_protocol
def test_damaged_bytes_are_flagged_and_cost_no_life(sender):
    rng = random.Random(2)
    stream = [
        (time_s, data[:9] + rng.randbytes(7) + data[14:] if rng.random() < 0.03 else data)
        for time_s, data in sender.send(TIME_S, CHANNELS)
    ]
    (record,) = records(piped(stream, setup_of(sender.config)))
    assert "frames_lost" in record.flags
    assert costs(record) == pytest.approx(costs(DIRECT), rel=0.01)


@every_protocol
def test_no_garbled_stream_raises(sender):
    data = b"".join(data for _, data in sender.send(TIME_S, CHANNELS))
    for seed in range(20):
        rng = random.Random(seed)
        garbled = bytearray(data[:20_000])
        for _ in range(300):
            garbled[rng.randrange(len(garbled))] = rng.choice([*b"0123456789-e.,\n", *range(256)])
        pipeline = piped(enumerate(map(bytes, np.array_split(garbled, 9))), setup_of(sender.config))
        Pipeline().restore(pipeline.save())
        assert all(np.isfinite(costs(record)).all() for record in records(pipeline))


@every_protocol
def test_its_raw_segments_are_replayed_to_the_bit_and_inspected(sender, tmp_path):
    rig = Rig(tmp_path, setup=setup_of(sender.config)).start()
    rig.play(sender.send(TIME_S, CHANNELS)).wait(3)
    assert len(rig.booked()) == 1
    assert rig.replayed() == rig.booked()
    found = lumon_json("inspect", rig.raw, "--model", TWO_SPOOL)
    assert {"n1", "n2", "intake"} <= {channel["name"] for channel in found["channels"]}


@pytest.mark.parametrize(("sent", "read"), itertools.permutations(SENDERS, 2))
def test_another_protocol_is_named(sent, read, tmp_path):
    rig = Rig(tmp_path, setup=setup_of(SENDERS[read].config)).start()
    rig.play(itertools.islice(SENDERS[sent].send(TIME_S, CHANNELS), 100))
    assert f"give --protocol {sent}" in rig.problems


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("time [s],N1 [%],N2 [%],intake [degC]\n", "{t},{n1},{n2},{celsius}\n"),
        ("Logger 2.1 ready\r\nmillis;n1;n2;intake\r\n", "{ms};{n1};{n2};{intake}\r\n"),
        ("time\tn1\tn2\tintake\nms\t%\t%\tdegC\n", "{ms}\t{n1}\t{n2}\t{celsius}\n"),
        ("# t n1 n2 intake\n", "{t} {n1} {n2} {intake}\r"),
        ("n1,n2,intake\n", "{n1},{n2},{intake},\n"),
        ("\n", "n1:{n1} n2:{n2} intake:{intake}\n"),
    ],
)
def test_the_usual_ways_to_print_a_line(header, template):
    (record,) = records(piped(lines(template, header), setup_of(TEXT)))
    assert_is_the_flight(record)


def test_lines_with_no_header_need_their_columns_named():
    stream = lines("{ms},{n1},{n2},{intake}\n", "\n")
    assert "--columns" in next(piped(stream, setup_of(TEXT)).problems())
    named = PortConfig(Protocol.TEXT, columns="time,n1,n2,intake", time_unit="ms")
    (record,) = records(piped(stream, setup_of(named)))
    assert_is_the_flight(record)


def test_a_time_of_any_name_is_read_and_one_that_is_not_there_is_shown():
    stream = [(0.0, data) for _, data in lines("{ms},{n1},{n2},{intake}\n", "tick,n1,n2,intake\n")]
    named = PortConfig(Protocol.TEXT, time_name="Tick", time_unit="ms")
    assert_is_the_flight(*records(piped(stream, setup_of(named))))
    misnamed = PortConfig(Protocol.TEXT, time_name="tock")
    assert "no time called 'tock'" in next(piped(stream, setup_of(misnamed)).problems())


def test_the_ends_of_two_lines_are_not_taken_for_one_after_a_break():
    pipeline = piped([(0.0, b"t,n1,n2,intake\n0,0,0,288\n1,0,0,288\n2,0,9")], setup_of(TEXT))
    pipeline.take(Interrupted(3.0, 0))
    pipeline.take(Received(3.0, b"9,288\n4,0,0,288\n"))
    assert pipeline.feeds[0].decoder.counts.frames == 3


def test_one_garbled_time_does_not_split_the_flight():
    stream = lines("{t},{n1},{n2},{intake}\n", "t,n1,n2,intake\n")
    stream[300] = (stream[300][0], b"9" + stream[300][1])
    (record,) = records(piped(stream, setup_of(TEXT)))
    assert_is_the_flight(record, ("frames_lost",))


def test_a_channel_that_is_not_heard_is_shown_and_charged_as_lost():
    pipeline = piped(lines("{t},{n2},{intake}\n", "t,n2,intake\n"), setup_of(TEXT))
    assert "--map n1=NAME" in next(pipeline.problems())
    (record,) = records(pipeline)
    assert "data_lost" in record.flags
    assert charge(MODEL, record, "fan-bore").substitute > 0


@pytest.mark.parametrize("size", [0, 3, 8, 12, 64])
def test_python_can_reads_the_lines_in_which_a_bus_is_stored(size):
    frame = CanFrame(1_700_000_000_000_123, "can0", 0x18FEEE00, True, bytes(range(size)))
    (message,) = can.CanutilsLogReader(io.StringIO(frame.to_line().decode()))
    assert (message.arbitration_id, bytes(message.data)) == (frame.identifier, frame.payload)
    assert parse_frame(frame.to_line().strip()) == frame


def test_the_shared_can_log_gives_live_what_asammdf_decodes(tmp_path):
    content = shared("recordings/mf4-can-unfinalised.mf4").read_bytes()
    (tmp_path / "bus.dbc").write_text(J1939_DBC)
    with MDF(io.BytesIO(content)) as raw:
        frames = raw.get("CAN_DataFrame")
        with raw.extract_bus_logging({"CAN": [(tmp_path / "bus.dbc", 0)]}) as peer:
            expected = {name: peer.get(name).samples for name in ("EngineSpeed", "Coolant")}
    survey = Survey()
    survey.take(started(setup=setup_of(PortConfig(Protocol.CAN, dbc=J1939_DBC))))
    for time_s, row in zip(frames.timestamps, frames.samples, strict=True):
        identifier = int(row["CAN_DataFrame.ID"]) & 0x1FFF_FFFF
        payload = bytes(row["CAN_DataFrame.DataBytes"][: row["CAN_DataFrame.DataLength"]])
        line = CanFrame(round(time_s * 1e6), "can0", identifier, True, payload).to_line()
        survey.take(Received(float(time_s), line))
    survey.flush()
    assert survey.feeds[0].decoder.counts.frames == 1815
    for name, values in expected.items():
        heard = survey.tallies[name].summary
        assert (heard.samples, heard.lowest, heard.highest) == (
            len(values),
            min(values),
            max(values),
        )


def test_the_shared_telemetry_log_gives_live_the_flights_of_its_replay(tmp_path):
    path = shared("recordings/mavlink-flight.tlog")
    model = load_model("example-multicopter")
    setup = setup_of(PortConfig(Protocol.MAVLINK), model=model)
    live = records(piped(tlog_pieces(path), setup))
    runs = replay(path, model, ledger=tmp_path / "ledger").runs
    with Ledger(tmp_path / "ledger") as ledger:
        replayed = [ledger.record(run.booked.number) for run in runs]
    assert len(live) == len(replayed) > 0
    for ours, theirs in zip(live, replayed, strict=True):
        assert ours.duration_s == pytest.approx(theirs.duration_s, abs=1)
        assert costs(ours, model) == pytest.approx(costs(theirs, model), rel=0.01)
        assert set(ours.flags) - {"frames_lost"} == set(theirs.flags)
