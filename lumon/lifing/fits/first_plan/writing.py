"""Write a first plan, and check that the missions can be read with it."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lumon.errors import LumonError
from lumon.extras import needing
from lumon.lifing.fits.engine.finite_element_results import read_missions
from lumon.lifing.fits.engine.plan import plan_definition
from lumon.lifing.fits.first_plan.from_tables import table_layout
from lumon.lifing.fits.first_plan.headers import Channels, Tables
from lumon.lifing.fits.first_plan.layout import Layout, PlannedArea, PlannedNode
from lumon.lifing.fits.solver.formats import is_from_a_solver
from lumon.outputs import check_output, write_whole

with needing("fit", "a first plan"):
    from lumon.lifing.fits.first_plan.from_solver import SolverUnits, solver_layout
    from lumon.lifing.fits.first_plan.text import plan_text

_LONGEST_NAME = 60
_LEAST_TENSION = 0.1  # of the greatest compression


@dataclass(frozen=True)
class FirstPlan:
    path: Path
    missions: list[str]
    areas: list[PlannedArea]
    nodes: list[PlannedNode]
    warnings: list[str]


def write_first_plan(
    histories: Sequence[Path],
    output: Path,
    *,
    most_areas: int,
    stress_unit: str | None,
    temperature_unit: str | None,
    time_unit: str,
    overwrite: bool,
) -> FirstPlan:
    """Suggest channels, nodes and areas for these missions, and write them as a plan."""
    check_output(output, overwrite)
    units = SolverUnits(stress_unit, temperature_unit, time_unit)
    solver_paths = [path for path in histories if is_from_a_solver(path)]
    table_paths = [path for path in histories if not is_from_a_solver(path)]
    if not table_paths:
        raise LumonError(
            f"{histories[0]}: a solver's file has no channels, so give the mission's CSV with it"
        )
    tables = Tables(table_paths)
    channels = tables.channels()
    if solver_paths:
        layout = solver_layout(solver_paths, units, most_areas)
    else:
        layout = table_layout(tables, channels)
    name = "".join(x if x.isalnum() else "-" for x in output.stem[:_LONGEST_NAME])
    text = plan_text(name, channels, layout)
    missions = read_missions(histories, plan_definition(tomllib.loads(text), output))
    with write_whole(output) as draft:
        draft.write_text(text, encoding="utf-8")
    warnings = [warning for mission in missions for warning in mission.warnings]
    warnings += _doubts(channels, layout)
    return FirstPlan(output, [x.name for x in missions], layout.areas, layout.nodes, warnings)


def _doubts(channels: Channels, layout: Layout) -> list[str]:
    doubts = [
        f"{area.name} is hardly ever in tension; add a mission that ends with a cool-down"
        for area in layout.areas
        if area.max_mpa <= _LEAST_TENSION * -area.min_mpa
    ]
    if layout.spots_left_out:
        total = len(layout.areas) + layout.spots_left_out
        doubts.append(f"the plan has {len(layout.areas)} of {total} hot spots; --areas gives more")
    if not channels.intake:
        doubts.append(
            "no column like 'TT2 [K]' gives the intake's temperature; 288.15 K is assumed"
        )
    if not channels.pressure:
        doubts.append(
            "no column like 'PT2 [kPa]' gives the intake's pressure, so the model will not know "
            "that heat transfer falls with altitude"
        )
    return doubts
