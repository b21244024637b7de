"""Creep, by Robinson's rule: the sum of each time over the time to rupture in its conditions."""

import numpy as np

from lumon.arrays import Records
from lumon.damage.rule import Applied, Condition, Memory, Rule, margin_details
from lumon.model.areas import CreepArea
from lumon.model.materials import Rupture
from lumon.model.rupture import rupture_lives
from lumon.usage.flags import Flag
from lumon.usage.record import AreaUsage

CREEP = "creep"
# Every flight idles below the data. A run is flagged only if the cost of such time is over this
# share of its own, and over this share of the limit.
_SHARE_OF_THE_RUN = 0.1
_SHARE_OF_THE_LIMIT = 1e-6


class CreepRule(Rule):
    unit = "time fraction"

    def __init__(self, area: CreepArea, rupture: Rupture) -> None:
        self._rupture = rupture
        self._margin = area.margin
        self.limit = area.limit

    def loads_of(self, usage: AreaUsage) -> Records:
        return usage.dwells

    def condition(self, consumed: float, memory: Memory) -> Condition:
        return Condition(CREEP, margin_details(self._margin))

    def apply(self, dwells: Records, /, hours: float, consumed: float, memory: Memory) -> Applied:
        """Charge half of each dwell one spread above its means, and half one spread below.

        The means alone would cost too little, since the rate is convex. This errs high, as it takes
        the higher stress to have come with the higher temperature.
        """
        half_hours = dwells["duration_s"].astype(float) / 2 / 3600
        costs = np.zeros(len(dwells))
        beyond_data = 0.0
        for side in (-1, 1):
            lives = rupture_lives(
                self._rupture,
                dwells["stress_mpa"] + side * dwells["stress_spread_mpa"],
                dwells["temperature_k"] + side * dwells["temperature_spread_k"],
            )
            fractions = self._margin * half_hours / lives.hours
            costs += fractions
            beyond_data += float(fractions[lives.is_beyond_data].sum())
        worth_a_flag = max(_SHARE_OF_THE_RUN * costs.sum(), _SHARE_OF_THE_LIMIT * self.limit)
        flags = (Flag.BEYOND_RUPTURE_DATA.value,) if beyond_data > worth_a_flag else ()
        return Applied(CREEP, costs, flags)
