"""A real `lumon monitor`, and a stand-in for systemd that hears it."""

import os
import signal
import socket
import subprocess
import sys
import time
import uuid

from lumon import Ledger
from lumon.onboard.health import read_health
from tests.support import TWO_SPOOL

PATIENCE_S = 120  # only so that a failure ends; a cold start compiles


def wait_until(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.02)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Monitor:
    def __init__(
        self,
        folder,
        port,
        *options,
        model=TWO_SPOOL,
        environment=None,
        program=None,
        python=sys.executable,
    ):
        self.ledger = folder / "ledger"
        self.log = folder / "log"
        self._options = ["monitor", "--ledger", self.ledger, "--port", port, *options]
        self._options += ["--model", model] if model else []
        self._program = [python, *(program or ["-m", "lumon"])]
        self._environment = environment or {}
        self.process = self._systemd = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        name = f"lumon-test-{uuid.uuid4()}"
        self._systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._systemd.bind("\0" + name)
        self._systemd.settimeout(0.1)
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [*map(str, (*self._program, *self._options))],
                env=os.environ | {"NOTIFY_SOCKET": "@" + name} | self._environment,
                stdout=log,
                stderr=log,
            )
        return self

    def hears(self, message):
        def has_come():
            try:
                return self._systemd.recv(100).decode() == message
            except TimeoutError:
                assert self.process.poll() is None, self.log.read_text()

        wait_until(has_come)
        return self

    def ready(self):
        return self.start().hears("READY=1")

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self._systemd.close()

    def terminate(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(PATIENCE_S) == 0, self.log.read_text()
        assert "Traceback" not in self.log.read_text()

    @property
    def health(self):
        assert self.process.poll() is None, self.log.read_text()
        return wait_until(self._full_report)

    def _full_report(self):
        health = read_health(self.ledger) or {}
        return health if "link" in health else None

    def runs(self, asset="default"):
        with Ledger(self.ledger) as ledger:
            return ledger.runs(asset)
