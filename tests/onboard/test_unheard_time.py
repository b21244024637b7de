"""Time in which the monitor was off, against the core's count of all that was flown."""

from functools import cache

import numpy as np
import pytest

from lumon import Ledger, charge
from lumon.onboard.segments import Received
from lumon.usage.pieces.joining import join
from lumon.usage.pieces.spans import Piece
from lumon.usage.record import RunRecord, Unheard
from tests.onboard.rig import MAY_2024_S, between, piped, records, setup_of, started
from tests.onboard.senders import SENDERS, lumon_frames
from tests.sample_flights import TURBOFAN, simulated
from tests.support import count, profile, two_spool

SETUP = setup_of(SENDERS["lumon"].config, model=TURBOFAN)
AREAS = list(TURBOFAN.definition.areas)
PARKED_S = 600
BOOTED_S = 40.0


@cache
def day(*missions):
    """Return the times and channels of these missions, and when each starts and ends."""
    time_s, blocks, spans = [], [], []
    for seed, mission in enumerate(missions, 1):
        flown = simulated(TURBOFAN, mission, seed)
        start_s = spans[-1][1] + PARKED_S if spans else 0.0
        parked_s = flown.time_s[-1] + np.arange(1.0, PARKED_S)
        time_s.append(start_s + np.concatenate((flown.time_s, parked_s)))
        at_rest = {"n1": 0.0, "n2": 0.0, "intake": flown.channels["intake"][-1]}
        blocks.append(
            {x: np.append(flown.channels[x], [at_rest[x]] * len(parked_s)) for x in at_rest}
        )
        spans.append((start_s, start_s + flown.time_s[-1]))
    channels = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    return np.concatenate(time_s), channels, spans


def with_counters(time_s, channels, names=("engine_hours", "engine_starts")):
    is_running = channels["n2"] > 10
    counters = {
        "engine_hours": 1200 + np.cumsum(is_running * np.gradient(time_s)) // 180 / 20,
        "engine_starts": 800.0 + np.cumsum(np.diff(is_running, prepend=False) & is_running),
    }
    return channels | {name: counters[name] for name in names}


def heard(*streams, setup=SETUP):
    """The computer is switched on for each stream."""
    pipeline = piped([], setup)
    for boot, stream in enumerate(streams):
        pipeline.take(started(setup=setup, host_boot=str(boot)))
        for time_s, data in stream:
            pipeline.take(Received(BOOTED_S + time_s - stream[0][0], data))
    pipeline.flush()
    return pipeline


def booked(runs):
    """Return each area's damage, and the findings about lost data."""
    with Ledger() as ledger:
        ledger.enrol("engine", TURBOFAN, openings=dict.fromkeys(AREAS, 0))
        for run in runs:
            ledger.book("engine", [RunRecord.from_bytes(run.to_bytes())], flown_with=TURBOFAN)
        damage = np.array([account.consumed for account in ledger.accounts("engine").values()])
        return damage, [x.text for x in ledger.findings() if x.kind == "lost data"]


def missing_the_sortie(stream, spans):
    return between(stream, 0, spans[0][1] + 300), between(stream, spans[2][0] - 300)


@pytest.mark.parametrize("protocol", SENDERS)
def test_a_flight_while_the_computer_was_off_is_a_finding(protocol):
    time_s, channels, spans = day("ground-run", "fighter", "ground-run")
    setup = setup_of(SENDERS[protocol].config, model=TURBOFAN)
    before, after = missing_the_sortie(list(SENDERS[protocol].send(time_s, channels)), spans)
    (problem,) = heard(before, after[:100], setup=setup).problems()
    assert "went unheard" in problem
    pipeline = heard(before, after, setup=setup)
    assert list(pipeline.problems()) == []
    first, second = records(pipeline)
    assert (first.flags, second.flags) == ((), ("unheard_time",))
    assert second.unheard.silence_s == pytest.approx(spans[2][0] - spans[0][1] - 600, abs=2)
    (finding,) = booked([first, second])[1]
    assert "went unheard" in finding


