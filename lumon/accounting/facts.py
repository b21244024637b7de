"""What can be known. Facts never change; a wrong one is voided, cancelled or corrected by another.

Times are seconds since 1970 in UTC, unless a comment says otherwise. A model is named by its
fingerprint, and an amount is in the unit of its account under the model that it was given for.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, TypeVar, assert_never

from lumon.errors import LumonError

FLEET = 0  # the origin of what people enter in a fleet database
DEFAULT_ASSET = "default"
LARGEST_READING = 1e7  # of a crack in mm, and of a part's hours


class FactId(NamedTuple):
    """An entry of a ledger, or a change in the fleet."""

    origin: int  # the key of the ledger, or FLEET
    number: int

    def __str__(self) -> str:
        return f"{self.origin}-{self.number}"

    @classmethod
    def parse(cls, text: str) -> "FactId":
        origin, _, number = text.partition("-")
        return cls(int(origin), int(number))

    @property
    def in_words(self) -> str:
        return f"{'change' if self.origin == FLEET else 'entry'} {self.number}"


# What a ledger states. It may have no date, so it has two other times:
#   order_s   its date; or with none, the latest date that its ledger held when it was entered
#   booked_s  when it was entered


@dataclass(frozen=True)
class Run:
    """One record from start to stop. Its cycles stay in the store until they are needed."""

    id: FactId
    asset: str
    order_s: float
    booked_s: float
    serials: dict[str, str]  # by part: what its ledger took to be fitted
    model: str  # that it was counted with
    time_base: str  # names the clock of `start_s` and `end_s`; "" if the record has no source
    start_s: float
    end_s: float
    utc_at_zero_s: float | None  # what the recorder's calendar said, whether it was set or not
    is_live: bool
    is_start_lost: bool
    is_end_lost: bool
    signature: str  # a digest of the run channel's samples
    start_signature: str  # a digest of its first minutes alone
    batch: int = 0  # shared by runs of one ledger that were handed to it together
    apart_from: tuple[int, ...] = ()  # runs of its ledger that it is known not to be a copy of
    recounted_with: tuple[str, ...] = ()  # models by which its raw data were counted again

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


@dataclass(frozen=True)
class Opening:
    """What a part had used before the runs that this ledger holds of it."""

    id: FactId
    asset: str
    serial: str
    area: str
    amount: float
    booked_s: float
    refit_s: float | None = None  # if the part has come back: it had used so much by this `order_s`


@dataclass(frozen=True)
class LedgerCorrection:
    """An amount for the part that is on the asset. `serial` is what the ledger took that to be."""

    id: FactId
    asset: str
    serial: str
    area: str
    amount: float
    order_s: float
    booked_s: float
    to: float | None = None  # if it takes a fleet's figure: that figure


@dataclass(frozen=True)
class InspectionResult:
    crack_mm: float | None  # None: nothing was found
    hours: float | None = None  # the part's since new, if they were stated

    def check(self) -> None:
        """Raise `LumonError` if no inspection can have given it."""
        if self.crack_mm is not None and not 0 < self.crack_mm <= LARGEST_READING:
            raise LumonError(f"no crack is {self.crack_mm:g} mm long")
        if self.hours is not None and not 0 <= self.hours <= LARGEST_READING:
            raise LumonError(f"no part has flown {self.hours:g} hours")

    @property
    def in_words(self) -> str:
        return "nothing found" if self.crack_mm is None else f"a crack of {self.crack_mm:g} mm"


@dataclass(frozen=True)
class LedgerInspection:
    """It is of the part that is on the asset, as a `LedgerCorrection` is."""

    id: FactId
    asset: str
    serial: str
    area: str
    result: InspectionResult
    order_s: float
    booked_s: float


@dataclass(frozen=True)
class Report:
    """A ledger's latest word on one of its assets, and how much of that has reached the fleet."""

    origin: int
    ledger: str
    asset: str
    written_s: float
    heard_s: float
    model: str
    serials: dict[str, str]  # by part
    consumed: dict[str, float]  # by area
    missing_entries: int
    missing_runs: int
    missing_s: float
    complete_until_s: float | None  # the `order_s` of the last run before the first hole


# What a ledger or the fleet states.


@dataclass(frozen=True)
class ModelChoice:
    """The asset is kept with this model from now on."""

    id: FactId
    asset: str
    model: str


@dataclass(frozen=True)
class Installation:
    """A part goes on in place of the one that was there. With no serial, the place is emptied."""

    id: FactId
    asset: str
    part: str
    serial: str | None
    at_s: float | None  # None: from the start
    order_s: float = 0.0  # for a ledger's
    is_echo: bool = False  # a ledger only repeats what the fleet has told it


@dataclass(frozen=True)
class Void:
    """These runs are not to be charged."""

    id: FactId
    asset: str
    runs: tuple[FactId, ...]


@dataclass(frozen=True)
class Acknowledgement:
    """A person has looked into a finding."""

    id: FactId
    finding: str  # its key
    asset: str | None  # it holds only for a finding of this asset; None: of any


