"""The thread that reads one port. Nothing but the port can make that thread wait."""

import contextlib
import select
import threading
import time
from collections import deque

from lumon.onboard.daemon.connections import PORT_FAULTS, Connection, connect
from lumon.onboard.input_queues import InputQueues
from lumon.onboard.settings import PortSettings

_RETRY_S = 0.2
# After a small read the thread sleeps so long, to gather more bytes for the next. On a fast line
# it sleeps only as long as a large read, half of the kernel's buffer, takes to arrive.
_PACE_S = 0.05
_LARGE_READ_BYTES = 2048
_BITS_PER_BYTE = 10
_MOST_UNSENT = 64


class PortReader(threading.Thread):
    """Puts a port's bytes into the input queues, and opens the port again if it is lost."""

    def __init__(self, settings: PortSettings, queues: InputQueues, number: int = 0) -> None:
        super().__init__(name="port", daemon=True)
        self.settings = settings
        self._queues = queues
        self._number = number
        self._unsent: deque[bytes] = deque(maxlen=_MOST_UNSENT)
        self.must_stop = threading.Event()
        self.has_tried = threading.Event()
        self.fault = "not opened yet"
        self.connections = 0
        self.alive_s = time.monotonic()
        self.heard_s: float | None = None  # when the last bytes arrived

    def send(self, packet: bytes) -> None:
        """Have a packet sent, if the port can take it."""
        self._unsent.append(packet)

    def run(self) -> None:
        while not self.must_stop.is_set():
            try:
                with contextlib.closing(connect(self.settings)) as connection:
                    self.fault = ""
                    self.connections += 1
                    self.has_tried.set()
                    self._queues.interrupt(self._number)
                    self._read(connection)
            except PORT_FAULTS as error:
                self.fault = str(getattr(error, "strerror", None) or error)
            self.has_tried.set()
            self.alive_s = time.monotonic()
            self.must_stop.wait(_RETRY_S)

    def _read(self, connection: Connection) -> None:
        pace_s = min(_PACE_S, _LARGE_READ_BYTES * _BITS_PER_BYTE / self.settings.serial_baud)
        while not self.must_stop.is_set():
            descriptor = connection.fileno()
            if descriptor is not None:
                select.select([descriptor], [], [], _RETRY_S)
            data = connection.read()
            self.alive_s = time.monotonic()
            if data:
                self.heard_s = self.alive_s
                self._queues.receive(data, self.alive_s, self._number)
            while self._unsent:
                with contextlib.suppress(*PORT_FAULTS):  # a lost port shows at the next read
                    connection.write(self._unsent.popleft())
            if len(data) < _LARGE_READ_BYTES and (data or descriptor is None):
                time.sleep(pace_s)
