"""How two models of one asset relate: whether one continues the other, or counts like it."""

import json
from functools import lru_cache

from lumon.model.areas import CREEP
from lumon.model.growth import FormanGrowth
from lumon.model.loading import load_material, shipped
from lumon.model.materials import Material
from lumon.model.model import Model

_FIRST_RATE = "first_substitute_per_hour"
_COUNTING_SECTIONS = ("step_s", "run", "spools", "thermal", "gas", "nodes")
_COUNTING_KEYS_OF_AN_AREA = ("stress", "strain", "notch_factor", "gate_mpa", "gate_percent")


@lru_cache(maxsize=64)
def fingerprints_continued_by(model: Model) -> frozenset[str]:
    """Return the fingerprints of the models that this one can take over from unasked.

    They are its own, and those of the same model before it stated relations, or rates for an asset
    with no history. Neither changes the charge of a whole, sound flight. They are also those
    that had Lee's 2024-t3 in place of 2024-t3-sheet; the flights that those have charged keep
    their cost.
    """
    editions = [model]
    editions += [_with_lees_sheet(model)]
    editions += [_without_relations(edition) for edition in editions]
    editions += [_without_first_rates(edition) for edition in editions]
    return frozenset(edition.fingerprint for edition in editions)


def _with_lees_sheet(model: Model) -> Model:
    materials = dict(model.definition.materials)
    for name, material in materials.items():
        if isinstance(material.growth, FormanGrowth) and material == _shipped("2024-t3-sheet"):
            materials[name] = _shipped("2024-t3")
    return Model(model.definition.model_copy(update={"materials": materials}), model.crack_tables)


def _shipped(material: str) -> Material:
    return load_material(shipped("material")[material])


def _without_relations(model: Model) -> Model:
    document = model.to_document()
    document["definition"].pop("relations", None)
    return Model.from_document(document)


def _without_first_rates(model: Model) -> Model:
    document = model.to_document()
    for area in document["definition"]["areas"].values():
        area.pop(_FIRST_RATE, None)
    return Model.from_document(document)


def count_alike(one: Model, other: Model) -> bool:
    """Whether they count the same cycles from the same samples, whatever they charge for them."""
    return one == other or _counting_key(one) == _counting_key(other)


@lru_cache(maxsize=256)
def _counting_key(model: Model) -> str:
    definition = model.to_document()["definition"]
    kept = {section: definition.get(section) for section in _COUNTING_SECTIONS}
    kept["channels"] = {
        name: channel | {"aliases": None, "rated_rpm": None}
        for name, channel in definition["channels"].items()
    }
    kept["areas"] = {
        name: [
            *(area.get(key) for key in _COUNTING_KEYS_OF_AN_AREA),
            area.get("temperature") or area.get("reference", {}).get("temperature_k"),
            area.get("kind") == CREEP,  # it counts dwells, and no cycles
        ]
        for name, area in definition["areas"].items()
    }
    return json.dumps(kept, sort_keys=True)
