"""A CAN bus, by python-can, as a connection that gives the lines of `sources.can_frames`."""

import re
import time
from typing import NamedTuple

from lumon.errors import suggestion
from lumon.extras import needing
from lumon.onboard.settings import PortSettings
from lumon.sources.can_frames import CanFrame
from lumon.sources.protocols import Protocol

_ADDRESS = re.compile(r"(?:(\w+):(?!//)(.+)|([\w.-]+))")
_BUS_NAME = "can"
_MOST_FRAMES_A_READ = 2000
# A stamp so near the wall clock was taken from it.
_WALL_CLOCK_WITHIN_S = 60.0
_WALL_CLOCK_STEP_S = 0.05


class CanAddress(NamedTuple):
    interface: str  # python-can's name for the driver
    channel: str


def can_address(port: PortSettings) -> CanAddress | None:
    """Read INTERFACE:CHANNEL, or a SocketCAN device's name. Any other port gives lines itself."""
    match = _ADDRESS.fullmatch(port.url)
    if port.protocol != Protocol.CAN or match is None:
        return None
    interface, channel, device = match.groups()
    return CanAddress(interface, channel) if interface else CanAddress("socketcan", device)


def check_can_interface(address: CanAddress) -> None:
    """Raise `ValueError` if python-can has no such interface."""
    with needing("logs", "CAN"):
        from can.interfaces import VALID_INTERFACES
    if address.interface not in VALID_INTERFACES:
        hint = suggestion(address.interface, sorted(VALID_INTERFACES))
        raise ValueError(f"python-can has no interface {address.interface!r}; {hint}")


class CanBus:
    """Listens to a bus, and sends nothing. Raises `OSError` if it cannot be opened."""

    def __init__(self, address: CanAddress, bits_per_s: int | None) -> None:
        import can

        self._bus_fault = can.CanError
        self._steady_less_wall_s = time.monotonic() - time.time()
        options = {"bitrate": bits_per_s} if bits_per_s else {}
        if address.interface == "socketcan":
            options["fd"] = True  # it then passes both kinds of frame
        try:
            self._bus = can.Bus(address.channel, address.interface, None, True, **options)
        except (can.CanError, ImportError, ValueError) as error:
            raise OSError(str(error)) from error

    def fileno(self) -> None:
        """Have the bus polled. Some drivers hold frames of which their descriptor says nothing."""

    def read(self) -> bytes:
        lines: list[bytes] = []
        try:
            while len(lines) < _MOST_FRAMES_A_READ and (message := self._bus.recv(0)) is not None:
                if not message.is_error_frame:
                    frame = CanFrame(
                        time_us=round(self._steady_s(message.timestamp) * 1e6),
                        bus=_BUS_NAME,
                        identifier=message.arbitration_id,
                        is_extended=message.is_extended_id,
                        payload=bytes(message.data),
                    )
                    lines.append(frame.to_line())
        except self._bus_fault as error:
            if not lines:  # otherwise the next read meets it again
                raise OSError(str(error)) from error
        return b"".join(lines)

    def write(self, data: bytes) -> None:
        raise OSError("nothing is sent on a CAN bus")

    def close(self) -> None:
        self._bus.shutdown()

    def _steady_s(self, stamp_s: float) -> float:
        """Move a stamp off the wall clock, which may be wrong or be set. Keep an adapter's own."""
        if stamp_s <= 0:
            return time.monotonic()
        wall_s = time.time()
        steady_less_wall_s = time.monotonic() - wall_s
        if abs(stamp_s - wall_s) > _WALL_CLOCK_WITHIN_S:
            return stamp_s
        if abs(steady_less_wall_s - self._steady_less_wall_s) > _WALL_CLOCK_STEP_S:
            self._steady_less_wall_s = steady_less_wall_s
        return max(stamp_s + self._steady_less_wall_s, 0.0)
