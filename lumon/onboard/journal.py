"""Writing raw segments, under a quota and above a floor of free space.

Invariants:
- What was received is durable within `SYNC_S` and the time that a sync takes.
- No segment is deleted before a later one has a durable checkpoint, since recovery needs it.
- A spill is durable before the first checkpoint that names it.
- No fault of the disk is raised. It makes a hole, which ends at the next segment.
"""

import contextlib
import math
from collections.abc import Iterable
from pathlib import Path
from typing import assert_never

from lumon.onboard import segments
from lumon.onboard.disk import Disk
from lumon.onboard.input_queues import Hole, JournalItem, SegmentBoundary
from lumon.onboard.segments import Checkpoint, Event, Header, Interrupted, Received, Started
from lumon.onboard.spills import SpillFile, spill_files

SYNC_S = 1.0
# The free space below which each thing happens. What is left at the end is for the ledger.
_DELETE_SEGMENTS_BELOW_BYTES = 32 << 20
_STOP_EVENTS_BELOW_BYTES = 4 << 20
_STOP_CHECKPOINTS_BELOW_BYTES = 1 << 20
_BLOCK_BYTES = 16 << 10  # compression gains little beyond this, and damage costs a whole block
_SEGMENT_BYTES = 2 << 20  # recovery takes as long as one segment takes to process


