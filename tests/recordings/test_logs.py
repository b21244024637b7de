"""Real logs of every format, against the ecosystem's own readers, and then cut and damaged."""

import gzip
import random
import sys
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from aerofiles.igc import Reader
from pymavlink import mavutil

from lumon import LumonError, replay
from lumon.recordings.columns import ColumnChoices, ColumnMatcher
from lumon.recordings.format_detection import open_table
from tests.support import TWO_SPOOL, lumon_error, lumon_json, run_lumon, shared

# Each file's model, its number of flights, and whether it is too slow for gusts.
LOGS = {
    "garmin-flight.csv": ("light-aircraft", 1, True),
    "garmin-resaved.csv": ("light-aircraft", 1, True),
    "garmin-power-on-only.csv": ("light-aircraft", 0, True),
    "glider-1hz.igc": ("sailplane", 1, True),
    "glider-4s.igc": ("sailplane", 1, True),
    "px4-bench.ulg": ("multicopter", 0, False),
    "ardupilot-copter.bin": ("multicopter", 1, False),
    "ardupilot-copter-text.log": ("multicopter", 1, False),
    "mavlink-flight.tlog": ("multicopter", 7, True),
    "regional-jet.mat": ("light-aircraft", 1, False),
}


def signal(path, name):
    with open_table(path, ColumnMatcher({}, ColumnChoices())) as table:
        column = next(x for x in table.columns if x.header == name)
        time_s, values = zip(*((t, x[0]) for t, x in table.blocks(None, [column])), strict=True)
        values = np.ma.concatenate(values)
        present = ~np.ma.getmaskarray(values)
        return np.concatenate(time_s)[present], values.compressed(), table


def recording(name):
    return shared(f"recordings/{name}")


def consumed(result):
    return {area: account.consumed for area, account in result.accounts.items()}


@pytest.mark.parametrize("name", LOGS)
def test_each_is_known_by_its_content_and_replays(name, tmp_path):
    model, flights, is_slow = LOGS[name]
    file = tmp_path / "download"
    file.write_bytes(gzip.compress(recording(name).read_bytes(), 1))
    result = replay(file, f"example-{model}")
    assert len(result.runs) == flights
    assert flights or "holds no flight" in result.warnings[-1]
    assert all(("undersampled" in run.booked.flags) == is_slow for run in result.runs)
    assert all(run.booked.start_utc_s for run in result.runs)
    if flights:
        assert np.nanmedian(signal(file, "load_factor")[1]) == pytest.approx(1, abs=0.11)


@pytest.mark.parametrize(
    "name", ["airliner-no-shutdown.csv", "airliner-six-flights.csv", "regional-jet.csv"]
)
def test_the_engine_logs_fit_the_shipped_engine(name):
    assert replay(recording(name), "example-turbofan").runs


@pytest.mark.parametrize("engine", [1, 3])
def test_dashlink_engines_cost_what_the_csv_does(engine):
    columns = {"n1": f"N1_{engine}", "n2": f"N2_{engine}"}
    mat, csv = (
        replay(recording(f"regional-jet.{x}"), TWO_SPOOL, columns=columns) for x in ("mat", "csv")
    )
    assert consumed(mat) == pytest.approx(consumed(csv), rel=1e-3)


def test_dashlink_dropouts_cost_nothing_even_where_the_model_allows_such_a_load(tmp_path):
    from scipy.io import loadmat

    data = loadmat(recording("regional-jet.mat"), squeeze_me=True, struct_as_record=False)
    load = data["VRTG"].data
    airspeed = np.repeat(data["CAS"].data, 2)
    table = pd.DataFrame({"time": np.arange(len(load)) / 8, "nz": load, "CAS [kt]": airspeed})
    table[load > -3].to_csv(tmp_path / "clean.csv", index=False)
    mat, clean = (
        replay(x, "example-sailplane")
        for x in (recording("regional-jet.mat"), tmp_path / "clean.csv")
    )
    assert consumed(mat) == pytest.approx(consumed(clean), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "kind", "field", "per_g", "leap_s"),
    [
        ("ardupilot-copter.bin", "IMU", "AccZ", -9.80665, 1),  # pymavlink takes 18 s in 2015 too
        ("mavlink-flight.tlog", "RAW_IMU", "zacc", -1000, 0),
    ],
)
def test_ardupilot_logs_agree_with_pymavlink(name, kind, field, per_g, leap_s):
    log = mavutil.mavlink_connection(str(recording(name)))
    peer = np.array(
        [
            (x._timestamp, getattr(x, field) / per_g)
            for x in iter(lambda: log.recv_match(type=kind), None)
        ]
    )
    log.close()
    time_s, values, table = signal(recording(name), "load_factor")
    assert values == pytest.approx(peer[:, 1])
    assert time_s + table.utc_at_zero_s == pytest.approx(peer[:, 0] + leap_s, abs=0.5, rel=0)
    assert 5 < signal(recording(name), "ground_speed")[1].max() < 13


