"""A finding, and which findings are still open."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from lumon.accounting.facts import Acknowledgement, Statement, in_force, of_kind
from lumon.accounting.ordering import Position
from lumon.errors import LumonError


class Kind(StrEnum):
    """The values are shown to users and to their programs, so they never change."""

    LIFE_UNKNOWN = "life_unknown"
    SIMILAR_SERIAL = "similar serial"
    EXPIRED = "expired"
    FLOWN_EXPIRED = "flown expired"
    BALANCE = "balance"
    RESTATED = "restated"
    CLOCK = "clock"
    DOUBTFUL_PART = "doubtful part"
    LOST_DATA = "lost data"
    EXCEEDANCE = "exceedance"
    OUTSIDE_ENVELOPE = "outside_envelope"
    SENSOR = "sensor"
    CRACK_FOUND = "crack found"
    INSPECTION_DUE = "inspection due"
    REVIEW_DUE = "review due"
    NO_AIRCRAFT = "no aircraft"
    SILENT = "silent"
    CONFLICT = "conflict"
    TWO_PLACES = "two places"
    TWO_PARTS = "two parts"
    TWO_MODELS = "two models"
    UNKNOWN_PART = "unknown part"
    NOT_RELIFED = "not re-lifed"
    UNNAMED = "unnamed"
    MISSING = "missing"
    DISAGREEMENT = "disagreement"


_STANDING_KINDS = frozenset(
    {Kind.LIFE_UNKNOWN, Kind.EXPIRED, Kind.MISSING, Kind.TWO_PLACES, Kind.INSPECTION_DUE}
)
# While one of these is open, nobody can say when the part is due.
KINDS_THAT_HEAD_THE_DUE_LIST = frozenset({Kind.LIFE_UNKNOWN, Kind.SIMILAR_SERIAL})
# One cause raises these on flight after flight, so an asset's are shown as one.
_RECURRING_KINDS = frozenset({Kind.CLOCK, Kind.SENSOR, Kind.NO_AIRCRAFT, Kind.DOUBTFUL_PART})


@dataclass(frozen=True)
class Finding:
    key: str  # the same for as long as its cause is, so that it can be acknowledged
    kind: Kind
    asset: str  # "" for a part that is on no asset
    serial: str  # "" unless it is about one part
    text: str

    @property
    def is_standing(self) -> bool:
        """Whether it ends only with its cause, so that no acknowledgement closes it.

        The life of a part on the shelf may stay unknown. Fitting the part raises the finding anew.
        """
        return self.kind in _STANDING_KINDS and bool(self.asset)


class PlacedFinding(NamedTuple):
    """A finding, with the position of the flight or the line that raised it."""

    position: Position
    finding: Finding
    # Findings of one asset that share a series have one remedy, so only the gravest is shown.
    series: str = ""
    gravity: float = 0.0


def make_finding(
    kind: Kind, cause: object, text: str, asset: str = "", serial: str = ""
) -> Finding:
    """`cause` is whatever tells this finding from others of its kind."""
    key = hashlib.blake2b(ascii((kind.value, str(cause))).encode(), digest_size=5).hexdigest()
    return Finding(key, kind, asset, serial, text)


def open_findings(
    past: Iterable[PlacedFinding],
    present: Iterable[Finding],
    statements: Iterable[Statement],
) -> list[Finding]:
    """Return what still needs a person, by asset and kind. Give all the acknowledgements."""
    closed = {(x.finding, x.asset) for x in of_kind(Acknowledgement, in_force(statements))}

    def is_open(finding: Finding) -> bool:
        is_acknowledged = (finding.key, None) in closed or (finding.key, finding.asset) in closed
        return finding.is_standing or not is_acknowledged

    found = list(present)
    recurring = defaultdict(list)
    in_series = defaultdict(list)
    for placed in sorted(past, key=lambda placed: (placed.position, placed.finding.key)):
        finding = placed.finding
        if placed.series:
            in_series[finding.asset, placed.series].append(placed)
        elif finding.kind in _RECURRING_KINDS:
            recurring[finding.asset, finding.kind, finding.serial].append(finding)
        else:
            found.append(finding)
    found += map(_as_one, recurring.values())
    found += map(_gravest, in_series.values())
    return in_order(filter(is_open, found))


def in_order(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(set(findings), key=lambda x: (x.asset, x.kind, x.text, x.key))


def newly_raised(before: Iterable[Finding], after: Iterable[Finding]) -> list[Finding]:
    """Return the findings that a change has raised, for whoever made it to be warned of.

    That a unit now disagrees with the fleet is left out, since nearly every change has that effect.
    """
    known = {finding.key for finding in before}
    new = {x.key: x for x in after if x.key not in known and x.kind != Kind.DISAGREEMENT}
    return list(new.values())


def closable(key: str, findings: Iterable[Finding]) -> Finding:
    """Return the one of these open findings that a person wants to acknowledge, if they may."""
    finding = next((finding for finding in findings if finding.key == key), None)
    if finding is None:
        raise LumonError(f"there is no open finding {key!r:.40}")
    if finding.is_standing:
        raise LumonError(f"finding {key} stays for as long as its cause does: {finding.text}")
    return finding


def _gravest(series: list[PlacedFinding]) -> Finding:
    """It keeps its key, so an acknowledgement also closes the milder ones that come later."""
    gravest = max(series, key=lambda placed: placed.gravity).finding
    if len(series) == 1:
        return gravest
    return replace(gravest, text=f"{gravest.text} (the worst of {len(series):,} such flights)")


def _as_one(findings: list[Finding]) -> Finding:
    """Its key is made of all theirs, so an acknowledgement closes none that come later."""
    latest = findings[-1]
    if len(findings) == 1:
        return latest
    text = f"{latest.text} (and likewise {len(findings) - 1:,} before it)"
    keys = sorted(finding.key for finding in findings)
    return make_finding(latest.kind, keys, text, latest.asset, latest.serial)
