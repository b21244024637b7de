"""The chance that a safe-life area has cracked or broken by today, with lognormal lives."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from lumon.model.areas import EngineArea, LaminateArea
from lumon.model.laminates import LOG_LIVES
from lumon.model.materials import Material
from lumon.model.model import Model

_NORMAL = NormalDist()
_USUAL_LOG_LIFE = 5.0


@dataclass(frozen=True)
class LifeScatter:
    log_life_sd: float  # of log10 life
    failed_at_life: float  # the share of parts that do not reach the curve's life


def scatter_of_curve(model: Model, area_name: str) -> LifeScatter | None:
    """Return what the area's material says of its scatter, if it says anything."""
    area = model.definition.areas[area_name]
    material = model.definition.materials[area.material]
    if isinstance(area, EngineArea):
        return _of_fitted_curve(material)
    laminate = material.laminate
    if not isinstance(area, LaminateArea) or laminate is None or laminate.lacks(0.9, None):
        return None
    one_deviation = _NORMAL.cdf(1)
    spreads = []
    for curve in laminate.curves:
        peak = np.interp(_USUAL_LOG_LIFE, LOG_LIVES, curve.peaks(0.5, None))
        shorter = np.interp(-peak, -curve.peaks(one_deviation, None), LOG_LIVES)
        spreads.append(_USUAL_LOG_LIFE - float(shorter))
    return LifeScatter(max(spreads), 1 - area.survivability)


def safe_life_risk(
    model: Model, area_name: str, consumed: float, limit: float, scatter: LifeScatter
) -> float:
    """For an engine area it is the chance of a crack, and for any other that of failure."""
    area = model.definition.areas[area_name]
    if consumed <= 0:
        return 0.0
    life = area.initiation_life if isinstance(area, EngineArea) else limit
    if isinstance(area, LaminateArea):
        life *= area.life_factor
    deviations = math.log10(consumed / life) / scatter.log_life_sd
    return math.erfc(-(_NORMAL.inv_cdf(scatter.failed_at_life) + deviations) / math.sqrt(2)) / 2


def _of_fitted_curve(material: Material) -> LifeScatter | None:
    note = material.fits.get("S-N curves")
    if note is None or "survivability" not in note.figures:
        return None
    spreads = [x for name, x in note.figures.items() if name.endswith("rms error of log10 life")]
    return LifeScatter(max(spreads), 1 - note.figures["survivability"]) if any(spreads) else None
