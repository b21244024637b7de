"""Where a unit's opening balance belongs: just before the first flight that it cannot include."""

from typing import Any

import sqlalchemy as sql
from sqlalchemy import Connection

from lumon.dates import is_date
from lumon.fleet.folding import RUN
from lumon.fleet.schema import lines, runs, swaps

_COPY = "for its copy "


def for_copy(run: Any) -> str:
    """Why a run is withdrawn that gave way to this one."""
    return f"{_COPY}{run.unit}/{run.number}"


def floor_order_s(connection: Connection, floor: Any) -> float | None:
    """Before its unit's first line for the part, or before another ledger's that is no older."""
    account = sql.select(lines.c.order_s).where(
        lines.c.serial == floor.serial, lines.c.area == floor.area
    )
    queries = [account.where(lines.c.unit == floor.unit, lines.c.number > 0)]
    fits = sql.select(swaps).where(swaps.c.serial == floor.serial, swaps.c.unit == floor.unit)
    if fit := connection.execute(fits.order_by(swaps.c.number).limit(1)).first():
        of_runs = account.where(lines.c.kind == RUN)
        if is_date(fit.at_s):
            same_run = (runs.c.unit == lines.c.unit) & (runs.c.number == lines.c.number)
            since = (runs.c.asset == fit.holder, lines.c.order_s >= fit.at_s)
            queries.append(of_runs.join(runs, same_run).where(*since))
        elif copy := _copy_of_first_run(connection, fit):
            queries.append(of_runs.where(lines.c.unit == copy[0], lines.c.number == copy[1]))
    found = (connection.scalar(query.order_by(lines.c.order_s).limit(1)) for query in queries)
    return min((order_s for order_s in found if order_s is not None), default=None)


def _copy_of_first_run(connection: Connection, fit: Any) -> list[int]:
    """Its unit and number, if another ledger's copy is charged in the run's place."""
    why = connection.scalar(
        sql.select(runs.c.withdrawn)
        .where(runs.c.asset == fit.holder, runs.c.unit == fit.unit)
        .where(runs.c.withdrawn.is_(None) | runs.c.withdrawn.startswith(_COPY))
        .order_by(runs.c.order_s, runs.c.number)
        .limit(1)
    )
    return [int(part) for part in why.removeprefix(_COPY).split("/")] if why else []
