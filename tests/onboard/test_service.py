"""`lumon monitor` and `lumon stream` as processes, on pseudo-terminals and sockets."""

import math
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing

import pytest

from lumon import replay
from lumon.kernels.cache import writable_cache_folder
from lumon.onboard.warm_up import warm_up
from lumon.recordings.columns import ColumnChoices
from lumon.sim.cable import PseudoTerminal, play
from lumon.sim.streaming import Streamer, open_playlist
from tests.onboard import rig
from tests.onboard.processes import Monitor, wait_until
from tests.onboard.test_pipeline import twin_stream
from tests.support import ROOT, TWO_SPOOL, lumon_error, lumon_json, run_lumon, shared

STREAM = rig.pieces()


@pytest.fixture
def monitor(tmp_path):
    with Monitor(tmp_path, tmp_path / "port") as monitor:
        yield monitor


@pytest.fixture
def cable(tmp_path):
    with closing(PseudoTerminal(tmp_path / "port")) as cable:
        yield cable


def send(cable, stream):
    play(stream, cable, math.inf, 0)


def consumed(monitor):
    accounts = lumon_json("status", "--ledger", monitor.ledger)["accounts"]
    return {area: account["consumed"] for area, account in accounts.items()}


def replayed(recording):
    return {area: x.consumed for area, x in replay(recording, TWO_SPOOL).accounts.items()}


def test_a_real_flight_over_a_pseudo_terminal_gives_the_accounts_of_its_replay(monitor, tmp_path):
    recording = shared("recordings/regional-jet.csv")
    port = f"pty:{tmp_path}/port"
    assert "waiting for the port" in monitor.ready().health["problems"][0]
    sent = run_lumon("stream", recording, "--model", TWO_SPOOL, "--port", port, "--speed", "max")
    assert sent.exit_code == 0
    (run,) = wait_until(monitor.runs)
    monitor.hears("WATCHDOG=1").terminate()
    assert consumed(monitor) == pytest.approx(replayed(recording), rel=1e-12)
    assert replayed(tmp_path / "ledger.onboard/raw") == consumed(monitor)
    assert run.flags == ()


def test_killed_in_a_real_flight_it_books_one_run(monitor, cable):
    recording = shared("recordings/regional-jet.csv")
    playlist = open_playlist(str(recording), rig.MODEL.definition, ColumnChoices(), None, 0)
    stream = list(Streamer(playlist, rig.MODEL.definition).pieces())
    monitor.ready()
    send(cable, rig.between(stream, 0, 3000))
    monitor.kill()
    monitor.ready()
    send(cable, rig.between(stream, 3005))
    (run,) = wait_until(monitor.runs)
    assert run.flags == ("frames_lost", "monitor_restart")
    assert consumed(monitor) == pytest.approx(replayed(recording), rel=0.01)


def test_status_shows_the_link_and_the_open_run_and_sigterm_keeps_it(monitor, cable):
    monitor.ready()
    send(cable, [*rig.between(STREAM, 0, 50), *rig.between(STREAM, 50.5, 100)])
    wait_until(lambda: monitor.health["open_runs"].get("default", {}).get("latest_s") == 99.5)
    text = run_lumon("status", "--ledger", monitor.ledger).stdout
    assert "The monitor is running" in text
    assert "497 frames, 3 lost, 0 damaged" in text
    assert "open run: default, for 0:01:13 (frames_lost)" in text
    arguments = ("--model", TWO_SPOOL, "--ledger", monitor.ledger, "--port", "loop://")
    second = subprocess.run(
        [sys.executable, "-m", "lumon", "monitor", *arguments], capture_output=True, text=True
    )
    assert second.returncode == 2
    assert "another monitor" in second.stderr

    monitor.terminate()
    status = lumon_json("status", "--ledger", monitor.ledger)
    assert (status["run_count"], status["monitor"]["is_running"]) == (0, False)
    older = sorted(monitor.ledger.with_name("ledger.onboard").glob("raw/*"))[:-1]
    for path in older:  # the checkpoint alone must do
        path.unlink()
    monitor.ready()
    send(cable, rig.between(STREAM, 100))
    assert [run.duration_s for run in wait_until(monitor.runs)] == [110.5]


def test_it_reconnects_after_an_unplug_and_watches_two_engines(tmp_path):
    watches = ("--watch", f"left={TWO_SPOOL}", "--watch", f"right={TWO_SPOOL}")
    options = (*watches, "--opening", "right/fan-bore=9")
    with Monitor(tmp_path, tmp_path / "port", *options, model=None) as monitor:
        monitor.ready()
        for part in (twin_stream()[:300], twin_stream()[300:]):
            with closing(PseudoTerminal(tmp_path / "port")) as cable:
                send(cable, part)
            wait_until(lambda: not monitor.health["is_connected"])
        wait_until(lambda: monitor.runs("left") and monitor.runs("right"))
        assert monitor.runs("left")[0].flags == ()
    assert consumed(monitor)["left/fan-bore"] < 1 < 9 < consumed(monitor)["right/fan-bore"]
    raw = ("replay", tmp_path / "ledger.onboard/raw", "--model", TWO_SPOOL)
    assert "say which with --asset" in lumon_error(*raw)
    accounts = lumon_json(*raw, "--asset", "left")["accounts"]
    assert accounts["fan-bore"]["consumed"] == consumed(monitor)["left/fan-bore"]


