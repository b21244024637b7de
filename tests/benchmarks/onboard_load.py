"""What `lumon monitor` needs: `python -m tests.benchmarks.onboard_load [SECONDS [HOURS]]`.

A real monitor reads a pseudo-terminal: first in real time, and then as fast as it can keep up.
"""

import bisect
import itertools
import json
import math
import os
import statistics
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from lumon.sim.cable import PseudoTerminal, play
from lumon.sim.sensor_unit import SensorUnit
from lumon.sources.dictionary import Dictionary, Encoding, WireChannel
from tests.benchmarks import large_engine
from tests.onboard.processes import Monitor, wait_until

RATE_HZ = 100
CRUISE_S = 2400
# The monitor as it is, but noting how far each pass through the cores has come, and when.
STOPWATCH = """
import atexit, json, os, time
os.environ["OPENBLAS_NUM_THREADS"] = "1"
from lumon.cli.main import main
from lumon.onboard.monitor_tasks import MonitorTasks
passes, process = [], MonitorTasks.process
def timed(self, now_s):
    process(self, now_s)
    passes.append(((self.pipeline.feeds[0].decoder.latest_us or 0) / 1e6, time.monotonic()))
MonitorTasks.process = timed
atexit.register(lambda: open(os.environ["PASSES"], "w").write(json.dumps(passes)))
main()
"""


def unit_for(channels, batch_s):
    units = {name: "%" if name in ("n1", "n2") else "K" for name in channels}
    wire = tuple(WireChannel(name, unit, Encoding.FLOAT32) for name, unit in units.items())
    return SensorUnit(Dictionary(wire), boot_id=1, batch_s=batch_s)


def flights(batch_s=0.1):
    """Endless transport missions, one a list."""
    sender, start_s = None, 0.0
    for seed in itertools.count():
        time_s, channels = large_engine.flight(seed, RATE_HZ)
        sender = sender or unit_for(channels, batch_s)
        yield list(sender.send(start_s + time_s, list(channels.values())))
        start_s += len(time_s) / RATE_HZ


