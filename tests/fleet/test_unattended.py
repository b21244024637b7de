"""A server that is left alone: behind a proxy, watched, on any database, with pushes that wait."""

import json
import os
import re
import sqlite3
import tempfile
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import httpx
import psycopg
import pytest
from prometheus_client.parser import text_string_to_metric_families

from lumon import LumonError
from lumon.fleet.store.database import Fleet
from lumon.fleet.web.webhook import Webhook
from lumon.sync import push as link
from tests.fleet.test_server import client
from tests.fleet.units import as_in, consumed, do, fly, server, token
from tests.support import lumon_error

HOSTILE = 'E1"}<b>Ж'


def get(url, secret, path):
    with client(url, secret) as asking:
        return asking.get(path)


@contextmanager
def answering(*answers):
    """A server that gives these statuses and headers in turn, and then 200. It yields its posts."""
    waiting = list(answers)
    posts = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, headers = waiting.pop(0) if waiting else (200, {})
            if status == 200 and body:
                posts.append(json.loads(body))
            self.send_response(status)
            for name, value in {"Content-Length": "0", **headers}.items():
                self.send_header(name, value)
            self.end_headers()

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=(0.02,)).start()
        try:
            yield f"http://127.0.0.1:{listener.server_port}", posts
        finally:
            listener.shutdown()


def test_a_push_waits_as_long_as_it_is_asked_to(monkeypatch):
    waits_s = []
    monkeypatch.setattr(link.time, "sleep", waits_s.append)
    later = {"Retry-After": formatdate(time.time() + 300, usegmt=True)}
    answers = (408, {}), (429, {"Retry-After": "45"}), (503, later), (429, {"Retry-After": "soon"})
    with answering(*answers) as (url, _):
        assert link._Server(url, "secret", tries=5).ask("units/1", None) == b""
    assert waits_s == [0.5, 45, pytest.approx(300, abs=30), 4]
    with (
        answering((429, {"Retry-After": "86400"})) as (url, _),
        pytest.raises(LumonError, match="86,400 s"),
    ):
        link._Server(url, "secret", tries=5).ask("units/1", None)


def test_health_needs_no_token_and_metrics_need_one_that_reads(db, tmp_path):
    do(db, "import", fly(tmp_path / "unit", HOSTILE, [1, 2, 3], opening=None))
    reader, unit = token(db, "reader"), token(db, "unit", "--asset", HOSTILE)
    with server(db) as url:
        assert get(url, None, "/health").json() == {"status": "ok"}
        refusals = [get(url, secret, "/metrics").status_code for secret in (None, unit)]
        text = get(url, reader, "/metrics").text
    samples = (x for family in text_string_to_metric_families(text) for x in family.samples)
    values = {(sample.name, *sample.labels.values()): sample.value for sample in samples}
    assert refusals == [401, 403]
    assert (values["lumon_assets",], values["lumon_flights",]) == (1, 3)
    assert values["lumon_findings", "life_unknown"] == values["lumon_parts_due", "0"] > 0


def test_health_fails_with_the_database(tmp_path):
    with server(db := str(tmp_path / "fleet.db")) as url:
        with closing(sqlite3.connect(db)) as connection:
            connection.execute("DROP TABLE tokens")
        assert get(url, None, "/health").status_code == 503


