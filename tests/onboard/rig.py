"""Short flights, sensor units that send them, and a monitor with no threads and a made-up clock."""

import itertools
from dataclasses import replace

import numpy as np

from lumon import Ledger, charge
from lumon.onboard.counting.config import AssetConfig, CountingConfig
from lumon.onboard.counting.pipeline import Pipeline
from lumon.onboard.daemon.startup import make_folders
from lumon.onboard.input_queues import InputQueues
from lumon.onboard.monitor_tasks import MonitorTasks
from lumon.onboard.raw_replay import RawReplay
from lumon.onboard.segments import Received, Started
from lumon.onboard.settings import PortSettings, Settings
from lumon.sim.sensor_unit import SensorUnit
from lumon.sources.dictionary import Dictionary, Encoding, WireChannel
from tests.onboard.flaky_disk import FlakyDisk
from tests.support import count, profile, two_spool

MODEL = two_spool()
SETUP = CountingConfig({"default": AssetConfig(MODEL)})
UNITS = {"n1": "%", "n2": "%", "intake": "K"}
FLIGHT_S = 150.0
MAY_2024_S = 1_715_000_000.0
_nonces = itertools.count()


def dictionary(units=UNITS, time_bits=64):
    channels = (WireChannel(name, unit, Encoding.FLOAT64) for name, unit in units.items())
    return Dictionary(tuple(channels), time_bits)


def peak(number):
    """Return a flight's top speed. Each flight has its own, by which it is known."""
    return 90 + 0.05 * number


def flight(number=0, start_s=0.0, rate_hz=4.0):
    """Return the times and channels of a flight whose run opens at 26 s and closes at 137 s."""
    top = peak(number)
    points = [(0, 0), (15, 0), (40, top), (70, top), (80, 65), (90, 85), (110, 85), (132, 0)]
    points.append((FLIGHT_S - 1 / rate_hz, 0))
    return profile(*[(start_s + at_s, speed) for at_s, speed in points], rate_hz=rate_hz)


def counted_in_a_row(flights):
    """Count flights with the core alone. Each finds the metal warm from the one before."""
    time_s = np.concatenate([time_s for time_s, _ in flights])
    joined = {name: np.concatenate([channels[name] for _, channels in flights]) for name in UNITS}
    return count(MODEL, time_s, joined)


def counted_cost(record):
    """A cut or a kill can leave a gap too long to bridge, which is charged on top of this."""
    cost = charge(MODEL, record, "fan-bore")
    return cost.damage - cost.substitute


def unit(**settings):
    """Return a sensor unit that sends the channels of `flight`."""
    return SensorUnit(settings.pop("dictionary", dictionary()), **{"boot_id": 7} | settings)


def send(sender, samples):
    time_s, channels = samples
    return list(sender.send(time_s, list(channels.values())))


def pieces(flights=1, **settings):
    """Return what a sensor unit sends for so many flights, as times and bytes."""
    sender = unit(**settings)
    return [piece for n in range(flights) for piece in send(sender, flight(n, n * FLIGHT_S))]


def between(stream, from_s, to_s=np.inf):
    return [(time_s, data) for time_s, data in stream if from_s <= time_s < to_s]


def setup_of(*ports, model=MODEL, names=None):
    return CountingConfig({"default": AssetConfig(model, names or {})}, ports=ports)


def started(arrival_s=0.0, setup=SETUP, host_boot="first"):
    return Started(float(arrival_s), host_boot, f"start{next(_nonces)}", setup.to_document())


def piped(stream, setup=SETUP):
    """Return a new pipeline that has taken this stream."""
    pipeline = Pipeline()
    for event in (started(setup=setup), *(Received(*piece) for piece in stream)):
        pipeline.take(event)
    pipeline.flush()
    return pipeline


def records(pipeline):
    pipeline.finish()
    return [run.record for run in pipeline.collect()]


def without_source(runs):
    return [replace(record, source=None) for record in runs]


class Rig:
    """A monitor whose tasks run in turn, on a flaky disk, at the time `now_s`."""

    def __init__(self, folder, rng=None, setup=SETUP, **settings):
        self.disk = FlakyDisk(folder, rng)
        self.setup = setup
        self.now_s = 0.0
        models = dict.fromkeys(setup.assets, "unused")
        self.settings = Settings(folder / "ledger", [PortSettings("unused")], models, **settings)
        self.ledger = self.settings.ledger
        self.raw = self.settings.raw_folder
        make_folders(self.disk, self.settings, setup)

    def start(self, host_boot="first", queue_bytes=1 << 24):
        self.intake = InputQueues(queue_bytes)
        start = started(self.now_s, self.setup, host_boot)
        self.station = MonitorTasks(self.disk, self.settings, self.setup, self.intake, start)
        self.station.recover(self.keep_books)
        return self

    def sync_journal(self):
        self.station.write_journal(self.now_s, must_sync=True)

    def keep_books(self):
        self.station.keep_books(self.now_s, self.sync_journal)

    def work(self):
        self.station.write_journal(self.now_s)
        self.station.process(self.now_s)
        self.keep_books()

    def play(self, stream):
        for time_s, data in stream:
            self.now_s = time_s
            self.intake.receive(data, self.now_s)
            self.work()
        return self

    def wait(self, duration_s):
        for _ in range(round(duration_s / 0.5)):
            self.now_s += 0.5
            self.work()
        return self

    def booked(self, asset="default"):
        with Ledger(self.ledger) as ledger:
            assert ledger.verify().faults == ()
            return [ledger.record(run.number) for run in ledger.runs(asset)]

    def replayed(self, asset="default", paths=None):
        raw = RawReplay(paths or sorted(self.raw.glob("*.seg")), MODEL, asset, {})
        return [record for batch in raw.records() for record in batch]

    @property
    def problems(self):
        return " | ".join(self.station.health()["problems"])
