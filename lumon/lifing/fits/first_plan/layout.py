"""The nodes and areas that a first plan proposes, and the rules by which both are chosen."""

from dataclasses import dataclass, field

import numpy as np

from lumon.arrays import Floats
from lumon.kernels.rainflow import HIGH, LOW
from lumon.model.places import Place
from lumon.usage.residue import Residue

# Invented, and typical of a nickel alloy. They rank the places, and stand in the plan's material.
BASQUIN_EXPONENT = 6.5
WALKER_GAMMA = 0.6


@dataclass(frozen=True)
class PlannedNode:
    name: str
    gas: str
    conduction: list[str]


@dataclass(frozen=True)
class PlannedArea:
    name: str
    temperature: str  # its node
    min_mpa: float
    max_mpa: float
    equivalent_mpa: float  # the peak of one cycle from zero that does a mean mission's damage
    max_k: float
    # Where it is in a solver's mesh, and which component or direction is meant.
    solver_node: int | None = None
    at: tuple[float, ...] | None = None
    stress: str | None = None
    along: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Layout:
    gases: list[str]
    nodes: list[PlannedNode]
    areas: list[PlannedArea]  # the most damaged first
    places: dict[str, Place] = field(default_factory=dict)
    spots_left_out: int = 0


def cycle_severity(low: Floats, high: Floats) -> Floats:
    """Return the peak of the cycle from zero that does as much damage, by Walker's rule.

    A mean in compression gets no credit: a rim that yields when hot is in tension when cold.
    """
    span = high - low
    return np.asarray(span**WALKER_GAMMA * np.maximum(high, span / 2) ** (1 - WALKER_GAMMA))


def mission_severity(histories: list[Floats]) -> float:
    """Return the one such peak that does the mean damage of these histories, each from rest."""
    damage = 0.0
    for history in histories:
        stress = np.concatenate(([0.0], history, [0.0]))
        residue = Residue()
        closed = residue.count(stress, np.arange(len(stress), dtype=float), np.zeros(len(stress)))
        cycles = np.vstack((closed, residue.finish(close=True)))
        damage += (cycle_severity(cycles[:, LOW], cycles[:, HIGH]) ** BASQUIN_EXPONENT).sum()
    return float((damage / len(histories)) ** (1 / BASQUIN_EXPONENT))


def distances_between(rows: Floats) -> Floats:
    """Return the distance between each two rows, over the greatest of them."""
    centred = rows - rows.mean(axis=0)
    squares = (centred**2).sum(axis=1)
    distances = np.sqrt((squares[:, None] + squares - 2 * centred @ centred.T).clip(min=0))
    return np.asarray(distances / (distances.max() or 1.0))


def linked_nodes(names: list[str], gases: list[str], distances: Floats) -> list[PlannedNode]:
    """Join the nodes by conduction, along the shortest links that connect them all."""
    neighbours: dict[int, list[int]] = {0: []}
    while len(neighbours) < len(names):
        outside = [index for index in range(len(names)) if index not in neighbours]
        _, old, new = min((distances[i, j], i, j) for i in neighbours for j in outside)
        neighbours[old].append(new)
        neighbours[new] = [old]
    return [
        PlannedNode(name, gas, [names[other] for other in sorted(neighbours[index])])
        for index, (name, gas) in enumerate(zip(names, gases, strict=True))
    ]
