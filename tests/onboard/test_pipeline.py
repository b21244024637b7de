"""The link and the cores, against the core fed directly."""

import random
from dataclasses import replace

import msgpack
import numpy as np
import pytest

from lumon import charge
from lumon.onboard.counting.config import AssetConfig, CountingConfig
from lumon.onboard.counting.pipeline import Pipeline
from lumon.onboard.daemon.arinc_tables import load_equipment
from lumon.onboard.segments import Received
from lumon.sim.sensor_unit import FAULTS
from lumon.sources import messages
from lumon.sources.dictionary import Dictionary, Encoding, WireChannel
from lumon.sources.framing import Deframer, frame
from tests.onboard.rig import (
    FLIGHT_S,
    MAY_2024_S,
    MODEL,
    UNITS,
    between,
    dictionary,
    flight,
    pieces,
    piped,
    records,
    send,
    started,
    unit,
    without_source,
)
from tests.support import count, two_spool

(DIRECT,) = count(MODEL, *flight())


def cost(record):
    return [charge(MODEL, record, area).damage for area in sorted(record.areas)]


def assert_costs_the_same(record, rel=1e-9):
    assert cost(record) == pytest.approx(cost(DIRECT), rel=rel)


@pytest.mark.parametrize("batch_s", [0.001, 0.25, 1.0])
def test_frames_give_the_very_record_of_their_samples(batch_s):
    assert without_source(records(piped(pieces(batch_s=batch_s)))) == [DIRECT]


def test_started_in_mid_frame_it_keeps_what_came_before_the_first_beacon():
    stream = between(pieces(), 24.1)
    stream[0] = (stream[0][0], stream[0][1][9:])
    (record,) = records(piped(stream))
    assert (record.start_s, record.flags) == (DIRECT.start_s, ())


def test_repeats_count_once_and_losses_flag_only_their_own_run():
    stream = pieces(3)
    stream = [x for x in stream if not 200 <= x[0] < 202 for _ in range(2)]
    pipeline = piped(stream)
    assert [record.flags for record in records(pipeline)] == [(), ("frames_lost",), ()]
    assert pipeline.feeds[0].decoder.counts.lost == 8 + 2
    assert pipeline.feeds[0].decoder.counts.repeated * 2 == pipeline.feeds[0].decoder.counts.frames


@pytest.mark.parametrize("time_bits", [32, 40, 64])
def test_counters_wrap_in_mid_flight(time_bits):
    wrapping = {"counter_at_zero_us": 2**time_bits - 60_000_000, "sequence": 2**32 - 200}
    pipeline = piped(pieces(dictionary=dictionary(time_bits=time_bits), **wrapping))
    (record,) = records(pipeline)
    assert (record.flags, pipeline.feeds[0].decoder.counts.sensor_reboots) == ((), 0)
    assert_costs_the_same(record, rel=1e-6)


