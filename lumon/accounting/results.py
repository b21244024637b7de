"""What follows from the facts. Reading these needs no model and no kernel."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from lumon.accounting.facts import FactId, InspectionResult, is_stand_in
from lumon.accounting.ordering import Position


class PostingKind(StrEnum):
    FLIGHT = "run"
    OPENING = "opening balance"
    BALANCE = "balance"
    CORRECTION = "correction"
    INSPECTION = "inspection"


@dataclass(frozen=True)
class Posting:
    """Something that bears on one account."""

    serial: str
    area: str
    position: Position
    kind: PostingKind
    fact: FactId  # for a flight, the run that it goes by
    asset: str | None  # None for the fleet's own balances and corrections
    model: str  # that charges the flight, or in whose unit the amount is
    amount: float = 0.0
    at_least: float | None = None  # for a correction that takes a fleet's figure: that figure
    basis: str = ""  # changes whenever anything does that a flight's cost depends on
    inspection: InspectionResult | None = None

    @property
    def order(self) -> tuple[Position, FactId, str]:
        return self.position, self.fact, self.area


@dataclass(frozen=True)
class Wear:
    """All that the fold carries from one line of an account to the next."""

    consumed: float = 0.0
    memory: tuple[float, ...] = ()  # see `damage.rule`
    is_known: bool = False  # it has had a balance
    opening: float = 0.0  # what the balances before its first flight gave
    converted_by: float = 0.0  # how much of `consumed` comes of a change of reference cycle
    regime: str | None = None  # of the last flight
    runs: int = 0
    seconds: float = 0.0
    flown: float = 0.0  # what those runs cost
    runs_beyond_limit: int = 0
    last_flown_s: float | None = None  # the date of the last flight, if it had one
    usual_cost: float = 0.0  # a moving mean over the flights in this regime
    usual_of_runs: int = 0
    share_flown: float = 0.0  # of the released life, by those runs; only under a programme
    earlier_hours: float | None = None  # before those runs, by an inspection; inf: unknown
    inspected_at_seconds: float | None = None  # `seconds` at the last inspection
    inspected_at_consumed: float = 0.0


@dataclass(frozen=True)
class Line:
    """A posting, what it did to its account, and the account after it."""

    posting: Posting
    wear: Wear
    damage: float
    substitute: float = 0.0  # the part of `damage` that stands in for what was not seen
    flags: tuple[str, ...] = ()
    severity: float | None = None  # for a severe flight, how many times the usual it cost
    duration_s: float = 0.0  # of a flight

    @property
    def regime(self) -> str | None:
        """The regime in which a flight was charged. None for any other line."""
        return self.wear.regime if self.posting.kind == PostingKind.FLIGHT else None


class AccountKey(NamedTuple):
    serial: str
    area: str


@dataclass(frozen=True)
class NextInspection:
    """What an area's programme asks for next."""

    area: str
    action: str  # "inspect", or at its end "replace" or "review"
    method: str
    is_mandatory: bool
    hours_left: float | None  # None until a flight has shown how fast life is used
    is_age_known: bool

    @property
    def is_due(self) -> bool:
        return self.hours_left == 0

    @property
    def in_words(self) -> str:
        what = f"inspect by {self.method}" if self.action == "inspect" else f"{self.action} it"
        if self.hours_left is None:
            when = "at a time that its first flight will show"
        else:
            when = "now" if self.is_due else f"in {self.hours_left:,.1f} h"
        why = ", since its age is not known" if self.is_due and not self.is_age_known else ""
        return f"{what} {when}{why}{'' if self.is_mandatory else ' (voluntary)'}"


@dataclass(frozen=True)
class PartAccount:
    """Where one area of one part stands today, in `unit`."""

    serial: str
    area: str
    part: str
    asset: str | None  # that it is fitted to
    model: str  # that it is judged by
    opening: float
    consumed: float
    provisional: float  # the part of `consumed` that stands in for runs which have not arrived
    limit: float
    unit: str
    regime: str  # in which the next run will be charged
    details: dict[str, float]
    flags: tuple[str, ...]
    is_known: bool  # otherwise `consumed` is only the least that it has used
    has_lines: bool
    was_fitted: bool
    runs: int
    seconds: float
    flown: float
    runs_beyond_limit: int
    next_inspection: NextInspection | None = None

    @property
    def key(self) -> AccountKey:
        return AccountKey(self.serial, self.area)

    @property
    def is_on_record(self) -> bool:
        """Otherwise it is only a leftover, such as that of an installation that was cancelled."""
        return self.has_lines or self.asset is not None or (self.was_fitted and self.is_named)

    @property
    def is_named(self) -> bool:
        return not is_stand_in(self.serial, self.part)

    @property
    def is_expired(self) -> bool:
        return self.consumed >= self.limit


@dataclass(frozen=True)
class Totals:
    """Of an asset's flights. They are whole numbers, so that adding and taking off is exact."""

    flights: int = 0
    milliseconds: int = 0
    dated: int = 0  # those whose date is believed
    dateless: int = 0  # those whose recorder showed no date at all
    outdated: int = 0  # those charged by a model that has been revised
    joined: int = 0  # those of several runs

    @property
    def seconds(self) -> float:
        return self.milliseconds / 1000


@dataclass(frozen=True)
class MissingRuns:
    """Runs that a ledger has reported, and that have not arrived."""

    runs: int
    seconds: float
    serials: tuple[str, ...]  # every part that may have flown them


@dataclass(frozen=True)
class AssetState:
    """Where an engine or an airframe stands today."""

    asset: str
    model: str
    model_name: str
    areas: dict[str, str]  # the part of each, in the model's order
    rival_models: tuple[str, ...]  # that its other ledgers have, and that would judge differently
    replaced_models: tuple[str, ...]  # that revisions have replaced on it
    fitted: dict[str, str]  # by part
    installed: tuple[str, ...]  # every part that was ever put on
    posted_to: tuple[str, ...]
    aircraft: str | None
    mounted_s: float | None  # since when it is on that aircraft, if that is known
    was_ever_mounted: bool
    totals: Totals
    recent: tuple[FactId, ...]  # its latest flights, oldest first
    last_s: float | None  # when the latest of those was flown, as far as is known
    last_dated_s: float | None
    hours_a_day: float | None
    missing: tuple[MissingRuns, ...]
    # A flight that comes before this could move an opening; see `balances.opening_position`.
    last_opening: Position | None

    @property
    def serials(self) -> set[str]:
        """Every part whose accounts it can bear on."""
        return {*self.installed, *self.posted_to, *self.fitted.values()}
