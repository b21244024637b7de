"""The solver's steps: short where the loads or the metal's temperatures bend, and else long.

CalculiX steps by the implicit Euler method, whose error in a step grows with that bend.
"""

from collections.abc import Iterable

import numpy as np

from lumon.arrays import Floats, Ints
from lumon.sim.calculix.air_system import Air, follow

_LONGEST_STEP_S = 30.0
_WALL_J_M2_K = 40_000.0  # about 10 mm of the alloy, which stands for the metal under each zone
_SPIN_AS_K = 40.0  # the weight of the spin, which is exact at each step and only sampled by them


def choose_steps(time_s: Floats, spin: Floats, air: Iterable[Air], tolerance_k: float) -> Ints:
    """Return the indices of the times to solve at, with the first and the last.

    Between two of them, a wall under each zone's air keeps within `tolerance_k` of a straight line.
    """
    walls_k = [follow(time_s, zone.temperature_k, zone.film_w_m2_k / _WALL_J_M2_K) for zone in air]
    signals_k = np.column_stack([_SPIN_AS_K * spin, *walls_k])

    def is_one_step(start: int, end: int) -> bool:
        elapsed_s = time_s[start : end + 1] - time_s[start]
        change_k = signals_k[start : end + 1] - signals_k[start]
        bend_k = change_k - np.outer(elapsed_s / elapsed_s[-1], change_k[-1])
        return bool(elapsed_s[-1] <= _LONGEST_STEP_S and np.abs(bend_k).max() <= tolerance_k)

    chosen = [0, 1]  # the solver gives no result for time 0, so it gives one just after
    last = len(time_s) - 1
    for index in range(2, last):
        if not is_one_step(chosen[-1], index + 1):
            chosen.append(index)
    return np.unique([*chosen, last])
