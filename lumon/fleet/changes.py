"""What people enter: assets, swaps, balances and corrections. Each records who, when and why."""

import itertools
import math
import time
from collections.abc import Mapping

import sqlalchemy as sql
from sqlalchemy import Connection

from lumon import dates
from lumon.damage.charging import rule_of
from lumon.errors import FleetError, suggestion
from lumon.fleet import standing, timeline
from lumon.fleet.arrivals import checked_name
from lumon.fleet.database import next_id
from lumon.fleet.folding import BALANCE, CANCELLED, CORRECTION, FLOOR, Line
from lumon.fleet.records import add_asset, keep_model, model_of
from lumon.fleet.schema import accounts, assets, changes, lines, swaps
from lumon.fleet.timeline import ENGINE, FLEET, PART
from lumon.fleet.work import Work
from lumon.model.model import Model

_BEFORE_ALL_S = -1.0
_BEFORE_ENTRIES = -(1 << 40)  # added to a balance's number, so that it comes first at its time
_LARGEST_AMOUNT, _LONGEST_REASON = 1e12, 2000
_CLOCK_SLACK_S = 86_400


class UnknownError(FleetError):
    """No such asset, part or run."""


def log_change(
    connection: Connection,
    who: str,
    why: str,
    what: str,
    asset: str | None = None,
    serial: str | None = None,
    at_s: float | None = None,
) -> int:
    if not why.strip() or "\0" in why:
        raise FleetError("a reason is required, in plain text")
    number = next_id(connection, changes)
    connection.execute(
        changes.insert().values(
            (number, at_s or time.time(), who, why[:_LONGEST_REASON], what, asset, serial)
        )
    )
    return number


def asset_model(connection: Connection, asset: str) -> Model:
    if (
        fingerprint := connection.scalar(
            sql.select(assets.c.model).where(assets.c.asset == checked_name(asset))
        )
    ) is None:
        known = connection.scalars(sql.select(assets.c.asset).limit(1000)).all()
        raise UnknownError(f"there is no asset {asset!r}; {suggestion(asset, known):.300}")
    return model_of(connection, fingerprint)


