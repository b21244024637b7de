"""The entries that people make: assets and models, parts, balances, corrections and voids."""

import math
from collections.abc import Iterable, Mapping

from lumon import dates
from lumon.accounting.facts import (
    InspectionResult,
    Installation,
    Opening,
    Subject,
    Topic,
    of_kind,
    placeholder_serial,
)
from lumon.accounting.findings.finding import closable
from lumon.accounting.flights.identity import date_of
from lumon.damage.charging import rule_of
from lumon.errors import LedgerError, LumonError, suggestion
from lumon.ledger.details import (
    AcknowledgementDetails,
    CorrectionDetails,
    Echoable,
    FitDetails,
    InspectionDetails,
    ModelDetails,
    OpeningDetails,
    VoidDetails,
)
from lumon.ledger.runs import Runs
from lumon.ledger.writer import Writer, latest_order_s
from lumon.model.editions import fingerprints_continued_by
from lumon.model.model import Model
from lumon.names import is_name

_LONGEST_NAME = 200
_DIFFERENCES_SHOWN = 5


class Registry:
    """Checks each request against the ledger, and writes it or raises `LedgerError`."""

    def __init__(self, writer: Writer, echo: Echoable | None = None) -> None:
        """With an `echo`, its fits, openings and corrections are marked as a fleet's."""
        self._writer = writer
        self._queries = writer.queries
        self._marks = vars(echo or Echoable())

    def enrol(
        self,
        asset: str,
        model: Model,
        serials: Mapping[str, str],
        openings: Mapping[str, float],
        reason: str | None,
    ) -> None:
        _check_name("an asset's name", asset)
        _check_known("part", serials, model.definition.parts)
        _check_known("area", openings, list(model.definition.areas))
        is_new = self._writer.cache.asset_state(asset) is None
        current = None if is_new else self._writer.model_of(asset)
        if current is None or model.fingerprint not in fingerprints_continued_by(current):
            if current and current.fingerprint not in fingerprints_continued_by(model):
                self._check_change_of_model(asset, model, openings, reason)
            self._writer.write_model(asset, ModelDetails(model.fingerprint, reason or ""), model)

        fitted = self._fitted(asset, model)
        for part in model.definition.parts:
            if part not in fitted:
                fitted[part] = serials.get(part, placeholder_serial(asset, part))
                self._fit(asset, part, fitted[part], self._free_from_s(part, fitted[part]), "")
            elif serials.get(part, fitted[part]) != fitted[part]:
                raise self._refusal(
                    f"the {part} of {asset!r} is {fitted[part]}, not {serials[part]}; "
                    "record a swap with `lumon ledger fit`"
                )
        for area, cycles in openings.items():
            self._open(asset, fitted[model.definition.areas[area].part], area, cycles)

    def fit(
        self,
        asset: str,
        part: str,
        serial: str,
        reason: str,
        at_utc_s: float | None,
        openings: Mapping[str, float],
    ) -> None:
        areas = self._queries.state(asset).areas
        _check_reason(reason)
        _check_known("part", [part], list(dict.fromkeys(areas.values())))
        _check_known(f"area of the {part}", openings, [x for x in areas if areas[x] == part])
        earliest_s = max(self._free_from_s(part, serial), self._busy_until_s(asset, part))
        if at_utc_s is not None and at_utc_s < earliest_s:
            raise self._refusal(
                f"runs or swaps are booked up to {dates.to_text(earliest_s)}, after this swap; "
                "void those runs, record the swap, and replay them"
            )
        order_s = at_utc_s or earliest_s
        refit_s = order_s if self._installations_of(serial) else None
        self._fit(asset, part, serial, order_s, reason)
        for area, cycles in openings.items():
            self._open(asset, serial, area, cycles, refit_s=refit_s)

    def give_balance(self, serial: str, openings: Mapping[str, float], reason: str) -> None:
        """Open accounts of unknown life, whatever has been booked on them since."""
        accounts = self._queries.part_accounts(serial)
        _check_reason(reason)
        if not (installations := self._installations_of(serial)):
            raise self._refusal(f"{serial} was never fitted")
        asset = installations[-1].asset
        areas = self._queries.state(asset).areas
        _check_known(f"area of {serial}", openings, [x for x in accounts if x in areas])
        for area, cycles in openings.items():
            self._open(asset, serial, area, cycles, late_reason=reason)

    def correct(
        self, asset: str, area: str, cycles: float, reason: str, to: float | None = None
    ) -> None:
        """`to` is the fleet's figure, if the correction takes one."""
        accounts = self._queries.fitted_accounts(asset)
        _check_reason(reason)
        _check_known("area", [area], list(accounts))
        account = accounts[area]
        if not math.isfinite(cycles) or cycles == 0:
            raise self._refusal(f"a correction must be a number other than 0, not {cycles}")
        if account.consumed + cycles == math.inf:
            raise self._refusal(f"a correction of {cycles:g} is too large")
        if account.consumed + cycles < 0:
            raise self._refusal(
                f"{area} stands at {account.consumed:g}, so it cannot lose {-cycles:g}"
            )
        order_s = latest_order_s(self._writer.cache, asset)
        self._writer.write(
            asset,
            CorrectionDetails(
                account.serial, area, float(cycles), order_s, reason, to, **self._marks
            ),
        )

    def inspect(self, asset: str, area: str, result: InspectionResult, reason: str) -> None:
        accounts = self._queries.fitted_accounts(asset)
        _check_reason(reason)
        _check_known("area", [area], list(accounts))
        result.check()
        order_s = latest_order_s(self._writer.cache, asset)
        serial = accounts[area].serial
        details = InspectionDetails(serial, area, order_s, reason, result.crack_mm, result.hours)
        self._writer.write(asset, details)

    def void(self, number: int, reason: str) -> None:
        """Void the flight that goes by this number, with all its copies and pieces."""
        _check_reason(reason)
        writer = self._writer
        runs = Runs(writer.entries, writer.cache, writer.library)
        if (placed := runs.flight(number)) is None:
            withdrawn_by = runs.booked(number).withdrawn_by
            raise self._refusal(f"run {number} was already withdrawn, by entry {withdrawn_by}")
        copies = tuple(x.run.id.number for x in placed.flight.members if x.run.id != placed.id)
        writer.write(placed.flight.asset, VoidDetails(number, reason, copies))

    def acknowledge(self, key: str, reason: str) -> None:
        _check_reason(reason)
        try:
            finding = closable(key, self._queries.findings())
        except LumonError as error:
            raise self._refusal(str(error)) from None
        self._writer.write(finding.asset, AcknowledgementDetails(key, reason))

    def _fitted(self, asset: str, model: Model) -> dict[str, str]:
        """Return the serial numbers of those of the model's parts that the asset has."""
        timeline = self._writer.update.dossier(asset).timeline
        in_place = {part: timeline.entered_for(part, None) for part in model.definition.parts}
        return {part: serial for part, serial in in_place.items() if serial is not None}

    def _check_change_of_model(
        self, asset: str, model: Model, openings: Mapping[str, float], reason: str | None
    ) -> None:
        current = self._writer.model_of(asset)
        if reason is None:
            keys = current.differences(model)
            shown = keys if len(keys) <= _DIFFERENCES_SHOWN else [*keys[:_DIFFERENCES_SHOWN], "..."]
            raise self._refusal(
                f"the model has changed: {asset!r} is kept with {current.name} "
                f"({current.fingerprint[:12]}), and this one ({model.fingerprint[:12]}) differs in "
                f"{', '.join(shown)}. Give --adopt-model REASON to charge new runs with it; stored "
                "runs keep their own"
            )
        _check_reason(reason)
        fitted = self._fitted(asset, model)
        for name, area in model.definition.areas.items():
            accounts = self._writer.cache.accounts_of(fitted.get(area.part, ""))
            account = next((account for account in accounts if account.area == name), None)
            unit = rule_of(model, name).unit
            if account and account.unit != unit:
                raise self._refusal(
                    f"{name} is kept in {account.unit}, and cannot go on in {unit}; "
                    "give the changed area a new name"
                )
            if not account and name not in openings:
                raise self._refusal(
                    f"{name} is new to {asset!r}, whose parts may have flown; "
                    f"give its balance with --opening {name}=CYCLES, even if that is 0"
                )

    def _fit(self, asset: str, part: str, serial: str, order_s: float, reason: str) -> None:
        self._writer.write(asset, FitDetails(part, serial, order_s, reason, **self._marks))

    def _installations_of(self, serial: str) -> list[Installation]:
        statements = self._writer.cache.statements_about(Subject(Topic.PART, serial))
        return sorted(of_kind(Installation, statements), key=lambda x: x.id)

    def _free_from_s(self, part: str, serial: str) -> float:
        """Return when the part came off its last asset."""
        _check_name("a serial number", serial)
        if not (installations := self._installations_of(serial)):
            return 0.0
        last = installations[-1]
        if last.part != part:
            raise self._refusal(f"{serial} is a {last.part}, not a {part}")
        on_its_asset = self._writer.update.dossier(last.asset).installations
        successors = [x for x in on_its_asset if x.part == part and x.id > last.id]
        if not successors:
            raise self._refusal(f"{serial} is still fitted to {last.asset!r}")
        return min(successors, key=lambda x: x.id).order_s

    def _busy_until_s(self, asset: str, part: str) -> float:
        """Return the end of the asset's last run, or this part's last swap if that is later."""
        dossier = self._writer.update.dossier(asset)
        times_s = [x.order_s for x in dossier.installations if x.part == part]
        for run in self._writer.cache.runs_of(asset):
            if run.id not in dossier.voided:
                date_s = date_of(run)
                times_s.append(max(run.order_s, date_s + run.duration_s if date_s else 0.0))
        return max(times_s)

    def _open(
        self,
        asset: str,
        serial: str,
        area: str,
        cycles: float,
        late_reason: str = "",
        refit_s: float | None = None,
    ) -> None:
        """Only with a `late_reason` may it add to an account that has runs on it.

        Otherwise today's figure, given out of habit, would count those runs twice. With a refit,
        it is today's figure, and stands after them.
        """
        if not 0 <= cycles < math.inf:
            raise self._refusal(f"the opening balance of {area} must be 0 or more, not {cycles}")
        statements = self._writer.cache.statements_about(Subject(Topic.PART, serial))
        given = [x for x in of_kind(Opening, statements) if x.area == area and x.refit_s is None]
        opened_at = max(given, key=lambda x: x.id).amount if given else None
        if cycles == opened_at:
            return
        self._writer.finish()
        consumed = self._queries.part_accounts(serial)[area].consumed
        is_in_use = cycles > 0 and bool(self._queries.history(serial, area))
        if refit_s is not None and (opened_at or is_in_use):
            details = OpeningDetails(serial, area, float(cycles), refit_s=refit_s)
            self._writer.write(asset, details)
            return
        if opened_at or (is_in_use and opened_at is not None):
            raise self._refusal(
                f"the account of {area} on {serial} was already opened at {opened_at:g}, and "
                f"stands at {consumed:g}; change it with `lumon ledger correct`"
            )
        if is_in_use and not late_reason:
            raise self._refusal(
                f"the account of {area} on {serial} is in use, and stands at {consumed:g}; give "
                "what it had used before with `lumon ledger balance`, or change it with "
                "`lumon ledger correct`"
            )
        details = OpeningDetails(serial, area, float(cycles), late_reason, **self._marks)
        self._writer.write(asset, details)

    def _refusal(self, cause: str) -> LedgerError:
        return LedgerError(f"{self._writer.name}: {cause}")


def _check_known(kind: str, names: Iterable[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise LedgerError(f"the model has no {kind} {name!r}; {suggestion(name, known)}")


def _check_name(what: str, name: str) -> None:
    if not is_name(name, _LONGEST_NAME):
        raise LedgerError(
            f"{what} must be 1 to {_LONGEST_NAME} printable characters, with no space at either "
            f"end, not {name!r}"
        )


def _check_reason(reason: str) -> None:
    if not reason.strip():
        raise LedgerError("a reason is required, and cannot be blank")
