"""Power cuts that drop or garble every write of lumon's own that was not synced.

The ledger is the real SQLite file, whose own commits are trusted. Now and then it is destroyed.
`python -m tests.onboard.test_power_cuts CUTS` shares so many among the protocols, and puts them
closer together.
"""

import random
import shutil
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

from tests.onboard.flaky_disk import PowerCut
from tests.onboard.rig import (
    FLIGHT_S,
    MAY_2024_S,
    Rig,
    counted_cost,
    counted_in_a_row,
    flight,
    piped,
    records,
    setup_of,
)
from tests.onboard.senders import SENDERS, sensor_unit

FLIGHTS = 4
BOOTED_S = 40.0  # so that no sender's clock is the monitor's own


class Life:
    """One monitor's flights. Once the engine stops, a power cut may hit the sensor unit too."""

    def __init__(self, folder, protocol, seed, most_writes):
        rng = random.Random(seed)
        self.rng = rng
        self.protocol = protocol
        self.most_writes = most_writes  # between two cuts
        self.rig = Rig(
            folder, rng, setup_of(SENDERS[protocol].config), quota_mb=rng.choice([0.15, 100])
        )
        self.utc_at_zero_s = rng.choice([None, MAY_2024_S])
        self.tally = Counter()
        self.most_lost_s = 0.0
        self.heard_s = self.started_s = 0.0
        self.start()

    def fly(self, number, send):
        """Return whether the sensor unit is still on."""
        rig = self.rig
        rng = self.rng
        back_s = 0.0
        # Random moments would seldom meet the few writes that book a run, so aim at them too.
        aimed_s = number * FLIGHT_S + rng.choice([129, 137, 137, 137.25, 999])
        for time_s, data in send(*flight(number, number * FLIGHT_S)):
            if time_s == aimed_s:
                rig.disk.operations_left = rng.randrange(14)
            if time_s < back_s:
                continue
            try:
                self.heard_s = time_s
                rig.play([(BOOTED_S + time_s, data)])
            except PowerCut:
                self.cut()
                back_s = time_s + rng.uniform(0, 3)
                if time_s % FLIGHT_S >= 129 and rng.random() < 0.5:
                    return False
        return True

    def cut(self):
        self.lose_power()
        self.start()
        link = self.rig.station.pipeline.feeds[0].decoder
        if self.heard_s % FLIGHT_S > 3 and self.heard_s - self.started_s > 3 and link.latest_us:
            self.most_lost_s = max(self.most_lost_s, self.heard_s - link.latest_us / 1e6)
        self.started_s = self.heard_s + 3

    def lose_power(self):
        self.tally["cuts"] += 1
        self.rig.disk.lose_power()
        if self.rng.random() < 0.05 and any(self.rig.settings.copy_folder.glob("*.complete")):
            self.tally["ledgers destroyed"] += 1
            self.rig.ledger.write_bytes(self.rng.randbytes(4096))

    def start(self):
        while True:
            is_cut_again = self.rng.random() < 0.2
            self.rig.disk.operations_left = self.rng.randrange(
                15 if is_cut_again else self.most_writes
            )
            try:
                self.rig.start(host_boot=str(self.tally["cuts"]))
                return
            except PowerCut:
                self.tally["cuts in a start"] += 1
                self.lose_power()

    def power_up(self, number):
        if self.protocol == "lumon":
            return sensor_unit(boot_id=number, utc_at_zero_s=self.utc_at_zero_s)
        return SENDERS[self.protocol].power_up()

    def live(self):
        sender = None
        for number in range(FLIGHTS):
            sender = sender or self.power_up(number)
            if not self.fly(number, sender):
                sender = None
        self.rig.disk.operations_left = float("inf")
        self.rig.wait(62)


def campaign(scratch, protocol, cuts, most_writes=1500):
    flights = [flight(n, n * FLIGHT_S) for n in range(FLIGHTS)]
    # After a reboot of the sensor unit the metal may be taken as cold, which costs a little less.
    sent = SENDERS[protocol].power_up()
    warm = records(
        piped([x for own in flights for x in sent(*own)], setup_of(SENDERS[protocol].config))
    )
    cold = [counted_in_a_row([x])[0] for x in flights]
    tally = Counter()
    most_lost_s = 0.0
    seed = 0
    while tally["cuts"] < cuts:
        folder = scratch / str(seed)
        folder.mkdir()
        life = Life(folder, protocol, seed, most_writes)
        life.live()
        booked = life.rig.booked()
        assert [r.start_s // FLIGHT_S for r in booked] == list(range(FLIGHTS)), seed
        for record, expected, if_cold in zip(booked, warm, cold, strict=True):
            cost, most, least = (counted_cost(x) for x in (record, expected, if_cold))
            assert 0.99 * least < cost < 1.01 * most, seed
            is_touched = record.channels["n2"].digest != expected.channels["n2"].digest
            assert record.flags or not is_touched, seed
        replayed = life.rig.replayed()
        assert replayed == booked[FLIGHTS - len(replayed) :], seed
        assert len(replayed) == FLIGHTS or life.rig.settings.quota_mb < 1, seed
        assert life.rig.problems == "", seed
        tally = tally + life.tally
        most_lost_s = max(most_lost_s, life.most_lost_s)
        seed += 1
        shutil.rmtree(folder)
    assert 0.5 < most_lost_s <= 2
    lost = f"at most {most_lost_s:.2f} s were lost"
    print(f"\n{protocol}: {dict(tally)} in {seed * FLIGHTS} flights; {lost}", flush=True)


@pytest.mark.campaign
@pytest.mark.parametrize("protocol", SENDERS)
def test_no_run_is_lost_or_counted_twice(protocol, tmp_path, is_long):
    campaign(tmp_path, protocol, cuts=1000 if is_long else 25)


def in_a_scratch_folder(protocol, cuts):
    with tempfile.TemporaryDirectory() as scratch:
        campaign(Path(scratch), protocol, cuts, most_writes=200)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        list(
            pool.map(in_a_scratch_folder, SENDERS, [int(sys.argv[1]) / len(SENDERS)] * len(SENDERS))
        )
