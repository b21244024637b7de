"""Every kind of port in the manual, on loopback sockets and python-can's virtual bus."""

import math
import socket
import threading
import time
from contextlib import closing, contextmanager

import can
import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as dialect

from lumon import Ledger, charge
from lumon.onboard.daemon.can_bus import CanAddress, CanBus
from lumon.onboard.daemon.port import PortReader
from lumon.onboard.daemon.service import Service
from lumon.onboard.health import read_health
from lumon.onboard.input_queues import InputQueues
from lumon.onboard.segments import Received
from lumon.onboard.settings import PortSettings, Settings
from lumon.sim.cable import PseudoTerminal, play
from lumon.sources.can_frames import parse_frame
from lumon.sources.protocols import Protocol
from tests.onboard.processes import PATIENCE_S, Monitor, free_port, wait_until
from tests.onboard.rig import MODEL, flight
from tests.onboard.senders import DBC, SENDERS, Autopilot, can_messages
from tests.support import TWO_SPOOL, count, lumon_error

SENT = bytes(range(256)) * 4
HOST = "127.0.0.1"
(DIRECT,) = count(MODEL, *flight())


@contextmanager
def reading(url):
    queues = InputQueues()
    reader = PortReader(PortSettings(url, Protocol.MAVLINK), queues)
    reader.start()
    reader.has_tried.wait()

    def received():
        items = list(queues.for_pipeline.items)
        return b"".join(item.data for item in items if isinstance(item, Received))

    try:
        yield reader, received
    finally:
        reader.must_stop.set()
        reader.join()


def exchange(reader, received, far_end):
    far_end.settimeout(PATIENCE_S)
    before = received()
    far_end.sendall(SENT)
    wait_until(lambda: received() == before + SENT)
    reader.send(b"answer")
    assert far_end.recv(100) == b"answer"


@pytest.mark.parametrize("scheme", ["socket://", "tcp:", "tcp://"])
def test_it_calls_a_tcp_server_and_calls_again(scheme):
    with socket.create_server((HOST, 0)) as server:
        server.settimeout(PATIENCE_S)
        with reading(f"{scheme}{HOST}:{server.getsockname()[1]}") as (reader, received):
            for _ in range(2):
                with server.accept()[0] as far_end:
                    exchange(reader, received, far_end)


def test_it_listens_for_one_tcp_sender_after_another():
    port = free_port()
    with reading(f"tcpin:{HOST}:{port}") as (reader, received):
        for connections in (1, 2):
            wait_until(lambda: reader.connections == connections)  # noqa: B023
            with socket.create_connection((HOST, port)) as far_end:
                exchange(reader, received, far_end)


@pytest.mark.parametrize("scheme", ["udpin:", "udp:", "udpin://"])
def test_it_listens_for_udp_and_answers_the_sender(scheme):
    port = free_port()
    with (
        reading(f"{scheme}{HOST}:{port}") as (reader, received),
        socket.socket(type=socket.SOCK_DGRAM) as far_end,
    ):
        far_end.connect((HOST, port))
        exchange(reader, received, far_end)


def test_it_speaks_first_by_udpout():
    with socket.socket(type=socket.SOCK_DGRAM) as far_end:
        far_end.bind((HOST, 0))
        far_end.settimeout(PATIENCE_S)
        with reading(f"udpout:{HOST}:{far_end.getsockname()[1]}") as (reader, received):
            reader.send(b"heartbeat")
            far_end.connect(far_end.recvfrom(100)[1])
            exchange(reader, received, far_end)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--port", f"udpin:{HOST}"], "udpin:HOST:PORT"),
        (["--port", f"tcp:{HOST}:99999"], "out of range"),
        (["--port", f"udpout:{HOST}:9"], "only MAVLink"),
        (["--port", "socketkan:can0", "--protocol", "can"], "'socketcan'"),
        (["--port", "virtual:bus", "--protocol", "can"], "needs --dbc"),
        (["--port", "virtual:bus", "--protocol", "can", "--dbc", TWO_SPOOL], "no valid DBC"),
        (["--port", "./a", "--report-back"], "--protocol mavlink"),
        (["--port", "./a", "--port", "./b", *["--baud", "9600"] * 3], "once for each"),
        (["--port", "./a", "--protocol", "text", "--unit", "time=kg"], "no unit of time"),
        (["--port", "./a", "--unit", "n1=kg"], "cannot be converted"),
    ],
)
def test_options_that_cannot_work_are_refused_before_any_write(options, cause, tmp_path):
    command = ["check-installation", "--model", TWO_SPOOL, "--ledger", tmp_path / "ledger"]
    assert cause in lumon_error(*command, *options)
    assert list(tmp_path.iterdir()) == []


