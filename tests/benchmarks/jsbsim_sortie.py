"""An independent simulator's sortie, live through each protocol into a monitor that is killed.

JSBSim flies its F-16: start, take-off, turns with throttle slams, approach, and shutdown. The
pilot's few control laws are invented. The accounts must equal a replay's within 1 %.
"""

import socket
import tempfile
from pathlib import Path

import jsbsim
import numpy as np

from lumon import Ledger, replay
from lumon.model.loading import load_model
from tests.onboard.processes import PATIENCE_S, Monitor, wait_until
from tests.onboard.senders import SENDERS, UNITS
from tests.support import ROOT

RATE_HZ = 20
STEPS_PER_SAMPLE = 6
TOLERANCE = 0.01
KILLS_AT_S = (300, 520, 810)
LOST_AT_A_KILL_S = 0.1  # stands for the bytes that a dying monitor has in hand
START_S, TAKE_OFF_S, COMBAT_S, RECOVERY_S = 20, 120, 260, 1000
AFTER_LANDING_S = 200
FULL_TANK_LB = 3000
# Invented. With none, a steady signal is taken for a stuck sensor.
NOISE = {"n1": 0.04, "n2": 0.04, "intake": 0.15, "load_factor": 0.005, "airspeed": 0.1}


def pilot(aircraft, time_s, landed_s):
    """Set the controls."""
    height_ft = aircraft["position/h-agl-ft"]
    speed_kt = aircraft["velocities/vc-kts"]
    throttle, bank_deg, climb_fps = 0.0, 0.0, 0.0
    if TAKE_OFF_S <= time_s < COMBAT_S:
        throttle = 1.0 if speed_kt < 380 else 0.45
        climb_fps = min(0.08 * (12_000 - height_ft), 130)
    elif COMBAT_S <= time_s < RECOVERY_S:
        turn = int((time_s - COMBAT_S) // 20)
        is_fast = speed_kt > 560 or (turn % 2 and speed_kt > 280)
        throttle = (0.0, 0.2, 0.1)[turn % 3] if is_fast else (1.0, 0.45, 0.8)[turn % 3]
        bank_deg = (68, 0, -60, 0, 72, 30, 0)[turn % 7]
        climb_fps = 0.05 * (12_000 - height_ft)
    elif time_s >= RECOVERY_S and landed_s is None:
        throttle = float(np.clip(0.15 + 0.015 * (220 - speed_kt), 0, 0.5))
        climb_fps = -min(0.5 + 0.03 * height_ft, 25)
    is_rolling = time_s < TAKE_OFF_S + 30 and speed_kt < 160
    pull = (
        0.004 * (climb_fps - aircraft["velocities/h-dot-fps"])
        - 1.5 * aircraft["velocities/q-rad_sec"]
    )
    pull += 0.16 * (1 / max(np.cos(aircraft["attitude/phi-rad"]), 0.25) - 1)
    if time_s > RECOVERY_S and landed_s is None:
        sink_fps = climb_fps - aircraft["velocities/h-dot-fps"]
        aircraft["fcs/pitch-trim-cmd-norm"] -= 4e-4 * sink_fps / RATE_HZ
    aircraft["fcs/throttle-cmd-norm"] = throttle
    aircraft["fcs/elevator-cmd-norm"] = 0 if is_rolling or landed_s else -np.clip(pull, -0.2, 0.7)
    aircraft["fcs/aileron-cmd-norm"] = np.clip(
        0.01 * (bank_deg - aircraft["attitude/phi-deg"]), -0.3, 0.3
    )
    aircraft["gear/gear-cmd-norm"] = height_ft < 1000 or time_s > RECOVERY_S + 40
    aircraft["fcs/speedbrake-cmd-norm"] = time_s > RECOVERY_S and speed_kt > 240
    for side in ("left", "right"):
        aircraft[f"fcs/{side}-brake-cmd-norm"] = time_s < TAKE_OFF_S or landed_s is not None
    aircraft["propulsion/starter_cmd"] = START_S < time_s < TAKE_OFF_S - 20
    is_shut_down = landed_s is not None and time_s > landed_s + AFTER_LANDING_S / 2
    aircraft["propulsion/cutoff_cmd"] = time_s < START_S + 15 or is_shut_down
    for tank in (0, 1):
        aircraft[f"propulsion/tank[{tank}]/contents-lbs"] = FULL_TANK_LB


def fly():
    """Return the sortie's times and channels."""
    jsbsim.FGJSBBase().debug_lvl = 0
    aircraft = jsbsim.FGFDMExec(None)
    aircraft.load_model("f16")
    aircraft.load_ic("reset00", True)
    aircraft.set_dt(1 / (RATE_HZ * STEPS_PER_SAMPLE))
    aircraft.run_ic()
    rows, landed_s = [], None
    while landed_s is None or len(rows) / RATE_HZ < landed_s + AFTER_LANDING_S:
        time_s = len(rows) / RATE_HZ
        assert time_s < 3600, "it never landed"
        if landed_s is None and time_s > RECOVERY_S and aircraft["gear/wow"]:
            landed_s = time_s
        pilot(aircraft, time_s, landed_s)
        for _ in range(STEPS_PER_SAMPLE):
            aircraft.run()
        rows.append(
            {
                "n1": aircraft["propulsion/engine/n1"],
                "n2": aircraft["propulsion/engine/n2"],
                "intake": aircraft["propulsion/tat-c"] + 273.15,
                "load_factor": aircraft["accelerations/Nz"],
                "airspeed": aircraft["velocities/vc-fps"] * 0.3048,
            }
        )
    rng = np.random.default_rng(1)
    channels = {
        name: np.array([row[name] for row in rows]) + rng.normal(0, noise, len(rows))
        for name, noise in NOISE.items()
    }
    for name in ("n1", "n2", "airspeed"):
        channels[name] = abs(channels[name])
    return np.arange(len(rows)) / RATE_HZ, channels


def write_engine(folder):
    """The example engine, with room for spools that move as fast as JSBSim's."""
    for table in (ROOT / "tables/engines").glob("*.csv"):
        (folder / table.name).write_bytes(table.read_bytes())
    text = (ROOT / "tables/engines/example-turbofan.toml").read_text()
    text = text.replace("max_rate = 45", "max_rate = 150").replace(
        "max_rate = 28", "max_rate = 150"
    )
    # Its fan and its core do not relate as the example's do.
    text = text[: text.index("[relations.")] + text[text.index("[thermal]") :]
    (folder / "engine.toml").write_text(text)
    return folder / "engine.toml"


def replayed(folder, models, time_s, channels):
    header = ",".join(["time [s]", *(f"{name} [{UNITS[name]}]" for name in channels)])
    rows = np.column_stack([time_s, *channels.values()])
    np.savetxt(folder / "sortie.csv", rows, delimiter=",", header=header, comments="")
    results = [replay(folder / "sortie.csv", load_model(model)) for model in models.values()]
    assert all(len(result.runs) == 1 for result in results)
    return {area: x.consumed for result in results for area, x in result.accounts.items()}


def live(folder, models, sender, time_s, channels):
    """Send the sortie as fast as it is taken. The sender waits while the monitor is down."""
    options = [*sender.options(folder), "--listen-only"]
    options += [word for asset, model in models.items() for word in ("--watch", f"{asset}={model}")]
    pieces = list(sender.send(time_s, channels))
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE_S)
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with Monitor(folder, url, *options, model=None) as monitor:
            from_s, sent_bytes = 0.0, 0
            for to_s in (*KILLS_AT_S, np.inf):
                data = b"".join(data for at_s, data in pieces if from_s <= at_s < to_s)
                sent_bytes += len(data)
                monitor.ready()
                with server.accept()[0] as line:
                    line.sendall(data)
                    wait_until(lambda: monitor.health["link"]["bytes"] == sent_bytes)  # noqa: B023
                    if to_s < np.inf:
                        assert monitor.health["open_runs"].keys() == models.keys()
                    else:
                        wait_until(lambda: all(map(monitor.runs, models)))
                    monitor.kill()
                from_s = to_s + LOST_AT_A_KILL_S
    with Ledger(monitor.ledger) as ledger:
        assert ledger.verify().passed
        assert all(len(ledger.runs(asset)) == 1 for asset in models)
        flags = {flag for asset in models for flag in ledger.runs(asset)[0].flags}
        consumed = {
            area: x.consumed for asset in models for area, x in ledger.accounts(asset).items()
        }
    return consumed, sorted(flags)


def main():
    time_s, channels = fly()
    print(f"A sortie of {time_s[-1] / 60:.0f} min, at {RATE_HZ} Hz:")
    for name, values in channels.items():
        print(f"  {name:12} {values.min():8.2f} to {values.max():8.2f} {UNITS[name]}")
    with tempfile.TemporaryDirectory() as scratch:
        models = {"engine": write_engine(Path(scratch)), "wing": "example-light-aircraft"}
        right = replayed(Path(scratch), models, time_s, channels)
        worst = 0.0
        for protocol, sender in SENDERS.items():
            (folder := Path(scratch) / protocol).mkdir()
            consumed, flags = live(folder, models, sender, time_s, channels)
            print(f"\n{protocol}, killed {len(KILLS_AT_S)} times in flight: {', '.join(flags)}")
            for area, used in right.items():
                difference = consumed[area] / used - 1
                worst = max(worst, abs(difference))
                figures = f"live {consumed[area]:<12.6g} replay {used:<12.6g} {difference:+.3%}"
                print(f"  {area:18} {figures}")
    print(f"\nThe largest difference is {worst:.3%}, and {TOLERANCE:.0%} is allowed.")
    assert worst <= TOLERANCE


if __name__ == "__main__":
    main()
