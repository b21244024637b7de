"""Which files make which mission, and that none is passed over in silence."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from lumon import LumonError
from lumon.lifing.fits.engine.finite_element_results import read_missions, read_steady_states
from lumon.lifing.fits.engine.plan import plan_definition

ALLOY = {
    "source": "invented",
    "sn": {
        "law": "basquin",
        "exponent": 6.5,
        "cycles": 10000,
        "temperature_k": [290],
        "strength_mpa": [1160],
        "mean_stress": {"law": "walker", "gamma": 0.6},
    },
}
PLAN = {
    "schema": 1,
    "name": "disc",
    "channels": {
        "n2": {"unit": "%", "valid": [0, 110], "max_gap_s": 10},
        "intake": {"unit": "K", "valid": [195, 420], "max_gap_s": 60},
    },
    "run": {"channel": "n2"},
    "spools": {"hp": {"channel": "n2", "reference": 100}},
    "thermal": {"intake": "intake", "shutdown_tau_s": 6000},
    "gas": {"air": {"spool": "hp"}},
    "nodes": {"bore": {"spool": "hp", "gas": "air"}},
    "materials": {"alloy": ALLOY},
    "areas": {
        "bore": {
            "part": "disc",
            "material": "alloy",
            "notch_factor": 2,
            "stress": {"centrifugal": ["hp"]},
        }
    },
}
CHANNELS = ["time [s]", "n2 [%]", "intake [K]"]
METAL = ["time [s]", "bore [K]"]
STRESS = ["time [s]", "bore [MPa]"]
RESULTS = [*METAL, "bore [MPa]"]


def mission(top, step_s=2.0, end_s=400):
    time_s = np.arange(0, end_s + 0.01, step_s)
    n2 = top * np.sin(np.pi * time_s / end_s) ** 2
    columns = [time_s, n2, np.full(len(n2), 288.15), 288.15 + 3 * n2, 0.08 * n2**2]
    return pd.DataFrame(dict(zip([*CHANNELS, *RESULTS[1:]], columns, strict=True)))


@pytest.fixture
def definition(tmp_path):
    return plan_definition(PLAN, tmp_path / "plan.toml")


@pytest.fixture
def read(tmp_path, definition):
    def read(tables):
        for name, table in tables.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            table.to_csv(tmp_path / name, index=False)
        return read_missions([tmp_path / name for name in tables], definition)

    return read


def tops(history):
    """The top speed that the channel, the temperature and the nominal stress each tell of."""
    return [
        round(history.given_channels["n2"].values.max()),
        round((history.nodes["bore"].values.max() - 288.15) / 3),
        round((history.areas["bore"].values.max() / 0.08) ** 0.5),
    ]


def test_each_whole_file_is_a_mission_with_a_name_of_its_own(read):
    missions = read({"a.csv": mission(100), "b.csv": mission(99), "old/a.csv": mission(80)})
    assert [tops(x) for x in missions] == [[100] * 3, [99] * 3, [80] * 3]
    assert [x.name for x in missions] == ["a", "b", "a (2)"]
    assert len({name for x in missions for name in x.fingerprints}) == 3
    assert not any(x.warnings for x in missions)


@pytest.mark.parametrize("repeated", [[], CHANNELS[1:]])
def test_files_that_complement_each_other_are_one_mission_in_any_order(read, repeated):
    tables = {
        "x.csv": mission(100, 1.0)[CHANNELS],
        "y.csv": mission(100, 5.0)[METAL + repeated].round(2),
        "z.csv": mission(100, 400 / 130)[STRESS + repeated],
    }
    for order in permutations(tables):
        (history,) = read({name: tables[name] for name in order})
        assert tops(history) == [100] * 3
        assert len(history.given_channels["n2"].time_s) == 401
        assert (len(history.fingerprints), history.warnings) == (3, [])


@pytest.mark.parametrize(
    "names",
    [
        ("a.csv", "a.txt", "b.csv", "b.txt"),
        ("in/a.csv", "out/a.csv", "in/b.csv", "out/b.csv"),
        ("a/in.csv", "a/out.csv", "b/in.csv", "b/out.csv"),
        ("a.csv", "a-out.csv", "a-hot.csv", "a-hot.txt"),
    ],
)
def test_missions_are_paired_by_name_in_any_order(read, names):
    parts = [mission(top)[columns] for top in (100, 80) for columns in (CHANNELS, RESULTS)]
    for order in permutations(range(4)):
        missions = read({names[index]: parts[index] for index in order})
        assert sorted(map(tops, missions)) == [[80] * 3, [100] * 3]
        assert not any(x.warnings for x in missions)


@pytest.mark.parametrize("order", ["wxyz", "wyxz"])
@pytest.mark.parametrize("end_s", [400, 600])
def test_else_by_span_or_by_order_which_is_said(read, order, end_s):
    first = mission(100)
    second = mission(80, end_s=end_s)
    parts = {"w": first[CHANNELS], "x": first[RESULTS], "y": second[CHANNELS], "z": second[RESULTS]}
    missions = read({f"{name}.csv": parts[name] for name in order})
    assert [tops(x) for x in missions] == [[100] * 3, [80] * 3]
    assert ("because of their order" in str(missions[0].warnings)) == (end_s == 400)


def test_results_that_are_left_without_channels_are_refused(read):
    tables = {"a.csv": mission(100), "b.csv": mission(80)[RESULTS]}
    with pytest.raises(LumonError, match=r"b.csv: there is no column 'n2'.*different values for"):
        read(tables)


@pytest.mark.parametrize(
    "again",
    [
        mission(100),
        mission(100, 4.0).round(2),
        mission(100).assign(**{"time [s]": lambda x: x["time [s]"] + 1000}),
    ],
)
def test_a_mission_given_twice_counts_once(read, again):
    (history,) = read({"a.csv": mission(100), "b.csv": again})
    assert "b.csv" in history.warnings[0]
    assert "counts once" in history.warnings[0]


def test_other_results_for_the_same_channels_are_another_mission_and_a_doubt(read):
    other = mission(100).assign(**{"bore [MPa]": mission(90)["bore [MPa]"]})
    missions = read({"a.csv": mission(100), "b.csv": other})
    assert [tops(x) for x in missions] == [[100] * 3, [100, 100, 90]]
    assert "the channels of a, but other results" in missions[1].warnings[0]


def test_a_column_that_is_not_used_is_named(read):
    (history,) = read({"a.csv": mission(100).assign(**{"rim [K]": 300})})
    assert "'rim [K]'" in history.warnings[0]


def test_steady_states_may_share_a_speed_but_not_every_channel(tmp_path, definition):
    path = tmp_path / "steady.csv"
    rows = "n2,intake,bore [K],bore [MPa]\n60,288,400,300\n90,288,600,650\n90,250,550,640\n"
    path.write_text(rows)
    assert read_steady_states(path, definition).areas["bore"].tolist() == [300, 650, 640]
    path.write_text(rows + "90,288,601,650\n")
    with pytest.raises(LumonError, match="line 5: two steady states have the same n2, intake"):
        read_steady_states(path, definition)
