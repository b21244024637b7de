"""`lumon monitor`: the threads, the clock and the signals.

    port     one for each; reads, from before the models and numba are loaded
    main     runs the cores, and feeds the watchdog
    journal  writes raw segments and the health file
    books    writes the ledger and its copy

A thread that dies or hangs ends the process, by an error or through the watchdog. The next start
recovers as it would from a power cut.
"""

from __future__ import annotations

import contextlib
import ctypes
import logging
import signal
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from lumon.errors import LumonError
from lumon.onboard.daemon import systemd
from lumon.onboard.daemon.connections import check_port
from lumon.onboard.daemon.port import PortReader
from lumon.onboard.disk import Disk
from lumon.onboard.health import Health, HealthFile
from lumon.onboard.input_queues import InputQueues
from lumon.onboard.settings import Settings

if TYPE_CHECKING:
    from lumon.onboard.daemon.talking import Talking
    from lumon.onboard.monitor_tasks import MonitorTasks

_PACE_S = 0.4  # the cores run no more often, since a pass costs the same for one frame or for ten
_BACKLOG_BYTES = 1 << 16
_IDLE_S = 0.25
_REPORT_S = 0.5
_JOURNAL_PATIENCE_S = 0.4  # accounts wait no longer for a stalled raw disk
_PORT_HUNG_S = 20.0
_LONE_SILENCE_S = 10.0
_STOP_PATIENCE_S = 15.0
_M_MMAP_THRESHOLD = -3  # from glibc's malloc.h
_MMAP_THRESHOLD_BYTES = 256 << 10
_log = logging.getLogger(__name__)


def _fix_mmap_threshold() -> None:
    """Make glibc give large blocks back to the system when they are freed.

    Left to adapt its threshold, it keeps the memory of every booked run.
    """
    with contextlib.suppress(AttributeError):  # another C library
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, _MMAP_THRESHOLD_BYTES)


