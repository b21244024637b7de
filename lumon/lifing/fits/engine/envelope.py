"""What a fit's missions cover, where another mission leaves that, and what to solve next."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lumon.kernels import run_detection
from lumon.kernels.resample import MEASURED
from lumon.lifing.fits.engine.finite_element_results import History
from lumon.model.envelope import Envelope
from lumon.model.packing import run_rule
from lumon.model.schema import Channel, Definition
from lumon.usage.envelope.departures import departures_of
from lumon.usage.envelope.extreme import Departure, Extreme, Quantity
from lumon.usage.envelope.measuring import extremes_of, farthest, hot_start
from lumon.usage.idle import is_above_idle

_DIGITS = 5
# What ordinary service reaches. These are round figures of the project's own choosing.
_HOT_DAY_K = 318.0  # 30 K above a standard day
_COLD_DAY_K = 233.0  # a winter's start, or cruise in a cold sky
_CRUISE_KPA = 30.0  # about 12 km, at Mach 0.8
_SEA_LEVEL_KPA = 101.3
_OVERSPEED = 1.04  # of the reference speed
_SLAM_PER_S = 0.08  # of the reference speed: from idle to full power in about five seconds
_HOT_RESTART_K = 150.0  # above the intake

_MISSIONS = {
    Quantity.SPEED: "an overspeed: hold {spool} at {value}",
    Quantity.RISE: "a slam: speed {spool} up from idle at {value}",
    Quantity.FALL: "a chop: slow {spool} down from full power at {value}",
    Quantity.LOWEST_INTAKE: "a cold day: go to full power with the intake at {value}",
    Quantity.HIGHEST_INTAKE: "a hot day: go to full power with the intake at {value}",
    Quantity.LOWEST_PRESSURE: "a flight at altitude: move the throttle with the intake at {value}",
    Quantity.HIGHEST_PRESSURE: "a take-off at sea level: go to full power at {value}",
    Quantity.HOT_START: (
        "a hot restart: shut down after a flight, and start again with the metal {value} above "
        "the intake"
    ),
}


def envelope_of(definition: Definition, missions: Sequence[History]) -> Envelope:
    """Return how far the missions go. A start is judged by the nodes that all of them have."""
    nodes = [name for name in definition.nodes if all(name in x.nodes for x in missions)]
    extremes = farthest(x for mission in missions for x in _extremes(definition, mission, nodes))
    spools: dict[str, dict[str, float]] = defaultdict(dict)
    document: dict[str, object] = {"spools": spools}
    if nodes:  # with no start among the missions, only a cold one is vouched for
        document["start"] = {"nodes": nodes, "above_intake_k": 0.0}
    for extreme in extremes:
        bound = float(f"{extreme.value:.{_DIGITS}g}")
        if extreme.quantity == Quantity.HOT_START:
            document["start"] = {"nodes": nodes, "above_intake_k": max(bound, 0.0)}
        elif extreme.spool:
            spools[extreme.spool][extreme.quantity.value] = bound
        else:
            document[extreme.quantity.value] = bound
    return Envelope.model_validate(document)


def departures(definition: Definition, history: History) -> list[Departure]:
    """Return where the mission leaves the model's envelope, the farthest first."""
    start = definition.envelope.start if definition.envelope else None
    nodes = start.nodes if start and history.nodes.keys() >= set(start.nodes) else ()
    return list(departures_of(definition, farthest(_extremes(definition, history, nodes))))


def missions_to_solve(definition: Definition, envelope: Envelope) -> list[str]:
    """Say which missions of ordinary service the envelope lacks, the farthest outside it first."""
    bounded = definition.model_copy(update={"envelope": envelope})
    sentences = []
    for lack in departures_of(bounded, _ordinary_service(definition)):
        value = f"{lack.value:.5g} {lack.unit}"
        mission = _MISSIONS[lack.quantity].format(spool=lack.spool, value=value)
        sentences.append(f"Solve {mission}; the fit saw only {lack.bound:.5g} {lack.unit}.")
    return sentences


def _extremes(definition: Definition, mission: History, nodes: Sequence[str]) -> Iterator[Extreme]:
    yield from extremes_of(definition, mission.channels)
    if nodes and definition.thermal:
        intake_k = mission.channels[definition.thermal.intake]
        for step in _starts(definition, mission):
            metal_k = [float(mission.nodes[name].at(mission.time_s[step])) for name in nodes]
            yield hot_start(metal_k, intake_k[step])


def _starts(definition: Definition, mission: History) -> Iterator[int]:
    """Yield each step at which a monitor would see a run start."""
    level = np.ascontiguousarray(mission.channels[definition.run.channel], np.float64)
    quality = np.full(len(level), MEASURED, np.uint8)
    rule = run_rule(definition)
    detector = run_detection.new_detector_state()
    step = -1
    while step < len(level):
        step, edge = run_detection.find_run_edge(
            mission.time_s, level, quality, level, step + 1, rule, detector
        )
        if edge == run_detection.OPENS or (
            edge == run_detection.OPENS_UNSEEN and not is_above_idle(definition, level[step])
        ):
            yield step


def _ordinary_service(definition: Definition) -> Iterator[Extreme]:
    """Yield what service reaches, as far as the channels would take it for valid."""
    for name, spool in definition.spools.items():
        channel = definition.channels[spool.channel]
        yield _valid(Extreme(Quantity.SPEED, name, _OVERSPEED * spool.reference), channel)
        rate = min(_SLAM_PER_S * spool.reference, channel.max_rate or np.inf)
        yield Extreme(Quantity.RISE, name, rate)
        yield Extreme(Quantity.FALL, name, rate)
    thermal = definition.thermal
    if thermal is None:
        return
    yield Extreme(Quantity.HOT_START, "", _HOT_RESTART_K)
    intake = definition.channels[thermal.intake]
    yield _valid(Extreme(Quantity.HIGHEST_INTAKE, "", _HOT_DAY_K), intake)
    yield _valid(Extreme(Quantity.LOWEST_INTAKE, "", _COLD_DAY_K), intake)
    lowest = definition.pressure_of(_CRUISE_KPA)
    highest = definition.pressure_of(_SEA_LEVEL_KPA)
    if thermal.pressure and lowest and highest:
        pressure = definition.channels[thermal.pressure]
        yield _valid(Extreme(Quantity.LOWEST_PRESSURE, "", lowest), pressure)
        yield _valid(Extreme(Quantity.HIGHEST_PRESSURE, "", highest), pressure)


def _valid(extreme: Extreme, channel: Channel) -> Extreme:
    return replace(extreme, value=float(np.clip(extreme.value, *channel.valid)))