@pytest.mark.parametrize("host_boot", ["first", "another"])
def test_wraps_during_a_long_absence_are_counted(host_boot):
    sender = unit(dictionary=dictionary(time_bits=32))
    away_s = 3 * 3600
    pipeline = piped(send(sender, flight(0)))
    time_s = np.arange(FLIGHT_S, away_s, 0.25)
    send(sender, (time_s, dict.fromkeys(UNITS, np.zeros(len(time_s)))))  # unheard
    shift_s = 0 if host_boot == "first" else -away_s
    pipeline.take(started(away_s + shift_s, host_boot=host_boot))
    for time_s, data in send(sender, flight(1, away_s)):
        pipeline.take(Received(time_s + shift_s, data))
    assert [record.start_s // 1 for record in records(pipeline)] == [26, away_s + 26]


def rebooting(boot_id=8, arrival=lambda time_s: time_s, **settings):
    after = send(unit(boot_id=boot_id, counter_at_zero_us=-92_000_000, **settings), cut(92))
    return [(arrival(t), x) for t, x in [*between(pieces(**settings), 0, 90), *after]]


def cut(from_s):
    time_s, channels = flight()
    return time_s[time_s >= from_s], {k: x[time_s >= from_s] for k, x in channels.items()}


@pytest.mark.parametrize(
    "stream",
    [
        rebooting(),
        rebooting(boot_id=7),
        rebooting(utc_at_zero_s=MAY_2024_S, arrival=lambda _: 1.0),
    ],
    ids=["by arrival", "with the same boot id", "by date"],
)
def test_a_sensor_reboot_in_flight_leaves_one_flagged_run(stream):
    (record,) = records(piped(stream))
    assert (record.flags, record.end_s) == (("sensor_reboot",), DIRECT.end_s)
    assert_costs_the_same(record, rel=1e-3)


def test_a_reboot_of_both_ends_in_flight_never_undercounts():
    pipeline = piped(between(pieces(), 0, 90))
    pipeline.take(started(host_boot="another"))
    for piece in send(unit(boot_id=8), cut(92)):
        pipeline.take(Received(*piece))
    first, second = records(pipeline)
    assert {"end_lost", "sensor_reboot", "monitor_restart"} <= set(first.flags)
    assert second.flags == ("start_lost",)
    assert np.all(np.add(cost(first), cost(second)) > cost(DIRECT))


def test_after_a_reboot_on_the_ground_the_next_flight_starts_cold():
    again = [(t + FLIGHT_S, x) for t, x in pieces(boot_id=8)]
    first, second = records(piped(pieces() + again))
    assert without_source([first, second]) == [DIRECT, replace(DIRECT, flags=("heat_unknown",))]
    assert first.source.fingerprint != second.source.fingerprint


@pytest.mark.parametrize(
    ("utc_s", "date_s"),
    [
        (lambda t: t, None),
        (lambda t: t if t < 100 else MAY_2024_S + t, MAY_2024_S),
        (lambda t: MAY_2024_S + t + (9e6 if t == 136 else 0), MAY_2024_S),
        (lambda t: MAY_2024_S + t - (3600 if t < 60 else 0), MAY_2024_S),
    ],
    ids=["1970", "set late", "one junk date", "corrected"],
)
def test_dates_move_no_sample(utc_s, date_s):
    def redated(time_s, payload):
        message = messages.decode(payload)
        if isinstance(message, messages.Beacon):
            message = message._replace(utc_us=round(utc_s(time_s) * 1e6))
        return time_s, frame(messages.encode(message))

    stream = [redated(t, payload) for t, data in pieces() for payload in Deframer(999).feed(data)]
    (record,) = records(piped(stream))
    assert (record.source.utc_at_zero_s, replace(record, source=None)) == (date_s, DIRECT)


@pytest.mark.parametrize(("last_s", "limit_s"), [(100, 60), (131, 10)], ids=["running", "stopping"])
def test_silence_closes_the_run(last_s, limit_s):
    pipeline = piped([*between(pieces(), 0, last_s), (last_s + limit_s - 1.0, b"noise")])
    assert pipeline.collect() == []
    pipeline.take(Received(last_s + limit_s + 0.5, b""))
    assert [run.record.flags for run in pipeline.collect()] == [("end_lost", "pause")]


@pytest.mark.parametrize(
    ("units", "said"),
    [
        ({"n1": "%", "NH": "%", "intake": "K"}, "no channel 'n2', only n1, NH, intake"),
        (UNITS | {"n2": "rpm"}, "'n2' is in 'rpm', which cannot be converted to '%'"),
        (UNITS | {"intake": ""}, "'intake' is in '', which cannot"),
        ({"n1": "%", "n2": "%", "N2": "%"}, "2 channels called 'n2'"),
    ],
)
def test_a_dictionary_that_does_not_fit_is_reported_and_not_decoded(units, said):
    pipeline = piped(pieces(dictionary=dictionary(units)))
    assert said in "".join(pipeline.problems())
    assert records(pipeline) == []


def test_samples_are_never_read_with_another_dictionary():
    swapped = dictionary({"n2": "%", "n1": "%", "intake": "K"})
    other = [Deframer(999).feed(data)[-1] for _, data in pieces(dictionary=swapped)]
    beacon = Deframer(999).feed(pieces()[0][1])[0]
    pipeline = piped([(0.0, frame(x)) for x in (beacon, *other, beacon)])
    assert records(pipeline) == []
    assert pipeline.feeds[0].decoder.counts.undecoded == len(other)
    assert "a dictionary that is not sent" in "".join(pipeline.problems())


def test_later_additions_are_skipped_and_another_version_is_reported():
    def changed(change):
        payloads = [(t, x) for t, data in pieces() for x in Deframer(999).feed(data)]
        return piped([(t, frame(msgpack.packb(change(msgpack.unpackb(x))))) for t, x in payloads])

    def extended(message):
        return [*message, "more"] if message[3] != 101 else [1, 9, *message[2:5]]

    assert [record.flags for record in records(changed(extended))] == [()]
    newer = changed(lambda message: [2, *message[1:]])
    assert "protocol version 2" in "".join(newer.problems())
    assert records(newer) == []


def bnr(value, label, resolution, bits):
    """Build an ARINC 429 word bit by bit, as the standard numbers the bits."""
    data = f"{round(value / resolution) % (2 << bits):0{bits + 1}b}"
    text = "11" + data.ljust(21, "0") + f"{label:08b}"[::-1]
    return int(str(1 - text.count("1") % 2) + text, 2)


def test_units_integers_arinc_words_and_slower_channels():
    time_s, channels = flight()
    wire = Dictionary(
        (
            WireChannel("N1_1", "fraction", Encoding.INT32, 1e-8, -0.5),
            WireChannel("core", "%", Encoding.INT16, 0.004),
            WireChannel("unused", "?", Encoding.ARINC429, equipment="unknown"),
            WireChannel("TAT", "°C", Encoding.ARINC429, equipment="air-data", label=0o211),
        )
    )
    words = np.ma.MaskedArray(np.full(len(time_s), bnr(15, 0o211, 0.25, 11)), time_s % 1 != 0)
    words[200] ^= 1 << 20
    channels["n2"][210] = np.nan
    stream = list(
        unit(dictionary=wire).send(time_s, [channels["n1"] / 100, channels["n2"], words, words])
    )
    (record,) = records(
        piped(stream, CountingConfig({"E": AssetConfig(MODEL, {"n2": "core"})}, load_equipment()))
    )
    assert [record.channels[name].rejected for name in UNITS] == [0, 1, 1]
    assert_costs_the_same(record, rel=1e-3)
    lacking = piped(stream, CountingConfig({"E": AssetConfig(MODEL, {"n2": "core"})}))
    assert "needs the ARINC 429 table 'air-data'" in "".join(lacking.problems())


TWINS = CountingConfig({"left": AssetConfig(MODEL), "right": AssetConfig(MODEL)})


def twin_stream(right_until_s=np.inf, **settings):
    (time_s, left) = flight(0)
    (_, right) = flight(20)
    units = {"left/n1": "%", "left/n2": "%", "right/n1": "%", "right/n2": "%", "TAT": "K"}
    mute = [np.ma.MaskedArray(right[x], time_s >= right_until_s) for x in ("n1", "n2")]
    columns = [left["n1"], left["n2"], *mute, left["intake"]]
    return list(unit(dictionary=dictionary(units), **settings).send(time_s, columns))


def test_each_asset_gets_its_own_channels_and_shares_the_rest():
    pipeline = piped(twin_stream(), TWINS)
    runs = {run.asset: replace(run.record, source=None) for run in pipeline.collect()}
    assert runs == {"left": DIRECT, "right": count(MODEL, *flight(20))[0]}
    assert list(pipeline.problems()) == []
    assert list(piped(pieces(), TWINS).problems()) == ["left and right both read 'n2'; see --map"]


def test_a_change_of_model_closes_the_open_run_under_the_old_one():
    pipeline = piped(between(pieces(), 0, 60))
    other = two_spool({"run.hold_s": 5})
    pipeline.take(started(60, CountingConfig({"default": AssetConfig(other)})))
    for piece in between(pieces(), 60):
        pipeline.take(Received(*piece))
    pipeline.finish()
    assert [run.model.fingerprint for run in pipeline.collect()] == [
        MODEL.fingerprint,
        other.fingerprint,
    ]


@pytest.mark.parametrize("seed", range(12))
def test_flushes_and_checkpoints_anywhere_change_nothing(seed):
    rng = random.Random(seed)
    faults = dict.fromkeys(FAULTS, 200.0) | {"silence": 40.0, "reboot": 40.0}
    settings = {"faults": faults, "seed": seed, "utc_at_zero_s": rng.choice([None, MAY_2024_S])}
    events = [started(0, TWINS)]
    arrival_s = 0.0
    for _, data in twin_stream(rng.choice([70, 999]), **settings):
        arrival_s += 70.0 if rng.random() < 0.003 else 0.25
        at = rng.randrange(len(data))
        events += [Received(arrival_s - 0.1, data[:at]), Received(arrival_s, data[at:])]
        if rng.random() < 0.005:
            events.append(started(arrival_s, TWINS, rng.choice("ab")))

    def runs(chance):
        pipeline = Pipeline()
        closed = []
        for event in events:
            pipeline.take(event)
            if rng.random() < 10 * chance:
                pipeline.flush()
            if rng.random() < chance:
                saved = pipeline.save()
                closed = closed + pipeline.collect()
                pipeline = Pipeline()
                pipeline.restore(saved)
        pipeline.finish()
        return sorted(
            ((r.asset, r.record) for r in closed + pipeline.collect()), key=lambda r: r[0]
        )

    assert runs(0.02) == runs(0) != []


def test_a_stuck_sensor_is_caught_where_the_model_says_how():
    time_s, channels = flight()
    for name in ("n1", "n2"):
        channels[name] *= 1 + 1e-4 * np.sin(time_s * 9)
    model = two_spool({"channels.n1.max_still_s": 3})
    assert count(model, time_s, channels)[0].flags == ()
    channels["n1"][(time_s >= 45) & (time_s < 70)] = channels["n1"][180]
    (record,) = records(
        piped(send(unit(), (time_s, channels)), CountingConfig({"E": AssetConfig(model)}))
    )
    assert record.flags == ("data_lost", "samples_rejected")
    assert record.channels["n1"].lost_s == pytest.approx(22, abs=0.6)