class Clerk:
    """Checks each request against the records, and enters it or raises `FleetError`."""

    def __init__(self, work: Work, who: str, why: str) -> None:
        self._work, self._connection, self._who, self._why = (
            work,
            work.connection,
            checked_name(who),
            why,
        )

    def log(self, what: str, asset: str | None = None, serial: str | None = None) -> int:
        return log_change(self._connection, self._who, self._why, what, asset, serial)

    def add_asset(self, asset: str, model: Model) -> int:
        if self._connection.scalar(
            sql.select(assets.c.model).where(assets.c.asset == checked_name(asset))
        ):
            raise FleetError(f"there is an asset {asset!r} already")
        keep_model(self._connection, model)
        add_asset(self._connection, asset, model.fingerprint)
        return self.log(f"added, with the model {model.name}", asset)

    def swap(
        self,
        asset: str,
        part: str,
        serial: str | None,
        at_s: float,
        openings: Mapping[str, float],
        is_new: bool = False,
    ) -> int:
        """Fit a part in place of the one that is there; with no serial, only take that off."""
        model = asset_model(self._connection, asset)
        areas = [name for name, area in model.definition.areas.items() if area.part == part]
        if not areas:
            raise FleetError(
                f"{asset} has no part {part!r}; {suggestion(part, model.definition.parts)}"
            )
        for area in openings.keys() - set(areas):
            raise FleetError(f"a {part} has no area {area!r}; {suggestion(area, areas)}")
        if serial is not None:
            if is_new and self.areas_known(serial, part):
                raise FleetError(f"{serial} is not new: the fleet has its accounts")
            for area in areas:
                if area in openings or is_new:
                    self.set_balance(serial, area, openings.get(area, 0.0), model)
            self._check_life(serial, part, areas, model, at_s)
        before = timeline.Timeline(self._connection, asset).serial(part, at_s)
        if serial is None and before is None:
            raise FleetError(f"{asset} had no {part} then")
        what = f"fitted {serial} as the {part}" if serial else f"removed the {part}"
        number = self._record_swap(
            PART,
            asset,
            part,
            serial,
            at_s,
            what + f", in place of {before}" * bool(serial and before not in (None, serial)),
        )
        if serial is not None:
            for area in areas:
                self._work.order_again(serial, area)
        self._work.attribute_again(asset, at_s)
        return number

    def mount(self, aircraft: str, position: str, engine: str | None, at_s: float) -> int:
        """Put an asset on an aircraft; or, with none, leave the position empty."""
        if engine is not None:
            asset_model(self._connection, engine)
        what = f"mounted {engine} at {position}" if engine else f"emptied {position}"
        number = self._record_swap(
            ENGINE, checked_name(aircraft), checked_name(position), engine, at_s, what
        )
        self._name_aircraft(aircraft)
        return number

    def cancel(self, number: int) -> int:
        """Undo a swap or a balance that was entered here."""
        unknown = UnknownError(f"change {number} is no swap or balance, or is cancelled already")
        if not 0 < number < 2**62:
            raise unknown
        is_balance = (lines.c.number == number + _BEFORE_ENTRIES, lines.c.kind == BALANCE)
        for line in self._work.remove(lines.c.unit == FLEET, *is_balance):
            return self._cancel_balance(number, line)
        is_it = (swaps.c.unit == FLEET, swaps.c.number == number, swaps.c.cancelled_by.is_(None))
        if (swap := self._connection.execute(sql.select(swaps).where(*is_it)).first()) is None:
            raise unknown
        own = self.log(f"cancelled change {number}", swap.holder, swap.serial)
        self._connection.execute(swaps.update().where(*is_it).values(cancelled_by=own))
        for stay in timeline.stays_on(self._connection, swap.kind, swap.holder):
            if stay.place == swap.place and stay.from_s <= swap.at_s < stay.until_s:
                self._check_one_place(swap.kind, stay.serial)
        if swap.kind == PART:
            self._work.attribute_again(swap.holder, swap.at_s)
        else:
            self._name_aircraft(swap.holder)
        return own

    def set_balance(
        self, serial: str, area: str, consumed: float, model: Model, as_of_s: float | None = None
    ) -> None:
        """With no date it stands before every run. It replaces the units' own openings."""
        if not 0 <= consumed <= _LARGEST_AMOUNT:
            raise FleetError(
                f"the balance of {area} on {serial} must be 0 or more, not {consumed:g}"
            )
        if as_of_s and as_of_s > time.time() + _CLOCK_SLACK_S:
            raise FleetError(f"a balance cannot be as of {dates.to_text(as_of_s)}, in the future")
        self.areas_known(serial, model.definition.areas[area].part)
        order_s, account = (
            as_of_s or _BEFORE_ALL_S,
            (lines.c.serial == serial, lines.c.area == area),
        )
        self._work.fold()
        same = sql.select(lines.c.amount).where(
            *account, lines.c.order_s == order_s, lines.c.kind == BALANCE
        )
        if self._connection.scalar(same.order_by(lines.c.number.desc()).limit(1)) == consumed:
            return
        number = self.log(
            f"set {area} to {consumed:g}"
            + (f", as of {dates.to_text(as_of_s)}" if as_of_s else ", before all runs"),
            None,
            serial,
        )
        self._work.models[serial] = model
        self._work.add(
            Line(serial, area, order_s, number + _BEFORE_ENTRIES, FLEET, BALANCE, float(consumed))
        )
        self._work.order_again(serial, area)

    def correct(self, serial: str, area: str, amount: float) -> int:
        query = sql.select(accounts.c.area).where(accounts.c.serial == checked_name(serial))
        if area not in (known := self._connection.scalars(query).all()):
            raise UnknownError(f"{serial} has no account {area!r}; {suggestion(area, known)}")
        last = standing.last_line(self._connection, serial, area)
        if not 0 < abs(amount) <= _LARGEST_AMOUNT or (last.consumed if last else 0.0) + amount < 0:
            raise FleetError(f"{area} on {serial} cannot be corrected by {amount:g}")
        number = self.log(f"corrected {area} by {amount:+g}", None, serial)
        order_s = max(time.time(), math.nextafter(last.order_s, math.inf) if last else 0.0)
        self._work.add(Line(serial, area, order_s, number, FLEET, CORRECTION, amount))
        return number

    def areas_known(self, serial: str, part: str) -> set[str]:
        rows = self._connection.execute(
            sql.select(accounts.c.area, accounts.c.part).where(
                accounts.c.serial == checked_name(serial)
            )
        ).all()
        for row in (row for row in rows if row.part != part):
            raise FleetError(f"{serial} is a {row.part}, not a {part}")
        return {row.area for row in rows}

    def _cancel_balance(self, number: int, line: Line) -> int:
        account = (lines.c.serial == line.serial, lines.c.area == line.area)
        others = sql.select(lines.c.kind).where(*account, lines.c.kind.in_((BALANCE, FLOOR)))
        if self._connection.scalar(others.limit(1)) is None:
            raise FleetError(
                f"{line.area} on {line.serial} would have no opening balance; enter the right one "
                "first, even if that is 0"
            )
        self._work.add(line._replace(kind=CANCELLED))
        self._work.order_again(line.serial, line.area)
        return self.log(f"cancelled change {number}", None, line.serial)

    def _check_life(
        self, serial: str, part: str, areas: list[str], model: Model, at_s: float
    ) -> None:
        known = self.areas_known(serial, part)
        self._work.fold()
        for area in areas:
            if area not in known and standing.last_line(self._connection, serial, area) is None:
                raise FleetError(
                    f"the life of {area} on {serial} is unknown; give its opening "
                    "balance, or say that it is new"
                )
            then, limit = (
                standing.last_line(self._connection, serial, area, at_s),
                rule_of(model, area).limit,
            )
            if then and then.consumed >= limit:
                raise FleetError(
                    f"{serial} has expired: {area} stands at {then.consumed:g} of {limit:g}"
                )

    def _record_swap(
        self, kind: str, holder: str, place: str, serial: str | None, at_s: float, what: str
    ) -> int:
        if at_s and not (dates.is_date(at_s) and at_s <= time.time() + _CLOCK_SLACK_S):
            raise FleetError("a swap cannot be dated in the future, or before 1981")
        number = self.log(
            what + (f", on {dates.to_text(at_s)}" if at_s else ", from the start"), holder, serial
        )
        self._connection.execute(
            swaps.insert().values((FLEET, number, kind, holder, place, serial, at_s, None))
        )
        if serial is not None:
            self._check_one_place(kind, serial)
        return number

    def _check_one_place(self, kind: str, serial: str) -> None:
        """Where two units contradict each other, that is a finding, and stops nothing here."""
        for one, other in itertools.combinations(
            timeline.stays_of(self._connection, kind, serial), 2
        ):
            if (
                one[:2] != other[:2]
                and other.from_s < one.until_s
                and FLEET in (one.unit, other.unit)
            ):
                since = dates.to_text(other.from_s) if other.from_s else "the start"
                raise FleetError(
                    f"{serial} cannot be in two places: it would be on {one.holder} and on "
                    f"{other.holder} from {since}; record its removal first"
                )

    def _name_aircraft(self, aircraft: str) -> None:
        self._connection.execute(
            assets.update().where(assets.c.aircraft == aircraft).values(aircraft=None)
        )
        mounted = [
            x.serial
            for x in timeline.stays_on(self._connection, ENGINE, aircraft)
            if x.until_s == math.inf
        ]
        self._connection.execute(
            assets.update().where(assets.c.asset.in_(mounted)).values(aircraft=aircraft)
        )
