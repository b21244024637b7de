"""One change to the fleet: lines are added and taken away, and then all that follows is redone.

Only what lies after the earliest change to an account is read, so a new flight costs the same
however long the part's history is.

An account that one ledger keeps alone has that ledger's order. Where another ledger or a dated
balance has a say, the order is that of time, and an undated line stands where it was booked.
"""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sql
from sqlalchemy import Connection

from lumon.dates import is_date
from lumon.fleet import standing
from lumon.fleet.database import Fleet, insert_rows
from lumon.fleet.floors import floor_order_s
from lumon.fleet.folding import BALANCE, CANCELLED, FLOOR, NEW, RUN, Line, Place, folded
from lumon.fleet.records import RunKey, load_runs, model_of
from lumon.fleet.schema import lines, runs
from lumon.fleet.timeline import Timeline, has_several_keepers, unknown_serial
from lumon.model.model import Model
from lumon.usage.record import RunRecord

START: Place = (-2.0, 0, 0)
_PLACE = sql.tuple_(lines.c.order_s, lines.c.number, lines.c.unit)
_RUNS_LOADED_TOGETHER = 200
_NO_RUN = lines.c.kind != sql.literal_column("'run'")  # as a partial index has it


def known_s(utc_s: float) -> float:
    """What a clock that was never set has stamped happened by now."""
    return utc_s if is_date(utc_s) else time.time()


def _by_time(line: Line) -> Line:
    return line._replace(order_s=line.known_s) if line.known_s > max(line.order_s, 0) else line


class Work:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.assets: set[str] = set()  # whose standing must be worked out again
        self.models: dict[str, Model] = {}  # by serial: to judge a part by, should it be new
        self.fresh: dict[RunKey, tuple[Model, RunRecord]] = {}
        self._added: dict[tuple[str, str], list[Line]] = defaultdict(list)
        self._stale: dict[tuple[str, str], Place] = {}
        self._folded: set[str] = set()
        self._is_by_time: dict[tuple[str, str], bool] = {}

    def add(self, line: Line) -> None:
        if (timed := _by_time(line)) is not line and self._is_in_time_order(line.serial, line.area):
            line = timed
        self._added[line.serial, line.area].append(line)
        self.mark_stale(line.serial, line.area, line.place)

    def mark_stale(self, serial: str, area: str, place: Place = START) -> None:
        self._stale[serial, area] = min(self._stale.get((serial, area), place), place)

    def order_again(self, serial: str, area: str) -> None:
        """After a swap or a balance, which may give another record a say in the account."""
        self._is_by_time.pop((serial, area), None)
        self.mark_stale(serial, area)

    def add_run(self, run: Any, model: Model, timeline: Timeline) -> None:
        """`run` has the columns of `schema.runs`."""
        for name, area in model.definition.areas.items():
            serial = timeline.serial(area.part, run.at_s, run.serials.get(area.part), run.unit)
            serial = serial or unknown_serial(run.asset, area.part)
            self.models.setdefault(serial, model)
            self.add(
                Line(serial, name, run.order_s, run.number, run.unit, RUN, 0.0, known_s(run.at_s))
            )

    def remove(self, *conditions: Any) -> list[Line]:
        """Take out the lines that meet these, of all that have been added so far."""
        self.fold()
        removed = [
            Line(*row)
            for row in self.connection.execute(lines.delete().where(*conditions).returning(lines))
        ]
        for line in removed:
            self.mark_stale(line.serial, line.area, line.place)
        return removed

    def attribute_again(self, asset: str, from_s: float) -> None:
        """Give the asset's runs since then to the parts that the timeline now shows."""
        since = (runs.c.asset == asset, runs.c.at_s >= from_s, runs.c.withdrawn.is_(None))
        keys = sql.select(runs.c.unit, runs.c.number).where(*since)
        self.remove(lines.c.kind == RUN, sql.tuple_(lines.c.unit, lines.c.number).in_(keys))
        timeline = Timeline(self.connection, asset)
        for run in self.connection.execute(sql.select(runs).where(*since)).all():
            self.add_run(run, model_of(self.connection, run.model), timeline)
        self.assets.add(asset)

    def fold(self) -> None:
        by_serial = defaultdict(list)
        for (serial, area), place in self._stale.items():
            by_serial[serial].append((area, place))
        for serial, stale in by_serial.items():
            self._fold_part(serial, stale)
            self.assets.update(standing.assets_with(self.connection, serial))
            self._folded.add(serial)
        self._added.clear()
        self._stale.clear()

    def finish(self) -> None:
        self.fold()
        self._move_floors()
        self.fold()
        standing.refresh(self.connection, self.assets, self._folded, self.models, self.fresh)

    def _is_in_time_order(self, serial: str, area: str) -> bool:
        if (key := (serial, area)) not in self._is_by_time:
            query = sql.select(lines).where(lines.c.serial == serial, lines.c.area == area, _NO_RUN)
            self._is_by_time[key] = has_several_keepers(self.connection, serial) or any(
                line.kind in (BALANCE, CANCELLED) and is_date(line.order_s)
                for line in (*self.connection.execute(query), *self._added.get(key, ()))
            )
        return self._is_by_time[key]

    def _move_floors(self) -> None:
        for serial in sorted(self._folded):
            query = sql.select(lines).where(
                lines.c.serial == serial, _NO_RUN, lines.c.kind == FLOOR
            )
            for floor in self.connection.execute(query).all():
                if (order_s := floor_order_s(self.connection, floor)) not in (None, floor.order_s):
                    is_it = (column == getattr(floor, column.name) for column in lines.primary_key)
                    for line in self.remove(*is_it):
                        self.add(line._replace(order_s=order_s))

    def _fold_part(self, serial: str, stale: list[tuple[str, Place]]) -> None:
        """Its areas go through its runs together, so that each record is read once."""
        execute, before, todo = self.connection.execute, {}, list[Line]()
        for area, place in stale:
            own = (lines.c.serial == serial, lines.c.area == area)
            is_reordered = place == START and self._is_in_time_order(serial, area)
            taken = [
                Line(*row)
                for row in execute(
                    lines.delete()
                    .where(*own, sql.tuple_(*map(sql.literal, place)) <= _PLACE)
                    .returning(lines)
                )
            ]
            taken += self._added[serial, area]
            todo += map(_by_time, taken) if is_reordered else taken
            before[area] = standing.last_line(self.connection, serial, area) or NEW
        kept = sql.select(lines).where(lines.c.serial == serial, _NO_RUN, lines.c.kind == BALANCE)
        balances = [*execute(kept), *(line for line in todo if line.kind == BALANCE)]
        todo.sort(key=lambda line: line.place)
        step, done = _RUNS_LOADED_TOGETHER * len(stale), []
        for first in range(0, len(todo), step):
            stretch = todo[first : first + step]
            wanted = {(line.unit, line.number) for line in stretch if line.kind == RUN}
            loaded = self.fresh | load_runs(self.connection, wanted - self.fresh.keys())
            for area in before:
                own_lines = (line for line in stretch if line.area == area)
                from_s = min((x.order_s for x in balances if x.area == area), default=math.inf)
                for line in folded(before[area], own_lines, loaded.__getitem__, from_s):
                    before[area] = line
                    done.append(line)
        insert_rows(self.connection, lines, done)


@contextmanager
def working(fleet: Fleet) -> Iterator[Work]:
    with fleet.writing() as connection:
        yield (work := Work(connection))
        work.finish()
