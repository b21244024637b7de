"""What each kind of entry says. The names are stored, so they never change.

A field with a default is stored only where it differs from that. The constraints are checked by a
fleet, on entries from outside; they admit all that a ledger can write.
"""

from dataclasses import MISSING, dataclass, fields
from typing import Annotated, ClassVar, get_args

from pydantic import AfterValidator, Field

from lumon.accounting.facts import LARGEST_READING
from lumon.names import checked_name

Name = Annotated[str, Field(strict=True), AfterValidator(checked_name)]
Finite = Annotated[float, Field(allow_inf_nan=False)]
Size = Annotated[Finite, Field(ge=0)]
Count = Annotated[int, Field(strict=True, ge=0, le=10**9)]
BY_FLEET = "fleet"


@dataclass(frozen=True)
class ModelDetails:
    """The asset is kept with this model from now on. The payload is the model."""

    kind: ClassVar[str] = "model"
    fingerprint: Name
    reason: str


@dataclass(frozen=True)
class FormerModelDetails:
    """A model that a run was counted with, but that was not adopted. The payload is the model."""

    kind: ClassVar[str] = "former model"
    fingerprint: Name
    reason: str


@dataclass(frozen=True, kw_only=True)
class Echoable:
    """An entry that only repeats a fleet's records names the configuration that it came in."""

    by: str = ""  # BY_FLEET, if so
    made_s: Finite = 0.0


@dataclass(frozen=True)
class FitDetails(Echoable):
    """A part goes on. One with no reason is the part that the asset was enrolled with."""

    kind: ClassVar[str] = "fit"
    part: Name
    serial: Name
    order_s: Size
    reason: str


@dataclass(frozen=True)
class OpeningDetails(Echoable):
    kind: ClassVar[str] = "opening"
    serial: Name
    area: Name
    cycles: Size  # in the account's unit, whatever that is
    reason: str = ""
    refit_s: Size | None = None  # the `order_s` of the fit, for a part that has come back


@dataclass(frozen=True)
class CorrectionDetails(Echoable):
    kind: ClassVar[str] = "correction"
    serial: Name
    area: Name
    cycles: Finite
    order_s: Size
    reason: str
    to: Size | None = None  # the fleet's figure, if it takes one


@dataclass(frozen=True)
class InspectionDetails:
    kind: ClassVar[str] = "inspection"
    serial: Name
    area: Name
    order_s: Size
    reason: str
    crack_mm: Annotated[Size, Field(gt=0, le=LARGEST_READING)] | None = None
    hours: Annotated[Size, Field(le=LARGEST_READING)] | None = None  # since new


@dataclass(frozen=True)
class RunDetails:
    """The payload is the run record. `accounting.facts.Run` explains the fields."""

    kind: ClassVar[str] = "run"
    serials: dict[Name, Name]
    order_s: Size
    replaces: tuple[Count, ...]  # the lesser copies that format 1 voided; empty since
    batch: Count = 0
    apart_from: tuple[Count, ...] = ()


@dataclass(frozen=True)
class VoidDetails:
    kind: ClassVar[str] = "void"
    run: Count
    reason: str
    copies: tuple[Count, ...] = ()  # the other runs of that flight


@dataclass(frozen=True)
class AcknowledgementDetails:
    kind: ClassVar[str] = "acknowledgement"
    finding: Name
    reason: str


@dataclass(frozen=True)
class RestatementDetails:
    kind: ClassVar[str] = "restatement"
    serial: Name
    area: Name
    before: Finite
    after: Finite


Details = (
    ModelDetails
    | FormerModelDetails
    | FitDetails
    | OpeningDetails
    | CorrectionDetails
    | InspectionDetails
    | RunDetails
    | VoidDetails
    | AcknowledgementDetails
    | RestatementDetails
)
DETAILS_BY_KIND: dict[str, type[Details]] = {x.kind: x for x in get_args(Details)}


def stored_form(details: Details) -> dict[str, object]:
    given = vars(details)
    in_order = sorted(fields(details), key=lambda field: field.default is not MISSING)
    return {x.name: given[x.name] for x in in_order if given[x.name] != x.default}
