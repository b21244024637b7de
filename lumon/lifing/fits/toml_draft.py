"""A TOML file that a fit fills in. Its author's comments and layout are kept."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from lumon.errors import LumonError
from lumon.extras import needing
from lumon.model.faults import TomlTable, read_document
from lumon.model.loading import shipped
from lumon.outputs import write_whole
from lumon.parsing.text import read_small_text

AnyPath = str | os.PathLike[str]
_DIGITS = 6


def _rounded(value: object) -> object:
    """Round every float within a TOML value to the digits that are written."""
    if isinstance(value, Mapping):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}")
    return value


class Draft:
    """A copy of the source file, or a new file if there is none, held in memory until written."""

    def __init__(self, source: Path | None) -> None:
        with needing("fit", "fitting"):
            import tomlkit

        self._toml = tomlkit
        self._source = source
        text = "schema = 1\n"
        if source:
            read_document(source)  # it reports a faulty file more plainly than tomlkit does
            text = read_small_text(source, LumonError)
        self._document: Any = tomlkit.parse(text)

    def plain(self) -> TomlTable:
        """Return the draft's values, without its comments and layout."""
        return dict(self._document.unwrap())

    def set(self, /, *keys: str, **values: object) -> None:
        """Set values in the table to which the keys lead. None removes a value."""
        table = self._document
        for key in keys:
            table = table.setdefault(key, self._toml.table())
        for key, value in values.items():
            if value is None:
                table.pop(key, None)
            else:
                table[key] = self._inline(_rounded(value))

    def note_fit(self, name: str, inputs: Mapping[str, str], figures: Mapping[str, float]) -> None:
        """Record the inputs' SHA-256 and the figures, in place of an earlier fit of this name."""
        self.set("fits", **{name: None})
        self.set("fits", name, input_sha256=dict(inputs))
        self.set("fits", name, "figures", **figures)

    def write(self, output: Path, check: Callable[[Path], object]) -> None:
        """Write the file. It takes the output's name only if `check` accepts it."""
        self._relocate(output.parent)
        with write_whole(output) as draft:
            draft.write_text(self._toml.dumps(self._document), encoding="utf-8", errors="replace")
            try:
                check(draft)
            except LumonError as error:
                raise LumonError(str(error).replace(str(draft), "the fit's result")) from error

    def _relocate(self, folder: Path) -> None:
        """Rewrite the relative paths in the draft, so that they hold from this folder."""
        origin = self._source.parent if self._source else folder

        def moved(name: str) -> str:
            return os.path.relpath(origin / name, folder)

        base = self._document.get("base")
        if base and ((origin / base).is_file() or base not in shipped("model")):
            self._document["base"] = moved(base)
        materials = self._document.get("materials", {})
        for name, material in list(materials.items()):
            if not isinstance(material, str):
                continue
            if (origin / material).is_file() or material not in shipped("material"):
                materials[name] = moved(material)
        for area in self._document.get("areas", {}).values():
            if "table" in area.get("propagation", {}):
                area["propagation"]["table"] = moved(area["propagation"]["table"])

    def _inline(self, value: object) -> object:
        """Lay a table out on one line, and a list of tables with one on each line."""
        if isinstance(value, dict):
            table = self._toml.inline_table()
            table.update({key: self._inline(x) for key, x in value.items()})
            return table
        if isinstance(value, list) and any(isinstance(x, dict) for x in value):
            rows = self._toml.array()
            rows.extend(map(self._inline, value))
            return rows.multiline(True)
        return value
