"""The reference disc: an invented turbine disc, solved by CalculiX for any mission."""

from lumon.sim.calculix.cases import Case, write_deck, write_decks
from lumon.sim.calculix.disc import BORE, RIM, THERMOMETERS, WEB
from lumon.sim.calculix.history import History, read_history
from lumon.sim.calculix.solver import solve

__all__ = [
    "BORE",
    "RIM",
    "THERMOMETERS",
    "WEB",
    "Case",
    "History",
    "read_history",
    "solve",
    "write_deck",
    "write_decks",
]
