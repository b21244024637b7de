"""Which of the given files make one mission.

Files are joined unless they contradict each other or cover different times. Those whose names are
closest are joined first, and among equals those that were given first.
"""

import re
from collections.abc import Sequence
from enum import IntEnum
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from lumon.lifing.fits.histories.agreement import contradiction, span_mismatch
from lumon.lifing.fits.histories.columns import HistoryFile


class _Kinship(IntEnum):
    STEM_AND_FOLDER = 0
    STEM = 1  # csv/climb.csv and frd/climb.frd
    START_OF_STEM = 2  # climb.csv and climb-thermal.frd
    FOLDER = 3
    NONE = 4


class _Pair(NamedTuple):
    """Two files, by their places in the given order. Pairs sort in the order of their joining."""

    kinship: _Kinship
    letters_apart: int  # if one stem starts the other
    later: int
    earlier: int


class MissionFiles(NamedTuple):
    files: list[HistoryFile]
    is_paired_by_order: bool  # neither the names nor the contents settled it


def stem_of(path: Path) -> str:
    """Return a file's name without its ending, which may be a double one like `.vtu.series`."""
    return Path(path.stem).stem if path.suffix.lower() == ".series" else path.stem


def obstacle(some: Sequence[HistoryFile], others: Sequence[HistoryFile]) -> str | None:
    """Say why these two sets of files cannot be one mission, unless they can."""
    return span_mismatch([*some, *others]) or contradiction(some, others)


def group_files(files: Sequence[HistoryFile]) -> list[MissionFiles]:
    """Sort the files into missions, in the order in which these were given."""
    groups = {index: [index] for index in range(len(files))}  # each file's, shared by its members
    pairs = sorted(_pair(files, *indices) for indices in combinations(range(len(files)), 2))
    by_order: set[int] = set()

    def members(index: int) -> list[HistoryFile]:
        return [files[member] for member in groups[index]]

    def can_join(pair: _Pair) -> bool:
        if groups[pair.earlier] is groups[pair.later]:
            return False
        if pair.kinship is _Kinship.STEM_AND_FOLDER:  # a wrong span is then a fault to report
            return not contradiction(members(pair.earlier), members(pair.later))
        return not obstacle(members(pair.earlier), members(pair.later))

    for pair in pairs:
        if not can_join(pair):
            continue
        rivals = [x for x in pairs if _is_rival(x, pair) and can_join(x)]
        joined = sorted(groups[pair.earlier] + groups[pair.later])
        groups.update(dict.fromkeys(joined, joined))
        if any(groups[x.earlier] is not groups[x.later] and not can_join(x) for x in rivals):
            by_order.update(joined)
    return [
        MissionFiles(members(index), not by_order.isdisjoint(group))
        for index, group in groups.items()
        if index == group[0]
    ]


def _pair(files: Sequence[HistoryFile], earlier: int, later: int) -> _Pair:
    one = files[earlier].path
    other = files[later].path
    short, long = sorted((stem_of(one), stem_of(other)), key=len)
    shares_folder = one.absolute().parent == other.absolute().parent
    if short == long:
        kinship = _Kinship.STEM_AND_FOLDER if shares_folder else _Kinship.STEM
    elif re.match(re.escape(short) + r"[\W_]", long):
        return _Pair(_Kinship.START_OF_STEM, len(long) - len(short), later, earlier)
    else:
        kinship = _Kinship.FOLDER if shares_folder else _Kinship.NONE
    return _Pair(kinship, 0, later, earlier)


def _is_rival(one: _Pair, other: _Pair) -> bool:
    """Tell whether the two pairs have one file in common, and names that are equally close."""
    in_common = {one.earlier, one.later} & {other.earlier, other.later}
    is_as_close = one.kinship == other.kinship and one.letters_apart == other.letters_apart
    return is_as_close and len(in_common) == 1
