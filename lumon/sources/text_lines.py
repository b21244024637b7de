"""What one line of a text stream holds: cells, or pairs of a name and a value."""

import math
import operator
import re
from functools import reduce
from typing import NamedTuple

from lumon.parsing.text import decode, split_cells

_DELIMITERS = "\t;,|"
_CHECKED = re.compile(rb"\$?(.*)\*([0-9A-Fa-f]{2})", re.DOTALL)
# A name starts with a letter, so that 12:30:05 is no pair.
_PAIR = re.compile(r"([^\W\d][^=:]*?)\s*[=:]\s*(\S*)")
_BYTE_ORDER_MARK = "\ufeff"


class CheckedLine(NamedTuple):
    text: str
    has_checksum: bool


def checked(line: bytes) -> CheckedLine | None:
    """Take off a checksum in the style of NMEA 0183, or return None if it is wrong."""
    match = _CHECKED.fullmatch(line.rstrip(b" "))
    if match and reduce(operator.xor, match[1], 0) != int(match[2], 16):
        return None
    return CheckedLine(decode(match[1] if match else line).lstrip(_BYTE_ORDER_MARK), bool(match))


def cells_of(text: str) -> list[str]:
    """Split a line at the first of the usual delimiters that it has, or else at its spaces."""
    for delimiter in _DELIMITERS:
        if delimiter in text:
            return split_cells(text, delimiter)
    return re.findall(r"\S+(?: +[\[(][^\])]*[\])])?", text)  # a unit stays with its name


def pairs_of(cells: list[str]) -> dict[str, str] | None:
    """Return the values by their names, if each cell is like `n2=85.1` or `n2:85.1`."""
    matches = [_PAIR.fullmatch(cell) for cell in cells if cell]
    pairs = {match[1]: match[2] for match in matches if match}
    return pairs if pairs and len(pairs) == len(matches) else None


def number(cell: str) -> float:
    """Return a cell's value, or NaN if it is no number. A comma in a cell is a decimal mark."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
