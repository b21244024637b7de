"""The answers as JSON and as rows of a table, for the command line and the server alike."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import groupby

from lumon import dates
from lumon.accounting.findings.finding import Finding
from lumon.accounting.results import Line
from lumon.fleet.planning.flights import ChargedFlight, FeedQuality, SevereFlight
from lumon.fleet.planning.life_record import Event, LifeRecord
from lumon.fleet.planning.lives import AreaLife, Lives
from lumon.fleet.store.change_log import Change

Document = dict[str, object]
_SHOWN_BY_THE_PART = ("area", "asset", "aircraft", "details")


def chosen_lives(lives: Lives, asset: str | None, serial: str | None) -> list[AreaLife]:
    if serial is not None:
        return lives.of_part(serial)
    return lives.of_all_parts if asset is None else lives.of_asset(asset)


def chosen_findings(lives: Lives, asset: str | None) -> list[Finding]:
    return [finding for finding in lives.findings if asset in (None, finding.asset)]


def status_json(lives: Sequence[AreaLife], findings: Iterable[Finding]) -> Document:
    return {"parts": _parts_json(lives), "findings": [asdict(finding) for finding in findings]}


def life_json(life: AreaLife) -> Document:
    fields = vars(life) | {"next_inspection": life.next_inspection and vars(life.next_inspection)}
    return _dated(fields, "due_s", "earliest_s", "latest_s", "inspection_s")


def severe_json(flights: Iterable[SevereFlight]) -> list[Document]:
    return [_dated(vars(flight), "start_utc_s") for flight in flights]


def quality_json(feeds: Iterable[FeedQuality]) -> list[Document]:
    return [_dated(vars(feed), "heard_s") for feed in feeds]


def changes_json(changes: Iterable[Change]) -> list[Document]:
    return [_dated(vars(change), "at_s") for change in changes]


def runs_json(flights: Iterable[ChargedFlight]) -> list[Document]:
    return [
        {
            "run": str(x.placed.id),
            "start_utc": _date(x.placed.date_s),
            "duration_s": x.placed.flight.duration_s,
            "flags": x.placed.flight.flags,
            "areas": {
                area: {"serial": line.posting.serial, **_costs(line)}
                for area, line in x.lines.items()
            },
        }
        for x in flights
    ]


def record_json(record: LifeRecord) -> Document:
    return _parts_json(record.lives)[0] | {
        "installations": [
            {"asset": x.holder, "from_utc": _date(x.from_s), "until_utc": _date(x.until_s)}
            for x in record.stays
        ],
        "changes": changes_json(record.changes),
        "events": [
            _event_json(event) | {"areas": {area: _costs(x) for area, x in event.areas.items()}}
            for event in record.events
        ],
    }


def record_rows(record: LifeRecord) -> list[Document]:
    return [
        {"serial": record.serial, **_event_json(event), "area": area, **_costs(line)}
        for event in record.events
        for area, line in event.areas.items()
    ]


def as_table(documents: Sequence[Document]) -> Iterator[list[object]]:
    """Yield a header, and then a row for each. Lists and maps become words."""

    def cell(value: object) -> object:
        if isinstance(value, Mapping):
            return "; ".join(f"{key} {x}" for key, x in value.items())
        return " ".join(value) if isinstance(value, list | tuple) else value

    names = list(documents[0]) if documents else ["nothing"]
    yield list(names)
    yield from ([cell(document[name]) for name in names] for document in documents)


def _parts_json(lives: Iterable[AreaLife]) -> list[Document]:
    parts: list[Document] = []
    for serial, group in groupby(lives, lambda life: life.serial):
        own = list(group)
        where = next((life for life in own if life.asset), own[0])
        accounts = {life.area: _account_json(life) for life in own}
        place = {"part": where.part, "asset": where.asset, "aircraft": where.aircraft}
        parts.append({"serial": serial, **place, "accounts": accounts})
    return parts


def _account_json(life: AreaLife) -> Document:
    own = {key: x for key, x in life_json(life).items() if key not in _SHOWN_BY_THE_PART}
    return {**own, **life.details}


def _event_json(event: Event) -> Document:
    fields = {name: value for name, value in vars(event).items() if name != "areas"}
    return _dated(fields | {"kind": event.kind.value}, "at_s")


def _costs(line: Line) -> Document:
    return {
        "regime": line.regime,
        "damage": line.damage,
        "substitute": line.substitute,
        "consumed": line.wear.consumed,
    }


def _date(utc_s: object) -> str | None:
    if isinstance(utc_s, int | float) and math.isfinite(utc_s):
        return dates.to_text(utc_s)
    return None


def _dated(fields: Mapping[str, object], *names: str) -> Document:
    """Each of these keys, in seconds, gives way to one that ends in `_utc`, in ISO 8601."""
    document: Document = {}
    for key, value in fields.items():
        if key in names:
            document[key.removesuffix("_s").removesuffix("_utc") + "_utc"] = _date(value)
        else:
            document[key] = value
    return document
