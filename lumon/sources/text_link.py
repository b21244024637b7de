"""Decodes lines of text: rows of numbers under a header, or pairs such as `n2=85.1`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from lumon.dates import is_date
from lumon.kernels.clock import LARGEST_TIME_S
from lumon.parsing import timestamps, units
from lumon.parsing.headers import Column, columns_of, is_data, units_in_row
from lumon.parsing.text import fold_name
from lumon.recordings.columns import TIME_NAMES
from lumon.sources.decoder import Listener
from lumon.sources.dictionary import Encoding, WireChannel
from lumon.sources.line_link import LineLink, LineState
from lumon.sources.protocols import PortConfig
from lumon.sources.sensor_clock import SensorClock
from lumon.sources.text_lines import cells_of, checked, number, pairs_of

# A microcontroller's clocks are named by their units.
_UPTIME_NAMES = ("millis", "micros")
_TIME_NAMES = (*_UPTIME_NAMES, "ms", "us", *TIME_NAMES)
# Lines with no time that arrive together are spread back over at most so long.
_LONGEST_BURST_S = 1.0


@dataclass
class _State(LineState):
    header: list[WireChannel] = field(default_factory=list)
    # The last line of words. It becomes the header if the next row of numbers fits it.
    offered_header: list[Column] = field(default_factory=list)
    has_checksums: bool = False
    is_timed_by_arrival: bool = False
    lines_arrival_s: float | None = None  # when the last lines came


class _Layout(NamedTuple):
    """Where the cells of a line go."""

    indexes: list[int]  # in the dictionary
    time_column: int | None
    seconds_per_unit: float  # of that column
    is_uptime: bool


def _channel(column: Column) -> WireChannel:
    name, unit = column.name_and_unit
    return WireChannel(name, unit, Encoding.FLOAT64, aliases=(column.header,))


@lru_cache(maxsize=256)
def _channels(headers: tuple[str, ...]) -> tuple[WireChannel, ...]:
    return tuple(map(_channel, columns_of(headers)))


def seconds_per(unit: str) -> float | None:
    """Return the length of a unit of time, or None if it is none."""
    conversion = units.conversion(units.find_unit(unit), units.find_unit("s"))
    return conversion.scale if conversion else None


class TextLink(LineLink[_State]):
    """Reads lines, as the port's `columns`, `time_name` and `time_unit` say."""

    def __init__(self, listener: Listener, config: PortConfig) -> None:
        columns = config.columns
        super().__init__(listener, _State(header=list(_channels(tuple(cells_of(columns))))))
        self._is_header_fixed = bool(columns)
        self._time_names = (fold_name(config.time_name),) if config.time_name else _TIME_NAMES
        self._time_unit = config.time_unit
        self._is_time_named_as_uptime = False  # in the row at hand
        self._layouts: dict[tuple[WireChannel, ...], _Layout] = {}

    def interrupt(self) -> None:
        super().interrupt()
        self._state.has_checksums = False  # the sender may have been changed

    def forget_arrivals(self) -> None:
        super().forget_arrivals()
        self._state.lines_arrival_s = None
        if self._state.is_timed_by_arrival:
            self._state.clock = None

    @property
    def _is_clock_uptime(self) -> bool:
        return self._is_time_named_as_uptime

    def _take_lines(self, lines: list[bytes], is_first_cut: bool, arrival_s: float) -> None:
        state = self._state
        waited_s = math.inf if state.lines_arrival_s is None else arrival_s - state.lines_arrival_s
        state.lines_arrival_s = arrival_s
        for count, line in enumerate(lines, 1):
            sent_s = arrival_s - min(waited_s, _LONGEST_BURST_S) * (1 - count / len(lines))
            self._take_line(line, is_first_cut and count == 1, sent_s, arrival_s)

    def _take_line(self, raw: bytes, may_be_cut: bool, sent_s: float, arrival_s: float) -> None:
        state = self._state
        line = checked(raw)
        if line is None or not line.text.expandtabs().isprintable():
            if not may_be_cut:
                self._note_damage()
            return
        state.has_checksums |= line.has_checksum
        cells = cells_of(line.text.lstrip("# "))
        pairs = pairs_of(cells)
        if line.text.startswith("#") or not is_data(list(pairs.values()) if pairs else cells):
            self._take_words(cells)
        elif may_be_cut and not line.has_checksum:
            pass  # 85.1 may be the end of 185.1
        elif state.has_checksums and not line.has_checksum:
            self._note_damage()
        elif pairs:
            self._take_row(_channels(tuple(pairs)), list(pairs.values()), sent_s, arrival_s)
        elif self._fits_header(cells):
            self._take_row(tuple(state.header), cells, sent_s, arrival_s)

    def _take_words(self, cells: list[str]) -> None:
        """Keep a line that may be a header or its row of units. It may also be a mere remark."""
        state = self._state
        if self._is_header_fixed:
            return
        offered = state.offered_header
        with_units = units_in_row(cells, offered) if len(cells) == len(offered) else None
        if with_units or len(cells) > 1 or not offered:
            state.offered_header = with_units or columns_of(cells)

    def _fits_header(self, cells: list[str]) -> bool:
        """Tell whether a row has a cell for each column, of a new header if one was just sent."""
        state = self._state
        offered = list(map(_channel, state.offered_header))
        state.offered_header = []
        if _has_cells_for(offered, cells) and self._is_header(offered):
            state.header = offered
            self._layouts = {}
            self._announce(list(dict.fromkeys(offered)))
        width = len(state.header)
        if _has_cells_for(state.header, cells):
            return True
        if width:
            self._note_damage()
            state.problem = f"a line has {len(cells)} cells, but the header has {width}"
        else:
            self._refuse("lines of numbers come, but no header; name their columns with --columns")
        return False

    def _is_header(self, offered: list[WireChannel]) -> bool:
        """Tell a new header from a remark: it names a column that is known, if any is read."""
        state = self._state
        if offered == state.header:
            return False
        is_any_read = any(map(self._listener.wants, range(len(state.channels))))
        known = {fold_name(channel.name) for channel in state.header}
        return not is_any_read or any(fold_name(channel.name) in known for channel in offered)

    def _take_row(
        self, channels: tuple[WireChannel, ...], cells: list[str], sent_s: float, arrival_s: float
    ) -> None:
        state = self._state
        layout = self._layout(channels)
        if layout is None:
            return
        if layout.time_column is None and self._time_names != _TIME_NAMES and not state.clock:
            self._refuse(f"the lines have no time called {self._time_names[0]!r}; see --map time")
            return
        time_s = sent_s
        if layout.time_column is not None:
            time_s = _time_s(cells[layout.time_column], layout.seconds_per_unit)
        if not abs(time_s) < LARGEST_TIME_S:
            self._note_damage()
            state.problem = "a line's time cannot be read; give its unit with --unit time=UNIT"
            return
        is_timed_by_arrival = layout.time_column is None
        if is_timed_by_arrival and state.clock and not state.is_timed_by_arrival:
            time_s = state.clock.counter_us / 1e6  # a line of pairs may leave its time out
        else:
            state.is_timed_by_arrival = is_timed_by_arrival
        self._is_time_named_as_uptime = layout.is_uptime
        state.counts.frames += 1
        state.problem = ""
        values = {
            index: number(cell)
            for index, cell in zip(layout.indexes, cells, strict=False)
            if cell and self._listener.wants(index)
        }
        self._take_stamped(round(time_s * 1e6), values, arrival_s)

    def _follow(self, stamp_us: int, arrival_s: float) -> SensorClock:
        clock = super()._follow(stamp_us, arrival_s)
        if is_date(stamp_us / 1e6):
            self._set_date(clock, stamp_us)
        return clock

    def _layout(self, channels: tuple[WireChannel, ...]) -> _Layout | None:
        if channels not in self._layouts:
            indexes = self._indexes_of(channels)
            if indexes is None:
                return None
            column = _time_column(channels, self._time_names)
            unit = self._time_unit
            if column is not None:
                unit = unit or channels[column].unit or channels[column].name
            is_uptime = column is not None and fold_name(channels[column].name) in _UPTIME_NAMES
            self._layouts[channels] = _Layout(indexes, column, seconds_per(unit) or 1.0, is_uptime)
        return self._layouts[channels]


def _has_cells_for(header: Sequence[WireChannel], cells: Sequence[str]) -> bool:
    """A row may end in a delimiter that its header lacks."""
    return 0 < len(header) <= len(cells) and not any(cells[len(header) :])


def _time_column(channels: Sequence[WireChannel], names: Sequence[str]) -> int | None:
    """Return the place of the column with the best name for a time, unless its unit is no time."""
    for name in names:
        for column, channel in enumerate(channels):
            is_other_quantity = units.is_known(channel.unit) and not seconds_per(channel.unit)
            if fold_name(channel.name) == name and not (channel.unit and is_other_quantity):
                return column
    return None


def _time_s(cell: str, seconds_per_unit: float) -> float:
    """Read a count, or a date and time in the order of ISO 8601. It is NaN otherwise."""
    count = number(cell)
    if not math.isnan(count):
        return count * seconds_per_unit
    return math.nan if timestamps.is_local(cell) else timestamps.to_seconds(cell, "")
