"""The text of a CalculiX input deck: a spinning, elastic disc that air heats. Units are SI."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lumon.arrays import Floats
from lumon.sim.calculix.mesh import Face, Mesh, Surface

_EXPANSION_ZERO_K = 293.0


class Properties(NamedTuple):
    """An alloy at one temperature. The expansion is the mean from 293 K to that temperature."""

    temperature_k: float
    modulus_pa: float
    poisson_ratio: float
    expansion_per_k: float
    conductivity_w_m_k: float
    heat_capacity_j_kg_k: float


@dataclass(frozen=True)
class Alloy:
    density_kg_m3: float
    properties: Sequence[Properties]


@dataclass(frozen=True)
class Film:
    """The air on some faces, at each of the loads' times."""

    faces: Sequence[Face]
    air_k: Floats
    coefficient_w_m2_k: Floats


@dataclass(frozen=True)
class Loads:
    """What acts on a disc. The solver steps from each time to the next; the first is 0.

    `spin` is the square of the speed, as a fraction of that at `rated_rad_s`. The pull on the rim
    follows it.
    """

    time_s: Floats
    initial_k: float
    films: Sequence[Film]
    spin: Floats
    rated_rad_s: float
    rated_pull_pa: float


def deck_text(mesh: Mesh, alloy: Alloy, loads: Loads) -> str:
    """Return a deck that gives the temperature and stress of every node after every step."""
    lines = [
        "** An invented disc, written by lumon. Units: m, s, kg, K, Pa. SZZ is the hoop stress.",
        *_mesh_cards(mesh),
        *_alloy_cards(alloy),
        "*INITIAL CONDITIONS,TYPE=TEMPERATURE",
        _row("NALL", loads.initial_k),
        *_time_cards(loads),
        *_step_cards(mesh, loads),
    ]
    return "\n".join(lines) + "\n"


def _row(*cells: str | float) -> str:
    # CalculiX reads only the first 20 characters of a number.
    return ",".join(cell if isinstance(cell, str) else f"{cell:.10g}" for cell in cells)


def _mesh_cards(mesh: Mesh) -> Iterator[str]:
    yield "*NODE,NSET=NALL"
    yield from (_row(number, *point) for number, point in mesh.nodes.items())
    yield "*ELEMENT,TYPE=CAX8R,ELSET=EALL"
    yield from (_row(number, *nodes) for number, nodes in mesh.elements.items())
    yield "** The mid-plane is a plane of symmetry."
    yield "*BOUNDARY"
    yield from (_row(number, 2, 2) for number, point in mesh.nodes.items() if point.axial_m == 0)


def _alloy_cards(alloy: Alloy) -> Iterator[str]:
    table = alloy.properties
    yield "*MATERIAL,NAME=ALLOY"
    yield "*DENSITY"
    yield _row(alloy.density_kg_m3)
    yield "*ELASTIC"
    yield from (_row(at.modulus_pa, at.poisson_ratio, at.temperature_k) for at in table)
    yield f"*EXPANSION,ZERO={_EXPANSION_ZERO_K}"
    yield from (_row(at.expansion_per_k, at.temperature_k) for at in table)
    yield "*CONDUCTIVITY"
    yield from (_row(at.conductivity_w_m_k, at.temperature_k) for at in table)
    yield "*SPECIFIC HEAT"
    yield from (_row(at.heat_capacity_j_kg_k, at.temperature_k) for at in table)
    yield "*SOLID SECTION,ELSET=EALL,MATERIAL=ALLOY"


def _time_cards(loads: Loads) -> Iterator[str]:
    amplitudes = {"SPIN": loads.spin}
    for number, film in enumerate(loads.films, start=1):
        amplitudes[f"AIR{number}"] = film.air_k
        amplitudes[f"FILM{number}"] = film.coefficient_w_m2_k
    for name, values in amplitudes.items():
        yield f"*AMPLITUDE,NAME={name}"
        yield from (_row(*pair) for pair in zip(loads.time_s, values, strict=True))
    yield "*TIME POINTS,NAME=STEPS"
    yield from (_row(time_s) for time_s in loads.time_s[1:])


def _step_cards(mesh: Mesh, loads: Loads) -> Iterator[str]:
    duration_s = loads.time_s[-1]
    yield f"*STEP,INC={10 * len(loads.time_s)}"
    yield "** Each increment may be as long as the mission, and so ends at the next time point."
    yield "*UNCOUPLED TEMPERATURE-DISPLACEMENT"
    yield _row(duration_s, duration_s, 1e-3, duration_s)
    for number, film in enumerate(loads.films, start=1):
        yield f"*FILM,AMPLITUDE=AIR{number},FILM AMPLITUDE=FILM{number}"
        yield from (_row(face.element, f"F{face.surface.value}", 1, 1) for face in film.faces)
    yield "*DLOAD,AMPLITUDE=SPIN"
    yield _row("EALL", "CENTRIF", loads.rated_rad_s**2, 0, 0, 0, 0, 1, 0)
    for face in mesh.faces:
        if face.surface is Surface.RIM:
            yield _row(face.element, f"P{face.surface.value}", -loads.rated_pull_pa)
    yield "*NODE FILE,OUTPUT=2D,TIME POINTS=STEPS"
    yield "NT"
    yield "*EL FILE,TIME POINTS=STEPS"
    yield "S,NOE"
    yield "*END STEP"