def from_proc(monitor, file, key):
    lines = Path(f"/proc/{monitor.process.pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(key))


def cpu_s(monitor):
    fields = Path(f"/proc/{monitor.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def rush(cable, monitor, pieces):
    """Never so far ahead that a queue could overflow, or stand in for memory that is needed."""
    before = monitor.health["link"]["bytes"]
    for first in range(0, len(pieces), 6000):
        before += play(pieces[first : first + 6000], cable, math.inf, 0)
        wait_until(lambda: monitor.health["link"]["bytes"] >= before)  # noqa: B023


class Stamping:
    def __init__(self, cable):
        self._cable, self.written_s, self.flush = cable, [], cable.flush
        self.sizes = []

    def write(self, data):
        self.written_s.append(time.monotonic())
        self.sizes.append(len(data))
        self._cable.write(data)


def in_real_time(folder, model, duration_s, batch_s):
    pieces, passes = next(flights(batch_s)), folder / "passes.json"
    first = round(CRUISE_S / batch_s)
    timed = pieces[first : first + round(duration_s / batch_s)]
    settings = {
        "model": model,
        "program": ["-c", STOPWATCH],
        "environment": {"PASSES": str(passes)},
    }
    with (
        closing(PseudoTerminal(folder / "port")) as cable,
        Monitor(folder, folder / "port", **settings) as monitor,
    ):
        rush(cable, monitor.ready(), pieces[:first])
        time.sleep(2)
        before_s, written = cpu_s(monitor), from_proc(monitor, "io", "write_bytes")
        files_before = from_proc(monitor, "io", "wchar")
        raw_before = monitor.health["raw_bytes"]
        play(timed, stamping := Stamping(cable), 1.0, 1.0)
        share = (cpu_s(monitor) - before_s) / duration_s
        written = from_proc(monitor, "io", "write_bytes") - written
        to_files = from_proc(monitor, "io", "wchar") - files_before
        to_journal = monitor.health["raw_bytes"] - raw_before
        time.sleep(0.5)
        monitor.terminate()
    reached_s, done_s = zip(*json.loads(passes.read_text()), strict=True)
    carrier = np.cumsum(stamping.sizes).searchsorted(np.cumsum([len(x) for _, x in timed]))
    delays_ms = [
        1000 * (done_s[bisect.bisect_left(reached_s, time_s - 1e-4)] - stamping.written_s[write])
        for (time_s, _), write in zip(timed, carrier, strict=True)
    ]
    print(
        f"{1 / batch_s:g} frames a second, for {duration_s:g} s: {share:.2%} of one core (target: "
        f"under 2 %); frame to processed {np.percentile(delays_ms, 99.9):.0f} ms at the 99.9th "
        f"percentile, {max(delays_ms):.0f} ms at most"
    )
    for what, size in (("journal", to_journal), ("files", to_files), ("device", written)):
        print(f"  {size / duration_s * 3600 / 1e6:.1f} MB an hour to the {what}")


def start_s(monitor):
    began_s = time.monotonic()
    monitor.ready()
    return time.monotonic() - began_s


def endurance(folder, model, hours):
    with (
        closing(PseudoTerminal(folder / "port")) as cable,
        Monitor(folder, folder / "port", model=model) as monitor,
    ):
        monitor.ready()
        resident_mb, flown_h = [], 0.0
        for pieces in flights():
            if flown_h >= hours:
                break
            rush(cable, monitor, pieces)
            flown_h = pieces[-1][0] / 3600
            wait_until(lambda: len(monitor.runs()) > len(resident_mb))
            resident_mb.append(from_proc(monitor, "status", "VmRSS") * 1024 / 1e6)
        peak_mb = from_proc(monitor, "status", "VmHWM") * 1024 / 1e6
        written_mb = from_proc(monitor, "io", "wchar") / 1e6
        assert not any(monitor.health["overflows"].values())
        fifths = ", ".join(f"{x.mean():.0f}" for x in np.array_split(np.array(resident_mb), 5))
        print(
            f"{flown_h:.0f} h in {len(resident_mb)} flights: resident by fifths {fifths} MB, "
            f"at most {peak_mb:.0f} MB (target: under 200); {written_mb / flown_h:.1f} MB "
            "written an hour, "
            f"of which the ledger keeps {monitor.ledger.stat().st_size / 1e6 / flown_h:.1f}"
        )
        starts_s = []
        for first in range(0, 35_000, 5000):
            rush(cable, monitor, pieces[first : first + 5000])
            monitor.kill()
            starts_s.append(start_s(monitor))
        print(
            f"warm start after a kill in flight, to READY=1: {statistics.median(starts_s):.2f} s, "
            f"at most {max(starts_s):.2f} s (target: under 2 s)"
        )


def one_long_flight(folder, model, hours):
    """The cruise of a transport mission, flown again and again."""
    time_s, channels = large_engine.flight(0, RATE_HZ)
    first, last = CRUISE_S * RATE_HZ, (CRUISE_S + 600) * RATE_HZ
    laps = round((hours * 3600 - time_s[-1]) / 600)
    stretches = [slice(last), *[slice(first, last)] * laps, slice(last, None)]
    sender = unit_for(channels, 0.1)
    with (
        closing(PseudoTerminal(folder / "port")) as cable,
        Monitor(folder, folder / "port", model=model) as monitor,
    ):
        monitor.ready()
        rows, resident_mb = 0, []
        for stretch in stretches:
            columns = [values[stretch] for values in channels.values()]
            at_s = (rows + np.arange(len(columns[0]))) / RATE_HZ
            rush(cable, monitor, list(sender.send(at_s, columns)))
            rows += len(at_s)
            resident_mb.append(from_proc(monitor, "status", "VmRSS") * 1024 / 1e6)
        (run,) = wait_until(monitor.runs)
        fifths = ", ".join(f"{x.mean():.0f}" for x in np.array_split(np.array(resident_mb), 5))
        peak_mb = from_proc(monitor, "status", "VmHWM") * 1024 / 1e6
        written_mb = from_proc(monitor, "io", "wchar") / 1e6
        print(
            f"one flight of {run.duration_s / 3600:.1f} h: resident by fifths {fifths} MB, at most "
            f"{peak_mb:.0f} MB; {written_mb / hours:.1f} MB written an hour"
        )


def main(duration_s=120, hours=100):
    for case, *arguments in (
        (in_real_time, float(duration_s), 0.1),
        (in_real_time, float(duration_s), 0.01),
        (one_long_flight, 23.9),
        (endurance, float(hours)),
    ):
        with tempfile.TemporaryDirectory() as folder:
            case(Path(folder), large_engine.write_model(Path(folder)), *arguments)


if __name__ == "__main__":
    main(*sys.argv[1:])
