"""The numbers that a fit seeks, each as a deviation from what is usual for a disc."""

import math
from collections.abc import Iterable


class Unknowns:
    """Hands out one unknown after another. With no deviations, each has its usual value.

    A deviation is counted in spreads, so the search treats all unknowns alike, and can hold near
    its usual value any that the missions do not settle.
    """

    def __init__(self, deviations: Iterable[float] = ()) -> None:
        self._deviations = iter(deviations)
        self.labels: list[str] = []

    def value(self, label: str, usual: float, spread: float) -> float:
        self.labels.append(label)
        return usual + spread * next(self._deviations, 0.0)

    def positive(self, label: str, usual: float, log_spread: float) -> float:
        """Return an unknown whose natural logarithm has this spread."""
        return usual * math.exp(self.value(label, 0.0, log_spread))
