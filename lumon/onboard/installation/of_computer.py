"""Checks the flight computer: its disks, its kernel cache, and the parts in its ledger."""

import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from numba.core import event

from lumon.accounting.facts import is_stand_in
from lumon.accounting.findings.finding import Kind
from lumon.errors import LumonError
from lumon.kernels.cache import writable_cache_folder
from lumon.ledger.ledger import Ledger, rehearse
from lumon.onboard.bookkeeper import enrol_assets
from lumon.onboard.counting.config import CountingConfig
from lumon.onboard.installation.result import Result, Verdict
from lumon.onboard.settings import Settings, state_folder
from lumon.onboard.warm_up import warm_up

_SPARE_MB = 100
_MOUNTS = Path("/proc/self/mounts")
_VERDICTS_OF_FILE_SYSTEMS = {
    "tmpfs": Verdict.FAULT,
    "ramfs": Verdict.FAULT,
    "overlay": Verdict.WARNING,  # its upper layer may be on a disk
    "vfat": Verdict.WARNING,  # it has no journal
    "exfat": Verdict.WARNING,
}


def check_disks(settings: Settings) -> Iterator[Result]:
    stored_mb = sum(path.stat().st_size for path in settings.raw_folder.glob("*")) / 1e6
    for what, folder, needed_mb in (
        ("the ledger", settings.ledger.parent, _SPARE_MB),
        ("raw data", settings.raw_folder, _SPARE_MB + settings.quota_mb - stored_mb),
        ("the ledger's copy", settings.copy_folder, _SPARE_MB),
    ):
        yield _folder(what, folder, needed_mb, settings)


def check_kernels(config: CountingConfig) -> Iterator[Result]:
    """Load the kernels, and so compile those that the cache lacks."""
    with event.install_recorder("numba:compile") as compilations:
        for asset in config.assets.values():
            warm_up(asset.model)
    folder = writable_cache_folder()
    if not compilations.buffer:
        yield Result("kernels", Verdict.OK, "all were in the cache")
    elif folder:
        yield Result("kernels", Verdict.OK, f"some had to be compiled, and are now in {folder}")
    else:
        text = "they cannot be kept, so every start will compile them; set NUMBA_CACHE_DIR"
        yield Result("kernels", Verdict.FAULT, text)


def check_parts(settings: Settings, config: CountingConfig) -> list[Result]:
    """Enrol the assets as a monitor would, and take that back."""

    def enrol_and_check(ledger: Ledger) -> list[Result]:
        enrol_assets(ledger, settings, config)
        return [result for asset in config.assets for result in _parts(ledger, asset)]

    try:
        return rehearse(settings.ledger, enrol_and_check)
    except LumonError as error:
        return [Result("ledger", Verdict.FAULT, str(error))]


def _parts(ledger: Ledger, asset: str) -> Iterator[Result]:
    accounts = ledger.accounts(asset).values()
    if unnamed := sorted({x.part for x in accounts if is_stand_in(x.serial, x.part)}):
        yield Result("serials", Verdict.FAULT, f"{asset}: give a --serial for {', '.join(unnamed)}")
    else:
        yield Result("serials", Verdict.OK, f"{asset}: every part has its serial number")
    faults = [
        finding.text
        for finding in ledger.findings()
        if finding.asset == asset and finding.kind in (Kind.LIFE_UNKNOWN, Kind.EXPIRED)
    ]
    for text in faults:
        yield Result("balances", Verdict.FAULT, text)
    if not faults:
        yield Result("balances", Verdict.OK, f"{asset}: every area has a balance, and life left")


def _folder(what: str, folder: Path, needed_mb: float, settings: Settings) -> Result:
    """A monitor makes its own folders, and the last level of one that was chosen for it."""
    place = f"{folder}, for {what},"
    if not folder.exists() and folder != settings.ledger.parent:
        is_own = folder.parent == state_folder(settings.ledger)
        folder = settings.ledger.parent if is_own else folder.parent
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        return Result("disk", Verdict.FAULT, f"{place} cannot be written")
    file_system = _file_system(folder)
    if verdict := _VERDICTS_OF_FILE_SYSTEMS.get(file_system):
        return Result(
            "disk", verdict, f"{place} is on {file_system}, and may not outlast a power cut"
        )
    free_mb = shutil.disk_usage(folder).free / 1e6
    text = f"{place} has {free_mb:,.0f} MB free"
    if free_mb < needed_mb:
        verdict = Verdict.FAULT if free_mb < _SPARE_MB else Verdict.WARNING
        return Result("disk", verdict, f"{text}, and should have {needed_mb:,.0f} MB")
    return Result("disk", Verdict.OK, text)


def _file_system(folder: Path) -> str:
    """Return the type of the file system that holds the folder, or "" if that cannot be told."""
    try:
        mounts = [line.split() for line in os.fsdecode(_MOUNTS.read_bytes()).splitlines()]
    except OSError:
        return ""
    kinds = {
        Path(re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), mount[1])): mount[2]
        for mount in mounts
    }
    folder = folder.resolve()
    return next((kinds[path] for path in (folder, *folder.parents) if path in kinds), "")