class Journal:
    """Writes segments, numbering them on from those that are in the folder.

    The segments from number `needed_from` on are kept for recovery, until a newer checkpoint is
    durable.
    """

    def __init__(self, disk: Disk, folder: Path, quota_bytes: int, needed_from: int) -> None:
        self._disk = disk
        self._folder = folder
        self._quota_bytes = quota_bytes
        self._sizes = {n: _size(self._path(n)) for n in segments.segment_numbers(folder)}
        self.number = max(self._sizes, default=0)
        self._spill_sizes = {file: _size(file.path(folder)) for file in spill_files(folder)}
        self.stored_bytes = sum(self._sizes.values()) + sum(self._spill_sizes.values())
        self.fault = ""  # why the current segment has a hole
        self.dropped_bytes = 0
        self._needed_from = needed_from
        self._checkpoint_bytes = 0
        self._open_run_bytes = 0  # the last checkpoint, with its spills
        self._digests_in_use: set[str] = set()
        self._block: list[Event] = []
        self._block_bytes = 0
        self._unwritten: list[bytes] = []  # packed records, gathered into one write
        self._unsynced: dict[Path, None] = {}  # an ordered set
        self._sync_due_s = math.inf

    @property
    def segment_bytes(self) -> int:
        """The size at which a segment should end.

        It grows with the checkpoints, so that they add at most half to what is written.
        """
        return max(min(_SEGMENT_BYTES, self._quota_bytes // 8), 2 * self._checkpoint_bytes)

    def write(
        self, items: Iterable[JournalItem | Started], now_s: float, must_sync: bool = False
    ) -> None:
        """Write the items in order, and sync them if that is due or `must_sync` is set."""
        for item in items:
            match item:
                case Started():
                    self._end_block()
                    self._unwritten.append(segments.pack_record(item, self.number))
                case Received() | Interrupted():
                    self._add_to_block(item)
                case Checkpoint():
                    self._write_events()
                    self._write_checkpoint(item)
                case Hole():
                    self._write_events()
                    self.fault = self.fault or "the disk is too slow"
                case SegmentBoundary():
                    self._write_events()
                    self._start_segment()
                case _:
                    assert_never(item)
        self._write_events()
        if self._unsynced:
            self._sync_due_s = min(self._sync_due_s, now_s + SYNC_S)
            if must_sync or now_s >= self._sync_due_s:
                self._sync()

    def make_room(self, wanted_bytes: int = 0) -> int:
        """Delete the oldest segments as needed, and return the space that is then free."""
        # A checkpoint holds the open run, which the ledger and its copy will need room for.
        floor_bytes = _DELETE_SEGMENTS_BELOW_BYTES + 3 * self._open_run_bytes + wanted_bytes
        free_bytes = self._disk.free_bytes(self._folder)
        while self._sizes and (
            free_bytes < floor_bytes or self.stored_bytes + wanted_bytes > self._quota_bytes
        ):
            oldest = min(self._sizes)
            if oldest >= self._needed_from:
                break
            self._disk.remove(self._path(oldest))
            self._unsynced.pop(self._path(oldest), None)
            self.stored_bytes -= self._sizes.pop(oldest)
            self._delete_unneeded_spills()
            free_bytes = self._disk.free_bytes(self._folder)
        return free_bytes

    def _start_segment(self) -> None:
        """Go on to the next segment. After a hole, its file is made only by its first write."""
        self.number += 1
        follows_hole = bool(self.fault)
        self.fault = ""
        with contextlib.suppress(OSError):
            self._disk.make_folder(self._folder)
            if not follows_hole:
                self._append(self.number, b"", follows_hole=False)

    def _add_to_block(self, event: Received | Interrupted) -> None:
        self._block.append(event)
        if isinstance(event, Received):
            self._block_bytes += len(event.data)
        if self._block_bytes >= _BLOCK_BYTES:
            self._end_block()

    def _end_block(self) -> None:
        if self._block:
            self._unwritten.append(segments.pack_block(self._block, self.number))
        self._block = []
        self._block_bytes = 0

    def _write_events(self) -> None:
        self._end_block()
        data = b"".join(self._unwritten)
        self._unwritten = []
        if data and not self.fault:
            try:
                if self.make_room(len(data)) < _STOP_EVENTS_BELOW_BYTES + len(data):
                    self.fault = "the disk is nearly full, and the accounts come first"
                elif self.stored_bytes + len(data) > self._quota_bytes:
                    self.fault = "the quota is taken up by what recovery needs"
                else:
                    self._append(self.number, data)
            except OSError as error:
                self.fault = f"{self._folder}: {error.strerror}"
        if self.fault:
            self.dropped_bytes += len(data)

    def _write_checkpoint(self, checkpoint: Checkpoint) -> None:
        data = segments.pack_block([checkpoint], checkpoint.segment)
        self._checkpoint_bytes = len(data)
        self._open_run_bytes = len(checkpoint.state) + sum(map(len, checkpoint.spills.values()))
        self._digests_in_use = set(checkpoint.spills)
        stored = {file.digest for file in self._spill_sizes}
        new = {digest: spill for digest, spill in checkpoint.spills.items() if digest not in stored}
        size_bytes = len(data) + sum(map(len, new.values()))
        with contextlib.suppress(OSError):  # the checkpoint before still holds
            if self.make_room(size_bytes) >= _STOP_CHECKPOINTS_BELOW_BYTES + size_bytes:
                for digest, spill in new.items():
                    self._store_spill(SpillFile(checkpoint.segment, digest), spill)
                self._append(checkpoint.segment, data)
                if self._sync():
                    self._needed_from = checkpoint.segment
                    self.make_room()

    def _store_spill(self, file: SpillFile, spill: bytes) -> None:
        self._disk.store(file.path(self._folder), spill)
        self._spill_sizes[file] = len(spill)
        self.stored_bytes += len(spill)

    def _delete_unneeded_spills(self) -> None:
        """Delete those from before the oldest segment, unless its checkpoint needs them."""
        oldest = min(self._sizes, default=0)
        earlier = [file for file in self._spill_sizes if file.segment < oldest]
        if not earlier:
            return
        segment = segments.read_segment(self._path(oldest), oldest)
        needed = {*segment.spill_digests, *self._digests_in_use}
        for file in earlier:
            if segment.checkpoint and file.digest not in needed:
                self._disk.remove(file.path(self._folder))
                self.stored_bytes -= self._spill_sizes.pop(file)

    def _append(self, number: int, data: bytes, follows_hole: bool = True) -> None:
        path = self._path(number)
        is_new = _size(path) == 0
        if is_new:
            data = segments.pack_header(Header(number, follows_hole)) + data
        try:
            self._disk.append(path, data)
        finally:
            size_bytes = _size(path)
            self.stored_bytes += size_bytes - self._sizes.get(number, 0)
            self._sizes[number] = size_bytes
        self._unsynced[path] = None
        if is_new:
            self._unsynced[self._folder] = None

    def _sync(self) -> bool:
        """Make all that was written durable, and return whether that worked."""
        paths = self._unsynced
        self._unsynced = {}
        self._sync_due_s = math.inf
        try:
            for path in paths:
                self._disk.sync(path)
        except OSError as error:  # Linux drops what it could not write, so a retry proves nothing
            self.fault = f"{self._folder}: {error.strerror}"
            return False
        return True

    def _path(self, number: int) -> Path:
        return segments.segment_path(self._folder, number)


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0
