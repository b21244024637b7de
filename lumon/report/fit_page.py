"""The layout that the reports on fits share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lumon.report.charts import Chart
from lumon.report.pages import render


@dataclass(frozen=True)
class FitSection:
    """A table with charts below it. A section that has no rows is left out of the page."""

    title: str
    header: list[str]
    rows: list[list[str]]
    charts: list[Chart]


def fit_page(
    name: str,
    input_sha256: Mapping[str, str],
    sections: Sequence[FitSection],
    warnings: Sequence[str] = (),
) -> str:
    """Return the page as HTML. `input_sha256` is by file name."""
    return render(
        "fit.html",
        title=f"{name} against its data",
        inputs=input_sha256,
        sections=sections,
        warnings=warnings,
    )
