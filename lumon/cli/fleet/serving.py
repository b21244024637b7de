"""The server, its tokens, and a simulated fleet to try it on."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lumon import dates
from lumon.cli import options
from lumon.cli.fleet.database import change_options, changing, db_option, open_fleet, reading
from lumon.cli.terminal import print_table, progress, say, warn
from lumon.extras import needing

if TYPE_CHECKING:
    from lumon.fleet.store.database import Fleet

_LOOPBACK = ("127.0.0.1", "::1", "localhost")
_UPLOAD_MB = 64
_port_option = click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0: any free."
)


def _serve(
    fleet: Fleet,
    host: str,
    port: int,
    upload_mb: float,
    on_ready: Callable[[str], None],
    public_url: str | None = None,
) -> None:
    with needing("fleet", "the fleet's server"):
        from lumon.fleet.web import app

    with suppress(KeyboardInterrupt):
        app.serve(app.make_app(fleet, int(upload_mb * 2**20), public_url), host, port, on_ready)


@click.command()
@db_option
@click.option("--host", default=_LOOPBACK[0], show_default=True, help="The address to listen on.")
@_port_option
@click.option("--max-upload-mb", type=options.Finite(0.01, 4096), default=_UPLOAD_MB)
@click.option("--public-url", metavar="URL", help="At which a proxy offers it, with any sub-path.")
@click.option(
    "--webhook",
    envvar="LUMON_WEBHOOK",
    metavar="URL",
    help="Post new findings and due parts to it.",
)
@click.option(
    "--webhook-days",
    type=options.Finite(0),
    default=30,
    show_default=True,
    help="Before a part may fall due.",
)
def serve(
    db: str,
    host: str,
    port: int,
    max_upload_mb: float,
    public_url: str | None,
    webhook: str | None,
    webhook_days: float,
) -> None:
    """Serve the dashboard and the API. Both need a token."""
    if host not in _LOOPBACK:
        warn(["this is plain HTTP, so tokens can be overheard; put a proxy with TLS in front"])
    with needing("fleet", "the fleet's server"):
        from lumon.fleet.web.public_address import PublicAddress
        from lumon.fleet.web.webhook import Webhook

    PublicAddress.parse(public_url)  # to refuse it before a database is made
    hook = Webhook(webhook, webhook_days) if webhook else None
    with open_fleet(db, create=True) as fleet, hook.running(fleet) if hook else nullcontext():

        def announce(url: str) -> None:
            say(f"Serving {fleet.name} at {url}")

        _serve(fleet, host, port, max_upload_mb, announce, public_url)


@click.command()
@click.option("--engines", type=click.IntRange(2, 500), default=8, show_default=True)
@_port_option
@options.seed_option
def demo(engines: int, port: int, seed: int) -> None:
    """Fill a throw-away database with a simulated fleet, and serve it."""
    with (
        tempfile.TemporaryDirectory(prefix="lumon-fleet-") as folder,
        open_fleet(str(Path(folder) / "fleet.db"), create=True) as fleet,
    ):
        from lumon.fleet import simulation
        from lumon.fleet.store import tokens

        with progress("Flying a fleet") as on_progress:
            simulation.fill(fleet, Path(folder), engines, seed, on_progress)
        with fleet.writing() as transaction:
            rights = [tokens.READ, tokens.CHANGE]
            token = tokens.make_token(transaction.connection, "planner", rights, [])

        def announce(url: str) -> None:
            say(f"An invented fleet of {engines} engines is at {url}")
            say(f"Sign in with {token}")
            say("Ctrl-C ends it, and nothing is kept.")

        _serve(fleet, _LOOPBACK[0], port, _UPLOAD_MB, announce)


@click.group()
def token() -> None:
    """Make, list and revoke the server's tokens."""


@token.command()
@click.argument("name")
@click.option("--right", "rights", multiple=True, type=click.Choice(["read", "change", "upload"]))
@click.option("--asset", "assets", multiple=True, metavar="ID", help="What a unit may upload for.")
@change_options
def add(
    name: str, rights: tuple[str, ...], assets: tuple[str, ...], reason: str, who: str, db: str
) -> None:
    """Print a new token, once: only its hash is kept. NAME stands beside the changes it makes."""
    rights = rights or ("upload" if assets else "read",)
    with changing(reason, who, db, create=True) as clerk:
        from lumon.fleet.store.tokens import make_token

        made = make_token(clerk.transaction.connection, name, rights, assets)
        clerk.log(f"made the token {name}, to {' and '.join(rights)} {' '.join(assets)}".strip())
    say(made)


@token.command()
@click.argument("name")
@change_options
def revoke(name: str, reason: str, who: str, db: str) -> None:
    """Refuse a token from its next request on."""
    with changing(reason, who, db) as clerk:
        from lumon.fleet.store.tokens import revoke_token

        revoke_token(clerk.transaction.connection, name)
        clerk.log(f"revoked the token {name}")
    say(f"The token {name} is revoked.")


@token.command("list")
@db_option
def list_tokens(db: str) -> None:
    """List the tokens, with their rights."""
    with reading(db) as transaction:
        from lumon.fleet.store.schema import tokens

        rows = transaction.connection.execute(tokens.select().order_by(tokens.c.name)).all()
    print_table(
        ["name", "rights", "assets", "made", "revoked"],
        (
            [
                *(x.name, " ".join(x.rights), " ".join(x.assets), dates.to_text(x.made_s)),
                dates.to_text(x.revoked_s) if x.revoked_s else "",
            ]
            for x in rows
        ),
    )


COMMANDS = (serve, demo, token)
