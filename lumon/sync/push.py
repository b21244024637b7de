"""Sending a ledger to a fleet's server over a poor link."""

import http.client
import json
import time
import urllib.error
import urllib.request
from dataclasses import dataclass, field, fields
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

from pydantic import TypeAdapter

from lumon.errors import LumonError
from lumon.sync.addresses import check_address, opener_without_redirects
from lumon.sync.packages import Held, Taken, pack, sending

_PACKAGE_BYTES = 256 << 10
_TIMEOUT_S = 120.0
_LONGEST_WAIT_S = 30.0
_LONGEST_ASKED_WAIT_S = 600.0
_WORTH_ANOTHER_TRY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_MOST_REPLY_BYTES = 16 << 20
_Reply = TypeVar("_Reply", Held, Taken)


@dataclass
class Pushed:
    entries: int = 0
    runs: int = 0
    conflicts: int = 0
    changes: list[str] = field(default_factory=list)  # to the unit's own ledger
    warnings: list[str] = field(default_factory=list)


def push(ledger: Path, url: str, token: str, tries: int, takes_configuration: bool) -> Pushed:
    """What has arrived stays, so after a failure it can simply be run again."""
    server = _Server(url, token, tries)
    pushed = Pushed()
    with sending(ledger) as sender:
        unit = f"units/{quote(sender.report.ledger, safe='')}"
        held = server.parsed(Held, unit)
        for package in sender.packages(held, _PACKAGE_BYTES):
            taken = server.parsed(Taken, "packages", pack(package))
            pushed.entries += taken.entries
            pushed.runs += taken.runs
            pushed.conflicts += taken.conflicts
    if takes_configuration:
        from lumon.sync.applying import apply_configuration  # it loads the kernels

        applied = apply_configuration(ledger, server.ask(f"{unit}/configuration", None), url)
        pushed.changes = applied.changes
        pushed.warnings = applied.warnings
        if pushed.changes:
            push(ledger, url, token, tries, takes_configuration=False)
    return pushed


class _Server:
    def __init__(self, url: str, token: str, tries: int) -> None:
        check_address("--url", url)
        if not (token and token.isascii() and token.isprintable()):
            raise LumonError("the token is empty, or is not one that a fleet has made")
        self._url = url.rstrip("/")
        self._token = token
        self._tries = tries

    def parsed(self, kind: type[_Reply], route: str, body: bytes | None = None) -> _Reply:
        reply = self.ask(route, body)
        try:
            given = json.loads(reply)
            return TypeAdapter(kind).validate_python({x.name: given[x.name] for x in fields(kind)})
        except (ValueError, KeyError, TypeError) as error:
            raise LumonError(f"{self._url}: this is not a lumon fleet's server") from error

    def ask(self, route: str, body: bytes | None) -> bytes:
        headers = {
            "Authorization": f"Bearer {self._token}",
            "Content-Type": "application/octet-stream",
        }
        request = urllib.request.Request(f"{self._url}/api/v1/{route}", body, headers)
        opener = opener_without_redirects()
        cause = ""
        asked_wait_s = 0.0
        for attempt in range(self._tries):
            if attempt:
                time.sleep(max(min(0.25 * 2**attempt, _LONGEST_WAIT_S), asked_wait_s))
                asked_wait_s = 0.0
            try:
                with opener.open(request, timeout=_TIMEOUT_S) as reply:
                    content: bytes = reply.read(_MOST_REPLY_BYTES)
                    if not reply.length:  # otherwise the link broke in mid-reply
                        return content
                    cause = "the reply was cut short"
            except urllib.error.HTTPError as error:
                with error:
                    cause = f"{error.code} {_detail(error)}"
                if error.code < 500 and error.code not in _WORTH_ANOTHER_TRY:
                    break
                asked_wait_s = _retry_after_s(error.headers.get("Retry-After", ""))
                if asked_wait_s > _LONGEST_ASKED_WAIT_S:
                    cause += f"; it asks for a wait of {asked_wait_s:,.0f} s"
                    break
            except (OSError, http.client.HTTPException) as error:
                cause = str(getattr(error, "reason", error)) or type(error).__name__
        raise LumonError(
            f"{self._url}: {cause}. What has arrived is kept, and a later push goes on from there"
        )


def _retry_after_s(header: str) -> float:
    """Read a number of seconds, or a date. It is 0 if the header holds neither."""
    if header.strip().isdecimal():
        return float(header)
    try:
        date = parsedate_tz(header)
        return max(mktime_tz(date) - time.time(), 0.0) if date else 0.0
    except (OverflowError, ValueError):
        return 0.0


def _detail(error: urllib.error.HTTPError) -> str:
    try:
        return f"{json.loads(error.read(4096))['detail']}"
    except (OSError, ValueError, KeyError, TypeError, http.client.HTTPException):
        return str(error.reason)
