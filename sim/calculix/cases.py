"""The reference disc and a mission, put together as the files that the solver and a fit need."""

from dataclasses import dataclass
from pathlib import Path

from lumon.errors import LumonError
from lumon.outputs import write_whole
from lumon.sim.calculix import disc, missions
from lumon.sim.calculix.air_system import air_by_zone, zone_of
from lumon.sim.calculix.deck import Film, Loads, deck_text
from lumon.sim.calculix.history import History
from lumon.sim.calculix.mesh import Grid, make_mesh
from lumon.sim.calculix.time_steps import choose_steps


@dataclass(frozen=True)
class Resolution:
    """How finely a deck divides the disc and the mission. `choose_steps` explains the tolerance."""

    grid: Grid
    step_tolerance_k: float
    shortest_step_s: float


FINE = Resolution(disc.FINE_GRID, step_tolerance_k=0.03, shortest_step_s=0.25)
COARSE = Resolution(disc.COARSE_GRID, step_tolerance_k=0.2, shortest_step_s=0.5)


@dataclass(frozen=True)
class Case:
    """A mission's table of signals, and its deck."""

    name: str
    recording: Path
    deck: Path

    @property
    def is_design(self) -> bool:
        """Whether it is for fitting. The others are only scored."""
        return self.name.startswith("design-")


def write_decks(folder: Path, quick: bool = False) -> list[Case]:
    """Write NAME.csv and NAME.inp for each mission, replacing any. Design missions come first.

    `quick` gives three short missions, with a coarser mesh and longer steps.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise LumonError(f"{folder}: cannot be made: {error.strerror}") from error
    cases = []
    for name, sortie in (missions.QUICK if quick else missions.FULL).items():
        case = Case(name, folder / f"{name}.csv", folder / f"{name}.inp")
        history = sortie.history()
        history.write(case.recording)
        write_deck(history, case.deck, COARSE if quick else FINE)
        cases.append(case)
    return cases


def write_deck(history: History, deck: Path, resolution: Resolution = FINE) -> None:
    """Write the reference disc's deck for any mission. Its time 0 is the history's first row."""
    history = history.resampled(resolution.shortest_step_s)
    mesh = make_mesh(resolution.grid, disc.half_width_m)
    spin = (history.n2_percent / 100) ** 2
    zones = air_by_zone(history)
    steps = choose_steps(history.time_s, spin, zones.values(), resolution.step_tolerance_k)
    films = [
        Film(
            faces=[face for face in mesh.faces if zone_of(face) is zone],
            air_k=air.temperature_k[steps],
            coefficient_w_m2_k=air.film_w_m2_k[steps],
        )
        for zone, air in zones.items()
    ]
    loads = Loads(
        time_s=history.time_s[steps],
        initial_k=history.intake_k[0],
        films=films,
        spin=spin[steps],
        rated_rad_s=disc.RATED_RAD_S,
        rated_pull_pa=disc.RATED_BLADE_PULL_PA,
    )
    with write_whole(deck) as draft:
        draft.write_text(deck_text(mesh, disc.NICKEL_ALLOY, loads), encoding="ascii")
