"""A package from outside, checked through before any of it is believed."""

import json
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal

import msgpack
import numpy as np
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from lumon.errors import FleetError, LumonError
from lumon.fleet.store.unit_entries import UnitEntry
from lumon.ledger.details import (
    AcknowledgementDetails,
    Count,
    Finite,
    FormerModelDetails,
    ModelDetails,
    Name,
    RestatementDetails,
)
from lumon.ledger.entries import SealedEntry
from lumon.ledger.report import LedgerReport
from lumon.model.checks import physical_faults
from lumon.model.faults import refuse
from lumon.model.model import Model
from lumon.model.references import reference_faults
from lumon.usage.dwells import are_dwells_sound
from lumon.usage.monitor import packed_model
from lumon.usage.pieces.seams import are_sound
from lumon.usage.record import CYCLE, AreaUsage, RunRecord, Unheard
from lumon.usage.ripples import are_ripples_sound
from lumon.usage.sensor_faults.deviation import is_observation_sound
from lumon.usage.sensor_faults.sketch import is_sketch_sound

_LONGEST_RUN_S = 1e9
_LONGEST_UNHEARD_S = 1e10
_LARGEST_EXTREME = 1e6  # of a cycle, in MPa or % of strain
_Number = Annotated[Count, Field(ge=1)]
_SEALED_FIELDS = TypeAdapter(
    tuple[bytes, _Number, str, Name | Literal[""], Finite, bytes, bytes, bytes]
)
# What senseless data can raise while it is being read.
_SIGNS_OF_DAMAGE = (
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    ArithmeticError,
    RecursionError,
)


class _Shape(BaseModel):
    report: LedgerReport
    models: list[object]
    entries: list[object]


@dataclass(frozen=True)
class CheckedPackage:
    report: LedgerReport
    models: dict[str, Model]  # by fingerprint
    entries: list[UnitEntry]


def checked(package: object) -> CheckedPackage:
    """Raises `FleetError` unless all of it is sound."""
    try:
        return _checked(_Shape.model_validate(package))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise FleetError(f"a package is damaged or too new: {place}: {fault['msg']}") from error
    except LumonError as error:
        raise FleetError(f"a package cannot be used: {error}") from error
    except _SIGNS_OF_DAMAGE as error:
        raise FleetError("a package is damaged") from error


def checked_entry(fields: object) -> UnitEntry:
    sealed = SealedEntry(*_SEALED_FIELDS.validate_python(fields))
    if not sealed.is_whole:
        raise LumonError(f"entry {sealed.number} does not match its checksum")
    return UnitEntry.read(sealed)


def _checked(package: _Shape) -> CheckedPackage:
    report = package.report
    entries = [checked_entry(fields) for fields in package.entries]
    models = [_checked_model(msgpack.packb(document)) for document in package.models]
    models += [
        _model_in(x) for x in entries if isinstance(x.details, ModelDetails | FormerModelDetails)
    ]
    by_fingerprint = {model.fingerprint: model for model in models}
    numbers = [entry.sealed.number for entry in entries]
    are_numbers_sound = len(set(numbers)) == len(numbers) and max(numbers, default=0) <= report.head
    if not (are_numbers_sound and all(x.model in by_fingerprint for x in report.assets.values())):
        raise LumonError("it contradicts its own report")
    for entry in entries:
        _check_against(entry, report, by_fingerprint)
    return CheckedPackage(report, by_fingerprint, entries)


def _model_in(entry: UnitEntry) -> Model:
    model = _checked_model(msgpack.packb(json.loads(entry.sealed.payload)))
    if model.fingerprint != getattr(entry.details, "fingerprint", None):
        raise LumonError(f"entry {entry.sealed.number} holds another model than it names")
    return model


@lru_cache(maxsize=64)
def _checked_model(packed: bytes) -> Model:
    model = Model.from_document(msgpack.unpackb(packed))
    refuse(Path("its model"), reference_faults(model.definition))
    for name, area in model.definition.engine_areas.items():
        rows = model.crack_tables.get(name, ())
        is_sound = np.isfinite(np.array(rows, np.float64)).all() and all(
            x.da_dn_ref > 0 for x in rows
        )
        if not is_sound or bool(area.propagation) != (len(rows) > 1):
            raise LumonError(f"the crack table of {name} is damaged")
    refuse(Path("its model"), physical_faults(model))
    return model


def _check_against(entry: UnitEntry, report: LedgerReport, models: Mapping[str, Model]) -> None:
    sealed = entry.sealed
    needs_no_asset = isinstance(entry.details, AcknowledgementDetails | RestatementDetails)
    if sealed.asset not in report.assets and (sealed.asset or not needs_no_asset):
        raise LumonError(f"entry {sealed.number} is of an asset that the report lacks")
    if entry.record and not _is_plausible(entry.record, models[entry.record.model_fingerprint]):
        raise LumonError(f"the record of run {sealed.number} is damaged")


def _is_plausible(record: RunRecord, model: Model) -> bool:
    packed = packed_model(model)
    source = record.source
    texts = [*record.flags, *(text for x in record.exceedances for text in (x.limit, x.unit))]
    texts += [*record.stuck_channels, *(extreme.spool for extreme in record.extremes)]
    numbers = [record.start_s, record.clock, record.clock_faults, len(record.outline)]
    numbers += [
        y for x in record.exceedances for y in (x.level, x.peak, x.peak_time_s, x.duration_s)
    ]
    numbers += [y for x in record.channels.values() for y in vars(x).values()]
    numbers += [extreme.value for extreme in record.extremes]
    if source:
        numbers.append(source.utc_at_zero_s or 0.0)
        texts += [*source.columns, *source.columns.values()]
    return (
        0 <= record.duration_s <= _LONGEST_RUN_S
        and record.areas.keys() == model.definition.areas.keys()
        and record.channels.keys() == model.definition.channels.keys()
        and all(isinstance(x.digest, int) for x in record.channels.values())
        and all(math.isfinite(number) for number in numbers)
        and "\0" not in "".join(texts)
        and (source is None or isinstance(source.name + source.fingerprint, str))
        and _are_cycles_plausible(record.areas.values())
        and all(
            are_dwells_sound(usage.packed_dwells, record.duration_s, model.definition.step_s)
            for usage in record.areas.values()
        )
        and all(are_ripples_sound(usage.packed_ripples) for usage in record.areas.values())
        and all(0 <= x <= _LONGEST_UNHEARD_S for x in vars(record.unheard or Unheard()).values())
        and are_sound(record, model)
        and is_sketch_sound(packed, record)
        and all(is_observation_sound(packed, x) for x in record.observations)
    )


def _are_cycles_plausible(areas: Collection[AreaUsage]) -> bool:
    if any(
        len(x.packed_cycles) % CYCLE.itemsize or not 0 <= x.lost_s <= _LONGEST_RUN_S for x in areas
    ):
        return False
    values = np.frombuffer(b"".join(usage.packed_cycles for usage in areas), "<f8")
    cycles = values.view(CYCLE)
    lows = cycles["low"]
    highs = cycles["high"]
    are_in_range = (lows > -_LARGEST_EXTREME) & (lows <= highs) & (highs < _LARGEST_EXTREME)
    return bool(are_in_range.all() and np.isfinite(values).all())
