"""How `lumon status` learns of a monitor: one small file, locked for as long as the monitor runs.

It holds a CRC-32 in hex and a line of JSON. It is overwritten in place and never synced, since
nothing depends on it.
"""

import contextlib
import json
import os
import time
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lumon.errors import LumonError
from lumon.onboard.settings import state_folder

HEALTH_FORMAT = 1
_TRIES, _TRY_S = 20, 0.05
_OVERDUE_S = 10.0


def _path(ledger: Path) -> Path:
    return state_folder(ledger) / "health"


def _try_lock(descriptor: int, is_exclusive: bool) -> bool:
    import fcntl  # a ground station may have none

    try:
        fcntl.flock(descriptor, (fcntl.LOCK_EX if is_exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


class HealthFile:
    """Raises `OSError`, or `LumonError` if another monitor has it."""

    def __init__(self, ledger: Path) -> None:
        self._descriptor = os.open(_path(ledger), os.O_RDWR | os.O_CREAT, 0o666)
        for _ in range(_TRIES):  # a reader holds the lock for a moment
            if _try_lock(self._descriptor, is_exclusive=True):
                return
            time.sleep(_TRY_S)
        self.close()
        raise LumonError(f"{ledger}: another monitor is running on this ledger")

    def write(self, health: dict[str, Any]) -> None:
        line = json.dumps(
            {"format": HEALTH_FORMAT, "steady_s": time.monotonic(), **health}
        ).encode()
        with contextlib.suppress(OSError):
            os.pwrite(self._descriptor, b"%08x %s\n" % (zlib.crc32(line), line), 0)

    def close(self) -> None:
        os.close(self._descriptor)


def read_health(ledger: Path) -> dict[str, Any] | None:
    """None if no monitor has used this ledger. A stopped one's last word may have been lost."""
    try:
        with _path(ledger).open("rb", buffering=0) as file:
            is_running = os.name == "posix" and not _try_lock(file.fileno(), is_exclusive=False)
            for _attempt in range(3):  # it may be met in mid-write
                file.seek(0)
                crc, _, line = file.read().partition(b"\n")[0].partition(b" ")
                if crc == b"%08x" % zlib.crc32(line):
                    health: dict[str, Any] = json.loads(line)
                    if health.pop("format") == HEALTH_FORMAT:
                        age_s = time.monotonic() - health.pop("steady_s")
                        if is_running and age_s > _OVERDUE_S and "problems" in health:
                            health["problems"].append(f"it has not reported for {age_s:.0f} s")
                        return {"is_running": is_running, **health}
    except OSError:
        return None
    return {"is_running": is_running}


def assets_with_runs_to_book(ledger: Path, assets: Iterable[str]) -> list[str]:
    """As far as the monitor last said: those with a run that is open, or waits for the ledger."""
    health = read_health(ledger) or {}
    return [x for x in assets if x in health.get("open_runs", ()) or health.get("unbooked_runs")]
