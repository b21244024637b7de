"""Reading a ledger's assets, accounts and findings. It loads no model and no kernel."""

from dataclasses import dataclass

from lumon.accounting.findings.finding import Finding
from lumon.accounting.ordering import START
from lumon.accounting.results import AssetState, NextInspection, PartAccount
from lumon.errors import LedgerError, suggestion
from lumon.storage.results import StoredResults
from lumon.usage.envelope.extreme import Departure


@dataclass(frozen=True)
class Account:
    """The life of one area of one part, in `unit`."""

    serial: str
    area: str
    part: str
    opening: float
    consumed: float
    limit: float
    unit: str
    regime: str  # in which the next run will be charged
    details: dict[str, float]  # such as a crack's depth or today's strength
    flags: tuple[str, ...]
    next_inspection: NextInspection | None = None  # if the area has a programme

    @property
    def remaining(self) -> float:
        """Negative once the limit is overrun."""
        return self.limit - self.consumed


@dataclass(frozen=True)
class RunCharge:
    """What one run cost one account."""

    serial: str
    regime: str
    damage: float
    substitute: float  # the part of `damage` that stands in for what was not seen
    consumed: float  # after the run


@dataclass(frozen=True)
class HistoryLine:
    """A run, a correction or the opening of a refit, in the history of one account."""

    entry: int
    regime: str | None  # None unless it is a run
    damage: float
    consumed: float  # after it
    duration_s: float
    memory: tuple[float, ...]


@dataclass(frozen=True)
class BookedRun:
    """A flight, under the number of the last run that added to it; or a run that is withdrawn."""

    number: int  # of its entry in the ledger
    asset: str
    source: str
    start_utc_s: float | None
    duration_s: float
    flags: tuple[str, ...]  # those of its record and of its charges
    charges: dict[str, RunCharge]  # by area
    withdrawn_by: int | None  # the entry that voided it, or the run that its flight goes by
    departures: tuple[Departure, ...] = ()  # from its model's envelope


@dataclass(frozen=True)
class AssetSummary:
    name: str
    model_name: str
    model_fingerprint: str
    run_count: int
    flagged_run_count: int
    run_hours: float


class Queries:
    def __init__(self, ledger_name: str, results: StoredResults) -> None:
        self._ledger_name = ledger_name
        self._results = results

    def state(self, asset: str) -> AssetState:
        if (state := self._results.asset_state(asset)) is None:
            hint = suggestion(asset, self._results.asset_names())
            raise LedgerError(f"{self._ledger_name}: there is no asset {asset!r}; {hint}")
        return state

    def summaries(self) -> dict[str, AssetSummary]:
        return {state.asset: self._summary(state) for state in self._results.asset_states()}

    def fitted_accounts(self, asset: str) -> dict[str, PartAccount]:
        """Return them by area, in the model's order."""
        state = self.state(asset)
        found = {(x.part, x.area): x for x in self._results.accounts_on(asset)}
        for area, part in state.areas.items():
            if (part, area) not in found:
                raise self._results.damaged(f"the account of {area} on {asset} is missing")
        return {area: found[part, area] for area, part in state.areas.items()}

    def part_accounts(self, serial: str) -> dict[str, PartAccount]:
        """Return them by area."""
        if not (accounts := self._results.accounts_of(serial)):
            hint = suggestion(serial, sorted({x.serial for x in self._results.accounts()}))
            raise LedgerError(f"{self._ledger_name}: there is no part {serial!r}; {hint}")
        return {account.area: account for account in accounts}

    def history(self, serial: str, area: str) -> list[HistoryLine]:
        return [
            HistoryLine(
                entry=line.posting.fact.number,
                regime=line.regime,
                damage=line.damage,
                consumed=line.wear.consumed,
                duration_s=line.duration_s,
                memory=line.wear.memory,
            )
            for line in self._results.lines_of(serial, area)
            if line.posting.position != START
        ]

    def findings(self) -> list[Finding]:
        return self._results.open_findings(self._results.accounts(), self._results.asset_states())

    def _summary(self, state: AssetState) -> AssetSummary:
        return AssetSummary(
            name=state.asset,
            model_name=state.model_name,
            model_fingerprint=state.model,
            run_count=state.totals.flights,
            flagged_run_count=self._results.flagged_flight_count(state.asset),
            run_hours=state.totals.seconds / 3600,
        )


def public_accounts(accounts: dict[str, PartAccount]) -> dict[str, Account]:
    return {
        area: Account(
            serial=account.serial,
            area=area,
            part=account.part,
            opening=account.opening,
            consumed=account.consumed,
            limit=account.limit,
            unit=account.unit,
            regime=account.regime,
            details=account.details,
            flags=account.flags,
            next_inspection=account.next_inspection,
        )
        for area, account in accounts.items()
    }
