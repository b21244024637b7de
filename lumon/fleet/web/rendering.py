"""Pages from templates, and tables that are searched, sorted and cut into pages on the server."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from operator import attrgetter
from typing import Annotated, Generic, TypeVar
from urllib.parse import urlencode

from fastapi import Query, Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment

from lumon import dates
from lumon.fleet.planning.life_record import LifeRecord
from lumon.fleet.web.access import form_seal
from lumon.fleet.web.public_address import public_address
from lumon.report.pages import environment

ROWS_ON_A_PAGE = 100
Page = Annotated[int, Query(ge=1, le=10**7)]
_Row = TypeVar("_Row")


def link(path: str, **query: object) -> str:
    """Return an address. Names go in the query, where a slash or two dots in them mean nothing."""
    return f"{path}?{urlencode({name: x for name, x in query.items() if x not in (None, '')})}"


@cache
def _templates(root: str) -> Environment:
    """`root` is the sub-path under which the pages are reached."""

    def public_link(path: str, **query: object) -> str:
        return link(root + path if path else "", **query)

    templates = environment("lumon.fleet.web")
    templates.filters["day"] = dates.day_text
    templates.globals |= {"link": public_link, "root": root, "now": time.time, "infinity": math.inf}
    return templates


def show(request: Request, template: str, status: int = 200, **values: object) -> HTMLResponse:
    values |= {
        "bearer": getattr(request.state, "bearer", None),
        "seal": form_seal(request),
        "here": request.url.path,
    }
    templates = _templates(public_address(request).root)
    return HTMLResponse(templates.get_template(template).render(values), status)


def record_page(record: LifeRecord) -> str:
    """Return the life record as a file that stands alone."""
    return _templates("").get_template("record.html").render(record=record, bearer=None, here="")


@dataclass(frozen=True)
class TableQuery:
    """How a table is to be shown. The names are those in a page's address."""

    q: str = ""  # the words to search for
    sort: str = ""  # a column's name; with a minus, falling
    page: Page = 1


@dataclass(frozen=True)
class Listing(Generic[_Row]):
    rows: Sequence[_Row]
    total: int
    search: str
    sort: str
    page: int
    pages: int


def searched(rows: Sequence[_Row], search: str, columns: Sequence[str]) -> list[_Row]:
    """Return the rows that have every word in one of these attributes."""
    wanted = search.casefold().split()

    def has_every_word(row: _Row) -> bool:
        text = " ".join(_words(getattr(row, name)) for name in columns).casefold()
        return all(word in text for word in wanted)

    return list(filter(has_every_word, rows))


def listing(
    rows: Sequence[_Row], query: TableQuery, searchable: Sequence[str], sortable: Sequence[str]
) -> Listing[_Row]:
    """Search, sort and cut out a page. What is unknown comes last, whichever way it is sorted."""
    rows = searched(rows, query.q, searchable)
    if (column := query.sort.removeprefix("-")) in sortable:
        key = attrgetter(column)
        known = sorted(
            (x for x in rows if key(x) is not None), key=key, reverse=query.sort[0] == "-"
        )
        rows = known + [x for x in rows if key(x) is None]
    pages = max(math.ceil(len(rows) / ROWS_ON_A_PAGE), 1)
    page = min(query.page, pages)
    shown = rows[(page - 1) * ROWS_ON_A_PAGE : page * ROWS_ON_A_PAGE]
    return Listing(shown, len(rows), query.q, query.sort, page, pages)


def _words(value: object) -> str:
    return " ".join(value) if isinstance(value, dict) else str(value or "")
