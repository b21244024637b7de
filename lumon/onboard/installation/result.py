"""What one step of the check has found."""

from dataclasses import dataclass
from enum import StrEnum


class Verdict(StrEnum):
    OK = "ok"
    WARNING = "warning"  # life is counted, though less well than it could be
    FAULT = "fault"  # life would be counted wrongly, or not at all


@dataclass(frozen=True)
class Result:
    subject: str
    verdict: Verdict
    text: str
