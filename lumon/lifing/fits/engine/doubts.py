"""What a lifing engineer should know before trusting an engine's fit."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from lumon.lifing.fits.engine.accuracy import Accuracy
from lumon.lifing.fits.engine.finite_element_results import History, Solutions
from lumon.lifing.fits.engine.gases import gas_error_k
from lumon.lifing.fits.engine.search import Surrogate
from lumon.lifing.fits.engine.verdicts import GOOD_WITHIN, Grade, Verdict
from lumon.model.schema import Definition
from lumon.parsing.units import conversion, find_unit

_LEAST_SPEED_RANGE = 0.2  # of the reference speed
_NOTABLE_PRESSURE_RANGE = 0.1  # of the highest
_NOTABLE_GAS_ERROR_K = 10.0


def lack_of_speeds(plan: Definition, missions: Sequence[History]) -> str | None:
    """Say why, if a spool's speed varies too little to fit anything to it."""
    for spool in plan.spools.values():
        speeds = np.concatenate([mission.channels[spool.channel] for mission in missions])
        if np.ptp(speeds) < _LEAST_SPEED_RANGE * spool.reference:
            return (
                f"too little data: {spool.channel} only runs from {speeds.min():g} to "
                f"{speeds.max():g}, against a reference of {spool.reference:g}. A design mission "
                "goes from rest to full power; check the column's unit too"
            )
    return None


def about_the_fit(
    plan: Definition, solutions: Solutions, surrogate: Surrogate, verdicts: Mapping[str, Verdict]
) -> Iterator[str]:
    yield from _unused_pressures(plan, solutions.missions)
    for name, gas in surrogate.gases.items():
        if (error_k := gas_error_k(plan, name, gas, solutions)) > _NOTABLE_GAS_ERROR_K:
            yield (
                f"{name}: no curve of corrected speed follows it closer than {error_k:.0f} K "
                "(root mean square); check its spool, or measure it on a channel"
            )
    if surrogate.on_bounds:
        yield (
            "the search ended on a bound, far from what is usual for a disc, for "
            f"{'; '.join(surrogate.on_bounds)}. Check the plan's gases and neighbours"
        )
    for name, verdict in verdicts.items():
        if verdict.grade is Grade.COARSE:
            errors = [*verdict.unseen_errors.items(), *verdict.fitted_errors.items()]
            mission, error = max(errors, key=lambda pair: abs(pair[1]))
            yield (
                f"{name}: the fit is coarse, with a damage {error:+.0%} off on {mission}, so its "
                f"margin is {verdict.margin:g}. Solve more missions like that one, or give it "
                "more nodes"
            )


def about_restarts(mission_name: str, accuracy: Accuracy) -> Iterator[str]:
    for area, ratio in accuracy.across_runs.items():
        if ratio > 1 + GOOD_WITHIN:
            yield (
                f"{area}: counted whole, {mission_name} does {ratio:.2f} times the damage of its "
                "runs counted one by one, as a monitor counts them. If such restarts are common, "
                "give the area a margin for that"
            )


def _unused_pressures(plan: Definition, missions: Sequence[History]) -> Iterator[str]:
    if plan.thermal is None or plan.thermal.pressure:
        return
    in_stresses = {name for area in plan.areas.values() for name in area.terms.channels_read}
    for name, channel in plan.channels.items():
        if name in in_stresses or not conversion(find_unit(channel.unit), find_unit("kPa")):
            continue
        pressures = np.concatenate([mission.channels[name] for mission in missions])
        if np.ptp(pressures) > _NOTABLE_PRESSURE_RANGE * pressures.max():
            yield (
                f"the channel {name} varies, and heat transfer does not follow it. If it is the "
                f'intake\'s pressure, put pressure = "{name}" under [thermal]'
            )
