"""A rotor's own flying, as so many reference cycles of crack growth."""

from dataclasses import dataclass

import numpy as np

from lumon.errors import LumonError
from lumon.ledger.ledger import Ledger
from lumon.lifing.tolerance.usage import model_of, own_usage
from lumon.model.areas import EngineArea
from lumon.model.crack_table import CrackState
from lumon.model.growth import ParisGrowth, WalkerGrowth
from lumon.model.laws import growth_costs
from lumon.model.materials import Material


@dataclass(frozen=True)
class RotorUsage:
    serial: str
    cycles: float  # from rest to the reference cycle's peak, that grow a crack as much
    cycles_at_limit: float  # likewise, when its account reaches its limit
    peak_factor: float  # its greatest stress over that peak, and at least 1


def rotor_usage(ledger: Ledger, asset: str, area_name: str, material: Material) -> RotorUsage:
    """Convert an account by how its latest flights' cycles grow a crack.

    So its balance and its lost time are taken to have been flown alike. Every zone's stress is
    taken to follow this area's.
    """
    usage, counted_cost = own_usage(ledger, asset, area_name)
    area = model_of(ledger, asset).definition.areas[area_name]
    growth = material.growth
    if not (isinstance(area, EngineArea) and isinstance(growth, ParisGrowth | WalkerGrowth)):
        raise LumonError("a rotor's usage needs an engine area, and Paris's or Walker's law")
    if counted_cost <= 0:
        raise LumonError(f"the flights of {asset} have cost {area_name} nothing yet")
    # With K equal to the stress over the reference peak, a cycle's growth is its share of that's.
    plain = growth.model_copy(update={"c": (1.0,) * len(growth.c), "threshold_mpa_sqrt_m": 0.0})
    unit_crack = CrackState(0.0, 0.0, g=1 / area.reference.max_mpa, k_add=0.0, da_dn_ref=1.0)
    shares = growth_costs(
        material.model_copy(update={"growth": plain}), unit_crack, usage.spectrum.cycles
    )
    per_cost = float(np.dot(shares, usage.spectrum.counts)) / counted_cost
    account = ledger.accounts(asset)[area_name]
    peak_factor = max(float(usage.peaks.max()) / area.reference.max_mpa, 1.0)
    return RotorUsage(
        account.serial, per_cost * account.consumed, per_cost * account.limit, peak_factor
    )
