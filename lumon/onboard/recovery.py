"""Where the last monitor left off: its newest checkpoint, and the events that followed."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path

from lumon.onboard import segments
from lumon.onboard.disk import Disk
from lumon.onboard.segments import Checkpoint, Event, Segment
from lumon.onboard.spills import read_spills

_log = logging.getLogger(__name__)


class Recovery:
    """Finds the newest checkpoint in a folder of segments, and reads the events after it.

    Raises `RecordingError` if a newer lumon wrote the segments.
    """

    def __init__(self, disk: Disk, folder: Path) -> None:
        self._folder = folder
        self._numbers: list[int] = []
        self.checkpoint: Checkpoint | None = None
        for number in reversed(segments.segment_numbers(folder)):
            self._numbers.insert(0, number)
            # After a kill, a segment's end may be in the page cache only. It must be durable
            # before a run is booked from it.
            with contextlib.suppress(OSError):
                disk.sync(segments.segment_path(folder, number))
            segment = self._read(number)
            if segment.checkpoint:
                spills = read_spills(folder, segment.spill_digests)
                self.checkpoint = Checkpoint(number, segment.checkpoint, spills)
                break
        with contextlib.suppress(OSError):
            disk.sync(folder)

    @property
    def first_needed(self) -> int:
        """The number of the oldest segment that recovery reads, or 0 if there is none."""
        return self._numbers[0] if self._numbers else 0

    def events(self) -> Iterator[Event]:
        for number in self._numbers:
            yield from self._read(number).events

    def _read(self, number: int) -> Segment:
        path = segments.segment_path(self._folder, number)
        try:
            # This refuses a newer format. A damaged header is harmless: the name has the number.
            segments.read_header(path)
            return segments.read_segment(path, number)
        except OSError as error:
            _log.error("%s cannot be read: %s", path, error.strerror)
            return Segment()
