"""From a path, or a shipped name, to a checked model or material, or one clear error."""

import os
from pathlib import Path
from typing import Literal

from lumon.errors import ModelError
from lumon.model.checks import physical_faults
from lumon.model.crack_table import read_crack_table
from lumon.model.faults import TomlTable, read_document, refuse, validated
from lumon.model.materials import Material
from lumon.model.model import Model
from lumon.model.references import reference_faults
from lumon.model.schema import Definition

TABLES = Path(__file__).parent.parent / "tables"
_FileKind = Literal["model", "material"]
_FOLDERS = {"model": ("engines", "airframes"), "material": ("materials",)}


def shipped(kind: _FileKind) -> dict[str, Path]:
    """Return the file of each shipped model, or of each shipped material, by name."""
    paths = (path for folder in _FOLDERS[kind] for path in (TABLES / folder).glob("*.toml"))
    return {path.stem: path for path in sorted(paths, key=lambda path: path.stem)}


def load_model(model: str | os.PathLike[str]) -> Model:
    """Load a TOML file, or a shipped model by its name. Raises `ModelError`."""
    path = locate("model", model, Path())
    document = read_document(path)
    tables = {}
    if "base" in document:
        base = _load_base(document.pop("base"), path)
        tables = {
            name: table
            for name, table in base.crack_tables.items()
            if not _sets_table(document, name)
        }
        document = _merged(base.to_document()["definition"], document)
    definition = checked_definition(document, path)
    for name, area in definition.engine_areas.items():
        if area.propagation and name not in tables:
            try:
                tables[name] = read_crack_table(path.parent / area.propagation.table)
            except ModelError as error:
                raise ModelError(f"{path}: areas.{name}.propagation.table: {error}") from error
    loaded = Model(definition, tables)
    refuse(path, physical_faults(loaded))
    return loaded


def _load_base(name: object, path: Path) -> Model:
    """Load the model that the file at `path` adds to."""
    if not isinstance(name, str):
        raise ModelError(f"{path}: base: must be a model's file, or the name of a shipped model")
    try:
        base_path = locate("model", name, path.parent)
        if "base" in read_document(base_path):
            raise ModelError(f"{base_path} has a base of its own, which a base may not")
        return load_model(base_path)
    except ModelError as error:
        raise ModelError(f"{path}: base: {error}") from error


def _sets_table(document: TomlTable, area: str) -> bool:
    table: object = document
    for key in ("areas", area, "propagation", "table"):
        table = table.get(key) if isinstance(table, dict) else None
    return table is not None


def _merged(base: TomlTable, own: TomlTable) -> TomlTable:
    """Return the keys of both, table by table. Where both give a value, `own` holds."""
    merged = base | own
    for key, value in own.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            merged[key] = _merged(base[key], value)
    return merged


def checked_definition(document: TomlTable, path: Path) -> Definition:
    """Load the materials that a document names from other files, and then check it."""
    materials = document.get("materials")
    if isinstance(materials, dict):
        for name, material in materials.items():
            if isinstance(material, str):
                try:
                    materials[name] = load_material(material, path.parent)
                except ModelError as error:
                    raise ModelError(f"{path}: materials.{name}: {error}") from error
    definition = validated(Definition, document, path)
    refuse(path, reference_faults(definition))
    return definition


def load_material(material: str | os.PathLike[str], folder: Path = Path()) -> Material:
    """Load a TOML file, or a shipped material by its name. Raises `ModelError`."""
    path = locate("material", material, folder)
    document = read_document(path)
    if document.pop("schema", None) != 1:
        raise ModelError(f"{path}: schema: a material's file starts with schema = 1")
    return validated(Material, document, path)


def locate(kind: _FileKind, name: str | os.PathLike[str], folder: Path) -> Path:
    """Return the file of this name in the folder, or else the shipped one."""
    path = folder / name
    known = shipped(kind)
    if str(name).lower() in known and not os.path.isfile(path):  # noqa: PTH113 (never raises)
        return known[str(name).lower()]
    if not os.path.lexists(path):
        raise ModelError(f"{path}: no such file, and not a shipped {kind} ({', '.join(known)})")
    return path
