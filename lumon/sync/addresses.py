"""Web addresses that a user gives, and asking them without being sent elsewhere."""

import urllib.request
from urllib.parse import urlsplit

from lumon.errors import LumonError


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object) -> None:
        return None


def opener_without_redirects() -> urllib.request.OpenerDirector:
    """Tokens and records must go to no other address than the one that was given."""
    return urllib.request.build_opener(_NoRedirects)


def check_address(option: str, url: str) -> None:
    try:
        parts = urlsplit(url)
        is_address = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_address = False
    if not (is_address and url.isascii() and url.isprintable() and " " not in url):
        raise LumonError(f"{option} {url}: give an address such as https://fleet.example")
