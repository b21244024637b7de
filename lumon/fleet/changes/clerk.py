"""Assets, swaps, balances and corrections: each request is checked, and stated as a fact."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from lumon import dates
from lumon.accounting.balances import unreplaced_balances
from lumon.accounting.dossier import stays_of_part
from lumon.accounting.facts import (
    Balance,
    Correction,
    FactId,
    Inspection,
    InspectionResult,
    Installation,
    ModelChoice,
    Mounting,
    Subject,
    Topic,
    in_force,
    of_kind,
)
from lumon.accounting.findings.finding import newly_raised
from lumon.accounting.findings.of_parts import look_alikes
from lumon.accounting.installations import Stay, double_stay
from lumon.accounting.ordering import END, just_after_balances
from lumon.accounting.results import PartAccount
from lumon.accounting.revisions import conversion_factor
from lumon.amounts import counted
from lumon.errors import FleetError, suggestion
from lumon.fleet.ingest.new_assets import inherit_revision
from lumon.fleet.planning.findings import fleet_findings
from lumon.fleet.store.change_log import Author, log_change
from lumon.fleet.store.database import Fleet
from lumon.fleet.store.transaction import Transaction, UnknownError
from lumon.model.model import Model
from lumon.names import checked_name

_LARGEST_AMOUNT = 1e12
_CLOCK_SLACK_S = dates.DAY_S


class Clerk:
    """Enters each request or raises `FleetError`. It returns the number of the change."""

    def __init__(self, transaction: Transaction, author: Author) -> None:
        checked_name(author.who)
        self.transaction = transaction
        self.warnings: list[str] = []
        self._cache = transaction.cache
        self._author = author

    def log(self, what: str, asset: str | None = None, serial: str | None = None) -> FactId:
        return log_change(self.transaction.connection, self._author, what, asset, serial)

    def add_asset(self, asset: str, model: Model) -> int:
        if self._cache.asset_state(checked_name(asset)):
            raise FleetError(f"there is an asset {asset!r} already")
        self.transaction.library.keep_model(model)
        change = self.log(f"added, with the model {model.name}", asset)
        inherit_revision(self.transaction, asset, model.fingerprint)
        self.transaction.record(ModelChoice(change, asset, model.fingerprint))
        self.transaction.update_cache()
        return change.number

    def fit(
        self,
        asset: str,
        part: str,
        serial: str,
        at_s: float | None,
        openings: Mapping[str, float],
        is_new: bool = False,
    ) -> int:
        """Fit a part in place of the one that is there. With no time, it was there from the start.

        `openings` say what the part had used at that time.
        """
        model = self.transaction.model_of(asset)
        areas = _areas_of(model, asset, part)
        for area in sorted(openings.keys() - set(areas)):
            raise FleetError(f"a {part} has no area {area!r}; {suggestion(area, areas)}")
        accounts = self._accounts_on_record(serial, part)
        if is_new:
            self._check_could_be_new(accounts)
        for area in areas:
            if not (is_new or area in openings or area in accounts):
                raise FleetError(
                    f"the life of {area} on {serial} is unknown; give its opening balance, or say "
                    "that it is new"
                )

        if not accounts:
            self.warn_of_look_alikes({serial}, self.serials_on_record())

        before = self._serial_at(asset, part, at_s)
        replaced = "" if before in (None, serial) else f", in place of {before}"
        change = self.log(f"fitted {serial} as the {part}{replaced}{_when(at_s)}", asset, serial)
        self.transaction.record(Installation(change, asset, part, serial, at_s))
        for area in areas:
            if area in openings:
                self._state_balance(serial, area, openings[area], model, at_s, change)
            elif is_new:
                self._state_balance(serial, area, 0.0, model, None, change)
        self.transaction.update_cache()
        self._check_not_expired(serial, areas, at_s)
        self.check_one_place(stays_of_part(serial, self._cache.statements_about))
        if is_new or (openings and before == serial):
            self._warn_of_runs_before(serial, next(iter(openings), areas[0]), at_s, is_new)
        return change.number

    def remove(self, asset: str, part: str, at_s: float) -> int:
        _areas_of(self.transaction.model_of(asset), asset, part)
        if self._serial_at(asset, part, at_s) is None:
            raise FleetError(f"{asset} had no {part} then")
        change = self.log(f"removed the {part}{_when(at_s)}", asset)
        self.transaction.record(Installation(change, asset, part, None, at_s))
        return change.number

    def mount(self, aircraft: str, position: str, asset: str | None, at_s: float) -> int:
        """Put an asset on an aircraft; or, with none, leave the position empty."""
        if asset is not None:
            self.transaction.state_of(asset)
        checked_name(position)
        what = f"mounted {asset} at {position}" if asset else f"emptied {position}"
        change = self.log(what + _when(at_s), checked_name(aircraft), asset)
        self.transaction.record(Mounting(change, aircraft, position, asset, at_s))
        if asset is not None:
            self.check_one_place(self.transaction.update.dossier(asset).aircraft_stays)
        return change.number

    def enter_card(
        self, serial: str, area: str, consumed: float, model: Model, as_of_s: float | None
    ) -> int | None:
        """With no date, it stands before all runs. Return None if it is entered already."""
        if as_of_s is not None and as_of_s > time.time() + _CLOCK_SLACK_S:
            raise FleetError(f"a balance cannot be as of {dates.to_text(as_of_s)}, in the future")
        self._accounts_on_record(serial, model.definition.areas[area].part)
        statements = in_force(self._cache.statements_about(Subject(Topic.PART, serial)))
        cards = [x for x in unreplaced_balances(of_kind(Balance, statements)) if not x.installation]
        for card in (x for x in cards if (x.area, x.as_of_s) == (area, as_of_s)):
            factor = conversion_factor(self.transaction.library.model(card.model), model, area)
            if factor * card.amount == consumed:
                return None
        return self._state_balance(serial, area, consumed, model, as_of_s, None).number

    def give_balance(
        self, serial: str, amounts: Mapping[str, float], is_new: bool, as_of_s: float | None
    ) -> list[int]:
        """Enter the card of a part that the fleet has. A new one had used nothing anywhere."""
        accounts = self._accounts_with(serial, amounts)
        if is_new:
            self._check_could_be_new(accounts)
            amounts = dict.fromkeys(accounts, 0.0)
        model_of = self.transaction.library.model
        numbers = [
            self.enter_card(serial, area, amount, model_of(accounts[area].model), as_of_s)
            for area, amount in amounts.items()
        ]
        return [number for number in numbers if number is not None]

    def correct(self, serial: str, area: str, amount: float) -> int:
        """Add to an account, or take off, after all that it holds."""
        account = self._accounts_with(serial, [area])[area]
        last = self._cache.line_before(serial, area, END)
        consumed = last.wear.consumed if last else 0.0
        if not 0 < abs(amount) <= _LARGEST_AMOUNT or consumed + amount < 0:
            raise FleetError(f"{area} on {serial} cannot be corrected by {amount:g}")
        change = self.log(f"corrected {area} by {amount:+g}", serial=serial)
        at_s = self._after_all_s(serial, area)
        self.transaction.record(Correction(change, serial, area, amount, account.model, at_s))
        return change.number

    def inspect(self, serial: str, area: str, result: InspectionResult, at_s: float | None) -> int:
        """Record an inspection. With no date it comes after all that the account holds."""
        account = self._accounts_with(serial, [area])[area]
        result.check()
        if at_s is not None and at_s > time.time():
            raise FleetError("an inspection cannot be dated in the future")
        change = self.log(f"inspected {area}: {result.in_words}", serial=serial)
        at_s = self._after_all_s(serial, area) if at_s is None else at_s
        self.transaction.record(Inspection(change, serial, area, result, account.model, at_s))
        return change.number

    def _after_all_s(self, serial: str, area: str) -> float:
        last = self._cache.line_before(serial, area, END)
        after_s = math.nextafter(last.posting.position.at_s, math.inf) if last else 0.0
        return max(time.time(), after_s)

    def serials_on_record(self) -> set[str]:
        return {account.serial for account in self._cache.accounts() if account.is_on_record}

    def warn_of_look_alikes(self, serials: set[str], known: set[str]) -> None:
        for serial, other in look_alikes(serials, known).items():
            self.warnings.append(f"{serial} is taken as a new part, though there is a part {other}")

    def check_one_place(self, stays: Iterable[Stay]) -> None:
        """Give the stays of one part, or of one asset."""
        if overlapping := double_stay(stays):
            one, other = overlapping
            since = dates.to_text(other.from_s) if math.isfinite(other.from_s) else "the start"
            raise FleetError(
                f"{one.occupant} cannot be in two places: it would be on {one.holder} and on "
                f"{other.holder} from {since}; record its removal first"
            )

    def _state_balance(
        self,
        serial: str,
        area: str,
        consumed: float,
        model: Model,
        as_of_s: float | None,
        installation: FactId | None,
    ) -> FactId:
        if not 0 <= consumed <= _LARGEST_AMOUNT:
            raise FleetError(
                f"the balance of {area} on {serial} must be 0 or more, not {consumed:g}"
            )
        when = "before all runs" if as_of_s is None else f"as of {dates.to_text(as_of_s)}"
        change = self.log(f"set {area} to {consumed:g}, {when}", serial=serial)
        self.transaction.record(
            Balance(change, serial, area, float(consumed), model.fingerprint, as_of_s, installation)
        )
        return change

    def _serial_at(self, asset: str, part: str, at_s: float | None) -> str | None:
        timeline = self.transaction.update.dossier(asset).timeline
        return timeline.serial_at(part, -math.inf if at_s is None else at_s)

    def _accounts_on_record(self, serial: str, part: str) -> dict[str, PartAccount]:
        """Return, by area, those that have a line or are fitted."""
        accounts = [x for x in self._cache.accounts_of(checked_name(serial)) if x.is_on_record]
        for account in accounts:
            if account.part != part:
                raise FleetError(f"{serial} is a {account.part}, not a {part}")
        return {account.area: account for account in accounts}

    def _accounts_with(self, serial: str, areas: Iterable[str]) -> dict[str, PartAccount]:
        """Return all the part's accounts, by area, provided that it has these."""
        accounts = {x.area: x for x in self._cache.accounts_of(checked_name(serial))}
        for area in areas:
            if area not in accounts:
                raise UnknownError(
                    f"{serial} has no account {area!r}; {suggestion(area, accounts)}"
                )
        if not accounts:
            raise UnknownError(f"the fleet has no part with the serial number {serial!r}")
        return accounts

    def _check_could_be_new(self, accounts: Mapping[str, PartAccount]) -> None:
        for account in accounts.values():
            if account.is_known:
                raise FleetError(f"{account.serial} is not new: the fleet has its balance")

    def _check_not_expired(self, serial: str, areas: list[str], at_s: float | None) -> None:
        for account in (x for x in self._cache.accounts_of(serial) if x.area in areas):
            then = self._cache.line_before(serial, account.area, just_after_balances(at_s))
            if then and then.wear.consumed >= account.limit:
                raise FleetError(
                    f"{serial} has expired: {account.area} stands at {then.wear.consumed:g} of "
                    f"{account.limit:g}"
                )

    def _warn_of_runs_before(
        self, serial: str, area: str, at_s: float | None, is_new: bool
    ) -> None:
        then = self._cache.line_before(serial, area, just_after_balances(at_s))
        if then and then.wear.runs:
            taken = "as new before them" if is_new else "to have an opening that includes them"
            self.warnings.append(
                f"{serial} has {counted(then.wear.runs, 'run')} before this fit, and is taken "
                f"{taken}; if that is wrong, cancel this change"
            )


@contextmanager
def changing(fleet: Fleet, author: Author) -> Iterator[Clerk]:
    """Make changes in one transaction. The findings that they raise join the clerk's warnings."""
    with fleet.writing() as transaction:
        before = fleet_findings(transaction)
        clerk = Clerk(transaction, author)
        yield clerk
        transaction.finish()
        clerk.warnings += [x.text for x in newly_raised(before, fleet_findings(transaction))]


def _areas_of(model: Model, asset: str, part: str) -> list[str]:
    areas = [name for name, area in model.definition.areas.items() if area.part == part]
    if not areas:
        raise FleetError(
            f"{asset} has no part {part!r}; {suggestion(part, model.definition.parts)}"
        )
    return areas


def _when(at_s: float | None) -> str:
    """Return the end of a swap's line in the log, provided that its date can be right."""
    if at_s is None:
        return ", from the start"
    if not (dates.is_date(at_s) and at_s <= time.time() + _CLOCK_SLACK_S):
        raise FleetError("a swap cannot be dated in the future, or before 1981")
    return f", on {dates.to_text(at_s)}"
