"""`lumon validate` against the papers' figures."""

from tests.support import lumon_json


def test_the_papers_figures():
    figures = {figure["id"]: figure for figure in lumon_json("validate")}
    assert len(figures) == 142
    assert all(figure["passed"] for figure in figures.values())
    assert figures["dd16-two-block"]["computed"] <= 0.39
    differing = {name for name, figure in figures.items() if figure["agrees_with_paper"] is False}
    assert len(differing) == 19  # as docs/validation.md says
    assert all(name.endswith("linear") for name in differing - {"lee-life-ratio"})
