"""How `lumon status` learns of a monitor: one small file, locked for as long as the monitor runs.

It holds a CRC-32 in hex and a line of JSON. It is overwritten in place and never synced, since
nothing depends on it.
"""

import contextlib
import io
import json
import os
import time
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypedDict

from lumon.errors import LumonError
from lumon.onboard.settings import state_folder

HEALTH_FORMAT = 1
_LOCK_TRIES = 20
_LOCK_RETRY_S = 0.05
_READ_TRIES = 3
_OVERDUE_S = 10.0


class Overflows(TypedDict):
    """What was dropped because a queue or the disk was full."""

    unprocessed_bytes: int
    unrecorded_bytes: int
    runs: int


class TaskHealth(TypedDict):
    """How the counting, the journal and the booking are doing."""

    link: dict[str, int]  # the fields of `LinkCounts`, summed over the ports
    open_runs: dict[str, dict[str, object]]  # by asset, the fields of `RunSoFar`
    unbooked_runs: int
    raw_bytes: int
    overflows: Overflows
    problems: list[str]


class Health(TaskHealth):
    """A running monitor's whole report, with the state of its ports."""

    port: str  # all of them, with commas between
    is_connected: bool  # all of them
    connections: int
    silent_s: float | None  # None until the first byte has come


def _path(ledger: Path) -> Path:
    return state_folder(ledger) / "health"


def _try_lock(descriptor: int, is_exclusive: bool) -> bool:
    import fcntl  # not at the top, since a ground station on Windows lacks it

    mode = fcntl.LOCK_EX if is_exclusive else fcntl.LOCK_SH
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


class HealthFile:
    """The monitor's end of the file, which holds the lock until it is closed.

    Opening it raises `OSError`, or `LumonError` if another monitor holds the lock.
    """

    def __init__(self, ledger: Path) -> None:
        self._descriptor = os.open(_path(ledger), os.O_RDWR | os.O_CREAT, 0o666)
        for _ in range(_LOCK_TRIES):  # a reader holds the lock for a moment
            if _try_lock(self._descriptor, is_exclusive=True):
                return
            time.sleep(_LOCK_RETRY_S)
        self.close()
        raise LumonError(f"{ledger}: another monitor is running on this ledger")

    def write(self, health: Mapping[str, object]) -> None:
        """Replace the report. It is a `Health`, or part of one while the monitor starts."""
        report = {"format": HEALTH_FORMAT, "steady_s": time.monotonic(), **health}
        line = json.dumps(report).encode()
        with contextlib.suppress(OSError):
            os.pwrite(self._descriptor, b"%08x %s\n" % (zlib.crc32(line), line), 0)

    def close(self) -> None:
        os.close(self._descriptor)


def read_health(ledger: Path) -> dict[str, Any] | None:
    """Return the monitor's last report, or None if no monitor has used this ledger.

    `is_running` is always there. The keys of `Health` are missing while the monitor starts, and
    if a power cut has destroyed its last report.
    """
    try:
        with _path(ledger).open("rb", buffering=0) as file:
            is_running = os.name == "posix" and not _try_lock(file.fileno(), is_exclusive=False)
            health = _read_report(file)
    except OSError:
        return None
    if health is None:
        return {"is_running": is_running}
    age_s = time.monotonic() - health.pop("steady_s")
    if is_running and age_s > _OVERDUE_S and "problems" in health:
        health["problems"].append(f"it has not reported for {age_s:.0f} s")
    return {"is_running": is_running, **health}


def _read_report(file: io.FileIO) -> dict[str, Any] | None:
    for _attempt in range(_READ_TRIES):  # the monitor may be in the middle of a write
        file.seek(0)
        first_line = file.read().partition(b"\n")[0]
        crc, _, line = first_line.partition(b" ")
        if crc == b"%08x" % zlib.crc32(line):
            report: dict[str, Any] = json.loads(line)
            if report.pop("format") == HEALTH_FORMAT:
                return report
    return None


def assets_with_runs_to_book(ledger: Path, assets: Iterable[str]) -> list[str]:
    """Return the assets that, by the monitor's last report, may have a run that is not booked."""
    health = read_health(ledger) or {}
    if health.get("unbooked_runs"):  # the report does not say whose they are
        return list(assets)
    return [asset for asset in assets if asset in health.get("open_runs", ())]
