"""A real monitor on a real pseudo-terminal, killed at random moments."""

import random
import threading
import time
from contextlib import closing

import pytest

from lumon import Ledger, replay
from lumon.sim.cable import PseudoTerminal, play
from tests.onboard.processes import Monitor, wait_until
from tests.onboard.rig import FLIGHT_S, MODEL, counted_cost, counted_in_a_row, flight
from tests.onboard.senders import SENDERS

SPEED = 150  # a flight a second, and a kill costs the bytes in hand: a few seconds of it


def _seconds_into_a_run(monitor):
    runs = monitor.health["open_runs"].values()
    return max((run["latest_s"] - run["start_s"] for run in runs), default=0)


@pytest.mark.campaign
@pytest.mark.parametrize("protocol", SENDERS)
def test_no_run_is_lost_or_counted_twice(protocol, tmp_path, is_long):
    rng = random.Random(0)
    flown = []
    must_land = threading.Event()

    def flights():
        send = SENDERS[protocol].power_up()
        while not must_land.is_set():
            flown.append(flight(len(flown) % 20, len(flown) * FLIGHT_S))
            yield from send(*flown[-1])

    options = SENDERS[protocol].options(tmp_path)
    kills = 200 if is_long else 4
    with (
        closing(PseudoTerminal(tmp_path / "port")) as cable,
        Monitor(tmp_path, tmp_path / "port", *options) as monitor,
    ):
        monitor.ready()
        pilot = threading.Thread(target=play, args=(flights(), cable, SPEED, 1.0), daemon=True)
        pilot.start()
        for number in range(kills):
            time.sleep(rng.uniform(0, 1.2))
            if number == 0:  # at least one is in flight
                wait_until(lambda: 5 < _seconds_into_a_run(monitor) < 60)
            monitor.kill()
            with Ledger(monitor.ledger) as ledger:
                assert ledger.verify().passed
            if rng.random() < 0.3:  # while it starts, with nothing on the wire
                with Monitor(tmp_path, tmp_path / "unplugged", *options) as starting:
                    starting.start()
                    time.sleep(rng.uniform(0.3, 1.3))
            monitor.ready()
        must_land.set()
        pilot.join()
        wait_until(lambda: len(monitor.runs()) >= len(flown))
        monitor.terminate()

    with Ledger(monitor.ledger) as ledger:
        assert ledger.verify().passed
        booked = [ledger.record(run.number) for run in ledger.runs("default")]
        assert replay(tmp_path / "ledger.onboard/raw", MODEL).accounts == ledger.accounts("default")
    assert [record.start_s // FLIGHT_S for record in booked] == list(range(len(flown)))
    for record, clean in zip(booked, counted_in_a_row(flown), strict=True):
        assert counted_cost(record) == pytest.approx(counted_cost(clean), rel=0.01)
    flagged = sum("monitor_restart" in record.flags for record in booked)
    assert flagged
    print(f"\n{protocol}: {kills} kills in {len(flown)} flights, of which {flagged} are flagged")