@pytest.mark.parametrize(
    "names", [["engine_hours"], ["engine_starts"], ["engine_hours", "engine_starts"]]
)
@pytest.mark.parametrize("utc_at_zero_s", [None, MAY_2024_S])
def test_counters_charge_a_flight_for_which_the_sensor_unit_was_off_too(names, utc_at_zero_s):
    time_s, channels, spans = day("ground-run", "fighter", "ground-run")
    sent = with_counters(time_s, channels, names)
    streams = [
        list(
            lumon_frames(
                time_s[on],
                {x: y[on] for x, y in sent.items()},
                boot_id=boot,
                utc_at_zero_s=utc_at_zero_s,
            )
        )
        for boot, on in enumerate((time_s < spans[0][1] + 300, time_s > spans[2][0] - 300))
    ]
    runs = records(heard(*streams))
    assert runs[1].unheard.runs == 1
    damage, (finding,) = booked(runs)
    assert "the counters show a run" in finding
    assert np.all(damage >= booked(count(TURBOFAN, time_s, channels))[0])


def test_counters_that_stood_still_show_that_nothing_was_missed():
    time_s, channels, spans = day("ground-run", "ground-run")
    stream = list(lumon_frames(time_s, with_counters(time_s, channels)))
    on_s = spans[1][0] + time_s[np.argmax(channels["n2"][time_s >= spans[1][0]] > 15)]
    runs = records(heard(between(stream, 0, spans[0][1] + 60), between(stream, on_s)))
    assert [run.unheard for run in runs] == [None, None]


def test_a_counter_that_leaps_is_not_charged():
    time_s, channels, spans = day("ground-run", "fighter", "ground-run")
    hours = np.where(time_s < spans[1][0], 1200.0, 5400.0)
    stream = list(lumon_frames(time_s, channels | {"engine_hours": hours}))
    _, second = records(heard(*missing_the_sortie(stream, spans)))
    assert second.unheard.silence_s > 0 == second.unheard.runs


@pytest.mark.parametrize("protocol", ["lumon", "mavlink", "text"])
@pytest.mark.parametrize(("late_s", "most"), [(150, 1.3), (1500, 5), (2500, 8)])
def test_a_late_boot_pays_for_what_it_missed(protocol, late_s, most):
    time_s, channels, _ = day("fighter")
    setup = setup_of(SENDERS[protocol].config, model=TURBOFAN)
    stream = between(SENDERS[protocol].send(time_s, channels), late_s)
    (run,) = records(heard(stream, setup=setup))
    assert "start_lost" in run.flags
    ratios = booked([run])[0] / booked(count(TURBOFAN, time_s, channels))[0]
    assert 0.98 < ratios.min() <= ratios.max() < most


def test_an_hours_counter_tells_how_late_the_boot_was():
    time_s, channels, spans = day("ground-run", "fighter")
    stream = list(lumon_frames(time_s, with_counters(time_s, channels)))
    _, run = records(
        heard(between(stream, 0, spans[0][1] + 9), between(stream, spans[1][0] + 1500))
    )
    assert run.unheard == Unheard(before_start_s=pytest.approx(1500 + 180, abs=300))


@pytest.mark.parametrize(("back_s", "missed_s"), [(1040, [0]), (1100, [0, 100]), (2000, [0, 1000])])
def test_an_outage_in_flight_is_charged_once(back_s, missed_s):
    """A short one is the run's own lost time. A long one ends the run, and the next pays."""
    time_s, channels, _ = day("fighter")
    stream = list(lumon_frames(time_s, with_counters(time_s, channels)))
    runs = records(heard(between(stream, 0, 1000), between(stream, back_s)))
    unheard = [run.unheard or Unheard() for run in runs]
    assert unheard == [Unheard(before_start_s=pytest.approx(x, abs=1)) for x in missed_s]
    assert np.all(booked(runs)[0] >= booked(count(TURBOFAN, time_s, channels))[0])