@pytest.mark.parametrize("left_on", ["", "/fleet"])
def test_behind_a_proxy_every_link_lies_under_the_sub_path(left_on, tmp_path):
    do(db := str(tmp_path / "fleet.db"), "import", fly(tmp_path / "unit", "E1", [1, 2]))
    secret = token(db, "planner", "--right", "read", "--right", "change")
    with server(db, public_url="https://example.org/fleet/") as url:
        signed = httpx.post(f"{url}{left_on}/sign-in", data={"token": secret}, trust_env=False)
        assert signed.headers["location"] == "/fleet/"
        assert {"Path=/fleet", "Secure"} <= set(signed.headers["set-cookie"].split("; "))
        assert "detail" in get(url, None, f"{left_on}/api/v1/units/1").json()
        to_visit, seen = ["/fleet/"], set()
        while to_visit:
            page = get(url, secret, left_on + to_visit.pop().removeprefix("/fleet"))
            assert page.status_code == 200
            for address in re.findall(r'(?:href|action|src)="(/[^"]*)"', page.text):
                path = address.partition("?")[0]
                assert path.startswith("/fleet/")
                if path not in seen and not re.search("sign-|swap|plots", path):
                    seen.add(path)
                    to_visit.append(address.replace("&amp;", "&"))
    assert {"/fleet/asset", "/fleet/part", "/fleet/flight", "/fleet/record"} <= seen


@pytest.mark.parametrize(
    "option", [("--public-url", 'https://example.org/a"b'), ("--webhook", "file:///fleet")]
)
def test_an_address_that_is_none_is_refused(option, tmp_path):
    assert option[0] in lumon_error("fleet", "serve", "--db", tmp_path / "fleet.db", *option)
    assert list(tmp_path.iterdir()) == []


def test_the_webhook_tells_each_thing_once_and_loses_none_to_a_failure(db, tmp_path):
    do(db, "import", fly(tmp_path / "one", HOSTILE, [1], opening=None))
    with answering((500, {}), (302, {"Location": "/elsewhere"})) as (url, posts):
        hook = Webhook(url, within_days=30)
        with Fleet(db) as fleet:
            for _ in range(2):
                with pytest.raises(OSError, match="HTTP Error"):
                    hook.tell(fleet)
            with hook.running(fleet):
                while not posts:
                    time.sleep(0.01)
        with Fleet(db) as fleet:
            hook.tell(fleet)
            do(db, "import", fly(tmp_path / "two", "E2", [2], opening=None))
            hook.tell(fleet)
    first, second = ({(x["event"], x["asset"]) for x in post["events"]} for post in posts)
    assert first == {("finding", HOSTILE), ("due", HOSTILE)}
    assert second == {("finding", "E2"), ("due", "E2")}


def test_postgresql_with_repeatable_read_and_sql_ascii(new_postgres_database, tmp_path):
    name = f"fleet_{uuid.uuid4().hex}"
    db = new_postgres_database(name, "ENCODING SQL_ASCII TEMPLATE template0")
    with psycopg.connect(db, autocommit=True) as connection:
        connection.execute(
            f"ALTER DATABASE {name} SET default_transaction_isolation = 'repeatable read'"
        )
    ledgers = {f"Ж{x}": fly(tmp_path / f"{x}", f"Ж{x}", [x, x + 1]) for x in range(4)}
    secrets = {asset: token(db, asset, "--asset", asset) for asset in ledgers}
    with server(db) as url, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda x: link.push(ledgers[x], url, secrets[x], 1, False), ledgers))
    assert consumed(db) == as_in(*ledgers.values())


@contextmanager
def as_one_who_may_not_write():
    user = os.geteuid()
    os.seteuid(user or 65_534)
    try:
        yield
    finally:
        os.seteuid(user)


def test_a_read_only_backup_opens_for_reading(tmp_path):
    do(db := str(tmp_path / "fleet.db"), "import", fly(tmp_path / "unit", "E1", [1, 2]))
    expected = consumed(db)
    token(db, "reader")  # so that all is imported before the user changes
    with tempfile.TemporaryDirectory(suffix=" 100%?") as folder:
        backup = Path(folder) / "backup.db"
        with closing(sqlite3.connect(db)) as source, closing(sqlite3.connect(backup)) as copy:
            source.backup(copy)
        backup.chmod(0o444)
        backup.parent.chmod(0o555)
        with as_one_who_may_not_write():
            assert consumed(str(backup)) == expected
            words = "fleet", "token", "revoke", "reader", "--reason", "left", "--by", "me"
            assert "read-only" in lumon_error(*words, "--db", backup)
