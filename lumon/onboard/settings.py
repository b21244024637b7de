"""How a monitor is told to run, and where it keeps its files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from lumon.sources.protocols import Protocol

DEFAULT_BAUD = 115_200
DEFAULT_QUOTA_MB = 1000
_Value = TypeVar("_Value")


def state_folder(ledger: Path) -> Path:
    return ledger.parent / f"{ledger.name}.onboard"


def default_copy_folder(ledger: Path) -> Path:
    return state_folder(ledger) / "copy"


@dataclass(frozen=True)
class PortSettings:
    """One --port, with its --protocol and --baud."""

    url: str
    protocol: Protocol = Protocol.LUMON
    baud: int | None = None
    asset: str | None = None  # the only one that may read it

    @property
    def serial_baud(self) -> int:
        return self.baud or DEFAULT_BAUD


@dataclass(frozen=True)
class Settings:
    """The options of `lumon monitor`.

    A key of `names`, `units`, `serials` or `openings` that starts with `ASSET/` applies to that
    asset alone.
    """

    ledger: Path
    ports: Sequence[PortSettings]
    models: Mapping[str, str]  # by asset
    is_asset_named: bool = True  # otherwise the one asset is the default one
    names: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    serials: Mapping[str, str] = field(default_factory=dict)
    openings: Mapping[str, float] = field(default_factory=dict)
    adopt_model: str | None = None
    arinc_tables: Iterable[Path] = ()
    dbc: Path | None = None
    columns: str = ""
    reports_back: bool = False
    listens_only: bool = False
    raw_dir: Path | None = None
    copy_dir: Path | None = None
    quota_mb: float = DEFAULT_QUOTA_MB

    @property
    def port_urls(self) -> str:
        return ", ".join(port.url for port in self.ports)

    @property
    def raw_folder(self) -> Path:
        return self.raw_dir or state_folder(self.ledger) / "raw"

    @property
    def copy_folder(self) -> Path:
        return self.copy_dir or default_copy_folder(self.ledger)

    def for_asset(self, asset: str, values: Mapping[str, _Value]) -> dict[str, _Value]:
        """Return the values that apply to this asset. Its own override the shared ones."""
        prefixes = tuple(f"{name}/" for name in self.models)
        shared = {key: value for key, value in values.items() if not key.startswith(prefixes)}
        own = {key: value for key, value in values.items() if key.startswith(f"{asset}/")}
        return shared | {key.removeprefix(f"{asset}/"): value for key, value in own.items()}
