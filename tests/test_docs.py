"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import tomllib

import pytest

from lumon.accounting.findings.finding import Kind
from tests.support import ROOT, run_lumon

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("firmware_interface/*.md")])


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_lumon("simulate", "fighter", "flight.csv")
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    names = {}
    exec("\n".join(examples), names)
    assert len(names["result"].runs) == len(names["records"]) == 1


def test_the_example_from_a_flight_to_an_inspection_date_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs/damage-tolerance.md").read_text().replace("\\\n", "")
    (model,) = re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
    (tmp_path / "wing.toml").write_text(model)
    printed = {}
    for command in "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines():
        words = shlex.split(command)[1:]
        result = run_lumon(*words)
        assert result.exit_code == 0, result.output
        printed[words[1]] = result.stdout
    shown, derived = (
        tomllib.loads(x)["areas"]["lower-skin"]["inspection"] for x in (model, printed["programme"])
    )
    for key in ("threshold", "interval"):
        assert 0.8 * derived[key] <= shown[key] <= derived[key]
    assert re.search(r"inspect by penetrant in .* h, by about 20\d\d-", printed["due"])


def test_every_kind_of_finding_is_described():
    section = (ROOT / "docs/accounts.md").read_text().partition("## Findings")[2]
    described = re.findall(r"^\| `([\w -]+)` \|", section, re.MULTILINE)
    assert sorted(described) == sorted(Kind)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_files_exist(page):
    text = page.read_text()
    links = [page.parent / link for link in re.findall(r"\]\((?!https?:)([^)#]+)", text)]
    files = [ROOT / name for name in re.findall(r"`((?:tests|lumon|tables)/[\w/.-]+)`", text)]
    in_lumon = re.findall(r"`([a-z]+/[\w/.]*)`", text) if page.name == "architecture.md" else []
    files += [ROOT / "lumon" / name for name in in_lumon if not name.startswith(("tests", "lumon"))]
    assert [path for path in links + files if not path.exists()] == []
