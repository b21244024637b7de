"""What each cycle or dwell of a booked run cost."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from lumon.accounting.revisions import conversion_factor
from lumon.arrays import Floats
from lumon.damage.charging import rule_of
from lumon.damage.rule import Memory
from lumon.ledger.ledger import Ledger
from lumon.ledger.queries import BookedRun
from lumon.model.model import Model
from lumon.usage.record import RunRecord


class CostedRun(NamedTuple):
    run: BookedRun
    record: RunRecord
    model: Model
    costs: dict[str, Floats]  # by area, in the order of the record's cycles or dwells


class _Before(NamedTuple):
    consumed: float
    memory: Memory


def costed_runs(ledger: Ledger, asset: str) -> Iterator[CostedRun]:
    """Yield the asset's runs, with costs in the reference cycles of the model that it has today."""
    model_of = cache(ledger.model)
    runs = ledger.runs(asset)
    todays_model = model_of(ledger.assets()[asset].model_fingerprint)

    @cache
    def before_each_entry(serial: str, area: str) -> dict[int, _Before]:
        lines = ledger.history(serial, area)
        opening = _Before(ledger.part_accounts(serial)[area].opening, ())
        states = [opening, *(_Before(line.consumed, line.memory) for line in lines)]
        return {line.entry: state for line, state in zip(lines, states, strict=False)}

    for run in runs:
        record = ledger.record(run.number)
        model = model_of(record.model_fingerprint)
        costs = {}
        for area, charge in run.charges.items():
            before = before_each_entry(charge.serial, area)[run.number]
            factor = conversion_factor(model, todays_model, area)
            rule = rule_of(model, area)
            loads = rule.loads_of(record.areas[area])
            applied = rule.apply(loads, 0.0, before.consumed / factor, before.memory)
            costs[area] = factor * applied.costs
        yield CostedRun(run, record, model, costs)
