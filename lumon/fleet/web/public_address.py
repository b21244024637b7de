"""The address at which people reach the server, if a proxy stands in front of it."""

import re
from dataclasses import dataclass
from typing import Self
from urllib.parse import urlsplit

from fastapi import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from lumon.errors import FleetError
from lumon.sync.addresses import check_address


@dataclass(frozen=True)
class PublicAddress:
    root: str = ""  # the sub-path, with no slash at its end
    has_tls: bool = False

    @classmethod
    def parse(cls, url: str | None) -> Self:
        if url is None:
            return cls()
        check_address("--public-url", url)
        parts = urlsplit(url)
        root = parts.path.rstrip("/")
        if parts.query or parts.fragment or not re.fullmatch(r"(/[\w~-][\w.~-]*)*", root):
            raise FleetError(f"--public-url {url}: give a plain path, such as https://host/fleet")
        return cls(root, has_tls=parts.scheme == "https")


def public_address(request: Request) -> PublicAddress:
    address: PublicAddress = request.app.state.public_address
    return address


class WithoutSubPath:
    """Takes the sub-path off each request, unless the proxy has done so."""

    def __init__(self, app: ASGIApp, root: str) -> None:
        self._app = app
        self._root = root

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope.get("path", "")
        if path.startswith(f"{self._root}/"):
            scope = {**scope, "path": path.removeprefix(self._root)}
        await self._app(scope, receive, send)
