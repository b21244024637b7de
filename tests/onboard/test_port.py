"""A serial server that speaks RFC 2217, played by pyserial's own server side."""

import contextlib
import socket
import threading
from types import SimpleNamespace

import serial.rfc2217

from lumon.onboard.daemon.port import PortReader
from lumon.onboard.settings import PortSettings

SENT = bytes(range(256)) * 100  # 0xFF is escaped on the way


def test_every_byte_from_an_rfc2217_server_arrives_though_it_closes_at_once():
    received = bytearray()
    has_all = threading.Event()

    def receive(data, _arrival_s, _port):
        received.extend(data)
        if len(received) >= len(SENT):
            has_all.set()

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        url = f"rfc2217://127.0.0.1:{server.getsockname()[1]}"
        reader = PortReader(PortSettings(url), SimpleNamespace(receive=receive, interrupt=id))
        reader.start()
        with server.accept()[0] as link:
            device = serial.serial_for_url("loop://")
            manager = serial.rfc2217.PortManager(device, SimpleNamespace(write=link.sendall))
            link.settimeout(0.05)
            while not reader.has_tried.is_set():
                with contextlib.suppress(TimeoutError):
                    list(manager.filter(link.recv(1024)))
            link.settimeout(60)
            link.sendall(b"".join(manager.escape(SENT)))
    has_all.wait(60)
    reader.must_stop.set()
    reader.join()
    assert received == SENT
