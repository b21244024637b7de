"""The sending end of a port, and the pace at which frames go into it."""

import contextlib
import fcntl
import math
import os
import select
import sys
import termios
import time
import tty
from collections.abc import Iterable
from pathlib import Path

import serial

from lumon.errors import LumonError
from lumon.onboard.daemon.connections import PORT_FAULTS, check_serial_port

PTY_PREFIX = "pty:"
_FIRST_PATIENCE_S = 3.0
_LATER_PATIENCE_S = 30.0
_RETRY_S = 0.1
_CHUNK_BYTES = 2048


class PseudoTerminal:
    """A cable with no hardware, whose far end is at `path`. Writing waits while it is full."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        try:
            # Take over the link that a killed stream has left, but no other file.
            if path.is_symlink() and str(path.readlink()).startswith(("/dev/pts/", "/dev/ttys")):
                path.unlink()
            path.symlink_to(os.ttyname(self._far))
        except OSError as error:
            self._close_ends()
            raise LumonError(f"{path}: cannot be made: {error.strerror}") from error

    def write(self, data: bytes) -> None:
        while data:
            data = data[os.write(self._near, data) :]

    def flush(self) -> None:
        """Wait until it has all been read, since closing throws the rest away."""
        times_empty = 0
        while times_empty < 3:  # the kernel hands data over in steps
            select.select([self._far], [], [], 0)
            answer = fcntl.ioctl(self._far, termios.FIONREAD, bytes(4))
            unread_bytes = int.from_bytes(answer, sys.byteorder)
            times_empty = 0 if unread_bytes else times_empty + 1
            time.sleep(0.02)

    def close(self) -> None:
        self._path.unlink(missing_ok=True)
        self._close_ends()

    def _close_ends(self) -> None:
        os.close(self._near)
        os.close(self._far)


class SerialCable:
    """A real port. If it is lost, writing waits a while for it and sends the piece again."""

    def __init__(self, url: str, baud: int) -> None:
        check_serial_port(url, baud)
        self._url = url
        self._baud = baud
        self._port = self._open(_FIRST_PATIENCE_S)

    def write(self, data: bytes) -> None:
        while True:
            try:
                self._port.write(data)
                return
            except PORT_FAULTS:
                self.close()
                time.sleep(_RETRY_S)
                self._port = self._open(_LATER_PATIENCE_S)

    def flush(self) -> None:
        with contextlib.suppress(*PORT_FAULTS):
            self._port.flush()

    def close(self) -> None:
        with contextlib.suppress(*PORT_FAULTS):
            self._port.close()

    def _open(self, patience_s: float) -> serial.SerialBase:
        deadline_s = time.monotonic() + patience_s
        while True:
            try:
                return serial.serial_for_url(self._url, self._baud)
            except (*PORT_FAULTS, ValueError) as error:
                if time.monotonic() > deadline_s:
                    cause = getattr(error, "strerror", None) or error
                    raise LumonError(f"--port {self._url}: {cause}") from error
            time.sleep(_RETRY_S)


Cable = PseudoTerminal | SerialCable


def open_cable(url: str, baud: int) -> Cable:
    if url.startswith(PTY_PREFIX):
        return PseudoTerminal(Path(url.removeprefix(PTY_PREFIX)))
    return SerialCable(url, baud)


def play(
    pieces: Iterable[tuple[float, bytes]], cable: Cable, speed: float, longest_wait_s: float
) -> int:
    """Send each piece at its time, `speed` times as fast, and return the number of bytes sent.

    A piece is a time and the bytes to send then. No wait counts for more than `longest_wait_s`.
    """
    due_s = time.monotonic()
    latest_s = math.inf
    sent_bytes = 0
    unsent = b""
    for time_s, data in pieces:
        due_s += min(max(time_s - latest_s, 0.0), longest_wait_s) / speed
        latest_s = time_s
        early_s = due_s - time.monotonic()
        if early_s > 0 or len(unsent) >= _CHUNK_BYTES:
            cable.write(unsent)
            unsent = b""
        unsent += data
        sent_bytes += len(data)
        if early_s > 0:
            time.sleep(max(due_s - time.monotonic(), 0.0))
            cable.write(unsent)
            unsent = b""
        elif early_s < -1:  # nobody was reading: go on at the same pace, and do not rush
            due_s = time.monotonic()
    cable.write(unsent)
    cable.flush()
    return sent_bytes
