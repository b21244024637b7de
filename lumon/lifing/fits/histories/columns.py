"""The columns that a model wants of finite-element results, and those that one file gives."""

from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lumon.arrays import Floats
from lumon.model.schema import Definition

LEAST_ROWS = 30
# No metal or gas in an engine is colder or hotter, and no disc bears more.
VALID_K = (170.0, 2500.0)
VALID_MPA = (-5000.0, 5000.0)
_SAMPLES_FITTED = 1500  # of one column; more would only slow a fit


@dataclass(frozen=True)
class Samples:
    time_s: Floats
    values: Floats

    def at(self, time_s: Floats) -> Floats:
        """Interpolate the values to other times."""
        return np.asarray(np.interp(time_s, self.time_s, self.values))

    def thinned(self) -> "Samples":
        """Keep evenly spaced samples, about as many as a fit needs."""
        stride = max(len(self.time_s) // _SAMPLES_FITTED, 1)
        return Samples(self.time_s[::stride], self.values[::stride])


class Kind(Enum):
    CHANNEL = "channel"
    GAS = "gas"
    NODE = "node"
    AREA = "area"


class Column(NamedTuple):
    kind: Kind
    name: str
    unit: str
    valid: tuple[float, float]
    is_required: bool  # of a mission


@dataclass(frozen=True)
class HistoryFile:
    path: Path
    sha256: str
    columns: dict[Column, Samples]
    warnings: list[str] = field(default_factory=list)
    may_start_late_s: float = 0.0  # a solver's first result is at the end of its first step
    absences: dict[Column, str] = field(default_factory=dict)  # why it lacks these, if it can say


def wanted_columns(definition: Definition) -> list[Column]:
    """List the columns that results may give for this model, the channels first."""
    columns = [
        Column(Kind.CHANNEL, name, channel.unit, channel.valid, channel.default is None)
        for name, channel in definition.channels.items()
    ]
    columns += [
        Column(Kind.GAS, name, "K", VALID_K, is_required=False)
        for name, gas in definition.gas.items()
        if gas.spool and name not in definition.nodes  # else the column is the metal's
    ]
    columns += [
        Column(Kind.NODE, name, "K", VALID_K, is_required=True) for name in definition.visible_nodes
    ]
    columns += [
        Column(Kind.AREA, name, area.unit, VALID_MPA, name in definition.engine_areas)
        for name, area in definition.areas.items()
    ]
    return columns
