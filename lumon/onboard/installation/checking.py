"""The steps of the check, in order."""

from collections.abc import Iterator

from lumon.errors import LumonError
from lumon.onboard.daemon.connections import check_port
from lumon.onboard.daemon.startup import load_config
from lumon.onboard.health import read_health
from lumon.onboard.installation.of_computer import check_disks, check_kernels, check_parts
from lumon.onboard.installation.of_ports import check_ports
from lumon.onboard.installation.result import Result
from lumon.onboard.settings import Settings


def check_installation(settings: Settings, listening_s: float) -> Iterator[Result]:
    """Raises `LumonError` for options that a monitor would refuse, or if one is running."""
    for port in settings.ports:
        check_port(port)
    config = load_config(settings)
    if (read_health(settings.ledger) or {}).get("is_running"):
        raise LumonError(
            f"{settings.ledger}: a monitor is running, and would lose what the check reads from "
            "its ports; stop it first"
        )
    yield from check_ports(settings, config, listening_s)
    yield from check_disks(settings)
    yield from check_kernels(config)
    yield from check_parts(settings, config)
