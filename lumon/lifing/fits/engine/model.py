"""The fit of a whole engine model to a plan and finite-element results."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from lumon.errors import LumonError
from lumon.lifing.fits.engine import doubts
from lumon.lifing.fits.engine.accuracy import Accuracy, compare
from lumon.lifing.fits.engine.envelope import envelope_of, missions_to_solve
from lumon.lifing.fits.engine.finite_element_results import (
    History,
    Solutions,
    read_missions,
    read_steady_states,
)
from lumon.lifing.fits.engine.plan import clear_earlier_fit, enter_surrogate, plan_definition
from lumon.lifing.fits.engine.reference_cycles import pick_reference
from lumon.lifing.fits.engine.restarts import split_at_resets
from lumon.lifing.fits.engine.search import fit_surrogate, fitted_areas, in_parts
from lumon.lifing.fits.engine.verdicts import Verdict, verdict_on
from lumon.lifing.fits.result import Fit
from lumon.lifing.fits.toml_draft import AnyPath, Draft
from lumon.model.loading import load_model
from lumon.model.model import Model
from lumon.model.schema import Definition
from lumon.outputs import check_output

_MOST_FOLDS = 4


@dataclass(frozen=True)
class EngineFit(Fit):
    verdicts: dict[str, Verdict] = field(default_factory=dict)  # by area
    missions_to_solve: list[str] = field(default_factory=list)


def fit_engine(
    plan: AnyPath,
    histories: AnyPath | Iterable[AnyPath],
    steady_states: AnyPath | None,
    output: AnyPath,
    *,
    overwrite: bool = False,
    on_progress: Callable[[float], None] | None = None,
) -> EngineFit:
    """Fit the temperatures and the stresses, judge them on missions left out, and write the model.

    The result has a verdict on each area, and the missions that are worth solving next.
    """
    plan = Path(plan)
    output = Path(output)
    check_output(output, overwrite)
    draft = Draft(plan)
    clear_earlier_fit(draft, plan)
    definition = plan_definition(draft.plain(), plan)
    solutions = _read_solutions(definition, histories, steady_states)
    _check_solutions(draft, definition, solutions)
    warnings = list(_enter_references(draft, definition, solutions.missions))
    least_margins = _take_margins(draft, definition)
    definition = plan_definition(draft.plain(), plan)

    folds = _folds(definition, solutions.missions)
    progress = iter(in_parts(on_progress or (lambda done: None), 1 + len(folds)))
    surrogate = fit_surrogate(definition, solutions, next(progress))
    enter_surrogate(draft, surrogate)
    fitted = _compared(plan_definition(draft.plain(), plan), solutions.missions)
    unseen: dict[str, Accuracy] = {}
    for left_out in folds:
        others = replace(solutions, missions=_without(solutions.missions, left_out))
        trial = fit_surrogate(definition, others, next(progress))
        unseen |= _compared(trial.within(definition), left_out)

    verdicts = {}
    for name, least_margin in least_margins.items():
        verdict = verdict_on(name, fitted, unseen)
        verdicts[name] = replace(verdict, margin=max(verdict.margin, least_margin))
        draft.set("areas", name, margin=verdicts[name].margin)
    envelope = envelope_of(definition, solutions.missions)
    draft.set("envelope", **envelope.model_dump(exclude_defaults=True))
    figures = _figures(list(fitted.values()), verdicts)
    draft.note_fit("engine", solutions.fingerprints, figures)
    draft.write(output, load_model)
    warnings += solutions.warnings
    warnings += doubts.about_the_fit(definition, solutions, surrogate, verdicts)
    for mission_name, accuracy in fitted.items():
        warnings += doubts.about_restarts(mission_name, accuracy)
    return EngineFit(output, figures, warnings, verdicts, missions_to_solve(definition, envelope))


def _read_solutions(
    plan: Definition, histories: AnyPath | Iterable[AnyPath], steady_states: AnyPath | None
) -> Solutions:
    paths = [histories] if isinstance(histories, str | os.PathLike) else histories
    missions = read_missions([Path(path) for path in paths], plan)
    return Solutions(
        missions=[part for mission in missions for part in split_at_resets(plan, mission)],
        steady=None if steady_states is None else read_steady_states(Path(steady_states), plan),
    )


def _check_solutions(draft: Draft, plan: Definition, solutions: Solutions) -> None:
    """Refuse results that leave some of the plan's numbers open."""
    if cause := doubts.lack_of_speeds(plan, solutions.missions):
        raise LumonError(f"{', '.join(solutions.missions[0].fingerprints)}: {cause}")
    for name in plan.creep_areas.keys() - fitted_areas(plan, solutions).keys():
        if any(isinstance(x, list) for x in draft.plain()["areas"][name]["stress"].values()):
            raise LumonError(
                f"areas.{name}: its stress has no numbers, so every mission needs a column for it"
            )


