"""Files of finite-element results: histories over missions, and steady states."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from lumon.arrays import Floats
from lumon.errors import LumonError
from lumon.lifing.fits.histories.agreement import are_alike, span_mismatch
from lumon.lifing.fits.histories.columns import (
    LEAST_ROWS,
    Column,
    HistoryFile,
    Kind,
    Samples,
    wanted_columns,
)
from lumon.lifing.fits.histories.grouping import MissionFiles, group_files, obstacle, stem_of
from lumon.lifing.fits.histories.tables import Table, read_table
from lumon.lifing.fits.solver.formats import is_from_a_solver
from lumon.lifing.fits.solver.picking import read_places
from lumon.lifing.sheet_checks import refuse_rows
from lumon.model.schema import Definition

__all__ = [
    "History",
    "Kind",
    "Samples",
    "Solutions",
    "SteadyStates",
    "read_missions",
    "read_steady_states",
]

LEAST_STEADY_STATES = 3
_MOST_STEPS = 2_000_000
_COLDER_THAN_INTAKE_K = 90.0
_Values = TypeVar("_Values")


@dataclass(frozen=True)
class History:
    """Channels are on the model's grid; temperatures in K and stresses in MPa keep their times."""

    time_s: Floats
    channels: dict[str, Floats]
    gases: dict[str, Samples]  # those that the files have
    nodes: dict[str, Samples]  # all but the hidden ones
    areas: dict[str, Samples]  # nominal: each engine area, and any other that the files have
    fingerprints: dict[str, str]  # by file name
    name: str = ""
    given_channels: dict[str, Samples] = field(default_factory=dict)  # those that the files have
    warnings: list[str] = field(default_factory=list)

    def columns(self, kind: Kind) -> dict[str, Samples]:
        return {Kind.GAS: self.gases, Kind.NODE: self.nodes, Kind.AREA: self.areas}[kind]


@dataclass(frozen=True)
class SteadyStates:
    channels: dict[str, Floats]
    gases: dict[str, Floats]
    nodes: dict[str, Floats]
    fingerprints: dict[str, str]
    areas: dict[str, Floats] = field(default_factory=dict)  # those that the file has
    warnings: list[str] = field(default_factory=list)

    def columns(self, kind: Kind) -> dict[str, Floats]:
        return {Kind.GAS: self.gases, Kind.NODE: self.nodes, Kind.AREA: self.areas}[kind]


class Readings(NamedTuple):
    """Values of one column, and the channels at the same moments."""

    values: Floats
    channels: dict[str, Floats]


@dataclass(frozen=True)
class Solutions:
    """All that a fit is made from."""

    missions: list[History]
    steady: SteadyStates | None = None

    @property
    def fingerprints(self) -> dict[str, str]:
        return {name: sha for x in self._sources for name, sha in x.fingerprints.items()}

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(warning for x in self._sources for warning in x.warnings))

    def readings_of(self, name: str, kind: Kind) -> list[Readings]:
        """Return a column's readings in each mission that has it, and in the steady states."""
        readings = []
        for mission in self.missions:
            if name in mission.columns(kind):
                samples = mission.columns(kind)[name].thinned()
                channels = {
                    channel: Samples(mission.time_s, values).at(samples.time_s)
                    for channel, values in mission.channels.items()
                }
                readings.append(Readings(samples.values, channels))
        if self.steady and name in self.steady.columns(kind):
            readings.append(Readings(self.steady.columns(kind)[name], self.steady.channels))
        return readings

    @property
    def _sources(self) -> list[History | SteadyStates]:
        return [*self.missions, self.steady] if self.steady else [*self.missions]


def read_missions(paths: Sequence[Path], definition: Definition) -> list[History]:
    """Read the missions in these files. Each may be spread over several, with their own times."""
    if not paths:
        raise LumonError("no history is given")
    files = [
        read_places(path, definition) if is_from_a_solver(path) else read_table(path, definition)
        for path in paths
    ]
    groups = group_files(files)
    for group in groups:
        _require_columns(group, groups, definition)
    file_names = _file_names(paths)
    missions: list[History] = []
    for group in groups:
        name = _unique(stem_of(group.files[0].path), [mission.name for mission in missions])
        mission = _history(name, group, file_names, definition)
        twin = next(
            (x for x in missions if _are_alike(x.given_channels, mission.given_channels)), None
        )
        if twin and _are_alike(twin.nodes, mission.nodes) and _are_alike(twin.areas, mission.areas):
            twin.warnings.append(f"{_listed(group)}: this is {twin.name} again, and counts once")
            continue
        if twin:
            mission.warnings.append(
                f"{_listed(group)}: it has the channels of {twin.name}, but other results; "
                "unless it starts from other temperatures, one of the two is wrong"
            )
        missions.append(mission)
    return missions


def _listed(group: MissionFiles) -> str:
    return ", ".join(str(file.path) for file in group.files)


def _unique(name: str, taken: Sequence[str]) -> str:
    numbered = (f"{name} ({number})" for number in range(2, len(taken) + 2))
    return next(candidate for candidate in (name, *numbered) if candidate not in taken)


def _file_names(paths: Sequence[Path]) -> dict[Path, str]:
    """Give each file a name of its own, without its folder."""
    names: dict[Path, str] = {}
    for path in dict.fromkeys(paths):
        names[path] = _unique(path.name, list(names.values()))
    return names


