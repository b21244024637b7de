"""The cycles that an open run has closed, kept so that no length of flight makes them a burden.

When an area has many, its smallest become ripples. The rest are sealed in spills, which never
change, so the journal writes each once and a checkpoint only names it.

Invariant: the record does not depend on when cycles are added or sealed. The size below which they
are ripples follows from how many there are of each size, and can only rise.
"""

import hashlib
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import msgpack
import numpy as np

from lumon.arrays import Floats, Ints, Records
from lumon.model.areas import EngineArea
from lumon.model.schema import Definition
from lumon.usage.flags import Flag
from lumon.usage.record import CYCLE, RIPPLE, AreaUsage, RunRecord
from lumon.usage.ripples import with_cycles

# A cycle's size is its range over its largest stress, or the reference cycle's if that is more.
# All are kept while they are few. Then those below the first of these sizes that leaves few enough
# become ripples.
RIPPLE_SIZES = np.array([0.0, 0.02, 0.04, 0.08, 0.16])
FEW_CYCLES = 2000
_MOST_CYCLES_OF_ALL_AREAS = 200_000
_SPILL_BYTES = 32 << 10


@dataclass
class _AreaCycles:
    at_least: Ints = field(default_factory=lambda: np.zeros(len(RIPPLE_SIZES), np.int64))
    ripples: Records = field(default_factory=lambda: np.empty(0, RIPPLE))
    unsealed: bytes = b""


def spill_digest(spill: bytes) -> str:
    return hashlib.blake2b(spill, digest_size=8).hexdigest()


class ClosedCycles:
    def __init__(self, definition: Definition) -> None:
        self._reference_mpa = {
            name: abs(area.reference.max_mpa) if isinstance(area, EngineArea) else 0.0
            for name, area in definition.areas.items()
        }
        most = max(_MOST_CYCLES_OF_ALL_AREAS // len(definition.areas), FEW_CYCLES)
        self._most_kept = np.array([FEW_CYCLES, *[most] * (len(RIPPLE_SIZES) - 2), np.inf])
        self._areas = {name: _AreaCycles() for name in definition.areas}
        self._digests: list[str] = []
        self.spills: dict[str, bytes] = {}  # by digest

    @property
    def lacks_spills(self) -> bool:
        return len(self.spills) < len(self._digests)

    def add(self, packed_cycles: Mapping[str, bytes]) -> None:
        """Take more cycles, by area."""
        for name, packed in packed_cycles.items():
            self._count(name, np.frombuffer(packed, CYCLE))
            area = self._areas[name]
            area.unsealed = self._sifted(name, area.unsealed + packed).tobytes()

    def save(self) -> dict[str, Any]:
        """Seal the cycles if there are enough, and return all that the spills do not hold."""
        if sum(len(area.unsealed) for area in self._areas.values()) >= _SPILL_BYTES:
            self._seal()
        areas = {
            name: (area.at_least.tolist(), area.ripples.tobytes(), area.unsealed)
            for name, area in self._areas.items()
        }
        return {"areas": areas, "spills": self._digests}

    def restore(self, saved: Mapping[str, Any], spills: Mapping[str, bytes]) -> None:
        for name, (at_least, ripples, unsealed) in saved["areas"].items():
            self._areas[name] = _AreaCycles(
                np.array(at_least), np.frombuffer(ripples, RIPPLE), unsealed
            )
        self._digests = saved["spills"]
        self.spills = {digest: spills[digest] for digest in self._digests if digest in spills}

    def completing(self, record: RunRecord) -> RunRecord:
        """Return the run's record with all its cycles. Use this object no further."""
        sealed = [msgpack.unpackb(spill) for spill in self.spills.values()]
        # Nothing says when the cycles of a lost spill came, so the whole run counts as unseen.
        lost_s = record.duration_s if self.lacks_spills else 0.0
        self.spills = {}
        areas = dict(record.areas)
        for name, usage in record.areas.items():
            if usage.packed_dwells:
                continue
            self._count(name, usage.cycles)
            area = self._areas[name]
            parts = [zlib.decompress(spill.pop(name)) for spill in sealed]
            cycles = self._sifted(name, b"".join([*parts, area.unsealed, usage.packed_cycles]))
            areas[name] = AreaUsage.from_cycles(
                cycles, max(usage.lost_s, lost_s), area.ripples.tobytes()
            )
        flags = tuple(sorted({*record.flags, Flag.DATA_LOST.value})) if lost_s else record.flags
        return replace(record, areas=areas, flags=flags)

    def _seal(self) -> None:
        spill = msgpack.packb(
            {name: zlib.compress(area.unsealed, 1) for name, area in self._areas.items()}
        )
        self._digests.append(spill_digest(spill))
        self.spills[self._digests[-1]] = spill
        for area in self._areas.values():
            area.unsealed = b""

    def _count(self, name: str, cycles: Records) -> None:
        sizes = self._sizes(name, cycles)
        self._areas[name].at_least += (sizes[:, None] >= RIPPLE_SIZES).sum(axis=0)

    def _sifted(self, name: str, packed: bytes) -> Records:
        """Add those of the cycles that are now too small to the ripples, and return the others."""
        area = self._areas[name]
        cycles = np.frombuffer(packed, CYCLE)
        least_size = RIPPLE_SIZES[np.argmax(area.at_least <= self._most_kept)]
        is_ripple = self._sizes(name, cycles) < least_size
        if not is_ripple.any():
            return cycles
        area.ripples = with_cycles(area.ripples, cycles[is_ripple])
        return cycles.compress(~is_ripple)

    def _sizes(self, name: str, cycles: Records) -> Floats:
        least_scale = self._reference_mpa[name] or np.finfo(np.float64).tiny
        scale = np.maximum(np.maximum(cycles["high"], -cycles["low"]), least_scale)
        sizes: Floats = (cycles["high"] - cycles["low"]) / scale
        return sizes
