"""Which assets a monitor counts, and how.

The journal stores this, so that a restart and a replay need no other file.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from lumon.model.model import Model
from lumon.sources.arinc429 import Equipment
from lumon.sources.protocols import PortConfig, Protocol


@dataclass(frozen=True)
class AssetConfig:
    """One asset's model, and what --map and --unit say of its channels."""

    model: Model
    names: Mapping[str, str] = field(default_factory=dict)  # by channel, its name on the link
    units: Mapping[str, str] = field(default_factory=dict)  # likewise


@dataclass(frozen=True)
class CountingConfig:
    """Every monitored asset, the ARINC 429 tables by name, and how each port is read."""

    assets: Mapping[str, AssetConfig]
    equipment: Mapping[str, Equipment] = field(default_factory=dict)
    ports: tuple[PortConfig, ...] = (PortConfig(),)

    def to_document(self) -> dict[str, Any]:
        return {
            "assets": {
                asset: {
                    "model": config.model.to_document(),
                    "names": dict(config.names),
                    "units": dict(config.units),
                }
                for asset, config in self.assets.items()
            },
            "equipment": [table.model_dump(by_alias=True) for table in self.equipment.values()],
            "ports": [{**asdict(port), "protocol": port.protocol.value} for port in self.ports],
        }

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> Self:
        assets = {
            asset: AssetConfig(
                Model.from_document(config["model"]), config["names"], config.get("units", {})
            )
            for asset, config in document["assets"].items()
        }
        tables = map(Equipment.model_validate, document["equipment"])
        ports = tuple(
            PortConfig(**{**port, "protocol": Protocol(port["protocol"])})
            for port in document.get("ports", [{"protocol": Protocol.LUMON}])
        )
        return cls(assets, {table.name: table for table in tables}, ports)
