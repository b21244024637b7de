"""The reference disc's missions. They are fixed: a fit's published errors are measured on them.

Design missions are for fitting. Trial missions are only ever scored.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lumon.sim import engine, missions
from lumon.sim.calculix.history import History
from lumon.sim.missions import FLIGHT_IDLE, IDLE, OFF, Leg

_ROW_STEP_S = 0.5
# The International Standard Atmosphere.
SEA_LEVEL_K = engine.SEA_LEVEL_K
SEA_LEVEL_KPA = 101.325
_PRESSURE_EXPONENT = 5.25588
_STRATOSPHERE_SCALE_M = 6341.6

_START = (Leg(20, OFF), Leg(150, IDLE))
_COOLING = Leg(480, OFF)  # the spool takes under three minutes of it to stop


@dataclass(frozen=True)
class Sortie:
    """The legs of a mission, and by how much its day is warmer than the standard one."""

    legs: Sequence[Leg]
    day_offset_k: float = 0.0

    def history(self) -> History:
        """Return the signals, rounded as they are written."""
        legs = [*self.legs, _COOLING]
        edges_s = np.cumsum([0, *(leg.duration_s for leg in legs)])
        time_s = np.arange(0, edges_s[-1], _ROW_STEP_S)
        demands = np.array([leg.core_demand_percent for leg in legs])
        n2_percent = engine.lagged(time_s, edges_s, legs, demands, engine.CORE_LAG_S)
        height_m = np.interp(time_s, edges_s, [0, *(leg.height_m for leg in legs)])
        mach = np.interp(time_s, edges_s, [0, *(leg.mach for leg in legs)])

        troposphere_m = np.minimum(height_m, engine.TROPOPAUSE_M)
        standard_k = SEA_LEVEL_K - engine.LAPSE_K_PER_M * troposphere_m
        static_kpa = SEA_LEVEL_KPA * (standard_k / SEA_LEVEL_K) ** _PRESSURE_EXPONENT
        static_kpa *= np.exp((troposphere_m - height_m) / _STRATOSPHERE_SCALE_M)
        ram_ratio = 1 + 0.2 * mach**2
        intake_k = (standard_k + self.day_offset_k) * ram_ratio
        intake_kpa = static_kpa * ram_ratio**3.5
        return History(time_s, n2_percent.round(2), intake_k.round(2), intake_kpa.round(2))


def _holds(*holds: tuple[float, float], height_m: float = 0, mach: float = 0) -> Iterator[Leg]:
    """Return level legs, each given as its duration in s and its core speed in %."""
    return (Leg(duration_s, percent, height_m, mach) for duration_s, percent in holds)


def _sea_level() -> Iterator[Leg]:
    """A test bed: a slam from cold, a soak, chops and reslams, part powers, and long cooling."""
    yield from _START
    yield from _holds((600, 100), (60, IDLE), (90, 101), (300, IDLE), (20, 100), (20, IDLE))
    yield from _holds((200, 75), (200, 85), (200, 93), (120, 80), (180, IDLE), (3000, OFF))


def _altitude() -> Iterator[Leg]:
    """A climb to 12 km, a chop and a slam there and at 5 km, and a fast dash low down."""
    yield from _START
    yield Leg(80, 99, 600, 0.4)
    yield Leg(700, 95, 12_000, 0.78)
    yield from _holds((600, 89), (120, FLIGHT_IDLE), (90, 100), height_m=12_000, mach=0.8)
    yield Leg(420, FLIGHT_IDLE, 5000, 0.6)
    yield from _holds((40, 101), (25, FLIGHT_IDLE), (30, 101), height_m=5000, mach=0.95)
    yield Leg(120, 100, 2000, 1.05)
    yield Leg(240, 78, 0, 0.2)
    yield Leg(180, IDLE)


def _hot_day() -> Iterator[Leg]:
    """A short flight, a stop of 15 minutes, and a take-off with the disc still hot."""
    yield from _START
    yield Leg(120, 101, 900, 0.4)
    yield Leg(360, 92, 5000, 0.65)
    yield Leg(300, 76, 0, 0.2)
    yield from _holds((90, IDLE), (900, OFF), (90, IDLE))
    yield Leg(100, 100, 700, 0.4)
    yield Leg(150, 82, 0, 0.2)
    yield Leg(60, IDLE)


def _cold_day() -> Iterator[Leg]:
    """A take-off after little warming, a climb to 8 km, an idle descent and a go-around."""
    yield from _holds((20, OFF), (90, IDLE))
    yield Leg(120, 100, 1500, 0.45)
    yield Leg(400, 93, 8000, 0.7)
    yield Leg(200, 86, 8000, 0.7)
    yield Leg(400, FLIGHT_IDLE, 100, 0.25)
    yield Leg(50, 98, 500, 0.3)
    yield Leg(120, 80, 0, 0.2)
    yield Leg(120, IDLE)


def _short_haul(take_off_percent: float, cruise_m: float, cruise_s: float) -> Iterator[Leg]:
    """A flight with a level-off in the descent, and reverse thrust on landing."""
    yield from _holds((20, OFF), (200, IDLE), (10, 72), (70, IDLE))
    yield Leg(95, take_off_percent, 450, 0.32)
    yield Leg(cruise_m / 14, take_off_percent - 4, cruise_m, 0.62)
    yield Leg(cruise_s, 88, cruise_m, 0.68)
    yield Leg(cruise_m / 20, FLIGHT_IDLE, 1500, 0.4)
    yield Leg(110, 84, 1200, 0.3)
    yield Leg(160, 79, 0, 0.2)
    yield Leg(7, IDLE, 0, 0.17)
    yield Leg(16, 87, 0, 0.05)
    yield Leg(170, IDLE)


def _seeded(mission: missions.Mission, seed: int) -> list[Leg]:
    return list(mission(np.random.default_rng(seed)))


def _in_turn(*parts: Iterable[Leg]) -> list[Leg]:
    return [leg for part in parts for leg in part]


FULL = {
    "design-sea-level": Sortie(list(_sea_level())),
    "design-altitude": Sortie(list(_altitude())),
    "design-hot-day": Sortie(list(_hot_day()), day_offset_k=32),
    "design-cold-day": Sortie(list(_cold_day()), day_offset_k=-36),
    "transport": Sortie(_seeded(missions.transport, seed=1), day_offset_k=4),
    "combat": Sortie(_seeded(missions.fighter, seed=2), day_offset_k=-5),
    "circuits": Sortie(_seeded(missions.trainer, seed=11), day_offset_k=9),
    "ground-run": Sortie(_seeded(missions.ground_run, seed=4), day_offset_k=-8),
    "hot-day": Sortie(list(_short_haul(100, 7000, 700)), day_offset_k=27),
    "cold-day": Sortie(list(_short_haul(96, 6000, 900)), day_offset_k=-30),
    "hot-restart": Sortie(
        _in_turn(_short_haul(98, 4500, 300), [Leg(1560, OFF)], _short_haul(99, 3500, 200)),
        day_offset_k=12,
    ),
}

QUICK = {
    "design-sea-level": Sortie(
        _in_turn(_START, _holds((240, 100), (90, IDLE), (60, 100), (90, 82), (60, IDLE)))
    ),
    "design-altitude": Sortie(
        [
            *_START,
            Leg(200, 97, 7000, 0.7),
            *_holds((90, FLIGHT_IDLE), (60, 100), height_m=7000, mach=0.8),
            Leg(200, 76, 0, 0.2),
            Leg(60, IDLE),
        ],
        day_offset_k=-10,
    ),
    "short-flight": Sortie(
        [
            *_START,
            Leg(80, 99, 700, 0.35),
            Leg(200, 90, 3500, 0.55),
            Leg(180, 74, 0, 0.2),
            Leg(20, 88),
            Leg(80, IDLE),
        ],
        day_offset_k=-4,
    ),
}