class Service:
    """Runs the monitor's tasks on their threads, and reports on them."""

    def __init__(self, settings: Settings) -> None:
        for port in settings.ports:
            check_port(port)
        self._settings = settings
        self._started_s = time.monotonic()
        self._queues = InputQueues()
        self._ports = [
            PortReader(port, self._queues, number) for number, port in enumerate(settings.ports)
        ]
        self._must_stop = False  # not an Event, whose lock a signal handler could find taken
        self._sync_wanted = threading.Event()
        self._synced = threading.Event()
        self._health: Health | None = None  # waits to be written
        self._problems: list[str] = []
        self._workers: list[_Worker] = []

    def stop(self, *_: object) -> None:
        self._must_stop = True

    def handle_signals(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self.stop)

    def run(self) -> None:
        """Run until `stop` is called. Raises `LumonError` if the monitor cannot start."""
        _fix_mmap_threshold()
        for port in self._ports:
            port.start()
        try:
            self._run()
        finally:
            self._stop_ports()
            for worker in self._workers:
                worker.finish()

    def _run(self) -> None:
        # These load numba, which is slow, so they are imported once the port is being read.
        from lumon.onboard.daemon import startup
        from lumon.onboard.daemon.talking import Talking
        from lumon.onboard.monitor_tasks import MonitorTasks
        from lumon.onboard.warm_up import warm_up

        disk = Disk()
        settings = self._settings
        config = startup.load_config(settings)
        try:
            startup.make_folders(disk, settings, config)
            health_file = HealthFile(settings.ledger)
        except OSError as error:
            raise LumonError(f"{error.filename}: cannot be written: {error.strerror}") from error
        with contextlib.closing(health_file):
            health_file.write({})
            start = startup.new_start(config, self._started_s)
            try:
                tasks = MonitorTasks(disk, settings, config, self._queues, start)
            except LumonError as error:
                health_file.write({"problems": [f"it cannot start: {error}"]})
                raise
            journal = self._start_worker(
                "journal",
                self._queues.for_journal.has_items,
                lambda: self._write_journal(tasks, health_file),
            )
            models = {asset.model.fingerprint: asset.model for asset in config.assets.values()}
            for model in models.values():
                warm_up(model)
            tasks.recover(lambda: self._keep_books(tasks))
            books = self._start_worker(
                "books", tasks.bookkeeper.has_work, lambda: self._keep_books(tasks)
            )
            for port in self._ports:
                port.has_tried.wait(_IDLE_S)
            self._serve(tasks, Talking(settings, config, self._ports), health_file)
            self._shut_down(tasks, books, journal)

    def _shut_down(self, tasks: MonitorTasks, books: _Worker, journal: _Worker) -> None:
        """Count what has arrived, book it, and leave a checkpoint. An open run stays open."""
        systemd.notify("STOPPING=1")
        self._stop_ports()
        for port in self._ports:
            port.join(1.0)
        self._queues.start_segment()
        tasks.process(time.monotonic())
        books.finish()
        self._sync_wanted.set()
        self._report(tasks)
        journal.finish()
        _log.info("stopped")

    def _stop_ports(self) -> None:
        for port in self._ports:
            port.must_stop.set()

    def _serve(self, tasks: MonitorTasks, talking: Talking, health_file: HealthFile) -> None:
        from lumon.onboard.daemon.talking import pilot_report

        self._report(tasks)
        health_file.write(self._health or {})
        systemd.notify("READY=1")
        _log.info(
            "ready: watching %s on %s", ", ".join(self._settings.models), self._settings.port_urls
        )
        report_due_s = 0.0
        while not self._must_stop:
            self._queues.for_pipeline.has_items.wait(_IDLE_S)
            now_s = time.monotonic()
            tasks.process(now_s)
            if now_s >= report_due_s:
                report_due_s = now_s + _REPORT_S
                self._report(tasks)
                report = (
                    pilot_report(tasks, self._problems) if self._settings.reports_back else None
                )
                talking.talk(tasks.pipeline.feeds, now_s, report)
                self._feed_watchdog(now_s)
            if self._queues.for_pipeline.size_bytes < _BACKLOG_BYTES:
                time.sleep(max(now_s + _PACE_S - time.monotonic(), 0))

    def _feed_watchdog(self, now_s: float) -> None:
        for thread in (*self._ports, *self._workers):
            if not thread.is_alive():
                raise RuntimeError(f"the {thread.name} thread has died")
        if all(now_s - port.alive_s < _PORT_HUNG_S for port in self._ports):
            systemd.notify("WATCHDOG=1")

    def _report(self, tasks: MonitorTasks) -> None:
        """Log the problems that are new, and leave a report for the journal's thread to write."""
        health = tasks.health()
        health["problems"][:0] = [
            tasks.pipeline.about_port(number, problem)
            for number, port in enumerate(self._ports)
            if (problem := self._problem_of(port))
        ]
        silences_s = [time.monotonic() - port.heard_s for port in self._ports if port.heard_s]
        for problem in health["problems"]:
            if problem not in self._problems:
                _log.warning("%s", problem)
        if self._problems and not health["problems"]:
            _log.info("all is well again")
        self._problems = health["problems"]
        self._health = Health(
            **health,
            port=self._settings.port_urls,
            is_connected=not any(port.fault for port in self._ports),
            connections=sum(port.connections for port in self._ports),
            silent_s=round(min(silences_s), 1) if silences_s else None,
        )

    def _problem_of(self, port: PortReader) -> str:
        if port.fault:
            return f"waiting for the port: {port.fault}"
        latest_s = max(other.heard_s or 0.0 for other in self._ports)
        if latest_s - (port.heard_s or self._started_s) > _LONE_SILENCE_S:
            return "nothing comes, though another port is heard"
        return ""

    def _write_journal(self, tasks: MonitorTasks, health_file: HealthFile) -> None:
        # Taken first, so that a report never tells of bytes that the journal has yet to write.
        health = self._health
        self._health = None
        must_sync = self._sync_wanted.is_set()
        if must_sync:
            self._sync_wanted.clear()
        tasks.write_journal(time.monotonic(), must_sync)
        if must_sync:
            self._synced.set()
        if health:
            health_file.write(health)

    def _keep_books(self, tasks: MonitorTasks) -> None:
        tasks.keep_books(time.monotonic(), self._sync_journal)

    def _sync_journal(self) -> None:
        """Ask the journal's thread for a sync, and wait a short while for it."""
        self._synced.clear()
        self._sync_wanted.set()
        self._queues.for_journal.has_items.set()
        self._synced.wait(_JOURNAL_PATIENCE_S)

    def _start_worker(self, name: str, wake: threading.Event, task: Callable[[], None]) -> _Worker:
        worker = _Worker(name, wake, task)
        self._workers.append(worker)
        worker.start()
        return worker


class _Worker(threading.Thread):
    """A thread that does its task when woken, when idle for a while, and once more at the end."""

    def __init__(self, name: str, wake: threading.Event, task: Callable[[], None]) -> None:
        super().__init__(name=name, daemon=True)
        self._wake = wake
        self._task = task
        self._is_last_round = False

    def run(self) -> None:
        while not self._is_last_round:
            self._wake.wait(_IDLE_S)
            self._task()
        self._task()

    def finish(self) -> None:
        if not self._is_last_round:
            self._is_last_round = True
            self._wake.set()
            self.join(_STOP_PATIENCE_S)
