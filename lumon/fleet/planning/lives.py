"""Each account with its forecast, and the due list. None of it reads a history."""

import math
import time
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from lumon.accounting.findings.finding import KINDS_THAT_HEAD_THE_DUE_LIST, Finding
from lumon.accounting.results import AssetState, NextInspection, PartAccount
from lumon.damage.outlook import Outlook
from lumon.dates import DAY_S, LATEST_DATE_S
from lumon.fleet.planning.findings import fleet_findings
from lumon.fleet.store.forecasts import outlooks
from lumon.fleet.store.transaction import Transaction, UnknownError
from lumon.names import checked_name
from lumon.usage.flags import Flag

# A part with no forecast is not taken as safe: from this share of its limit on, it is pressing.
_NEARLY_USED_UP = 0.9


@dataclass(frozen=True)
class AreaLife:
    """One account, with its forecast. A date is None where it is unknown, or after 2199."""

    serial: str
    part: str
    area: str
    asset: str | None
    aircraft: str | None
    model: str
    consumed: float
    provisional: float  # the part of `consumed` that stands in for missing runs
    limit: float
    remaining: float
    unit: str
    regime: str
    details: dict[str, float]
    flags: tuple[str, ...]
    runs: int
    hours_flown: float
    hours_left: float | None
    fewest_hours: float | None
    most_hours: float | None
    due_s: float | None
    earliest_s: float | None
    latest_s: float | None
    fixed_charge: float  # a flight
    gained: float  # over counting that
    next_inspection: NextInspection | None  # on the due list: the first of all the part's areas
    inspection_s: float | None

    @property
    def used(self) -> float:
        return self.consumed / self.limit

    @property
    def first_due_s(self) -> float:
        """The earliest date of its removal or its inspection; inf if it has neither."""
        return min(self.earliest_s or math.inf, self.inspection_s or math.inf)

    @property
    def is_pressing(self) -> bool:
        return self.used >= 1 or (self.earliest_s is None and self.used >= _NEARLY_USED_UP)


def _hours_to_inspection(life: AreaLife) -> float:
    due = life.next_inspection
    return math.inf if due is None or due.hours_left is None else due.hours_left


