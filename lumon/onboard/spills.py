"""The files beside the raw segments that hold the closed cycles of a long run, each written once.

A checkpoint names the spills that it needs by their digests. A file's name is the number of the
first segment that needed it, and the digest. Its layout belongs to the checkpoint's format.
"""

import contextlib
import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from lumon.onboard.counting.closed_cycles import spill_digest

_NAME = re.compile(r"([0-9]{10})-([0-9a-f]+)\.cycles")


class SpillFile(NamedTuple):
    segment: int
    digest: str

    def path(self, folder: Path) -> Path:
        return folder / f"{self.segment:010}-{self.digest}.cycles"


def spill_files(folder: Path) -> list[SpillFile]:
    matches = (_NAME.fullmatch(path.name) for path in folder.glob("*.cycles"))
    return sorted(SpillFile(int(match[1]), match[2]) for match in matches if match)


def read_spills(folder: Path, digests: Collection[str]) -> dict[str, bytes]:
    """Return those of these spills that are there and undamaged."""
    spills = {}
    for file in spill_files(folder):
        if file.digest in digests:
            with contextlib.suppress(OSError):
                spill = file.path(folder).read_bytes()
                if spill_digest(spill) == file.digest:
                    spills[file.digest] = spill
    return spills