def _require_columns(
    group: MissionFiles, groups: Sequence[MissionFiles], definition: Definition
) -> None:
    """Refuse files that lack a column, and say why they cannot take it from the others."""
    for column in wanted_columns(definition):
        if not column.is_required or any(column in file.columns for file in group.files):
            continue
        cause = f"{_listed(group)}: there is no column {column.name!r} in {column.unit}"
        absences = (file.absences[column] for file in group.files if column in file.absences)
        if absence := next(absences, None):
            cause += f"; {absence}"
        if column.kind is Kind.CHANNEL and all(is_from_a_solver(x.path) for x in group.files):
            cause += "; a solver's file has no channels, so give the mission's CSV with it"
        having = (x for x in groups if any(column in file.columns for file in x.files))
        if other := next(having, None):
            cause += (
                f". It is in {_listed(other)}, but that is another mission, because "
                f"{obstacle(other.files, group.files)}"
            )
        raise LumonError(cause)


def _history(
    name: str, group: MissionFiles, file_names: Mapping[Path, str], definition: Definition
) -> History:
    if mismatch := span_mismatch(group.files):
        raise LumonError(mismatch)
    sources: dict[Column, HistoryFile] = {}  # of a repeated column, the file with the most of it
    for column in wanted_columns(definition):
        if having := [file for file in group.files if column in file.columns]:
            lengths = [len(file.columns[column].time_s) for file in having]
            sources[column] = having[lengths.index(max(lengths))]
    if not sources:
        raise LumonError(f"{_listed(group)}: there is no column that the model names")
    columns = {column: file.columns[column] for column, file in sources.items()}
    first = next(iter(sources))
    time_s = _grid(f"{first.name} in {sources[first].path}", columns[first], definition.step_s)
    given = _of_kind(Kind.CHANNEL, columns)
    channels = {
        name: given[name].at(time_s) if name in given else np.full(len(time_s), channel.default)
        for name, channel in definition.channels.items()
    }
    return History(
        time_s,
        channels,
        gases=_of_kind(Kind.GAS, columns),
        nodes=_of_kind(Kind.NODE, columns),
        areas=_of_kind(Kind.AREA, columns),
        fingerprints={file_names[file.path]: file.sha256 for file in group.files},
        name=name,
        given_channels=given,
        warnings=_warnings(group, list(sources.values())),
    )


def _warnings(group: MissionFiles, used: Sequence[HistoryFile]) -> list[str]:
    warnings = [warning for file in group.files for warning in file.warnings]
    warnings += [
        f"{file.path}: it adds nothing to the other files of its mission, which counts once"
        for file in group.files
        if not any(file is source for source in used)
    ]
    if group.is_paired_by_order:
        warnings.append(
            f"{_listed(group)}: taken for one mission because of their order; "
            "to leave no doubt, name a mission's files alike, as in climb.csv and climb.frd"
        )
    return list(dict.fromkeys(warnings))


def _of_kind(kind: Kind, columns: Mapping[Column, _Values]) -> dict[str, _Values]:
    return {column.name: values for column, values in columns.items() if column.kind is kind}


def _are_alike(some: Mapping[str, Samples], others: Mapping[str, Samples]) -> bool:
    """Tell whether two missions have the same columns, wherever each has its zero of time."""

    def from_zero(samples: Samples) -> Samples:
        return Samples(samples.time_s - samples.time_s[0], samples.values)

    return some.keys() == others.keys() and all(
        are_alike(from_zero(some[name]), from_zero(others[name])) for name in some
    )


def _grid(label: str, samples: Samples, step_s: float) -> Floats:
    """Return the times of the model's steps over the span of these samples."""
    duration_s = samples.time_s[-1] - samples.time_s[0]
    steps = duration_s / step_s
    if not LEAST_ROWS <= steps <= _MOST_STEPS:
        cause = "too little data" if steps < LEAST_ROWS else "too much"
        raise LumonError(
            f"{cause}: {label} spans {duration_s:g} s, or {steps:,.0f} steps; "
            "if the time is not in seconds, say so in its header"
        )
    return np.asarray(samples.time_s[0] + step_s * np.arange(int(steps + 1e-6) + 1))


def read_steady_states(path: Path, definition: Definition) -> SteadyStates:
    """Read a file that has a row for each steady state."""
    table = Table(path, definition)
    sheet = table.sheet
    if len(sheet) < LEAST_STEADY_STATES:
        raise sheet.fault(f"too little data: {len(sheet)} steady states; give about five speeds")
    present = table.columns()
    columns = {
        column: table.numbers(column)
        for column in wanted_columns(definition)
        if column.kind is not Kind.AREA and (column.is_required or column in present)
    }
    warnings = table.warnings()
    for column in present:
        if column.kind is Kind.AREA:
            try:
                columns[column] = table.numbers(column)
            except LumonError as error:  # a fit can do without steady stresses
                warnings.append(f"{error}; the column is not used")
    given = _of_kind(Kind.CHANNEL, columns)
    channels = {
        name: given[name] if name in given else np.full(len(sheet), channel.default)
        for name, channel in definition.channels.items()
    }
    _, first_rows = np.unique(np.column_stack(list(channels.values())), axis=0, return_index=True)
    is_repeat = ~np.isin(np.arange(len(sheet)), first_rows)
    refuse_rows(sheet, is_repeat, f"two steady states have the same {', '.join(channels)}")
    nodes = _of_kind(Kind.NODE, columns)
    intake_k = channels[definition.thermal.intake] if definition.thermal else 0.0
    for name, metal_k in nodes.items():
        is_too_cold = metal_k < intake_k - _COLDER_THAN_INTAKE_K
        refuse_rows(sheet, is_too_cold, f"{name} is far colder than the intake; is it in degC?")
    gases = _of_kind(Kind.GAS, columns)
    areas = _of_kind(Kind.AREA, columns)
    return SteadyStates(channels, gases, nodes, {path.name: sheet.sha256}, areas, warnings)
