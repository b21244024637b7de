"""What a store must offer, for `Update` to keep its results there. It holds no rule."""

from collections.abc import Collection, Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple, Protocol

from lumon.accounting.facts import Fact, FactId, Report, Run, Statement, Subject
from lumon.accounting.findings.finding import PlacedFinding
from lumon.accounting.ordering import Position
from lumon.accounting.placing import PlacedFlight
from lumon.accounting.results import AssetState, Line, PartAccount


class FindingSource(StrEnum):
    FLIGHTS = "flights"  # of an asset
    ENTRIES = "entries"  # an asset's openings, corrections and inspections
    LINES = "lines"  # of a part
    STATEMENTS = "statements"  # about a part


class FindingOwner(NamedTuple):
    source: FindingSource
    name: str  # of the asset or the part


class Cache(Protocol):
    """Lists of flights and of lines are in the order of their positions."""

    def damaged(self, cause: str) -> Exception:
        """Return the error to raise for a cache that contradicts itself."""

    def add_facts(self, facts: Sequence[Fact]) -> None: ...

    def put_report(self, report: Report) -> None:
        """Keep it in place of that ledger's earlier report on the asset."""

    def statements_about(self, subject: Subject) -> Sequence[Statement]: ...

    def runs(self, ids: Collection[FactId]) -> list[Run]: ...

    def runs_of(self, asset: str) -> list[Run]: ...

    def runs_filed_under(self, keys: Collection[int]) -> list[Run]: ...

    def flights(self, ids: Collection[FactId]) -> Mapping[FactId, PlacedFlight]:
        """Return those that there are, in the order asked for."""

    def flights_from(self, asset: str, position: Position) -> list[PlacedFlight]: ...

    def flights_before(self, asset: str, position: Position, count: int) -> list[PlacedFlight]: ...

    def replace_flights(self, old: Sequence[PlacedFlight], new: Sequence[PlacedFlight]) -> None: ...

    def asset_state(self, asset: str) -> AssetState | None: ...

    def states_naming(self, serial: str) -> list[AssetState]: ...

    def put_asset_state(self, state: AssetState) -> None: ...

    def lines_from(self, serial: str, position: Position) -> list[Line]: ...

    def line_before(self, serial: str, area: str, position: Position) -> Line | None: ...

    def replace_lines(self, serial: str, position: Position, lines: Sequence[Line]) -> None:
        """Put these in place of the part's lines from that position on."""

    def accounts_of(self, serial: str) -> list[PartAccount]: ...

    def replace_accounts(self, serial: str, accounts: Sequence[PartAccount]) -> None: ...

    def replace_findings(
        self, owner: FindingOwner, position: Position, findings: Sequence[PlacedFinding]
    ) -> None:
        """Put these in place of the owner's findings from that position on."""
