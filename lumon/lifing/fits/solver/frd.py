"""CalculiX's `.frd`, in ASCII or binary, as "Result Format" in the manual of cgx defines it.

A file is a row of blocks: the nodes (`2C`), the elements (`3C`), and one block (`100C`) for each
array at each time. `9999` ends it. Fields have fixed widths, so numbers may touch.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from lumon.arrays import Floats, Ints
from lumon.errors import LumonError
from lumon.lifing.fits.solver.results import Frame, IsWanted, Results

_NODES = b"    2C"
_ELEMENTS = b"    3C"
_ARRAY = b"  100C"
_END_OF_BLOCK = b" -3"
_END_OF_FILE = b" 9999"
_NUMBER_WIDTHS = {0: 5, 1: 10}  # by the code of an ASCII format
_BINARY_TYPES = {2: "<f4", 3: "<f8"}  # by the code of a binary one
_VALUE_WIDTH = 12
_VALUES_IN_A_LINE = 6
_LONGEST_HEADER = 400
# By the type of element, from 1: he8, pe6, te4, he20, pe15, te10, tr3, tr6, qu4, qu8, be2, be3.
_NODE_COUNTS = dict(enumerate((8, 6, 4, 20, 15, 10, 3, 6, 4, 8, 2, 3), start=1))
_ANALYSES_IN_TIME = (0, 1, 3)  # static, time step and load step; the others are modes
# Some builds for Windows write three digits in the exponent, which breaks the fixed widths.
_LOOSE_VALUE = re.compile(rb"-?\d\.\d+E[-+]\d{2,3}(?=\d\.|\D|$)")


class FrdResults(Results):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._place = "the mesh"
        with self._reading() as file:
            if not file.readline(_LONGEST_HEADER).startswith(b"    1C"):
                raise self.fault("it does not start as a CalculiX result does")
            numbers = np.empty(0, np.int64)
            points = np.empty((0, 3))
            elements: list[list[int]] = []
            for header in self._headers(file):
                if header.startswith(_NODES):
                    numbers, points = self._records(file, header, 3)
                elif header.startswith(_ELEMENTS):
                    elements += self._elements(file, header)
                elif header.startswith(_ARRAY):
                    self._arrays_start = file.tell() - len(header)
                    break
            else:
                raise self.fault("it has no results; ask for them with *NODE FILE and *EL FILE")
            if not len(numbers):
                raise self.fault("it has no mesh")
            self._numbers = numbers
            self._by_number = np.argsort(numbers)
            cells = [
                self._rows(np.array([nodes for nodes in elements if len(nodes) == count]))
                for count in set(map(len, elements))
            ]
        self.mesh = self.checked_mesh(numbers, points, cells)

    def frames(self, is_wanted: IsWanted) -> Iterator[Frame]:
        with self._reading() as file:
            file.seek(self._arrays_start)
            for header in self._headers(file):
                if header.startswith(_NODES):
                    raise self.fault(f"the mesh changes after {self._place}")
                if header.startswith(_ARRAY) and (frame := self._frame(file, header, is_wanted)):
                    yield frame

    @contextmanager
    def _reading(self) -> Iterator[BinaryIO]:
        try:
            with self.path.open("rb") as file:
                yield file
        except LumonError:
            raise
        except OSError as error:
            raise self.fault(f"cannot be read: {error.strerror or error}") from error
        except (ValueError, KeyError, OverflowError) as error:
            raise self.fault(f"it is damaged, in or after {self._place}") from error

    def _cut_short(self) -> LumonError:
        return self.fault(
            f"it is cut short, in or after {self._place}; the solver is still running or was "
            "stopped, or the copy is not whole"
        )

    def _line(self, file: BinaryIO) -> bytes:
        line = file.readline(_LONGEST_HEADER)
        if not (line.endswith(b"\n") or line.startswith(_END_OF_FILE) or file.read(1)):
            raise self._cut_short()
        return line

    def _headers(self, file: BinaryIO) -> Iterator[bytes]:
        """Yield the lines that stand between blocks of data."""
        while not (line := self._line(file)).startswith(_END_OF_FILE):
            if line.startswith((b" -1", b" -4")):
                raise ValueError("data without a header")
            yield line
        if file.read(_LONGEST_HEADER).strip():
            raise self.fault("more follows its end; give each result as a file of its own")

    def _frame(self, file: BinaryIO, header: bytes, is_wanted: IsWanted) -> Frame | None:
        time = float(header[12:24])
        title = self._line(file)
        name = title[5:13].decode().strip()
        self._place = f"{name} at time {time:g}"
        entities = [self._line(file) for _ in range(int(title[13:18]))]
        # An entity marked 1, such as the length of a vector, is left for the reader to calculate.
        labels = tuple(x[5:13].decode().strip() for x in entities if x[33:38].strip() != b"1")
        is_in_time = int(header[56:58]) in _ANALYSES_IN_TIME
        if is_in_time:
            self.node_arrays.add(name)
        elif is_wanted(name):
            warning = f"{self.path}: the modes of a frequency or buckling step are not used"
            self.warnings = [warning]
        if not (is_in_time and is_wanted(name)):
            self._skip(file, header, len(labels))
            return None
        if not 0 < len(labels) <= _VALUES_IN_A_LINE:
            raise self.fault(f"{name} has {len(labels)} components: no temperature or stress")
        numbers, given = self._records(file, header, len(labels))
        values = np.full((len(self._numbers), len(labels)), np.nan)
        values[self._rows(numbers)] = given
        return Frame(name, time, values, labels)

    def _rows(self, numbers: Ints) -> Ints:
        """Return the rows of the mesh that have these numbers."""
        found = np.searchsorted(self._numbers, numbers, sorter=self._by_number)
        rows = self._by_number[found.clip(max=len(self._numbers) - 1)]
        unknown = numbers[self._numbers[rows] != numbers]
        if len(unknown):
            raise self.fault(f"{self._place} has node {unknown[0]}, which is not among the nodes")
        return np.asarray(rows)

    def _skip(self, file: BinaryIO, header: bytes, width: int) -> None:
        if _format_of(header) in _BINARY_TYPES:
            self._records(file, header, width)
        else:
            self._block_lines(file)

    def _block_lines(self, file: BinaryIO) -> list[bytes]:
        lines: list[bytes] = []
        for line in file:
            if line.startswith(_END_OF_BLOCK):
                return lines
            lines.append(line.rstrip())
        raise self._cut_short()

    def _bytes(self, file: BinaryIO, size: int) -> bytes:
        if size < 0:
            raise ValueError("a negative count")
        if file.tell() + size > self.path.stat().st_size:
            raise self._cut_short()
        return file.read(size)

    def _records(self, file: BinaryIO, header: bytes, width: int) -> tuple[Ints, Floats]:
        """Read a block that has a number and `width` values for each node."""
        code = _format_of(header)
        if code in _BINARY_TYPES:
            layout = np.dtype([("number", "<i4"), ("values", _BINARY_TYPES[code], (width,))])
            records = np.frombuffer(self._bytes(file, _count_of(header) * layout.itemsize), layout)
            with np.errstate(invalid="ignore"):
                return records["number"].astype(np.int64), records["values"].astype(np.float64)
        lines = self._block_lines(file)
        start = len(_END_OF_BLOCK) + _NUMBER_WIDTHS[code]
        numbers = np.array([line[len(_END_OF_BLOCK) : start] for line in lines]).astype(np.int64)
        if all(len(line) == start + width * _VALUE_WIDTH for line in lines):
            texts = np.frombuffer(b"".join(line[start:] for line in lines), f"S{_VALUE_WIDTH}")
        else:
            texts = np.array([_LOOSE_VALUE.findall(line, start) for line in lines])
        with np.errstate(over="ignore"):
            return numbers, texts.astype(np.float64).reshape(len(lines), width)

    def _elements(self, file: BinaryIO, header: bytes) -> list[list[int]]:
        """Read the numbers of each element's nodes."""
        code = _format_of(header)
        elements: list[list[int]] = []
        if code in _BINARY_TYPES:
            for _ in range(_count_of(header)):
                _number, kind, _group, _material = np.frombuffer(self._bytes(file, 16), "<i4")
                nodes = np.frombuffer(self._bytes(file, 4 * _NODE_COUNTS[kind]), "<i4")
                elements.append(nodes.tolist())
            return elements
        width = _NUMBER_WIDTHS[code]
        for line in self._block_lines(file):
            if line.startswith(b" -1") or not elements:
                elements.append([])
            else:
                elements[-1] += [int(line[at : at + width]) for at in range(3, len(line), width)]
        return [nodes for nodes in elements if nodes]


def _count_of(header: bytes) -> int:
    return int(header[24:36])


def _format_of(header: bytes) -> int:
    return int(header[73:75].strip() or 0)
