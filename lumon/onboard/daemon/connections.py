"""The ways to reach a sender: a serial device, TCP, UDP or a CAN bus. No call on one blocks."""

import contextlib
import io
import os
import queue
import re
import socket
import termios
from collections.abc import Iterator
from typing import NamedTuple, Protocol
from urllib.parse import urlsplit

import serial

from lumon.errors import LumonError
from lumon.onboard.daemon.can_bus import CanBus, can_address, check_can_interface
from lumon.onboard.settings import PortSettings
from lumon.sources import protocols

PORT_FAULTS = (OSError, termios.error)  # SerialException is an OSError
_READ_BYTES = 65_536
_UDP_BUFFER_BYTES = 4 << 20  # the kernel gives no more than its own limit
_NETWORK_URL = re.compile(r"(udp|udpin|udpout|tcp|tcpin):(?://)?(.*)")


class Connection(Protocol):
    def fileno(self) -> int | None:
        """Return what to wait on for bytes, or None if the connection must be polled."""

    def read(self) -> bytes:
        """Return the bytes that have arrived. Raises one of `PORT_FAULTS` once it is lost."""

    def write(self, data: bytes) -> None:
        """Send what there is room for. Raises one of `PORT_FAULTS` if there is none."""

    def close(self) -> None: ...


class _Address(NamedTuple):
    scheme: str
    host: str
    port: int


def check_port(port: PortSettings) -> None:
    """Raise `LumonError` for what can never be a port. One that is merely absent passes."""
    with _about(port.url):
        if address := _network_address(port.url):
            if address.scheme == "udpout" and port.protocol != protocols.Protocol.MAVLINK:
                raise ValueError("only MAVLink speaks first; listen with udpin:HOST:PORT")
        elif bus := can_address(port):
            check_can_interface(bus)
        else:
            check_serial_port(port.url, port.serial_baud)


def check_serial_port(url: str, baud: int) -> None:
    """Do as `check_port` does, for one of pyserial's ports."""
    with _about(url):
        with contextlib.suppress(serial.SerialException):
            serial.serial_for_url(url, baud, do_not_open=True)
        parts = urlsplit(url)
        is_network = parts.scheme in ("socket", "rfc2217")
        if not url or (is_network and not (parts.hostname and parts.port)):
            raise ValueError("give a device, or a URL such as socket://HOST:PORT")


def connect(port: PortSettings) -> Connection:
    """Open a port that `check_port` has passed. Raises one of `PORT_FAULTS`."""
    address = _network_address(port.url)
    if address is None:
        bus = can_address(port)
        return CanBus(bus, port.baud) if bus else _Serial(open_port(port.url, port.serial_baud))
    if address.scheme == "tcp":
        host = f"[{address.host}]" if ":" in address.host else address.host
        return _Serial(open_port(f"socket://{host}:{address.port}", port.serial_baud))
    return _TcpServer(address) if address.scheme == "tcpin" else _Udp(address)


def open_port(url: str, baud: int) -> serial.SerialBase:
    """Open one of pyserial's ports with no timeout.

    A read then takes what has arrived in one call, so a disconnect cannot lose part of it.
    """
    port = serial.serial_for_url(url, baud, timeout=0, do_not_open=True)
    # pyserial would throw away what has arrived, which is data like any other.
    vars(port).update(reset_input_buffer=lambda: None, _reset_input_buffer=lambda: None)
    try:
        port.open()
    except ValueError as error:  # such as a baud rate that this device lacks
        raise serial.SerialException(str(error)) from error
    connection = getattr(port, "_socket", None)
    if isinstance(connection, socket.socket):
        _keep_alive(connection)
    return port


@contextlib.contextmanager
def _about(url: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise LumonError(f"--port {url}: {error}") from error


def _network_address(url: str) -> _Address | None:
    """Read a URL in the form that MAVLink's tools use. Raises `ValueError` for a bad one."""
    match = _NETWORK_URL.fullmatch(url)
    if match is None:
        return None
    scheme, place = match.groups()
    parts = urlsplit(f"//{place}")
    may_lack_host = scheme not in ("tcp", "udpout")
    if not (parts.port and (parts.hostname or may_lack_host)):
        raise ValueError(f"give it as {scheme}:HOST:PORT")
    return _Address(scheme, parts.hostname or "0.0.0.0", parts.port)


def _keep_alive(connection: socket.socket) -> None:
    """Probe an idle peer: on a one-way link nothing else would notice that it has lost power."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in (("TCP_KEEPIDLE", 2), ("TCP_KEEPINTVL", 1), ("TCP_KEEPCNT", 3)):
        if hasattr(socket, option):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)


class _Serial:
    """Any of pyserial's ports."""

    def __init__(self, port: serial.SerialBase) -> None:
        self._port = port

    def fileno(self) -> int | None:
        try:
            return self._port.fileno()
        except io.UnsupportedOperation:
            return None

    def read(self) -> bytes:
        # With no timeout, pyserial's RFC 2217 port gives one byte a call, and once the server has
        # closed it gives none of those that are left. So its queue is read here.
        waiting = getattr(self._port, "_read_buffer", None)
        if not isinstance(waiting, queue.Queue) or waiting.empty():
            return self._port.read(_READ_BYTES)
        pieces = (waiting.get_nowait() for _ in range(min(waiting.qsize(), _READ_BYTES)))
        return b"".join(filter(None, pieces))  # None marks the end of the connection

    def write(self, data: bytes) -> None:
        descriptor = self.fileno()
        if descriptor is None:
            self._port.write(data)
        else:
            os.write(descriptor, data)  # pyserial's own write would wait for room

    def close(self) -> None:
        self._port.close()


class _Udp:
    """A UDP socket. One that listens answers whoever was heard last."""

    def __init__(self, address: _Address) -> None:
        family, kind, _, _, place = socket.getaddrinfo(
            address.host, address.port, type=socket.SOCK_DGRAM
        )[0]
        self._is_listening = address.scheme != "udpout"
        self._peer = None if self._is_listening else place
        self._socket = socket.socket(family, kind)
        try:
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _UDP_BUFFER_BYTES)
            if self._is_listening:
                self._socket.bind(place)
        except OSError:
            self.close()
            raise

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> bytes:
        data = bytearray()
        with contextlib.suppress(BlockingIOError):
            while len(data) < _READ_BYTES:
                datagram, sender = self._socket.recvfrom(_READ_BYTES)
                data += datagram
                if self._is_listening:
                    self._peer = sender
        return bytes(data)

    def write(self, data: bytes) -> None:
        if self._peer:
            self._socket.sendto(data, self._peer)

    def close(self) -> None:
        self._socket.close()


class _TcpServer:
    """Listens for one sender. The connection is lost when that sender goes."""

    def __init__(self, address: _Address) -> None:
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        self._socket = socket.create_server((address.host, address.port), family=family)
        self._socket.setblocking(False)
        self._has_sender = False

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> bytes:
        try:
            if not self._has_sender:
                self._accept()
            data = self._socket.recv(_READ_BYTES)
        except BlockingIOError:
            return b""
        if not data:
            raise ConnectionError("the sender has closed the connection")
        return data

    def write(self, data: bytes) -> None:
        if self._has_sender:
            self._socket.send(data)

    def close(self) -> None:
        self._socket.close()

    def _accept(self) -> None:
        sender, _ = self._socket.accept()
        self._socket.close()
        self._socket = sender
        self._has_sender = True
        sender.setblocking(False)
        _keep_alive(sender)