def _enter_references(draft: Draft, plan: Definition, missions: list[History]) -> Iterator[str]:
    """Give each area its reference cycle, and yield the warnings."""
    planned_areas = draft.plain()["areas"]
    for name, area in plan.engine_areas.items():
        reference = pick_reference(plan, name, missions)
        draft.set("areas", name, reference=reference.cycle.model_dump())
        if not reference.is_flown:
            peak_mpa = area.notch_factor * max(x.areas[name].values.max() for x in missions)
            yield (
                f"{name}: no mission passes the endurance limit, with a peak of {peak_mpa:.4g} "
                "MPa, so its reference cycle is the mildest that would. If it has a slot or a "
                "hole that the mesh leaves out, give it a notch_factor"
            )
        if "initiation_life" not in planned_areas[name]:
            draft.set("areas", name, initiation_life=max(math.floor(reference.life), 1))
            yield f"{name}: initiation_life is the S-N curve's, which must be a lower bound"
        if area.propagation:
            draft.set("areas", name, propagation=None)
            yield f"{name}: its crack table was for another reference cycle; fit it again"


def _take_margins(draft: Draft, plan: Definition) -> dict[str, float]:
    """Take the plan's own margins out of the draft, so that the fit is judged without them."""
    margins = {name: x.margin for name, x in plan.hot_areas.items()}
    for name in margins:
        draft.set("areas", name, margin=None)
    return margins


def _folds(plan: Definition, missions: list[History]) -> list[list[History]]:
    """Return the missions to leave out in turn, where the others are enough for a fit."""
    folds = [missions[first::_MOST_FOLDS] for first in range(min(len(missions), _MOST_FOLDS))]
    return [
        fold
        for fold in folds
        if len(fold) < len(missions) and not doubts.lack_of_speeds(plan, _without(missions, fold))
    ]


def _without(missions: list[History], left_out: list[History]) -> list[History]:
    return [mission for mission in missions if not any(mission is x for x in left_out)]


def _compared(definition: Definition, missions: list[History]) -> dict[str, Accuracy]:
    model = Model(definition, crack_tables={})
    return {mission.name: compare(model, mission) for mission in missions}


def _figures(fitted: Sequence[Accuracy], verdicts: dict[str, Verdict]) -> dict[str, float]:
    """Return the greatest errors in the missions that were fitted, and in those left out."""
    figures = {}
    for name in fitted[0].nodes:
        figures[f"{name} error, K"] = max(x.nodes[name].greatest_error for x in fitted)
    for name, verdict in verdicts.items():
        if curves := [x.areas[name] for x in fitted if name in x.areas]:
            figures[f"{name} error, MPa"] = max(curve.greatest_error for curve in curves)
            figures[f"{name} error, % of peak"] = 100 * max(x.share_of_peak for x in curves)
        if verdict.unseen_errors:
            worst = max(verdict.unseen_errors.values(), key=abs)
            figures[f"{name} unseen error, % of damage"] = 100 * worst
    return figures
