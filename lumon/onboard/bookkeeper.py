"""Getting closed runs into the ledger and its copy, whatever state those are in.

Invariant: a checkpoint is released only when every run before it is durable, in the ledger or among
the unbooked. So a run that is not is found again by recovery, and the ledger knows one that is.
"""

import logging
import math
import threading
from collections import deque
from collections.abc import Callable

from lumon.errors import LedgerError, LumonError
from lumon.ledger.database import DamagedLedgerError, UnavailableLedgerError
from lumon.ledger.ledger import Ledger, check_default_asset
from lumon.onboard.counting.config import CountingConfig
from lumon.onboard.counting.pipeline import ClosedRun
from lumon.onboard.disk import Disk
from lumon.onboard.ledger_copy import LedgerCopy
from lumon.onboard.segments import Checkpoint
from lumon.onboard.settings import Settings, state_folder
from lumon.onboard.unbooked import Unbooked

MOST_RUNS_IN_MEMORY = 32
_RETRY_S = 2.0
_LOOK_AFTER_S = 60.0
_log = logging.getLogger(__name__)


def enrol_assets(ledger: Ledger, settings: Settings, config: CountingConfig) -> None:
    """Enrol the monitor's assets, with serial numbers and openings only for what is new.

    So a unit's command line still works after a part has been swapped.
    """
    with ledger.transaction():
        if not settings.is_asset_named:
            check_default_asset(ledger, settings.ledger)
        known = ledger.assets()
        for asset, watched in config.assets.items():
            old = ledger.accounts(asset) if asset in known else {}
            old_parts = {account.part for account in old.values()}
            serials = settings.for_asset(asset, settings.serials)
            openings = settings.for_asset(asset, settings.openings)
            for part, serial in sorted({(x.part, x.serial) for x in old.values()}):
                if serials.get(part, serial) != serial:
                    _log.info("the %s of %s is %s, whatever --serial says", part, asset, serial)
            ledger.enrol(
                asset,
                watched.model,
                serials={part: x for part, x in serials.items() if part not in old_parts},
                openings={area: x for area, x in openings.items() if area not in old},
                reason=settings.adopt_model,
            )


class Bookkeeper:
    """One thread may submit while another attends."""

    def __init__(self, disk: Disk, settings: Settings, config: CountingConfig) -> None:
        self._settings = settings
        self._config = config
        self._copy = LedgerCopy(disk, settings.ledger, settings.copy_folder)
        self._unbooked = Unbooked(disk, state_folder(settings.ledger) / "unbooked")
        self._runs: deque[ClosedRun] = deque()
        self._checkpoints: deque[Checkpoint] = deque(maxlen=1)
        self._is_enrolled = False
        self._due_s = -math.inf
        self._runs_on_disk = 0
        self._has_restored_in_vain = False
        self.has_work = threading.Event()
        self.overflow_runs = 0
        # By asset, the largest share that any of its accounts has used of its released life.
        self.life_used: dict[str, float] = {}
        self.ledger_fault = ""
        self.copy_fault = ""

    @property
    def waiting_runs(self) -> int:
        return len(self._runs) + self._runs_on_disk

    def prepare(self) -> None:
        """Raises `LedgerError` for a refusal, which waiting would not mend."""
        try:
            self._with_sound_ledger(lambda ledger: None)
        except (UnavailableLedgerError, DamagedLedgerError, OSError) as error:
            self.ledger_fault = str(error)

    def submit(self, item: ClosedRun | Checkpoint) -> None:
        if isinstance(item, Checkpoint):
            self._checkpoints.append(item)
        elif len(self._runs) < MOST_RUNS_IN_MEMORY:
            self._runs.append(item)
        else:
            self.overflow_runs += 1
        self.has_work.set()

    def attend(self, now_s: float, before_booking: Callable[[], None]) -> Checkpoint | None:
        """Do what is due, and return a checkpoint that may now be written."""
        self.has_work.clear()
        checkpoint = self._checkpoints.pop() if self._checkpoints else None
        if self._runs:
            before_booking()
        if self._runs or now_s >= self._due_s:
            self._book()
            self._due_s = now_s + (_RETRY_S if self.ledger_fault else _LOOK_AFTER_S)
        if not (self._runs or self.overflow_runs):
            return checkpoint
        if checkpoint and not self._checkpoints:
            self._checkpoints.append(checkpoint)
        return None

    def _book(self) -> None:
        try:
            self._with_sound_ledger(self._book_waiting)
            self.ledger_fault = ""
        except (LumonError, OSError) as error:
            self.ledger_fault = str(error)
        try:
            while self._runs and self.ledger_fault:
                self._unbooked.add(self._runs[0])
                self._runs.popleft()
        except OSError as error:
            self.ledger_fault += f"; nor can runs be put by: {error.strerror}"
        self._runs_on_disk = len(self._unbooked.paths())

    def _book_waiting(self, ledger: Ledger) -> None:
        for run in self._unbooked.hand_over():
            _book_run(ledger, run)
            self._update_copy()
        while self._runs:
            _book_run(ledger, self._runs[0])
            self._runs.popleft()

    def _with_sound_ledger(self, work: Callable[[Ledger], None]) -> None:
        try:
            if self._copy.is_ahead():
                raise DamagedLedgerError(str(self._settings.ledger), "it lacks entries")
            self._with_ledger(work)
        except DamagedLedgerError as error:
            if self._has_restored_in_vain:  # trying again would only fill the disk with old files
                raise
            try:
                aside = self._copy.restore()
            except LedgerError as failure:
                name = str(self._settings.ledger)
                raise DamagedLedgerError(name, f"{error.cause} ({failure})") from failure
            kept = f"; the old file is {aside}" if aside else ""
            _log.warning("the ledger was restored from its copy, since %s%s", error.cause, kept)
            self._has_restored_in_vain = True
            self._with_ledger(work)
        self._has_restored_in_vain = False

    def _with_ledger(self, work: Callable[[Ledger], None]) -> None:
        # Opened anew each time, since a file that was deleted would go on working unseen.
        with Ledger(self._settings.ledger, create=True) as ledger:
            if not (self._is_enrolled and len(self._copy)):
                enrol_assets(ledger, self._settings, self._config)
                self._is_enrolled = True
            work(ledger)
            if self._settings.reports_back:
                self.life_used = {asset: _life_used(ledger, asset) for asset in self._config.assets}
        self._update_copy()

    def _update_copy(self) -> None:
        try:
            self._copy.update()
            self.copy_fault = ""
        except OSError as error:
            self.copy_fault = f"{self._settings.copy_folder}: {error.strerror}"


def _life_used(ledger: Ledger, asset: str) -> float:
    accounts = ledger.accounts(asset).values()
    return max((account.consumed / account.limit for account in accounts), default=0.0)


def _book_run(ledger: Ledger, run: ClosedRun) -> None:
    with ledger.transaction():
        if run.asset not in ledger.assets():
            ledger.enrol(run.asset, run.model)
        (booking,) = ledger.book(run.asset, [run.record], flown_with=run.model)
    if not booking.is_duplicate:
        flags = "".join(f", {flag}" for flag in run.record.flags)
        _log.info(
            "booked run %d of %s: %.0f s%s", booking.number, run.asset, run.record.duration_s, flags
        )
