"""The steps of a monitor's start. A fault that a person must mend is raised before any write."""

import contextlib
import logging
import secrets
from dataclasses import replace
from pathlib import Path

from lumon.errors import LedgerError, LumonError, suggestion
from lumon.ledger.database import UnavailableLedgerError
from lumon.ledger.ledger import rehearse
from lumon.model.checks import model_warnings
from lumon.model.loading import load_model
from lumon.model.model import Model
from lumon.onboard.bookkeeper import enrol_assets
from lumon.onboard.counting.config import AssetConfig, CountingConfig
from lumon.onboard.counting.pipeline import Pipeline
from lumon.onboard.counting.port_feed import PortFeed
from lumon.onboard.daemon.arinc_tables import load_equipment
from lumon.onboard.disk import Disk
from lumon.onboard.ledger_copy import LedgerCopy
from lumon.onboard.segments import Started
from lumon.onboard.settings import PortSettings, Settings, state_folder
from lumon.parsing.units import conversion, find_unit
from lumon.recordings.recorders.dbc_file import read_dbc
from lumon.sources.protocols import PortConfig, Protocol
from lumon.sources.text_link import seconds_per
from lumon.sources.wiring import COUNTERS

_TIME = "time"
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_log = logging.getLogger(__name__)


def load_config(settings: Settings) -> CountingConfig:
    """Load the models and the files that decode the ports, and check the options against them."""
    models = {name: load_model(name) for name in dict.fromkeys(settings.models.values())}
    for name, model in models.items():
        for warning in model_warnings(model):
            _log.warning("%s: %s", name, warning)
    assets = {
        asset: _asset_config(settings, asset, models[name])
        for asset, name in settings.models.items()
    }
    ports = tuple(_port_config(settings, port) for port in settings.ports)
    return CountingConfig(assets, load_equipment(settings.arinc_tables), ports)


def _asset_config(settings: Settings, asset: str, model: Model) -> AssetConfig:
    names = settings.for_asset(asset, settings.names)
    units = settings.for_asset(asset, settings.units)
    if any(port.protocol == Protocol.TEXT for port in settings.ports):
        for chosen in (names, units):
            chosen.pop(_TIME, None)
    channels = COUNTERS | model.definition.channels
    for option, chosen in (("--map", names), ("--unit", units)):
        for channel in chosen:
            if channel not in channels:
                hint = suggestion(channel, channels)
                raise LumonError(
                    f"{option}: the model of {asset} has no channel {channel!r}; {hint}"
                )
    for channel, unit in units.items():
        own = channels[channel]
        if conversion(find_unit(unit), find_unit(own.unit), own.rated_rpm) is None:
            raise LumonError(f"--unit {channel}={unit}: it cannot be converted to {own.unit!r}")
    return AssetConfig(model, names, units)


def _port_config(settings: Settings, port: PortSettings) -> PortConfig:
    config = PortConfig(port.protocol, port.asset)
    match port.protocol:
        case Protocol.CAN:
            if settings.dbc is None:
                raise LumonError("--protocol can needs --dbc, the file that decodes the frames")
            config = replace(config, dbc=read_dbc(settings.dbc).text)
        case Protocol.TEXT:
            time_unit = settings.units.get(_TIME, "")
            if time_unit and not seconds_per(time_unit):
                raise LumonError(f"--unit time={time_unit}: that is no unit of time")
            config = replace(
                config,
                columns=settings.columns,
                time_name=settings.names.get(_TIME, ""),
                time_unit=time_unit,
            )
    # Whatever a decoder refuses must come out now: from the journal it would stop every start.
    PortFeed(0, config, Pipeline())
    return config


def make_folders(disk: Disk, settings: Settings, config: CountingConfig) -> None:
    """On the first start, check that the ledger accepts the assets and make the folders.

    A later start checks nothing, so that a monitor in service goes on with whatever still works.
    """
    state = state_folder(settings.ledger)
    if state.is_dir():
        return
    chosen_folders = [folder for folder in (settings.raw_dir, settings.copy_dir) if folder]
    for path in (settings.ledger, *chosen_folders):
        parent = path.parent
        if not parent.is_dir():
            raise LedgerError(f"the folder {parent} does not exist")
    if not len(LedgerCopy(disk, settings.ledger, settings.copy_folder)):
        with contextlib.suppress(UnavailableLedgerError):
            rehearse(settings.ledger, lambda ledger: enrol_assets(ledger, settings, config))
    for folder in (*chosen_folders, state, settings.raw_folder, settings.copy_folder):
        disk.make_folder(folder)


def new_start(config: CountingConfig, now_s: float) -> Started:
    """Return the journal's event for this start of the monitor."""
    nonce = secrets.token_hex(8)
    try:
        host_boot = _BOOT_ID.read_text().strip()
    except OSError:
        host_boot = nonce
    return Started(now_s, host_boot, nonce, config.to_document())
