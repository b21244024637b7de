"""lumon: an open life-usage monitor for aircraft. It is not certified for any use.

The names in `__all__` are the public interface, which every later release keeps. All else may
change. They are imported on first use, so that the command line starts without numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lumon.damage.charging import charge
    from lumon.errors import LedgerError, LumonError, ModelError, RecordingError
    from lumon.ledger.ledger import Ledger
    from lumon.ledger.queries import Account
    from lumon.lifing.fits.engine.crack_table import fit_crack_table
    from lumon.lifing.fits.engine.model import fit_engine
    from lumon.lifing.fits.material.growth_law import fit_growth
    from lumon.lifing.fits.material.rupture_curve import fit_creep
    from lumon.lifing.fits.material.sn_curves import fit_sn_curves
    from lumon.model.loading import load_model
    from lumon.model.model import Model
    from lumon.playback.replaying import replay
    from lumon.usage.flags import Flag
    from lumon.usage.monitor import UsageMonitor
    from lumon.usage.rainflow_counter import Cycles, RainflowCounter, rainflow
    from lumon.usage.record import RunRecord, Source

__all__ = [
    "Account",
    "Cycles",
    "Flag",
    "Ledger",
    "LedgerError",
    "LumonError",
    "Model",
    "ModelError",
    "RainflowCounter",
    "RecordingError",
    "RunRecord",
    "Source",
    "UsageMonitor",
    "charge",
    "fit_crack_table",
    "fit_creep",
    "fit_engine",
    "fit_growth",
    "fit_sn_curves",
    "load_model",
    "rainflow",
    "replay",
]

_HOMES = {
    "damage.charging": ["charge"],
    "ledger.ledger": ["Ledger"],
    "ledger.queries": ["Account"],
    "errors": ["LedgerError", "LumonError", "ModelError", "RecordingError"],
    "lifing.fits.engine.crack_table": ["fit_crack_table"],
    "lifing.fits.engine.model": ["fit_engine"],
    "lifing.fits.material.growth_law": ["fit_growth"],
    "lifing.fits.material.rupture_curve": ["fit_creep"],
    "lifing.fits.material.sn_curves": ["fit_sn_curves"],
    "model.loading": ["load_model"],
    "model.model": ["Model"],
    "playback.replaying": ["replay"],
    "usage.rainflow_counter": ["Cycles", "RainflowCounter", "rainflow"],
    "usage.flags": ["Flag"],
    "usage.monitor": ["UsageMonitor"],
    "usage.record": ["RunRecord", "Source"],
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("lumon")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"lumon.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'lumon' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