@dataclass(frozen=True)
class Restatement:
    """An upgrade of lumon, whose rules differ, has changed an account."""

    id: FactId
    serial: str
    area: str
    before: float
    after: float


# What only the fleet states.


@dataclass(frozen=True)
class Balance:
    """A part had used so much by that time, by its log card or as said when it was fitted."""

    id: FactId
    serial: str
    area: str
    amount: float
    model: str
    as_of_s: float | None  # None: before all its runs
    installation: FactId | None = None  # that it was given with; None for a log card


@dataclass(frozen=True)
class Correction:
    id: FactId
    serial: str
    area: str
    amount: float
    model: str
    at_s: float


@dataclass(frozen=True)
class Inspection:
    id: FactId
    serial: str
    area: str
    result: InspectionResult
    model: str
    at_s: float


@dataclass(frozen=True)
class Mounting:
    """An asset goes on an aircraft. With no asset, the position is emptied."""

    id: FactId
    aircraft: str
    position: str
    asset: str | None
    at_s: float | None  # None: from the start


@dataclass(frozen=True)
class Adoption:
    """A revised model takes over from older ones, on an asset or on a part on the shelf."""

    id: FactId
    subject: "Subject"
    model: str
    replaces: tuple[str, ...]


@dataclass(frozen=True)
class Cancellation:
    """The fleet's change `target` was entered in error. `subjects` are those of that change."""

    id: FactId
    target: FactId
    subjects: tuple["Subject", ...]


# Runs are far more than all the rest, and so are looked up in other ways.
Statement = (
    Opening
    | LedgerCorrection
    | Report
    | ModelChoice
    | Installation
    | Void
    | Acknowledgement
    | Restatement
    | Balance
    | Correction
    | Mounting
    | Adoption
    | Cancellation
    | LedgerInspection
    | Inspection
)
Fact = Run | Statement


class Topic(StrEnum):
    ASSET = "asset"
    PART = "part"  # by its serial number
    AIRCRAFT = "aircraft"
    FINDINGS = "findings"


class Subject(NamedTuple):
    topic: Topic
    name: str


ACKNOWLEDGEMENTS = Subject(Topic.FINDINGS, "")
# Gives every statement that has this subject, cancelled or not.
StatementsAbout = Callable[[Subject], Sequence[Statement]]
_Kind = TypeVar("_Kind")


def subjects_of(fact: Statement) -> tuple[Subject, ...]:
    """Return what the statement is looked up by: all that it can bear on."""
    match fact:
        case Opening() | LedgerCorrection() | LedgerInspection() | Installation():
            return tuple(_named(asset=fact.asset, part=fact.serial))
        case Report() | ModelChoice() | Void():
            return (Subject(Topic.ASSET, fact.asset),)
        case Restatement() | Balance() | Correction() | Inspection():
            return (Subject(Topic.PART, fact.serial),)
        case Mounting():
            return tuple(_named(asset=fact.asset, aircraft=fact.aircraft))
        case Adoption():
            return (fact.subject,)
        case Cancellation():
            return fact.subjects
        case Acknowledgement():
            return (ACKNOWLEDGEMENTS,)
        case _:
            assert_never(fact)


def _named(**names: str | None) -> Iterator[Subject]:
    return (Subject(Topic(topic), name) for topic, name in names.items() if name is not None)


def in_force(facts: Iterable[Statement]) -> list[Statement]:
    """Leave out what is cancelled. A cancelled installation takes its balances along."""
    facts = list(facts)
    cancelled = {fact.target for fact in of_kind(Cancellation, facts)}
    return [
        fact
        for fact in facts
        if (isinstance(fact, Report) or fact.id not in cancelled)
        and not (isinstance(fact, Balance) and fact.installation in cancelled)
    ]


def of_kind(kind: type[_Kind], facts: Iterable[object]) -> list[_Kind]:
    return [fact for fact in facts if isinstance(fact, kind)]


def latest_report(reports: Iterable[Report]) -> Report | None:
    """Return the report that speaks for an asset which several ledgers know."""
    return max(reports, key=lambda report: (report.written_s, report.origin), default=None)


def placeholder_serial(asset: str, part: str) -> str:
    """Return the serial number of a part that was given none."""
    return f"{asset}:{part}"


def vacated_place_serial(asset: str, part: str) -> str:
    """Return what a ledger fits for a moment, while parts change places within it."""
    return f"{asset}:{part}:none"


def is_stand_in(serial: str, part: str) -> bool:
    """Whether lumon made this serial number up, so that nobody could look for the part."""
    kinds = (placeholder_serial, vacated_place_serial, empty_place_serial)
    return serial.endswith(tuple(kind("", part) for kind in kinds))


def empty_place_serial(asset: str, part: str) -> str:
    """Return the account for runs that were flown while the records show the place as empty."""
    return f"{asset}:{part}:unknown"
