"""A ledger's runs, cycles and dwells, as CSV or Parquet."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple, assert_never, get_type_hints

from lumon import dates
from lumon.extras import needing
from lumon.ledger.ledger import Ledger
from lumon.outputs import write_csv_rows, write_whole
from lumon.report.costs import costed_runs

ExportKind = Literal["runs", "cycles", "dwells"]
_ARROW_TYPES = {str: "string", str | None: "string", int: "int64", float: "float64"}


class _RunRow(NamedTuple):
    """What one run cost one area. The fields are the file's columns."""

    asset: str
    run: int
    area: str
    serial: str
    start_utc: str | None
    source: str
    flags: str
    regime: str
    duration_s: float
    damage: float
    substitute: float
    consumed: float


class _CycleRow(NamedTuple):
    """One cycle of one area, and what it cost. The fields are the file's columns."""

    asset: str
    run: int
    area: str
    serial: str
    unit: str
    low: float
    high: float
    temperature_k: float
    low_time_s: float
    high_time_s: float
    damage: float


class _DwellRow(NamedTuple):
    """One dwell of one creep area, and what it cost. The fields are the file's columns."""

    asset: str
    run: int
    area: str
    serial: str
    from_s: float
    to_s: float
    duration_s: float
    stress_mpa: float
    stress_spread_mpa: float
    temperature_k: float
    temperature_spread_k: float
    damage: float


_Row = _RunRow | _CycleRow | _DwellRow
_Batches = Iterable[Sequence[_Row]]  # so that a large export need not fit in memory


def export(what: ExportKind, ledger: Ledger, asset: str | None, output: Path) -> int:
    """Write the rows of one asset, or of all, and return how many there are."""
    assets = list(ledger.assets()) if asset is None else [asset]
    write = _write_parquet if output.suffix.lower() == ".parquet" else _write_csv
    with write_whole(output) as draft:
        match what:
            case "runs":
                return write(draft, _RunRow, _run_rows(ledger, assets))
            case "cycles":
                return write(draft, _CycleRow, _cycle_rows(ledger, assets))
            case "dwells":
                return write(draft, _DwellRow, _dwell_rows(ledger, assets))
            case _:
                assert_never(what)


def _write_parquet(path: Path, row_type: type[_Row], batches: _Batches) -> int:
    with needing("report", "a Parquet file"):
        import pyarrow.parquet

    hints = get_type_hints(row_type)
    schema = pyarrow.schema([(name, _ARROW_TYPES[hint]) for name, hint in hints.items()])
    count = 0
    with pyarrow.parquet.ParquetWriter(path, schema) as writer:
        for rows in batches:
            if rows:
                columns = [list(column) for column in zip(*rows, strict=True)]
                writer.write_table(pyarrow.table(columns, schema=schema))
                count += len(rows)
    return count


def _write_csv(path: Path, row_type: type[_Row], batches: _Batches) -> int:
    count = 0
    with path.open("w", newline="", encoding="utf-8") as file:
        write_csv_rows(file, [row_type._fields])
        for rows in batches:
            write_csv_rows(file, rows)
            count += len(rows)
    return count


def _run_rows(ledger: Ledger, assets: list[str]) -> Iterator[list[_RunRow]]:
    """Yield a batch for each asset."""
    for asset in assets:
        yield [
            _RunRow(
                asset=asset,
                run=run.number,
                area=area,
                serial=charge.serial,
                start_utc=None if run.start_utc_s is None else dates.to_text(run.start_utc_s),
                source=run.source,
                flags=" ".join(run.flags),
                regime=charge.regime,
                duration_s=run.duration_s,
                damage=charge.damage,
                substitute=charge.substitute,
                consumed=charge.consumed,
            )
            for run in ledger.runs(asset)
            for area, charge in run.charges.items()
        ]


def _cycle_rows(ledger: Ledger, assets: list[str]) -> Iterator[list[_CycleRow]]:
    """Yield a batch for each run."""
    for asset in assets:
        for run, record, model, costs in costed_runs(ledger, asset):
            rows = []
            for area, charge in run.charges.items():
                if area in model.definition.creep_areas:
                    continue
                unit = model.definition.areas[area].unit
                cycles = record.areas[area].cycles.tolist()
                for cycle, cost in zip(cycles, costs[area].tolist(), strict=True):
                    low, high, temperature_k, low_time_s, high_time_s = cycle
                    rows.append(
                        _CycleRow(
                            asset=asset,
                            run=run.number,
                            area=area,
                            serial=charge.serial,
                            unit=unit,
                            low=low,
                            high=high,
                            temperature_k=temperature_k,
                            low_time_s=low_time_s,
                            high_time_s=high_time_s,
                            damage=cost,
                        )
                    )
            yield rows


def _dwell_rows(ledger: Ledger, assets: list[str]) -> Iterator[list[_DwellRow]]:
    """Yield a batch for each creep area of each run."""
    for asset in assets:
        for run, record, model, costs in costed_runs(ledger, asset):
            for area in model.definition.creep_areas:
                place = (asset, run.number, area, run.charges[area].serial)
                costed = zip(record.areas[area].dwells.tolist(), costs[area].tolist(), strict=True)
                yield [_DwellRow._make((*place, *dwell, cost)) for dwell, cost in costed]
