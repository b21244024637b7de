"""The server as a whole: its routes, its limits and its answers to bad requests."""

import socket
from collections.abc import Callable
from importlib.metadata import version

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lumon.errors import FleetError, LumonError
from lumon.fleet.ingest.rights import ForbiddenError
from lumon.fleet.store.database import Fleet, UnavailableFleetError
from lumon.fleet.store.transaction import UnknownError
from lumon.fleet.web import api, forms, monitoring, pages, plots
from lumon.fleet.web.public_address import PublicAddress, WithoutSubPath
from lumon.fleet.web.rendering import show

_MOST_UPLOAD_BYTES = 64 << 20
_MOST_FORM_BYTES = 64 << 10
_STATUSES: dict[type, int] = {UnknownError: 404, ForbiddenError: 403, UnavailableFleetError: 503}
_POLICY = b"default-src 'none'; style-src 'unsafe-inline'; img-src 'self' data:; "
_HEADERS = [
    (b"content-security-policy", _POLICY + b"form-action 'self'; frame-ancestors 'none'"),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]


def make_app(
    fleet: Fleet, most_upload_bytes: int = _MOST_UPLOAD_BYTES, public_url: str | None = None
) -> FastAPI:
    address = PublicAddress.parse(public_url)
    # FastAPI's own pages for the API load scripts from the internet.
    app = FastAPI(title="lumon fleet", version=version("lumon"), docs_url=None, redoc_url=None)
    app.state.fleet = fleet
    app.state.public_address = address
    for router in (api.units, api.reading, api.changing):
        app.include_router(router)
    for router in (pages.router, plots.router, forms.router, monitoring.router):
        app.include_router(router, include_in_schema=False)
    for kind in (LumonError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(_Guard, most_upload_bytes=most_upload_bytes)
    app.add_middleware(WithoutSubPath, root=address.root)
    return app


def serve(app: FastAPI, host: str, port: int, on_ready: Callable[[str], None]) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        raise FleetError(f"cannot listen on {host}, port {port}: {error}") from error
    with listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        shown_host = f"[{host}]" if family == socket.AF_INET6 else host
        on_ready(f"http://{shown_host}:{listener.getsockname()[1]}")
        settings = uvicorn.Config(app, log_level="warning", server_header=False)
        uvicorn.Server(settings).run([listener])


def _refuse(request: Request, error: Exception) -> Response:
    status = _STATUSES.get(type(error), 400)
    cause = str(error)
    headers = None
    if isinstance(error, HTTPException):
        status = error.status_code
        cause = error.detail
        headers = error.headers
    elif isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        status = 422
        cause = f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"
    elif status == 503:
        cause = "the database does not answer"  # its address is not for whoever asks
    cause = cause.encode(errors="replace").decode()
    if request.url.path.startswith((api.PREFIX, "/health", "/metrics")):
        return JSONResponse({"detail": cause}, status, headers)
    if status == 401:
        return show(
            request, "sign_in.html", status, cause=cause if request.method == "POST" else ""
        )
    return show(request, "refusal.html", status, cause=cause)


class _Guard:
    """Stops reading a body at its limit, whatever length was announced, and adds the headers."""

    def __init__(self, app: ASGIApp, most_upload_bytes: int) -> None:
        self._app = app
        self._most_upload_bytes = most_upload_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_upload = scope.get("path", "").endswith(f"{api.PREFIX}/packages")
        most_bytes = self._most_upload_bytes if is_upload else _MOST_FORM_BYTES
        size_bytes = 0

        async def limited() -> Message:
            nonlocal size_bytes
            message = await receive()
            size_bytes += len(message.get("body", b""))
            if size_bytes > most_bytes:
                raise HTTPException(413, f"the request is larger than {most_bytes:,} bytes")
            if message["type"] == "http.disconnect":
                raise HTTPException(400, "the request was cut short")
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", []), *_HEADERS]
            await send(message)

        await self._app(scope, limited, with_headers)