def test_igc_agrees_with_aerofiles_and_finds_a_speed_without_one(tmp_path):
    with recording("glider-4s.igc").open(encoding="latin1") as file:
        fixes = Reader().read(file)["fix_records"][1]
    time_s, values, table = signal(recording("glider-4s.igc"), "load_factor")
    assert values.tolist() == [fix["ACZ"] / 100 for fix in fixes]
    assert (time_s + table.utc_at_zero_s).tolist() == [x["datetime"].timestamp() for x in fixes]
    bare = tmp_path / "bare"
    bare.write_bytes(recording("glider-4s.igc").read_bytes().replace(b"GSP", b"XXA"))
    logged, derived = (signal(x, "ground_speed")[1] for x in (recording("glider-4s.igc"), bare))
    assert np.median(derived) == pytest.approx(np.median(logged), rel=0.05)


def test_garmin_keeps_every_row_of_a_resaved_log_and_settles_its_dates(tmp_path):
    peer = pd.read_csv(recording("garmin-resaved.csv"), skiprows=2, skipinitialspace=True)
    time_s, values, _ = signal(recording("garmin-resaved.csv"), "load_factor")
    assert values == pytest.approx(peer["NormAc"].dropna().to_numpy() + 1)
    assert np.diff(time_s).min() >= 0.5
    text = recording("garmin-resaved.csv").read_text().replace("23/06/2021", "06/07/2021")
    for stamp, date in (("_20210607_", datetime(2021, 6, 7, 14, 13, 51, tzinfo=UTC)), ("_", None)):
        (tmp_path / "log").write_text(text.replace("_20210623_", stamp))
        assert signal(tmp_path / "log", "airspeed")[2].utc_at_zero_s == (date and date.timestamp())


@pytest.mark.parametrize("per_percent", [1, 0.01])
def test_garmin_turbine_columns_in_percent_or_as_fractions(tmp_path, per_percent):
    time_s = np.arange(600)
    speeds = np.interp(time_s, [0, 50, 400, 500], [0, 96, 96, 0]).round()
    rows = [
        f"2024-05-17, 23:{55 + t // 60}:{t % 60:02}, -04:00, "
        f"{x * per_percent:.2f}, {x * per_percent:.2f}, {x}"
        for t, x in zip(time_s, speeds, strict=True)
    ]
    rows[300:] = [
        f"2024-05-18, 00:{t // 60 - 5:02}{row[17:]}" for t, row in enumerate(rows[300:], 300)
    ]
    head = [
        "#airframe_info, invented",
        "#yyy-mm-dd, hh:mm:ss, hh:mm, %, %, gph",
        "Lcl Date, Lcl Time, UTCOfst, E1 N1, E1 NG, E1 FFlow",
    ]
    (tmp_path / "log").write_text("\n".join(head + rows))
    (run,) = lumon_json("replay", tmp_path / "log", "--model", TWO_SPOOL)["runs"]
    assert (run["start_utc"], run["flags"]) == ("2024-05-18T03:55:21Z", ["default_used"])
    assert run["areas"]["fan-bore"]["damage"] == pytest.approx(1, abs=0.3)


def test_parquet_gives_what_the_csv_does_and_survives_a_damaged_row_group(tmp_path):
    table = pd.read_csv(recording("regional-jet.csv"))
    table.insert(0, "timestamp", pd.to_datetime(table.pop("time [s]") + 1.7e9, unit="s", utc=True))
    file = tmp_path / "flight"
    table.to_parquet(file, row_group_size=2000, write_page_checksum=True)
    result = replay(file, TWO_SPOOL)
    assert consumed(result) == consumed(replay(recording("regional-jet.csv"), TWO_SPOOL))
    assert result.runs[0].booked.start_utc_s == 1.7e9 + result.runs[0].start_s
    content = file.read_bytes()
    file.write_bytes(content[:100_000] + bytes(30_000) + content[130_000:])
    assert "is damaged; up to 2,000 rows" in "".join(replay(file, TWO_SPOOL).warnings)
    file.write_bytes(content[:-9])
    assert "cut short or damaged" in lumon_error("replay", file, "--model", TWO_SPOOL)


