"""Decodes a CAN bus by a DBC. Each signal of each sender is a channel."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from lumon.recordings.recorders.dbc import Dbc, Sender, signal_value
from lumon.sources.can_frames import CanFrame, parse_frame
from lumon.sources.decoder import Listener
from lumon.sources.dictionary import Encoding, WireChannel
from lumon.sources.line_link import LineLink, LineState

if TYPE_CHECKING:
    from cantools.database import Message

_MOST_BUSES = 16
_SAME_CLOCK_WITHIN_S = 30.0


@dataclass
class _State(LineState):
    buses: list[str] = field(default_factory=list)  # in the order in which they were heard


class CanLink(LineLink[_State]):
    """Reads the lines of `can_frames`. Raises `LumonError` if the DBC is not valid."""

    def __init__(self, listener: Listener, dbc_text: str) -> None:
        super().__init__(listener, _State())
        self._dbc = Dbc(dbc_text)
        self._signal_indexes: dict[Sender, list[int]] = {}

    def forget_arrivals(self) -> None:
        """End the time line too, if its stamps were those of the monitor's steady clock."""
        state = self._state
        if state.clock and state.arrival_s is not None:
            stamp_s = state.clock.counter_us / 1e6
            if abs(stamp_s - state.arrival_s) < _SAME_CLOCK_WITHIN_S:
                state.clock = None
        super().forget_arrivals()

    def _take_lines(self, lines: list[bytes], is_first_cut: bool, arrival_s: float) -> None:
        for number, line in enumerate(lines):
            if frame := parse_frame(line.strip()):
                self._state.counts.frames += 1
                self._take(frame, arrival_s)
            elif number or not is_first_cut:
                self._note_damage()

    def _take(self, frame: CanFrame, arrival_s: float) -> None:
        state = self._state
        if frame.bus not in state.buses and len(state.buses) < _MOST_BUSES:
            state.buses.append(frame.bus)
        found = None
        if frame.payload and frame.bus in state.buses:
            bus_number = state.buses.index(frame.bus) + 1
            found = self._dbc.find(bus_number, frame.identifier, frame.is_extended)
        if found is None:
            # A bus carries much that the DBC need not describe.
            state.counts.undecoded += 1
            if not state.channels:
                state.problem = "CAN frames come, but the DBC describes none of them"
            return
        sender, message = found
        if indexes := self._indexes_of_signals(sender, message):
            state.problem = ""
            values = {
                index: value
                for index, signal in zip(indexes, message.signals, strict=True)
                if self._listener.wants(index)
                and (value := signal_value(message, signal, frame.payload)) is not None
            }
            self._take_stamped(frame.time_us, values, arrival_s)

    def _indexes_of_signals(self, sender: Sender, message: "Message") -> list[int] | None:
        if sender not in self._signal_indexes:
            channels = [
                WireChannel(
                    signal.name,
                    signal.unit or "",
                    Encoding.FLOAT64,
                    aliases=(f"{message.name}.{signal.name}", f"{sender.place}/{signal.name}"),
                )
                for signal in message.signals
            ]
            indexes = self._indexes_of(channels)
            if indexes is None:
                return None
            self._signal_indexes[sender] = indexes
        return self._signal_indexes[sender]
