"""`lumon check-installation`, against a sender on a pseudo-terminal in real time."""

import json
import threading
from contextlib import closing

import numpy as np
import pytest

from lumon.sim.cable import PseudoTerminal, play
from tests.onboard.processes import Monitor
from tests.onboard.senders import SENDERS
from tests.support import lumon_error, run_lumon

WING = "example-light-aircraft"
PARTS = ["--serial", "wing=W-1", "--serial", "wing-lug=L-1"]
PARTS += ["--opening", "lower-skin=0", "--opening", "wing-lug=0.1"]
LISTENING_S = 3


@pytest.fixture
def check(tmp_path):
    def faults(*options, sent="text", rate_hz=50, load_g=1.0, clock_rate=1):
        time_s = np.arange(0, LISTENING_S + 0.5, 1 / rate_hz)
        channels = {"load_factor": np.full(len(time_s), load_g), "airspeed": np.zeros(len(time_s))}
        pieces = SENDERS[sent].send(clock_rate * time_s, channels)
        command = ["check-installation", "--model", WING, "--ledger", tmp_path / "ledger", "--json"]
        command += ["--port", tmp_path / "port", "--protocol", "text", "--seconds", LISTENING_S]
        with closing(PseudoTerminal(tmp_path / "port")) as cable:
            cable.flush = lambda: None
            sender = threading.Thread(target=play, args=(pieces, cable, clock_rate, 1e3))
            sender.start()
            done = run_lumon(*command, *options)
            sender.join()
        results = json.loads(done.stdout)
        assert list(tmp_path.iterdir()) == []
        assert done.exit_code == (3 if any(x["verdict"] == "fault" for x in results) else 0)
        # A test's folder may be in memory.
        found = (x for x in results if x["verdict"] == "fault" and "tmpfs" not in x["text"])
        return {result["subject"]: result["text"] for result in found}

    return faults


def test_a_sound_installation_has_no_fault(check):
    assert check(*PARTS) == {}


def test_each_fault_is_named(check, tmp_path):
    faults = check("--copy-dir", tmp_path / "no/such", rate_hz=5, load_g=9.81, clock_rate=10)
    assert "give --unit" in faults.pop("channels")
    assert "undercount" in faults.pop("rates")
    assert "unit of its times" in faults.pop("clock")
    assert "cannot be written" in faults.pop("disk")
    assert "wing, wing-lug" in faults.pop("serials")
    assert faults.keys() == {"balances"}


def test_another_protocol_and_an_absent_port_are_named(check, tmp_path):
    faults = check(*PARTS, "--port", tmp_path / "absent", sent="mavlink")
    assert "--protocol mavlink" in faults["frames"]
    assert "absent" in faults["port"]


def test_it_takes_nothing_from_a_running_monitor(tmp_path):
    with Monitor(tmp_path, tmp_path / "port", model=WING) as monitor:
        monitor.ready()
        command = ["--model", WING, "--ledger", monitor.ledger, "--port", tmp_path / "port"]
        assert "stop it first" in lumon_error("check-installation", *command)


def test_a_processor_that_llvm_does_not_know_is_refused():
    assert "no such processor" in lumon_error("compile", "--cpu", "z80", WING)
