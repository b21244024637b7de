"""The monitor without its threads: three tasks, each of which does what is due and returns.

They are `process`, `write_journal` and `keep_books`. `daemon.service` gives each a thread. The
tests call them in turn, with a disk that loses power.
"""

import logging
from collections.abc import Callable
from dataclasses import asdict
from typing import assert_never

from lumon.errors import LumonError
from lumon.onboard.bookkeeper import Bookkeeper
from lumon.onboard.counting.config import CountingConfig
from lumon.onboard.counting.pipeline import Pipeline
from lumon.onboard.disk import Disk
from lumon.onboard.health import Overflows, TaskHealth
from lumon.onboard.input_queues import InputQueues, SegmentBoundary
from lumon.onboard.journal import Journal
from lumon.onboard.recovery import Recovery
from lumon.onboard.segments import Checkpoint, Interrupted, Received, Started
from lumon.onboard.settings import Settings

# While raw data cannot be written, checkpoints this often protect the open run.
_CHECKPOINT_IN_HOLE_S = 10.0
_log = logging.getLogger(__name__)


class MonitorTasks:
    """The pipeline, the journal and the bookkeeper, joined by the input queues.

    Making one raises `LumonError` if the ledger refuses the configuration.
    """

    def __init__(
        self,
        disk: Disk,
        settings: Settings,
        config: CountingConfig,
        queues: InputQueues,
        started: Started,
    ) -> None:
        self._queues = queues
        self._started = started
        self._recovery = Recovery(disk, settings.raw_folder)
        self.bookkeeper = Bookkeeper(disk, settings, config)
        self.bookkeeper.prepare()
        quota_bytes = round(settings.quota_mb * 1e6)
        self.journal = Journal(disk, settings.raw_folder, quota_bytes, self._recovery.first_needed)
        self._segment = self.journal.number
        self._boundary_s = started.arrival_s
        self.journal.write([SegmentBoundary(), started], started.arrival_s, must_sync=True)
        self.pipeline = Pipeline()
        self.internal_faults = 0

    def recover(self, keep_books: Callable[[], None]) -> None:
        """Catch up with the journal. Do this before `process` and before booking on a thread."""
        self._restore()
        for event in self._recovery.events():
            self._guarded(self.pipeline.take, event)
            if self._submit_runs():
                keep_books()
        self._checkpoint_next_segment()
        self._guarded(self.pipeline.take, self._started)
        self._submit_runs()
        keep_books()

    def process(self, now_s: float) -> None:
        """Count the bytes that have arrived, and hand the closed runs to the bookkeeper."""
        if any(counter.is_timing_silence for counter in self.pipeline.counters.values()):
            self._queues.tick(now_s)
        for item in self._queues.drain(self._queues.for_pipeline):
            match item:
                case Received() | Interrupted():
                    self._guarded(self.pipeline.take, item)
                case SegmentBoundary():
                    self._checkpoint_next_segment()
                    self._boundary_s = now_s
                case _:
                    assert_never(item)
        self._guarded(self.pipeline.flush)
        has_closed_runs = self._submit_runs()
        is_checkpoint_due = self.journal.fault and now_s - self._boundary_s >= _CHECKPOINT_IN_HOLE_S
        # Without a checkpoint after each run, recovery could book again a run that was voided.
        if has_closed_runs or is_checkpoint_due:
            self._queues.start_segment()
            self._boundary_s = now_s

    def write_journal(self, now_s: float, must_sync: bool = False) -> None:
        """Write what waits for the journal."""
        self.journal.write(self._queues.drain(self._queues.for_journal), now_s, must_sync)
        self._queues.segment_bytes = self.journal.segment_bytes

    def keep_books(self, now_s: float, sync_journal: Callable[[], None]) -> None:
        """Book the closed runs, and pass on a checkpoint that may then be written.

        The journal is synced first, so that recovery finds a run just as it was booked.
        """
        if checkpoint := self.bookkeeper.attend(now_s, sync_journal):
            self._queues.put_checkpoint(checkpoint)

    def health(self) -> TaskHealth:
        books = self.bookkeeper
        journal = self.journal
        faults = {
            "runs cannot be booked": books.ledger_fault,
            "the ledger's copy cannot be written": books.copy_fault,
            "raw data are not being kept": journal.fault,
            "runs wait in the journal for a restart": books.overflow_runs,
            "internal faults, which the log shows": self.internal_faults,
        }
        problems = list(self.pipeline.problems())
        problems += [
            self.pipeline.about_port(feed.port, noise)
            for feed in self.pipeline.feeds
            if (noise := feed.noise.problem)
        ]
        problems += [f"{effect}: {cause}" for effect, cause in faults.items() if cause]
        runs = {asset: counter.open_run for asset, counter in self.pipeline.counters.items()}
        links = [asdict(feed.decoder.counts) for feed in self.pipeline.feeds]
        return TaskHealth(
            link={name: sum(link[name] for link in links) for name in links[0]},
            open_runs={asset: asdict(run) for asset, run in runs.items() if run},
            unbooked_runs=books.waiting_runs,
            raw_bytes=journal.stored_bytes,
            overflows=Overflows(
                unprocessed_bytes=self._queues.for_pipeline.overflow_bytes,
                unrecorded_bytes=self._queues.for_journal.overflow_bytes + journal.dropped_bytes,
                runs=books.overflow_runs,
            ),
            problems=problems,
        )

    def _restore(self) -> None:
        checkpoint = self._recovery.checkpoint
        self._recovery.checkpoint = None  # it can take up megabytes
        if checkpoint:
            self._guarded(self.pipeline.restore, checkpoint.state, checkpoint.spills)

    def _checkpoint_next_segment(self) -> None:
        self._segment += 1
        self._guarded(self.pipeline.flush)
        self._submit_runs()
        state = self.pipeline.save()
        self.bookkeeper.submit(Checkpoint(self._segment, state, self.pipeline.spills))

    def _submit_runs(self) -> bool:
        """Hand the closed runs to the bookkeeper, and return whether there were any."""
        runs = self.pipeline.collect()
        for run in runs:
            self.bookkeeper.submit(run)
        return bool(runs)

    def _guarded(self, work: Callable[..., object], *arguments: object) -> None:
        """Call `work`, and log a bug in it without raising it.

        The event that met the bug is in the journal, so raising would stop every later start too.
        """
        try:
            work(*arguments)
        except LumonError:
            raise
        except Exception:
            self.internal_faults += 1
            _log.exception("an internal fault; the monitor goes on, and the raw data are kept")