class Lives:
    """Answers about one moment. It reads each table once, and only if it is asked for.

    The life gained is over `fixed_charge` a flight. Such a charge must be safe for all, so by
    default it is the mean of the hardest-worked such part.
    """

    def __init__(self, transaction: Transaction, fixed_charge: float | None = None) -> None:
        self._transaction = transaction
        self._cache = transaction.cache
        self._fixed_charge = fixed_charge
        self._now_s = time.time()

    @cached_property
    def findings(self) -> list[Finding]:
        return fleet_findings(self._transaction, self._accounts)

    @cached_property
    def of_all_parts(self) -> list[AreaLife]:
        on_record = {account.serial for account in self._accounts if account.is_on_record}
        accounts = [account for account in self._accounts if account.serial in on_record]
        return self._lives(accounts, self._cache.asset_states(), serials=None)

    def of_asset(self, asset: str) -> list[AreaLife]:
        state = self._transaction.state_of(asset)
        return self._lives(self._cache.accounts_on(asset), [state], state.fitted.values())

    def of_part(self, serial: str) -> list[AreaLife]:
        accounts = self._cache.accounts_of(checked_name(serial))
        if not any(account.is_on_record for account in accounts):
            raise UnknownError(f"the fleet has no part with the serial number {serial!r}")
        return self._lives(accounts, self._cache.states_naming(serial), [serial])

    def due(self, within_days: float | None = None) -> list[AreaLife]:
        """Return the fitted parts, each by its limiting area, the most urgent first.

        A part is flagged `life_unknown` if any of its areas is.
        """
        in_doubt = {x.serial for x in self.findings if x.kind in KINDS_THAT_HEAD_THE_DUE_LIST}

        def urgency(life: AreaLife) -> tuple[float, ...]:
            return (
                life.serial not in in_doubt,
                not life.is_pressing,
                life.earliest_s or math.inf,
                math.inf if life.fewest_hours is None else life.fewest_hours,
                -life.used,
            )

        limiting: dict[str, AreaLife] = {}
        for life in sorted((x for x in self.of_all_parts if x.asset), key=urgency):
            shown = limiting.setdefault(life.serial, life)
            if Flag.LIFE_UNKNOWN in life.flags and Flag.LIFE_UNKNOWN not in shown.flags:
                limiting[life.serial] = replace(
                    shown, flags=(*shown.flags, Flag.LIFE_UNKNOWN.value)
                )
        inspected = (x for x in self.of_all_parts if x.asset and x.next_inspection)
        for life in sorted(inspected, key=_hours_to_inspection, reverse=True):
            limiting[life.serial] = replace(
                limiting[life.serial],
                next_inspection=life.next_inspection,
                inspection_s=life.inspection_s,
            )
        parts = sorted(limiting.values(), key=lambda x: (*urgency(x)[:2], x.first_due_s))
        if within_days is None:
            return parts
        until_s = self._now_s + within_days * DAY_S
        return [
            x
            for x in parts
            if x.serial in in_doubt or x.is_pressing or min(x.first_due_s, LATEST_DATE_S) <= until_s
        ]

    @cached_property
    def _accounts(self) -> list[PartAccount]:
        return self._cache.accounts()

    @cached_property
    def _hardest_means(self) -> dict[tuple[str, str], float]:
        """The highest mean cost of a run, by model and area."""
        query = "SELECT model, area, max(flown / runs) FROM accounts WHERE runs > 0"
        rows = self._cache.sql.rows(f"{query} GROUP BY model, area")
        return {(model, area): mean for model, area, mean in rows}

    def _lives(
        self,
        accounts: Sequence[PartAccount],
        states: Iterable[AssetState],
        serials: Collection[str] | None,
    ) -> list[AreaLife]:
        ahead = outlooks(self._transaction.connection, serials and list(serials))
        state_of: dict[str | None, AssetState] = {state.asset: state for state in states}
        return [self._life(x, state_of.get(x.asset), ahead.get(x.key)) for x in accounts]

    def _life(
        self, account: PartAccount, state: AssetState | None, ahead: Outlook | None
    ) -> AreaLife:
        fixed_charge = self._fixed_charge
        if fixed_charge is None:
            fixed_charge = self._hardest_means.get((account.model, account.area), 0.0)
        hours_a_day = state.hours_a_day if state else None
        due = account.next_inspection
        inspection_h = due.hours_left if due else None
        return AreaLife(
            serial=account.serial,
            part=account.part,
            area=account.area,
            asset=account.asset,
            aircraft=state.aircraft if state else None,
            model=account.model,
            consumed=account.consumed,
            provisional=account.provisional,
            limit=account.limit,
            remaining=account.limit - account.consumed,
            unit=account.unit,
            regime=account.regime,
            details=account.details,
            flags=account.flags if account.is_known else (*account.flags, Flag.LIFE_UNKNOWN.value),
            runs=account.runs,
            hours_flown=account.seconds / 3600,
            hours_left=ahead.hours if ahead else None,
            fewest_hours=ahead.fewest_hours if ahead else None,
            most_hours=ahead.most_hours if ahead else None,
            due_s=self._date_s(ahead.hours, hours_a_day) if ahead else None,
            earliest_s=self._date_s(ahead.fewest_hours, hours_a_day) if ahead else None,
            latest_s=self._date_s(ahead.most_hours, hours_a_day) if ahead else None,
            fixed_charge=fixed_charge,
            gained=fixed_charge * account.runs - account.flown,
            next_inspection=due,
            inspection_s=None if inspection_h is None else self._date_s(inspection_h, hours_a_day),
        )

    def _date_s(self, hours: float, hours_a_day: float | None) -> float | None:
        """Return when so many hours will have been flown, at the asset's recent rate."""
        if hours == 0:
            return self._now_s
        if not hours_a_day:
            return None
        date_s = self._now_s + hours / hours_a_day * DAY_S
        return date_s if date_s < LATEST_DATE_S else None
