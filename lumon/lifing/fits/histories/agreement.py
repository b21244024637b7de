"""Whether two files of results can be of one mission: over one span, with the same values."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lumon.lifing.fits.histories.columns import HistoryFile, Samples

_SPAN_TOLERANCE = 0.02  # of the duration
_ROUNDING = 1e-3  # of a column's greatest value
_RESAMPLING = 0.01  # of a column's range, on average


class Span(NamedTuple):
    """The times from a column's first value to its last."""

    label: str
    start_s: float
    end_s: float
    may_start_late_s: float

    def matches(self, other: "Span") -> bool:
        tolerance_s = _SPAN_TOLERANCE * (self.end_s - self.start_s)
        later = self if self.start_s > other.start_s else other
        starts_apart_s = abs(self.start_s - other.start_s) - later.may_start_late_s
        return max(starts_apart_s, abs(self.end_s - other.end_s)) <= tolerance_s


def spans_of(files: Sequence[HistoryFile]) -> Iterator[Span]:
    for file in files:
        for column, samples in file.columns.items():
            label = f"{column.name} in {file.path}"
            yield Span(label, samples.time_s[0], samples.time_s[-1], file.may_start_late_s)


def span_mismatch(files: Sequence[HistoryFile]) -> str | None:
    """Say which two columns cover different times, if any do."""
    spans = list(spans_of(files))
    for span in spans[1:]:
        first = spans[0]
        if not first.matches(span):
            return (
                f"the time bases do not match: {first.label} runs from {first.start_s:g} to "
                f"{first.end_s:g} s, but {span.label} from {span.start_s:g} to {span.end_s:g} s; "
                "check their zeros and their units"
            )
    return None


def contradiction(some: Sequence[HistoryFile], others: Sequence[HistoryFile]) -> str | None:
    """Say for which column the two sets of files give different values, if for any."""
    for one in some:
        for other in others:
            for column, samples in one.columns.items():
                if column in other.columns and not are_alike(samples, other.columns[column]):
                    return f"{one.path} and {other.path} give different values for {column.name}"
    return None


def are_alike(one: Samples, other: Samples) -> bool:
    """Tell whether these are one history, but for rounding and for the times of sampling."""
    sparse, dense = sorted((one, other), key=lambda samples: len(samples.time_s))
    steps_s = float(np.diff(sparse.time_s).max())
    ends_apart_s = np.abs(sparse.time_s[[0, -1]] - dense.time_s[[0, -1]]).max()
    if ends_apart_s > steps_s + _SPAN_TOLERANCE * np.ptp(dense.time_s):
        return False
    differences = np.abs(dense.at(sparse.time_s) - sparse.values)
    rounding = _ROUNDING * np.abs(dense.values).max()
    is_shared = np.isin(sparse.time_s.round(6), dense.time_s.round(6))
    if (differences[is_shared] > rounding).any():
        return False
    return bool(differences.mean() <= rounding + _RESAMPLING * np.ptp(dense.values))