def test_a_socket_that_closes_in_mid_frame_loses_nothing(tmp_path):
    data = b"".join(piece for _, piece in STREAM)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(120)
        with Monitor(tmp_path, f"socket://127.0.0.1:{server.getsockname()[1]}") as monitor:
            monitor.start()  # the first part comes while it is still loading
            for part in (data[:20_001], data[20_001:]):
                with server.accept()[0] as connection:
                    connection.sendall(part)
            (run,) = wait_until(monitor.hears("READY=1").runs)
    assert run.flags == ()


def test_it_starts_with_a_ruined_cache_that_it_cannot_mend_and_compiles_nothing_later(
    tmp_path, cable
):
    warm_up(rig.MODEL)
    cache = shutil.copytree(writable_cache_folder(), tmp_path / "cache/lumon")
    for path in cache.glob("sum_stresses*"):
        os.truncate(path, 100)
    for path in cache.glob("find_run_edge*"):  # a folder in its place stops even root
        path.unlink()
        path.mkdir()
    environment = {"NUMBA_CACHE_DIR": str(cache.parent)}
    options = ("--opening", "turbine-rim-slot=9000")
    with Monitor(tmp_path, tmp_path / "port", *options, environment=environment) as monitor:
        monitor.ready()
        send(cable, rig.pieces(faults={"lose": 500, "reboot": 50}))
        wait_until(monitor.runs)
        monitor.terminate()
    before, _, after = monitor.log.read_text().partition("ready")
    assert "compiling sum_stresses" in before
    assert "compiling find_run_edge" in before
    assert "compiling" not in after


def test_the_flight_computer_imports_no_extra(tmp_path, cable):
    program = ["-X", "importtime", "-m", "lumon"]
    with Monitor(tmp_path, tmp_path / "port", program=program) as monitor:
        monitor.ready()
        send(cable, STREAM)
        wait_until(monitor.runs)
    lines = [
        line for line in monitor.log.read_text().splitlines() if line.startswith("import time")
    ]
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert {"numba", "serial"} <= imported
    assert not imported & {"pandas", "matplotlib", "sqlalchemy", "scipy.linalg", "lumon.sim"}


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--model", "nowhere.toml"], "nowhere.toml: no such file"),
        (["--port", "carrier://pigeon"], "--port carrier://pigeon"),
        (["--port", "socket://localhost"], "socket://HOST:PORT"),
        (["--map", "n3=x"], "no channel 'n3'"),
        (["--opening", "fan-boar=3"], "did you mean 'fan-bore'"),
        (["--watch", "E1=example-turbofan"], "either --model, or --watch"),
        (["--raw-dir", "no/such/raw"], "no/such does not exist"),
        (["--ledger", TWO_SPOOL], "not a ledger"),
    ],
)
def test_bad_input_stores_nothing(tmp_path, monkeypatch, options, said):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    usual = ("--model", TWO_SPOOL, "--ledger", "ledger", "--port", "absent")
    assert said in lumon_error("monitor", *usual, *options)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--speed", "0"], "neither 'max' nor a factor"),
        (["--fault", "flop=3"], "did you mean 'flip'"),
        (["--port", f"pty:{TWO_SPOOL}"], "File exists"),
    ],
)
def test_stream_refuses_bad_input(options, said):
    assert said in lumon_error("stream", "trainer", "--model", TWO_SPOOL, "--port", "x", *options)


def test_the_live_demo(monkeypatch):
    monkeypatch.setattr("lumon.cli.live_demo._SPEED", 2000.0)
    text = run_lumon("demo", "--live").stdout
    assert "monitor_restart" in text
    assert "the same accounts, to the bit" in text


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_unit_and_rates_it_safe(tmp_path):
    text = (ROOT / "lumon/onboard/lumon.service").read_text()
    unit = tmp_path / "lumon.service"
    unit.write_text(text.replace("/opt/lumon/bin/lumon", "/bin/true"))
    rating = ["systemd-analyze", "security", "--offline=true", "--threshold=15", unit]
    assert subprocess.run(rating, capture_output=True).returncode == 0
    shutil.copytree(ROOT / "lumon/onboard/drop-ins", tmp_path / "lumon.service.d")
    verified = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert verified.returncode == 0, verified.stderr
    assert "lumon.service" not in verified.stderr


def test_no_part_is_swapped_under_a_run_that_is_not_booked(monitor, cable, tmp_path):
    monitor.ready()
    send(cable, STREAM[: len(STREAM) // 2])
    wait_until(lambda: monitor.health["open_runs"])
    monitor.kill()
    ledger = ("--ledger", monitor.ledger)
    swap = ("ledger", "fit", *ledger, "--part", "fan-disc", "--serial", "F2", "--reason", "shop")
    assert "would go to the new part" in lumon_error(*swap)
    assert "left out" in run_lumon("fleet", "download", *ledger, "-o", tmp_path / "stick").stderr
    assert run_lumon(*swap, "--force").exit_code == 0


def test_noise_and_a_hung_monitor_are_problems(monitor, cable, monkeypatch):
    monitor.ready()
    send(cable, [(0.0, random.Random(0).randbytes(30_000))])
    wait_until(lambda: "check --baud" in " ".join(monitor.health["problems"]))
    send(cable, STREAM)
    wait_until(lambda: not monitor.health["problems"])
    monitor.process.send_signal(signal.SIGSTOP)
    later_s = time.monotonic() + 60
    monkeypatch.setattr(time, "monotonic", lambda: later_s)
    assert "PROBLEM: it has not reported" in run_lumon("status", "--ledger", monitor.ledger).stdout
