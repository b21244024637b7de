"""The thermal network of a disc: the plan's nodes, hidden ones among them, and their laws.

A few nodes cannot follow a slam, in which a thin skin heats long before the metal under it. So
each gets a hidden skin, and each two neighbours a hidden node between them. Heat that leaves one
node enters the next, which leaves fewer unknowns than a law for each direction would.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lumon.lifing.fits.engine.unknowns import Unknowns
from lumon.model.schema import Definition
from lumon.model.thermal import AS_THE_GAS, FlowLaw, Node, Steady

MOST_NODES_WITH_HIDDEN = 16  # so many resolve a disc by themselves, and more would slow the fit
_LONGEST_STEM = 45  # characters, so that two make a valid name
# Usual for a disc of a nickel alloy. The rates are per second, at the reference flow.
_FILM = 0.011
_SKIN_FILM = 0.05
_FILM_AT_REST = 0.018  # of that at the reference flow
_FILM_EXPONENT = 0.8  # turbulent convection
_CONDUCTANCE = 0.018
_LEAD = 1.0
_LEAD_AT_REST = 0.02
_CONDUCTIVITY_PER_K = 1e-3
_CAPACITY_PER_K = 0.5e-3
_STEADY_SPEEDS = (0.0, 0.3, 0.6, 0.8, 1.0, 1.2)


class Link(NamedTuple):
    one: str
    other: str


class _Air(NamedTuple):
    """What a node of the plan shares with its hidden nodes."""

    film_exponent: float
    lead: FlowLaw
    steady: Steady


@dataclass(frozen=True)
class Network:
    anchors: dict[str, tuple[str, ...]]  # by node: the plan's nodes that it lies at or between
    links: list[Link]

    @property
    def planned(self) -> list[str]:
        return [name for name, anchors in self.anchors.items() if anchors == (name,)]

    def among(self, planned: Iterable[str]) -> list[str]:
        """Return these nodes of the plan, and the hidden nodes at them or between them."""
        chosen = set(planned)
        return [name for name, anchors in self.anchors.items() if chosen.issuperset(anchors)]


def network_of(definition: Definition, names: Sequence[str]) -> Network:
    """Lay out the network for these nodes of a plan."""
    nodes = definition.nodes
    anchors: dict[str, tuple[str, ...]] = {name: (name,) for name in names}
    neighbours = [
        Link(one, other)
        for index, one in enumerate(names)
        for other in names[index + 1 :]
        if other in nodes[one].conduction or one in nodes[other].conduction
    ]
    if len(names) > MOST_NODES_WITH_HIDDEN:
        return Network(anchors, neighbours)

    links: list[Link] = []
    taken = {*definition.channels, *definition.gas, *nodes, *definition.areas}

    def hide(name: str, *its_anchors: str) -> None:
        while name in taken:
            name += "+"
        taken.add(name)
        anchors[name] = its_anchors
        links.extend(Link(anchor, name) for anchor in its_anchors)

    for name in names:
        hide(f"{name[:_LONGEST_STEM]}-skin", name)
    for one, other in neighbours:
        hide(f"{one[:_LONGEST_STEM]}-to-{other[:_LONGEST_STEM]}", one, other)
    return Network(anchors, links)


def unknown_nodes(
    definition: Definition, network: Network, unknown_gases: Collection[str], unknowns: Unknowns
) -> dict[str, Node]:
    """Return the network's nodes. A hidden one has the air of its first anchor."""
    step_s = definition.step_s
    conductivity_per_k = unknowns.value("the rise of conductivity", _CONDUCTIVITY_PER_K, 0.5e-3)
    capacity_per_k = unknowns.value("the rise of heat capacity", _CAPACITY_PER_K, 0.5e-3)
    disc_at_rest = unknowns.positive("the film at rest", _FILM_AT_REST, 2.0)
    airs = _unknown_airs(definition, network, unknown_gases, unknowns)
    conduction = _unknown_conduction(network, step_s, unknowns)
    nodes = {}
    for name, anchors in network.anchors.items():
        anchor = anchors[0]
        is_skin = len(anchors) == 1 and anchor != name
        usual_film = step_s * (_SKIN_FILM if is_skin else _FILM)
        film = unknowns.positive(f"the film at {name}", usual_film, 1.5)
        at_rest = unknowns.positive(f"the film at {name} at rest", disc_at_rest * film, 0.7)
        nodes[name] = Node(
            spool=definition.nodes[anchor].spool,
            gas=definition.nodes[anchor].gas,
            hidden=anchor != name,
            share=unknowns.positive(f"the air's temperature at {name}", 1.0, 0.15),
            lead=airs[anchor].lead,
            steady=airs[anchor].steady,
            transfer=(at_rest, film, airs[anchor].film_exponent),
            conduction=conduction[name],
            conductivity_per_k=conductivity_per_k,
            capacity_per_k=capacity_per_k,
        )
    return nodes


def _unknown_airs(
    definition: Definition, network: Network, unknown_gases: Collection[str], unknowns: Unknowns
) -> dict[str, _Air]:
    """Return the air at each node of the plan. Each strays a little from what the disc shares."""
    step_s = definition.step_s
    disc_exponent = unknowns.positive("the film's exponent", _FILM_EXPONENT, 0.06)
    disc_at_rest = unknowns.positive("the air's lag at rest", step_s * _LEAD_AT_REST, 2.5)
    disc_windage = unknowns.value("the windage", 0.0, 0.05)
    airs = {}
    for name in network.planned:
        exponent = unknowns.positive(f"the film's exponent at {name}", disc_exponent, 0.125)
        at_rest = unknowns.positive(f"the air's lag at {name} at rest", disc_at_rest, 0.7)
        running = unknowns.positive(f"the air's lag at {name}", step_s * _LEAD, 1.5)
        steady = AS_THE_GAS
        gas = definition.nodes[name].gas
        if gas in unknown_gases:
            is_shared = sum(node.gas == gas for node in definition.nodes.values()) > 1
            steady = _unknown_steady(name, disc_windage, is_shared, unknowns)
        airs[name] = _Air(exponent, (at_rest, running, exponent), steady)
    return airs


def _unknown_steady(name: str, disc_windage: float, is_shared: bool, unknowns: Unknowns) -> Steady:
    """Return the factor on a node's unknown gas. Friction heats air by the true speed."""
    windage = unknowns.value(f"the windage at {name}", disc_windage, 0.03)
    factors = [math.exp(windage * speed**2) for speed in _STEADY_SPEEDS]
    if is_shared:  # one curve cannot suit all of its nodes
        for index, speed in enumerate(_STEADY_SPEEDS[1:], start=1):
            factors[index] *= unknowns.positive(f"the air at {name} at {speed:.0%}", 1.0, 0.02)
    return Steady(speed=_STEADY_SPEEDS, factor=tuple(factors))


def _unknown_conduction(
    network: Network, step_s: float, unknowns: Unknowns
) -> dict[str, dict[str, FlowLaw]]:
    """Return each node's laws of conduction: a link's conductance over the node's capacity."""
    capacities = {
        name: unknowns.positive(f"the heat capacity of {name}", 1.0, 1.5)
        for name in network.anchors
    }
    laws: dict[str, dict[str, FlowLaw]] = {name: {} for name in network.anchors}
    for one, other in network.links:
        label = f"the conduction from {one} to {other}"
        conductance = unknowns.positive(label, step_s * _CONDUCTANCE, 1.5)
        laws[one][other] = (conductance / capacities[one], 0.0, 1.0)
        laws[other][one] = (conductance / capacities[other], 0.0, 1.0)
    return laws
