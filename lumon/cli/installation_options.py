"""The options that describe a monitor's installation, and the `Settings` that they make."""

import functools
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from lumon.accounting.facts import DEFAULT_ASSET
from lumon.cli import options
from lumon.onboard.settings import DEFAULT_BAUD, DEFAULT_QUOTA_MB, PortSettings, Settings
from lumon.sources.protocols import Protocol

_Value = TypeVar("_Value")

_options = options.together(
    click.option("--model", metavar="MODEL", help="A file, or a shipped model's name."),
    options.asset_option,
    options.pairs_option(
        "--watch",
        "models",
        "ASSET=MODEL",
        "One of several assets, in place of --model and --asset.",
    ),
    options.ledger_option,
    click.option(
        "--port",
        "urls",
        required=True,
        multiple=True,
        metavar="[ASSET=]URL",
        help="A device, socket://HOST:PORT, udpin:HOST:PORT, or a CAN bus. It may be repeated.",
    ),
    click.option(
        "--protocol",
        "protocols",
        type=click.Choice([protocol.value for protocol in Protocol]),
        multiple=True,
        help="Once for all ports, or once for each; by default lumon.",
    ),
    click.option(
        "--baud",
        "bauds",
        type=options.BAUD,
        multiple=True,
        help=f"Once for all ports, or once for each; by default {DEFAULT_BAUD}.",
    ),
    options.pairs_option(
        "--map", "names", "CHANNEL=NAME", "Read a channel from the signal of this name."
    ),
    options.pairs_option(
        "--unit", "units", "CHANNEL=UNIT", "The unit in which a channel, or a line's time, is sent."
    ),
    click.option(
        "--arinc-table",
        "arinc_tables",
        type=options.FILE,
        multiple=True,
        help="The scaling of an equipment's ARINC 429 labels.",
    ),
    options.dbc_option,
    click.option("--columns", default="", metavar="HEADER", help="For text that has no header."),
    click.option(
        "--report-back", "reports_back", is_flag=True, help="Send life and warnings by MAVLink."
    ),
    click.option("--listen-only", "listens_only", is_flag=True, help="Send nothing by MAVLink."),
    options.opening_option,
    options.serial_option,
    options.adopt_option,
    click.option("--raw-dir", type=options.FILE, help="For raw segments; LEDGER.onboard/raw."),
    click.option(
        "--quota-mb",
        type=options.Finite(1, 1e9),
        default=DEFAULT_QUOTA_MB,
        show_default=True,
        help="For raw segments.",
    ),
    options.copy_dir_option,
)
_PASSED_ON = (
    *("names", "units", "arinc_tables", "dbc", "columns", "reports_back", "listens_only"),
    *("openings", "serials", "adopt_model", "raw_dir", "quota_mb", "copy_dir"),
)


def installation_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options, as its first argument. Its own options follow by name."""

    @functools.wraps(command)
    def with_settings(
        model: str | None,
        asset: str | None,
        models: dict[str, str],
        ledger_path: Path,
        urls: Sequence[str],
        protocols: Sequence[str],
        bauds: Sequence[int],
        **others: Any,
    ) -> None:
        has_one_asset = model is not None and not models
        has_several_assets = bool(models) and model is None and asset is None
        if not (has_one_asset or has_several_assets):
            raise click.UsageError("give either --model, or --watch ASSET=MODEL for each asset")
        is_asset_named = bool(models) or asset is not None
        if model is not None:
            models = {DEFAULT_ASSET if asset is None else asset: model}
        ports = _ports(urls, protocols, bauds, models)
        passed_on = {name: others.pop(name) for name in _PASSED_ON}
        settings = Settings(ledger_path, ports, models, is_asset_named, **passed_on)
        _check_protocol_options(settings)
        command(settings, **others)

    return _options(with_settings)


def _ports(
    urls: Sequence[str], protocols: Sequence[str], bauds: Sequence[int], assets: Collection[str]
) -> list[PortSettings]:
    urls = list(dict.fromkeys(urls))  # two readers of one port would each get half its bytes
    ports = []
    for number, given in enumerate(urls):
        asset, equals, url = given.partition("=")
        is_own = bool(equals) and asset in assets
        protocol = _for_port("--protocol", protocols, number, len(urls))
        ports.append(
            PortSettings(
                url=url if is_own else given,
                protocol=Protocol(protocol or Protocol.LUMON),
                baud=_for_port("--baud", bauds, number, len(urls)),
                asset=asset if is_own else None,
            )
        )
    if len({port.url for port in ports}) < len(ports):
        raise click.UsageError("a port is given twice; one that assets share needs no ASSET=")
    for asset in assets:
        if not any(port.asset in (None, asset) for port in ports):
            raise click.UsageError(f"{asset} has no port; give --port {asset}=URL")
    return ports


def _for_port(option: str, values: Sequence[_Value], number: int, ports: int) -> _Value | None:
    if len(values) == ports:
        return values[number]
    if len(values) > 1 and ports > 1:
        raise click.UsageError(f"give {option} once, or once for each of the {ports} ports")
    return values[-1] if values else None


def _check_protocol_options(settings: Settings) -> None:
    protocols = {port.protocol for port in settings.ports}
    for option, value, protocol in (
        ("--dbc", settings.dbc, Protocol.CAN),
        ("--columns", settings.columns, Protocol.TEXT),
        ("--report-back", settings.reports_back, Protocol.MAVLINK),
    ):
        if value and protocol not in protocols:
            raise click.UsageError(f"{option} needs a port with --protocol {protocol}")
    if settings.reports_back and settings.listens_only:
        raise click.UsageError("give either --report-back or --listen-only")
