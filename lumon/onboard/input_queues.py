"""Where the ports' bytes wait for the pipeline and for the journal. Adding them never blocks.

Both queues get the same events and the same segment boundaries, in one order. If the pipeline's is
full the bytes are dropped from both, so that they still agree. If only the journal's is full, the
accounts go on and the raw data get a hole.
"""

import math
import threading
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from lumon.onboard.segments import Checkpoint, Interrupted, Received

QUEUE_BYTES = 16 << 20  # three minutes at 921,600 baud
# What an event takes up beside its data.
_MEMORY_OVERHEAD_BYTES = 150
_SEGMENT_OVERHEAD_BYTES = 20
_TICK_S = 0.5


@dataclass(frozen=True)
class SegmentBoundary:
    """Marks the start of the next segment."""


@dataclass(frozen=True)
class Hole:
    """Marks a place where events were dropped."""


PipelineItem = Received | Interrupted | SegmentBoundary
JournalItem = Received | Interrupted | SegmentBoundary | Hole | Checkpoint
_Item = TypeVar("_Item")


@dataclass
class Queue(Generic[_Item]):
    """Items that wait for one consumer. Only `InputQueues` changes it, under its lock."""

    items: list[_Item] = field(default_factory=list)
    size_bytes: int = 0
    overflow_bytes: int = 0
    has_items: threading.Event = field(default_factory=threading.Event)

    def add(self, item: _Item, size_bytes: int = 0) -> None:
        self.items.append(item)
        self.size_bytes += size_bytes
        self.has_items.set()


class InputQueues:
    """The pipeline's queue and the journal's. Any thread may call any method."""

    def __init__(self, limit_bytes: int = QUEUE_BYTES) -> None:
        self.for_pipeline: Queue[PipelineItem] = Queue()
        self.for_journal: Queue[JournalItem] = Queue()
        self.segment_bytes = math.inf  # a new segment starts after so much data
        self._limit_bytes = limit_bytes
        self._lock = threading.Lock()
        self._bytes_in_segment = 0
        self._latest_s = -math.inf
        self._interrupted_ports: set[int] = set()

    def receive(self, data: bytes, now_s: float, port: int = 0) -> None:
        with self._lock:
            self._receive(data, now_s, port)

    def interrupt(self, port: int) -> None:
        """Note that this port's next bytes do not follow on from its last."""
        with self._lock:
            self._interrupted_ports.add(port)

    def tick(self, now_s: float) -> None:
        """Let the pipeline know that time has passed, unless data have told it so."""
        with self._lock:
            if now_s - self._latest_s >= _TICK_S:
                self._receive(b"", now_s, 0)

    def start_segment(self) -> None:
        with self._lock:
            self._add_boundary()

    def put_checkpoint(self, checkpoint: Checkpoint) -> None:
        """Queue a checkpoint for the journal, in place of any that still waits."""
        with self._lock:
            queue = self.for_journal
            queue.items = [item for item in queue.items if not isinstance(item, Checkpoint)]
            queue.add(checkpoint)

    def drain(self, queue: Queue[_Item]) -> list[_Item]:
        """Empty one of the two queues, and return what it held."""
        with self._lock:
            items = queue.items
            queue.items = []
            queue.size_bytes = 0
            queue.has_items.clear()
        return items

    def _receive(self, data: bytes, now_s: float, port: int) -> None:
        self._latest_s = max(self._latest_s, now_s)
        if self.for_pipeline.size_bytes + len(data) + _MEMORY_OVERHEAD_BYTES > self._limit_bytes:
            self.for_pipeline.overflow_bytes += len(data)
            if data:
                self._interrupted_ports.add(port)
            return
        if data and port in self._interrupted_ports:
            self._interrupted_ports.remove(port)
            self._add_event(Interrupted(self._latest_s, port), 0)
        self._add_event(Received(self._latest_s, data, port), len(data))

    def _add_event(self, event: Received | Interrupted, data_bytes: int) -> None:
        size_bytes = data_bytes + _MEMORY_OVERHEAD_BYTES
        self.for_pipeline.add(event, size_bytes)
        if self.for_journal.size_bytes + size_bytes <= self._limit_bytes:
            self.for_journal.add(event, size_bytes)
        else:
            self.for_journal.overflow_bytes += data_bytes
            if self.for_journal.items[-1:] != [Hole()]:
                self.for_journal.add(Hole())
        self._bytes_in_segment += data_bytes + _SEGMENT_OVERHEAD_BYTES
        if self._bytes_in_segment >= self.segment_bytes:
            self._add_boundary()

    def _add_boundary(self) -> None:
        self._bytes_in_segment = 0
        self.for_pipeline.add(SegmentBoundary())
        self.for_journal.add(SegmentBoundary())
