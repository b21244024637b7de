"""A plan, which is an engine model that leaves out what is to be fitted.

It lists a node's neighbours and an area's stress terms by name alone. The tables here are raw TOML,
which the model's schema has not checked yet.
"""

import copy
from pathlib import Path

from lumon.lifing.fits.engine.search import Surrogate
from lumon.lifing.fits.toml_draft import Draft
from lumon.model.areas import CREEP, ENGINE
from lumon.model.faults import TomlTable
from lumon.model.loading import checked_definition
from lumon.model.schema import Definition

_ZERO_LAW = [0.0, 0.0, 1.0]
_GAS_PLACEHOLDERS = {"a": 288.15, "b": 0.0, "c": 1.0}
_NODE_PLACEHOLDERS = {"transfer": _ZERO_LAW}
_AREA_PLACEHOLDERS = {
    "reference": {"min_mpa": 0, "max_mpa": 1, "temperature_k": 293.15},
    "initiation_life": 1,
}


def plan_definition(plan: TomlTable, path: Path) -> Definition:
    """Check a plan as a model, with placeholders for the numbers that are not fitted yet."""
    document = copy.deepcopy(plan)
    for gas in _subtables(document, "gas"):
        if "spool" in gas and "curve" not in gas:
            gas.update(_GAS_PLACEHOLDERS | gas)
    for node in _subtables(document, "nodes"):
        node.update(_NODE_PLACEHOLDERS | node)
        _expand_names(node, "conduction", _ZERO_LAW)
    for area in _subtables(document, "areas"):
        kind = area.get("kind", ENGINE)
        if kind == ENGINE:
            area.update(_AREA_PLACEHOLDERS | area)
        if kind in (ENGINE, CREEP) and isinstance(area.get("stress"), dict):
            for key in ("centrifugal", "thermal", "channels"):
                _expand_names(area["stress"], key, 0.0)
    return checked_definition(document, path)


def clear_earlier_fit(draft: Draft, path: Path) -> None:
    """Make a plan of a model that was fitted before: take out what that fit added."""
    earlier = plan_definition(draft.plain(), path)
    hidden = earlier.nodes.keys() - set(earlier.visible_nodes)
    draft.set(envelope=None)
    for name, area in earlier.hot_areas.items():
        if "engine" in earlier.fits:
            draft.set("areas", name, margin=None)
        if hidden & area.stress.thermal.keys():
            terms = area.stress.model_dump(exclude_defaults=True)
            thermal = [node for node in area.stress.thermal if node not in hidden]
            draft.set("areas", name, stress=terms | {"thermal": thermal})
    if not hidden:
        return
    for name in earlier.visible_nodes:
        near = list(earlier.nodes[name].conduction)
        beyond = [far for node in near if node in hidden for far in earlier.nodes[node].conduction]
        neighbours = [x for x in dict.fromkeys(near + beyond) if x not in hidden and x != name]
        draft.set("nodes", name, conduction=neighbours)
    draft.set("nodes", **dict.fromkeys(hidden))


def enter_surrogate(draft: Draft, surrogate: Surrogate) -> None:
    """Write the fitted numbers into the plan, in place of any that it has."""
    if surrogate.flows:
        draft.set("thermal", flow=None)
    for name, flow in surrogate.flows.items():
        draft.set("thermal", "flow", name, **flow.model_dump())
    for section, fitted in (("gas", surrogate.gases), ("nodes", surrogate.nodes)):
        for name, table in fitted.items():
            cleared = dict.fromkeys(type(table).model_fields)
            draft.set(section, name, **cleared | table.model_dump(exclude_defaults=True))
    for name, stress in surrogate.stresses.items():
        draft.set("areas", name, stress=stress.model_dump(exclude_defaults=True))


def _subtables(document: TomlTable, key: str) -> list[TomlTable]:
    """Return a section's tables. Anything malformed is left for the schema to report."""
    section = document.get(key)
    if not isinstance(section, dict):
        return []
    return [table for table in section.values() if isinstance(table, dict)]


def _expand_names(table: TomlTable, key: str, placeholder: object) -> None:
    """Replace a list of names by a table that gives each name the placeholder."""
    if isinstance(table.get(key), list):
        table[key] = dict.fromkeys(map(str, table[key]), placeholder)
