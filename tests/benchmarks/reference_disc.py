"""Solve the reference disc with CalculiX, fit it to its design missions, and score the others.

`make reference-disc` runs this. Results that the folder already has are not solved again.
"""

import statistics
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lumon import fit_engine, load_model
from lumon.lifing.fits.engine.accuracy import compare
from lumon.lifing.fits.engine.envelope import departures
from lumon.lifing.fits.engine.finite_element_results import read_missions
from lumon.model.loading import TABLES
from lumon.sim.calculix import solve, write_decks

WORST_UNDERCHARGE = -0.1
MEDIAN_ERROR = 0.1
STRESS_AT_BORE_AND_WEB = 0.05


def files_of(case):
    result = case.deck.with_suffix(".frd")
    return [case.recording, result if result.exists() else solve(case.deck)]


def main(folder):
    cases = write_decks(folder)
    with ThreadPoolExecutor(2) as pool:
        files = dict(zip(cases, pool.map(files_of, cases), strict=True))
    design = [path for case in cases if case.is_design for path in files[case]]
    plan = TABLES / "plans/reference-disc.toml"
    fit = fit_engine(plan, design, None, folder / "engine.toml", overwrite=True)
    for area, verdict in fit.verdicts.items():
        print(f"{area}: {verdict.grade}, with a margin of {verdict.margin}")

    model = load_model(fit.path)
    damage_errors = []
    stress_errors = []
    print("mission, metal, each area's stress, each area's damage")
    for case in (case for case in cases if not case.is_design):
        (mission,) = read_missions(files[case], model.definition)
        accuracy = compare(model, mission)
        damages = [ratio - 1 for ratio in accuracy.damage_ratios.values()]
        damage_errors += damages
        stress_errors += [accuracy.areas[x].share_of_peak for x in ("bore-hoop", "web-hoop")]
        print(
            f"{case.name:12}",
            f"{max(curve.greatest_error for curve in accuracy.nodes.values()):5.1f} K ",
            *(f"{curve.share_of_peak:6.1%}" for curve in accuracy.areas.values()),
            *(f"{error:+8.1%}" for error in damages),
            *(departure.text for departure in departures(model.definition, mission)),
        )
    median = statistics.median(map(abs, damage_errors))
    print(f"damage: {min(damage_errors):+.1%} to {max(damage_errors):+.1%}, median {median:.1%}")
    return (
        min(damage_errors) >= WORST_UNDERCHARGE
        and median <= MEDIAN_ERROR
        and max(stress_errors) <= STRESS_AT_BORE_AND_WEB
    )


if __name__ == "__main__":
    sys.exit(0 if main(Path(sys.argv[1])) else "A target is missed.")
