"""The flights on which a risk is worked out: a part's own, or simulated ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lumon.arrays import Floats
from lumon.errors import LumonError, suggestion
from lumon.kernels.rainflow import HIGH
from lumon.ledger.ledger import Ledger
from lumon.lifing.prediction.repeated_load import mission_records
from lumon.lifing.prediction.spectra import Spectrum
from lumon.model.model import Model
from lumon.usage.record import RunRecord
from lumon.usage.ripples import bounds_of

_SIMULATED_FLIGHTS = 20
_MOST_FLIGHTS = 200


@dataclass(frozen=True)
class Usage:
    """One area's cycles in some flights."""

    spectrum: Spectrum  # of all the flights in order
    peaks: Floats  # each flight's greatest stress
    hours: float

    @property
    def flights_per_hour(self) -> float:
        return len(self.peaks) / self.hours

    @classmethod
    def of(cls, records: Sequence[RunRecord], area: str) -> "Usage":
        cycles = []
        counts = []
        for usage in (record.areas[area] for record in records):
            cycles.append(usage.cycle_matrix())
            counts.append(np.ones(len(usage.cycles)))
            if usage.packed_ripples:
                cycles.append(bounds_of(usage.ripples)[1])
                counts.append(usage.ripples["count"])
        peaks = [record.areas[area].cycle_matrix()[:, HIGH].max(initial=0.0) for record in records]
        hours = sum(record.duration_s - record.areas[area].lost_s for record in records) / 3600
        spectrum = Spectrum(np.concatenate(cycles), np.concatenate(counts), hours)
        return cls(spectrum, np.array(peaks), hours)


def simulated_usage(model: Model, area: str, mission: str, seed: int) -> Usage:
    check_area(model, area)
    return Usage.of(mission_records(model, mission, seed, _SIMULATED_FLIGHTS), area)


def own_usage(ledger: Ledger, asset: str, area: str) -> tuple[Usage, float]:
    """Return the latest flights of the part that is fitted, and what their counted cycles cost."""
    check_area(model_of(ledger, asset), area)
    serial = ledger.accounts(asset)[area].serial
    runs = [
        run
        for run in ledger.runs(asset)
        if area in run.charges and run.charges[area].serial == serial
    ][-_MOST_FLIGHTS:]
    records = [ledger.record(run.number) for run in runs]
    if not any(record.duration_s > record.areas[area].lost_s for record in records):
        raise LumonError(f"the ledger has no flights of {serial}")
    cost = sum(run.charges[area].damage - run.charges[area].substitute for run in runs)
    return Usage.of(records, area), cost


def model_of(ledger: Ledger, asset: str) -> Model:
    ledger.accounts(asset)  # it refuses an unknown asset
    return ledger.model(ledger.assets()[asset].model_fingerprint)


def check_area(model: Model, area: str) -> None:
    areas = model.definition.areas
    if area not in areas:
        raise LumonError(f"{model.name} has no area {area!r}; {suggestion(area, areas)}")
