"""The models and the run records that the database holds."""

import json
from collections.abc import Collection
from functools import lru_cache
from itertools import groupby

import sqlalchemy as sql
from sqlalchemy import Connection

from lumon.fleet import schema
from lumon.fleet.schema import assets, entries, recounts, runs
from lumon.model.model import Model
from lumon.usage.record import RunRecord

RunKey = tuple[int, int]  # unit, number
_loaded: dict[str, Model] = {}  # a fingerprint names one model in every database


def model_of(connection: Connection, fingerprint: str) -> Model:
    if fingerprint not in _loaded:
        query = sql.select(schema.models.c.document).where(
            schema.models.c.fingerprint == fingerprint
        )
        _loaded[fingerprint] = Model.from_document(
            json.loads(connection.execute(query).scalar_one())
        )
    return _loaded[fingerprint]


def keep_model(connection: Connection, model: Model) -> None:
    known = sql.select(schema.models.c.name).where(schema.models.c.fingerprint == model.fingerprint)
    if connection.scalar(known) is None:
        row = (model.fingerprint, model.name, json.dumps(model.to_document()))
        connection.execute(schema.models.insert().values(row))


def add_asset(connection: Connection, asset: str, fingerprint: str) -> None:
    """If a revision has replaced its model on every other asset, it does so on this one too."""
    superseded: dict[str, str] = {}
    kept_with_it = sql.select(assets.c.asset).where(assets.c.model == fingerprint)
    if not connection.scalar(kept_with_it.limit(1)):
        revised = connection.scalars(sql.select(assets.c.superseded).order_by(assets.c.asset))
        superseded = next((x for x in revised if fingerprint in x), {})
    model = superseded.get(fingerprint, fingerprint)
    totals = {"runs": 0, "seconds": 0.0, "outdated_runs": 0}
    connection.execute(
        assets.insert().values(asset=asset, model=model, superseded=superseded, **totals)
    )


def superseded_on(connection: Connection, asset: str) -> dict[str, str]:
    """For each model that a revision has replaced on this asset, the one that holds now."""
    query = sql.select(assets.c.superseded).where(assets.c.asset == asset)
    return dict(connection.execute(query).scalar_one())


@lru_cache(maxsize=256)
def counting_key(model: Model) -> str:
    """Models with the same key count the same cycles, whatever they charge for them."""
    definition = model.to_document()["definition"]
    kept = {
        key: definition.get(key) for key in ("step_s", "run", "spools", "thermal", "gas", "nodes")
    }
    kept["channels"] = {
        k: x | {"aliases": None, "rated_rpm": None} for k, x in definition["channels"].items()
    }
    kept["areas"] = {
        name: [area.get(key) for key in ("stress", "strain", "gate_mpa", "gate_percent")]
        + [area.get("temperature") or area.get("reference", {}).get("temperature_k")]
        for name, area in definition["areas"].items()
    }
    return json.dumps(kept, sort_keys=True)


def load_runs(
    connection: Connection, keys: Collection[RunKey]
) -> dict[RunKey, tuple[Model, RunRecord]]:
    """Each with the model that it is charged by, and as it was counted for that."""
    same_entry = (entries.c.unit == runs.c.unit) & (entries.c.number == runs.c.number)
    same_recount = (
        (recounts.c.unit == runs.c.unit)
        & (recounts.c.number == runs.c.number)
        & (recounts.c.revision == runs.c.revision)
    )
    payload, loaded = sql.func.coalesce(recounts.c.payload, entries.c.payload), {}
    query = (
        sql.select(runs.c.number, runs.c.model, payload)
        .join(entries, same_entry)
        .outerjoin(recounts, same_recount)
    )
    for unit, own in groupby(sorted(keys), lambda key: key[0]):
        numbers = [number for _, number in own]
        wanted = query.where(
            runs.c.unit == unit, runs.c.number.in_(numbers), entries.c.number.in_(numbers)
        )
        for number, fingerprint, packed in connection.execute(wanted).all():
            loaded[unit, number] = model_of(connection, fingerprint), RunRecord.from_bytes(packed)
    return loaded
