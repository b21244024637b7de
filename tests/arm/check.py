"""The flight computer's path on emulated 64-bit Arm: `python -m tests.arm.check FOLDER`.

It compiles the kernels for a named processor, sets each model's damage beside this machine's, and
hands a ledger, a journal and a saved state from each machine to the other in mid-flight. The folder
keeps the emulated Python and its kernels for the next time. Emulated times prove nothing.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lumon import load_model
from lumon.onboard.other_processor import processor_environment
from lumon.sim.cable import PseudoTerminal, play
from tests.arm import emulator
from tests.onboard.processes import Monitor, wait_until
from tests.onboard.senders import lumon_frames
from tests.sample_flights import simulated

ENGINE = "example-turbofan"
MISSIONS = {
    ENGINE: "fighter",
    "example-turbofan-blade": "fighter",
    "example-light-aircraft": "gusts",
    "example-sailplane": "gusts",
}
TOLERANCE = 1e-9  # the two C libraries round pow and exp differently
# It feeds one half of a flight to the core, and prints the damage if that is the second.
HALF_A_FLIGHT = """
import json, pathlib, sys
import numpy as np
import lumon
model = lumon.load_model(sys.argv[1])
channels = dict(np.load(sys.argv[2]))
time_s = channels.pop("time_s")
state = pathlib.Path(sys.argv[3])
if state.exists():
    monitor = lumon.UsageMonitor.restore(model, state.read_bytes())
    (record,) = monitor.feed(time_s, channels) + monitor.finish()
    print(json.dumps({area: lumon.charge(model, record, area).damage for area in record.areas}))
else:
    monitor = lumon.UsageMonitor(model)
    monitor.feed(time_s, channels)
    state.write_bytes(monitor.save())
"""


@dataclass
class Machine:
    name: str
    python: Path
    environment: dict

    def run(self, *words):
        command = [*map(str, (self.python, *words))]
        environment = os.environ | self.environment
        return subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout

    def lumon(self, *words):
        return self.run("-m", "lumon", *words)

    def damage(self, *words):
        """Return each area's damage in each run that a command prints."""
        printed = json.loads(self.lumon(*words, "--json"))
        runs = printed["runs"] if isinstance(printed, dict) else printed
        return {
            f"{area}, run {number}": cost["damage"]
            for number, run in enumerate(runs, 1)
            for area, cost in run["areas"].items()
        }


def compare(title, ours, theirs):
    print(f"\n{title}")
    assert ours.keys() == theirs.keys()
    assert any(ours.values())
    for area, damage in ours.items():
        difference = abs(theirs[area] / damage - 1) if damage else theirs[area]
        print(f"  {area:32} {damage:<24.17g} {theirs[area]:<24.17g} {difference:.0e}", flush=True)
        assert difference <= TOLERANCE


def write_recording(path, name):
    """Write a simulated sortie, or half an hour of invented gusts."""
    definition = load_model(name).definition
    if MISSIONS[name] == "gusts":
        time_s = np.arange(0, 1800, 0.02)
        gusts = np.convolve(np.random.default_rng(1).normal(0, 2, len(time_s)), [0.04] * 25, "same")
        airspeed = np.interp(time_s, [30, 60, 1700, 1730], [0, 50, 50, 0])
        channels = {"airspeed": airspeed, "load_factor": 1 + gusts * airspeed / 50}
    else:
        flight = simulated(load_model(ENGINE), MISSIONS[name], 1)
        time_s, channels = flight.time_s, flight.channels
    units = {x: own.unit for x, own in definition.channels.items()} | {"airspeed": "m/s"}
    header = ",".join(["time [s]", *(f"{channel} [{units[channel]}]" for channel in channels)])
    rows = np.column_stack([time_s, *channels.values()])
    np.savetxt(path, rows, delimiter=",", header=header, comments="")


def compare_replays(here, arm, folder):
    for name in MISSIONS:
        write_recording(path := folder / f"{name}.csv", name)
        ours, theirs = (x.damage("replay", path, "--model", name) for x in (here, arm))
        compare(f"{name}: {here.name}, {arm.name}, and their difference", ours, theirs)


def saved_state_damage(first, second, folder):
    flight = simulated(load_model(ENGINE), "fighter", 2)
    columns = {"time_s": flight.time_s, **flight.channels}
    for half, machine in enumerate((first, second)):
        np.savez(folder / "half", **{x: np.array_split(y, 2)[half] for x, y in columns.items()})
        printed = machine.run("-c", HALF_A_FLIGHT, ENGINE, folder / "half.npz", folder / "state")
    return json.loads(printed)


def on_board_damage(first, second, folder):
    """One monitor is killed in the second of two flights, and the other goes on from its files."""
    model = load_model(ENGINE)
    flights = [simulated(model, "fighter", seed) for seed in (3, 4)]
    time_s = np.concatenate([flights[0].time_s, flights[1].time_s + flights[0].time_s[-1] + 1])
    channels = {x: np.concatenate([y.channels[x] for y in flights]) for x in flights[0].channels}
    pieces = list(lumon_frames(time_s, channels))
    cut = len(pieces) * 3 // 4
    sent_bytes = 0
    with closing(PseudoTerminal(folder / "port")) as cable:
        for runs, machine, part in ((1, first, pieces[:cut]), (2, second, pieces[cut:])):
            settings = {"python": machine.python, "environment": machine.environment}
            with Monitor(folder, folder / "port", model=ENGINE, **settings) as monitor:
                monitor.ready()
                sent_bytes += play(part, cable, math.inf, 0)
                wait_until(lambda: monitor.health["link"]["bytes"] == sent_bytes)  # noqa: B023
                wait_until(lambda: len(monitor.runs()) == runs)  # noqa: B023
    assert "compiling" not in monitor.log.read_text(), "the kernels were to be compiled already"
    booked = second.damage("ledger", "runs", "--ledger", monitor.ledger)
    first.lumon("ledger", "verify", "--ledger", monitor.ledger)
    replayed = first.damage("replay", folder / "ledger.onboard/raw", "--model", ENGINE)
    assert all(math.isclose(replayed[x], booked[x], rel_tol=TOLERANCE) for x in booked)
    return booked


def main(kept):
    if missing := emulator.missing_programs():
        sys.exit(f"this needs Debian, with qemu-user-static; {', '.join(missing)} cannot be found")
    cache = {"NUMBA_CACHE_DIR": str(kept / "cache")}
    here = Machine(os.uname().machine, Path(sys.executable), {})
    arm = Machine("aarch64", emulator.build_python(kept), cache)
    print("Compiling. The first time, this takes long.", flush=True)
    here.lumon("compile", *MISSIONS)
    arm.lumon("compile", "--cpu", emulator.PROCESSOR, *MISSIONS)
    arm.environment |= processor_environment(emulator.PROCESSOR)
    assert arm.run("-c", "import platform; print(platform.machine())").strip() == b"aarch64"
    with tempfile.TemporaryDirectory() as scratch:
        compare_replays(here, arm, Path(scratch))
        for what, hand_over in (
            ("A saved state", saved_state_damage),
            ("A ledger and its journal", on_board_damage),
        ):
            alone = hand_over(here, here, Path(tempfile.mkdtemp(dir=scratch)))
            for first, second in ((here, arm), (arm, here)):
                handed = hand_over(first, second, Path(tempfile.mkdtemp(dir=scratch)))
                title = f"{what}: on {here.name} alone, and from {first.name} to {second.name}"
                compare(title, alone, handed)
    print("\nAll agree. Emulated times say nothing of a real processor's.")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
