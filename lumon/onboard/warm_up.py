"""Load or compile every kernel that a model will need, before a flight needs it."""

import numpy as np

from lumon.damage.charging import rule_of
from lumon.kernels.least_squares import fit_and_compare
from lumon.ledger.ledger import Ledger
from lumon.model.model import Model
from lumon.usage.monitor import UsageMonitor
from lumon.usage.sensor_faults.deviation import TERMS

_SAMPLES = 8


def warm_up(model: Model) -> None:
    """Count a made-up run, and book it on new parts and on worn ones, in a scratch ledger."""
    definition = model.definition
    monitor = UsageMonitor(model)
    highest = {name: channel.valid[1] for name, channel in definition.channels.items()}
    time_s = np.arange(_SAMPLES) * min(definition.step_s, definition.pause_s)
    records = monitor.feed(time_s, {name: np.full(_SAMPLES, x) for name, x in highest.items()})
    records += monitor.finish()
    worn = {name: rule_of(model, name).limit for name in definition.areas}
    with Ledger() as ledger:
        for asset, openings in (("new", {}), ("worn", worn)):
            ledger.enrol(asset, model, openings=openings)
            ledger.book(asset, records)
    if definition.relations:  # only an asset's second flight would need this one
        moments = np.eye(TERMS + 1)
        fit_and_compare(moments, 1.0, np.ones(TERMS), moments, np.eye(TERMS), np.empty(TERMS))