def test_a_flight_on_the_virtual_can_bus_is_booked(tmp_path):
    (tmp_path / "bus.dbc").write_text(DBC)
    ports = [PortSettings("virtual:lumon-test", Protocol.CAN)]
    ledger = tmp_path / "ledger"
    service = Service(Settings(ledger, ports, {"E1": str(TWO_SPOOL)}, dbc=tmp_path / "bus.dbc"))
    monitor = threading.Thread(target=service.run)
    monitor.start()

    def runs():
        with Ledger(ledger) as opened:
            return opened.runs("E1")

    try:
        wait_until(lambda: (read_health(ledger) or {}).get("is_connected"))
        with can.Bus("lumon-test", "virtual", preserve_timestamps=True) as bus:
            bus.send(can.Message(is_error_frame=True))
            for message in can_messages(flight()[0] + 1, flight()[1]):
                bus.send(message)
        (run,) = wait_until(runs)
    finally:
        service.stop()
        monitor.join()
    assert run.flags == ()
    right = charge(MODEL, DIRECT, "fan-bore").damage
    assert run.charges["fan-bore"].damage == pytest.approx(right, rel=1e-3)


def test_a_bus_stamped_by_the_wall_clock_is_not_upset_when_that_is_set(monkeypatch):
    wall_s = time.time
    with (
        closing(CanBus(CanAddress("virtual", "set"), None)) as ours,
        can.Bus("set", "virtual") as bus,
    ):
        for step_s in (0, 86_400 * 365):
            monkeypatch.setattr(time, "time", lambda: wall_s() + step_s)  # noqa: B023
            before_s = time.monotonic()
            bus.send(can.Message(arbitration_id=1, data=b"\0"))
            stamp_s = parse_frame(ours.read().strip()).time_us / 1e6
            assert before_s - 0.1 < stamp_s < time.monotonic() + 0.1


def test_it_asks_an_autopilot_for_its_rates_and_tells_the_pilot(tmp_path):
    """The far end is pymavlink's own connection, and its load factor comes at 10 Hz."""
    port = free_port()
    options = ["--protocol", "mavlink", "--report-back", "--opening", "wing-lug=0.25"]
    autopilot = Autopilot(dialect.MAV_AUTOPILOT_ARDUPILOTMEGA)
    said = {}
    with (
        Monitor(
            tmp_path, f"udpin:{HOST}:{port}", *options, model="example-light-aircraft"
        ) as monitor,
        closing(mavutil.mavlink_connection(f"udpout:{HOST}:{port}")) as link,
    ):
        monitor.ready()
        began_s = time.monotonic()

        def has_heard_all():
            time.sleep(0.08)
            at_s = 20 * (time.monotonic() - began_s)  # the core waits a minute for the mass
            link.write(autopilot.packets(at_s, {"load_factor": 4 + at_s % 0.3, "airspeed": 60}))
            while message := link.recv_msg():
                said.setdefault(message.get_type(), []).append(message)
            texts = [message.text for message in said.get("STATUSTEXT", ())]
            return "lumon: exceedance: default" in texts and "COMMAND_LONG" in said

        wait_until(has_heard_all)
        monitor.terminate()
    asked_hz = {x.param1: 1e6 / x.param2 for x in said["COMMAND_LONG"]}
    assert {(x.command, x.target_system) for x in said["COMMAND_LONG"]} == {(511, 3)}
    assert asked_hz[dialect.MAVLINK_MSG_ID_RAW_IMU] >= 20
    assert dialect.MAVLINK_MSG_ID_VFR_HUD not in asked_hz
    life = said["NAMED_VALUE_FLOAT"][0]
    with Ledger(monitor.ledger) as ledger:
        limit = ledger.accounts("default")["wing-lug"].limit
    assert (life.name, life.value) == ("LIFE_USED", pytest.approx(25 / limit))
    assert "Q_ENABLE" in [message.param_id for message in said["PARAM_REQUEST_READ"]]


def test_two_engines_on_two_ports_of_two_protocols(tmp_path):
    options = ["--port", f"right={tmp_path / 'b'}", "--protocol", "text", "--protocol", "mavlink"]
    options += ["--watch", f"left={TWO_SPOOL}", "--watch", f"right={TWO_SPOOL}", "--listen-only"]
    with (
        closing(PseudoTerminal(tmp_path / "a")) as first,
        closing(PseudoTerminal(tmp_path / "b")) as second,
        Monitor(tmp_path, f"left={tmp_path / 'a'}", *options, model=None) as monitor,
    ):
        monitor.ready()
        play(SENDERS["text"].send(*flight()), first, math.inf, 0)
        play(SENDERS["mavlink"].send(*flight(100)), second, math.inf, 0)
        (left,), (right,) = (wait_until(lambda: monitor.runs(x)) for x in ("left", "right"))  # noqa: B023
        monitor.terminate()
    assert left.charges["fan-bore"].damage < right.charges["fan-bore"].damage
