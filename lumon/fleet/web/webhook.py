"""Tells another system of each new finding, and of each part that comes due.

What has been told is kept in the database, and only once it has been taken. So a restart repeats
nothing and a failure loses nothing; a crash between the two repeats one message.
"""

import http.client
import json
import logging
import threading
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass

import sqlalchemy as sql

from lumon.errors import LumonError
from lumon.fleet.planning.documents import Document, life_json
from lumon.fleet.planning.lives import Lives
from lumon.fleet.store.database import Fleet
from lumon.fleet.store.schema import notices
from lumon.sync.addresses import check_address, opener_without_redirects

_INTERVAL_S = 60.0
_TIMEOUT_S = 20.0
_EVENTS_IN_A_MESSAGE = 100
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Webhook:
    url: str
    within_days: float

    def __post_init__(self) -> None:
        check_address("--webhook", self.url)

    def tell(self, fleet: Fleet) -> None:
        """Post what is new. Raises `OSError` or `HTTPException` if it is not taken."""
        with fleet.reading() as transaction:
            events = self._events(Lives(transaction))
            told = set(transaction.connection.scalars(sql.select(notices.c.notice)))
        if ended := told - events.keys():  # should one come back, it is new again
            with fleet.writing() as transaction:
                by_key = notices.delete().where(notices.c.notice == sql.bindparam("key"))
                transaction.connection.execute(by_key, [{"key": key} for key in ended])
        new = [key for key in events if key not in told]
        for first in range(0, len(new), _EVENTS_IN_A_MESSAGE):
            keys = new[first : first + _EVENTS_IN_A_MESSAGE]
            self._post([events[key] for key in keys])
            with fleet.writing() as transaction:
                connection = transaction.connection
                connection.execute(notices.delete().where(notices.c.notice.in_(keys)))
                connection.execute(notices.insert(), [{"notice": key} for key in keys])

    @contextmanager
    def running(self, fleet: Fleet) -> Iterator[None]:
        """Tell what is new every minute, on a thread."""
        must_stop = threading.Event()

        def run() -> None:
            while not must_stop.is_set():
                try:
                    self.tell(fleet)
                except (OSError, http.client.HTTPException, LumonError) as error:
                    _log.warning("the webhook failed, and will be tried again: %s", error)
                must_stop.wait(_INTERVAL_S)

        thread = threading.Thread(target=run, name="webhook", daemon=True)
        thread.start()
        try:
            yield
        finally:
            must_stop.set()
            thread.join(_TIMEOUT_S)

    def _events(self, lives: Lives) -> dict[str, Document]:
        events = {f"finding {x.key}": {"event": "finding", **asdict(x)} for x in lives.findings}
        for life in lives.due(self.within_days):
            events[f"due {life.serial}"] = {"event": "due", **life_json(life)}
        return events

    def _post(self, events: list[Document]) -> None:
        body = json.dumps({"events": events}).encode()
        request = urllib.request.Request(self.url, body, {"Content-Type": "application/json"})
        opener_without_redirects().open(request, timeout=_TIMEOUT_S).close()
