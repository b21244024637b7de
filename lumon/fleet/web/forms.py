"""What a browser posts: signing in and out, and a swap."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse

from lumon import dates
from lumon.errors import FleetError
from lumon.fleet.changes.clerk import changing
from lumon.fleet.store.change_log import Author
from lumon.fleet.store.tokens import READ, Bearer
from lumon.fleet.web.access import COOKIE, Form, TheFleet, admit, by_form
from lumon.fleet.web.public_address import public_address
from lumon.fleet.web.rendering import link

router = APIRouter()
_SEE_OTHER = 303


@router.post("/sign-in")
def sign_in(request: Request, fleet: TheFleet, form: Form) -> Response:
    token = form.get("token", "")
    admit(fleet, token, READ)
    response = _go_to(request, "/")
    address = public_address(request)
    is_secure = address.has_tls or request.url.scheme == "https"
    response.set_cookie(
        COOKIE, token, path=address.root or "/", httponly=True, samesite="lax", secure=is_secure
    )
    return response


@router.post("/sign-out")
def sign_out(request: Request) -> Response:
    response = _go_to(request, "/")
    response.delete_cookie(COOKIE, path=public_address(request).root or "/")
    return response


@router.post("/swap")
def swap(
    request: Request, who: Annotated[Bearer, Depends(by_form)], fleet: TheFleet, form: Form
) -> Response:
    try:
        at = datetime.fromisoformat(form.get("at", ""))
    except ValueError:
        raise FleetError("give the swap's date, such as 2024-05-17T09:30") from None
    asset = form.get("asset", "")
    part = form.get("part", "")
    at_s = dates.checked_seconds(at)
    with changing(fleet, Author(who.name, form.get("reason", ""))) as clerk:
        if serial := form.get("serial"):
            clerk.fit(asset, part, serial, at_s, {}, is_new="new" in form)
        else:
            clerk.remove(asset, part, at_s)
    return _go_to(request, link("/asset", name=asset))


def _go_to(request: Request, path: str) -> Response:
    return RedirectResponse(public_address(request).root + path, _SEE_OTHER)