FLOWN = [name for name in LOGS if name != "garmin-power-on-only.csv"]


@pytest.mark.parametrize("name", FLOWN)
@pytest.mark.parametrize("harm", ["cut", "damaged"])
def test_a_harmed_log_gives_what_is_readable_and_says_what_is_lost(name, harm, tmp_path):
    content = recording(name).read_bytes()
    # A MATLAB file holds its parameters one after the other, and loses them whole.
    at = int(len(content) * (0.9 if name.endswith("mat") else 0.6)) + 7
    noise = random.Random(0).randbytes(3000) + content[at + 3000 :]
    file = tmp_path / "log"
    file.write_bytes(content[:at] + (b"" if harm == "cut" else noise))
    _, whole, sound = signal(recording(name), "load_factor")
    _, values, table = signal(file, "load_factor")
    assert len(values) > len(whole) * (0.5 if harm == "cut" else 0.98)
    assert np.isin(values[np.isfinite(values)], whole).mean() > 0.9999
    assert (
        "left out" in "".join(set(table.warnings) - set(sound.warnings))
        or name == "garmin-flight.csv"
    )
    assert "left out" in "".join(table.warnings)


@pytest.mark.campaign
@pytest.mark.parametrize("name", FLOWN)
def test_no_damage_gives_more_than_a_clear_error(name, tmp_path, is_long):
    content = recording(name).read_bytes()[
        : 1 << (21 if name.endswith(("mat", "bin", ".log")) else 17)
    ]
    outcomes = set()
    for seed in range(300 if is_long else 6):
        rng = random.Random(seed)
        harmed = bytearray(content)
        for _ in range(rng.choice([1, 10, 300])):
            at = rng.randrange(len(harmed) // rng.choice([1, 30]))
            harmed[at : at + rng.randint(0, 9)] = rng.randbytes(rng.randint(0, 9))
        (tmp_path / "log").write_bytes(harmed)
        try:
            replay(tmp_path / "log", f"example-{LOGS[name][0]}")
            outcomes.add("read")
        except LumonError as error:
            assert str(tmp_path) in str(error)
    assert "read" in outcomes


@pytest.mark.parametrize(("level", "unit"), [(0, "g-1"), (-1, "-g")])
def test_a_csv_with_another_convention_of_load_factor_is_refused(tmp_path, level, unit):
    rows = "".join(f"{n / 10},{level},100\n" for n in range(100))
    file = tmp_path / "flight.csv"
    file.write_text("time,nz,IAS\n" + rows)
    command = ("replay", file, "--model", "example-light-aircraft")
    assert f"--unit load_factor={unit}" in lumon_error(*command)
    heavy, light = (
        lumon_json(*command, "--unit", f"load_factor={unit}", "--value", f"mass={x}")
        for x in (1600, 800)
    )
    ratio = (
        heavy["accounts"]["lower-skin"]["consumed"] / light["accounts"]["lower-skin"]["consumed"]
    )
    k_heavy = 42 * (3.1416 * 1.27e-3) ** 0.5  # in Forman's law, for the one cycle to 1 g
    assert ratio == pytest.approx(2**2.7 * (71.3 - k_heavy / 2) / (71.3 - k_heavy), rel=1e-4)


def test_inspect_shows_rates_gaps_and_the_models_that_fit():
    found = lumon_json("inspect", recording("ardupilot-copter.bin"))
    load = next(x for x in found["channels"] if x["name"] == "load_factor")
    assert (load["unit"], round(load["rate_hz"]), round(load["longest_gap_s"])) == ("g", 50, 2)
    assert found["models"]["example-multicopter"]["columns"]["armed"] == "armed"
    assert "no column for channel 'n1'" in found["models"]["example-turbofan"]["fault"]
    assert "will undercount" in run_lumon("inspect", recording("glider-4s.igc")).stdout


def test_a_missing_extra_gets_a_hint(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyulog", None)
    assert "pip install 'lumon[logs]'" in lumon_error("inspect", recording("px4-bench.ulg"))