def test_a_recording_of_the_late_flight_takes_the_place_of_the_estimate_but_not_of_other_runs():
    time_s, channels, spans = day("ground-run", "ground-run", "fighter")
    stream = list(lumon_frames(time_s, with_counters(time_s, channels), utc_at_zero_s=MAY_2024_S))
    late = between(stream, spans[2][0] + 1500)
    _, run = records(heard(between(stream, 0, spans[0][1] + 9), late))
    whole = count(TURBOFAN, time_s, channels)[2]
    pieces = [Piece(record, 0.0, is_counted_alike=True) for record in (run, whole)]
    joined = join(TURBOFAN, pieces, clock_of=pieces[0])
    assert run.unheard.before_start_s > 0
    assert joined.unheard == Unheard(runs=1, running_s=run.unheard.running_s)


def test_a_measured_gas_shows_how_much_heat_is_left():
    """The probe is invented, and cools just as the model's metal does."""
    probe = {"unit": "K", "valid": [200, 1200], "max_gap_s": 5}
    model = two_spool({"channels.egt": probe, "gas.cooling": {"channel": "egt"}})
    time_s, channels = profile((0, 0), (15, 0), (45, 95), (1500, 95), (1530, 0), (1560, 0))
    running_k = 288.15 + 4.5 * channels["n2"]
    left_k = 288.15 + 150 * np.exp(-600 / model.definition.thermal.shutdown_tau_s)
    first = channels | {"egt": np.where(time_s > 1500, np.maximum(running_k, 438.15), running_k)}
    second = channels | {"egt": np.maximum(running_k, left_k)}
    both = {name: np.concatenate((first[name], second[name])) for name in first}
    _, true = count(model, np.concatenate((time_s, time_s + 2160)), both)
    (cold,) = count(model, time_s, second)
    streams = [
        list(lumon_frames(time_s, x, boot_id=boot)) for boot, x in enumerate((first, second))
    ]
    _, run = records(heard(*streams, setup=setup_of(SENDERS["lumon"].config, model=model)))
    assert run.flags == ("heat_unknown",)
    assert ratios_to(true, run, model) == pytest.approx(1, abs=0.005)
    assert ratios_to(true, cold, model) != pytest.approx(1, abs=0.05)


def turn_round(first_settings, second_settings):
    """Return the second flight as heard after everything was off, and as it truly was."""
    time_s, channels, spans = day("transport", "trainer")
    streams = []
    for boot, settings in enumerate((first_settings, second_settings)):
        on = (time_s >= spans[boot][0]) & (time_s <= spans[boot][1])
        own = {name: values[on] for name, values in channels.items()}
        streams.append(
            list(lumon_frames(time_s[on] - spans[boot][0], own, boot_id=boot, **settings))
        )
    return streams, count(TURBOFAN, time_s, channels)[1]


def ratios_to(true, run, model=TURBOFAN):
    return np.array(
        [charge(model, run, x).damage / charge(model, true, x).damage for x in run.areas]
    )


def test_a_hot_restart_with_no_clock_is_flagged():
    streams, true = turn_round({}, {})
    first, second = records(heard(*streams))
    assert (first.flags, second.flags) == ((), ("heat_unknown",))
    assert ratios_to(true, second).min() > 0.98


def test_a_date_that_comes_only_after_the_boot_still_times_the_pause():
    second_zero_s = MAY_2024_S + day("transport", "trainer")[2][1][0]
    (first, dated), true = turn_round(
        {"utc_at_zero_s": MAY_2024_S}, {"utc_at_zero_s": second_zero_s}
    )
    (_, undated), _ = turn_round({}, {})
    _, second = records(heard(first, between(undated, 0, 10) + between(dated, 10)))
    assert second.flags == ()
    assert ratios_to(true, second) == pytest.approx(1, abs=0.03)
