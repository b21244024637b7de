"""The journal, the ledger and its copy, when things go wrong with them."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from lumon import Ledger, LedgerError, RecordingError, replay
from lumon.ledger import database
from lumon.onboard import bookkeeper, segments
from lumon.onboard.counting.config import AssetConfig, CountingConfig
from lumon.onboard.counting.pipeline import Pipeline
from tests.ledger.flights import alter
from tests.onboard.rig import (
    FLIGHT_S,
    MODEL,
    Rig,
    between,
    flight,
    pieces,
    piped,
    records,
    send,
    unit,
    without_source,
)
from tests.support import TWO_SPOOL, lumon_error, lumon_json, run_lumon, two_spool

STREAM = pieces(4)
CLEAN = without_source(records(piped(STREAM)))


def flights(first, stop):
    return between(STREAM, first * FLIGHT_S, stop * FLIGHT_S)


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0.0)
    return Rig(tmp_path).start()


def raw_bytes(rig):
    return sum(path.stat().st_size for path in rig.raw.iterdir())


def test_a_run_is_booked_with_the_sample_after_its_end(rig):
    rig.play(between(STREAM, 0, CLEAN[0].end_s + 0.3))
    assert without_source(rig.booked()) == CLEAN[:1]


def test_a_replay_of_the_raw_segments_gives_the_same_bits_and_charges_nothing_twice(rig):
    rig.play(between(STREAM, 0, 200)).start().play(between(STREAM, 203))
    assert rig.replayed() == rig.booked()
    status = lumon_json("status", "--ledger", rig.ledger)
    for files in ([rig.raw], sorted(rig.raw.iterdir(), reverse=True)):
        result = lumon_json("replay", *files, "--model", TWO_SPOOL)
        assert (result["accounts"], result["warnings"]) == (status["accounts"], [])
    again = replay(rig.raw, MODEL, ledger=rig.ledger)
    assert (len(again.runs), len(again.duplicates)) == (0, 4)


def test_a_test_rig_that_repeats_its_very_samples_pays_for_each_run(rig):
    sender = unit()
    stream = [piece for n in range(3) for piece in send(sender, flight(0, n * FLIGHT_S))]
    assert len(rig.play(stream).booked()) == 3


def test_raw_segments_can_be_counted_with_another_model(rig):
    rig.play(STREAM)
    hotter = two_spool({"areas.fan-bore.stress.constant": 50})
    later = sorted(rig.raw.iterdir())[1:]
    costs = [replay(later, model).accounts["fan-bore"].consumed for model in (MODEL, hotter)]
    assert costs[1] > 1.1 * costs[0] > 0


def test_missing_and_damaged_segments_cost_only_their_own_runs(rig):
    rig.play(STREAM)
    first, second, third, *_ = sorted(rig.raw.iterdir())
    second.unlink()
    content = bytearray(first.read_bytes())
    content[-3000] ^= 1
    first.write_bytes(content)
    assert rig.replayed()[1:] == rig.booked()[2:]
    damage, hole = replay(rig.raw, MODEL).warnings
    assert first.name in damage
    assert third.name in hole


def test_a_newer_segment_is_refused(rig, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(segments, "SEGMENT_FORMAT", 3)
        segments.segment_path(rig.raw, 9).write_bytes(segments.pack_header(segments.Header(9, 0)))
    assert "format 3 needs a newer" in lumon_error("replay", rig.raw, "--model", TWO_SPOOL)
    with pytest.raises(RecordingError, match="format 3 needs a newer"):
        rig.start()


def test_the_quota_holds_and_what_is_left_still_replays(tmp_path):
    rig = Rig(tmp_path, quota_mb=0.12).start()
    for piece in STREAM:
        assert raw_bytes(rig.play([piece])) <= 120_000
    assert rig.problems == ""
    assert rig.replayed() == rig.booked()[-len(rig.replayed()) :] != rig.booked()


def test_on_a_full_disk_raw_data_give_way_and_the_accounts_go_on(rig):
    rig.play(flights(0, 1))
    rig.disk.capacity_bytes = 3 << 20
    rig.play(between(STREAM, FLIGHT_S, 215))
    assert "the accounts come first" in rig.problems
    assert rig.station.health()["overflows"]["unrecorded_bytes"] > 0
    assert len(list(rig.raw.iterdir())) <= 2
    rig.start().play(between(STREAM, 215, 300))  # a checkpoint has kept the open run
    rig.disk.capacity_bytes = None
    rig.play(flights(2, 4))
    assert [record.start_s for record in rig.booked()] == [record.start_s for record in CLEAN]
    assert (rig.problems, rig.replayed()[-2:]) == ("", rig.booked()[-2:])


def test_a_failed_disk_stops_no_booking(rig):
    rig.disk.is_broken = True
    assert without_source(rig.play(flights(0, 2)).booked()) == CLEAN[:2]
    assert "copy cannot be written" in rig.problems
    rig.disk.is_broken = False
    assert rig.play(flights(2, 3)).problems == ""


def test_overflows_are_counted_and_a_stalled_journal_costs_no_sample(tmp_path):
    rig = Rig(tmp_path).start(queue_bytes=5000)
    for rig.now_s, data in flights(0, 1)[:300]:
        rig.intake.receive(data, rig.now_s)
        rig.station.process(rig.now_s)
    rig.play(flights(0, 1)[300:])
    lost = rig.station.health()["overflows"]
    assert lost["unprocessed_bytes"] == 0
    assert lost["unrecorded_bytes"] > 0
    for rig.now_s, data in between(STREAM, 190, 200):
        rig.intake.receive(data, rig.now_s)
    rig.wait(0.5).play(between(STREAM, 201, 300))
    assert rig.station.health()["overflows"]["unprocessed_bytes"] > 0
    first, second = rig.booked()
    assert replace(first, source=None) == CLEAN[0]
    assert "frames_lost" in second.flags


def test_runs_wait_for_a_locked_ledger_even_through_a_restart(rig):
    with closing(sqlite3.connect(rig.ledger)) as other:
        other.execute("BEGIN EXCLUSIVE")
        rig.play(flights(0, 2)).start()
        assert "locked" in rig.problems
        assert rig.station.health()["unbooked_runs"] == 2
    assert without_source(rig.wait(3).booked()) == CLEAN[:2]
    assert (rig.problems, rig.station.health()["unbooked_runs"]) == ("", 0)


def test_runs_that_fit_nowhere_are_found_again_in_the_journal(rig, monkeypatch):
    monkeypatch.setattr(bookkeeper, "MOST_RUNS_IN_MEMORY", 1)
    blocker = rig.raw.parent / "unbooked"
    blocker.touch()
    with closing(sqlite3.connect(rig.ledger)) as other:
        other.execute("BEGIN EXCLUSIVE")
        rig.play(flights(0, 3))
    assert rig.wait(3).station.health()["overflows"]["runs"] == 2
    blocker.unlink()
    assert without_source(rig.start().booked()) == CLEAN[:3]


def scribble(path, at):
    with path.open("r+b") as file:
        file.seek(round(at * path.stat().st_size))
        file.write(b"\xa5" * 5000)


DESTRUCTIONS = {
    "deleted": lambda path: path.unlink(),
    "emptied": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:9000]),
    "header": lambda path: scribble(path, 0),
    "middle": lambda path: scribble(path, 0.5),
    "account": lambda path: alter(path, "UPDATE accounts SET consumed = 0"),
    "older": lambda path: shutil.copy(path.with_name("backup"), path),
}


@pytest.mark.parametrize("is_restarted", [False, True])
@pytest.mark.parametrize("destroy", DESTRUCTIONS.values(), ids=DESTRUCTIONS)
def test_the_copy_recovers_a_destroyed_ledger(rig, destroy, is_restarted):
    shutil.copy(rig.ledger, rig.ledger.with_name("backup"))
    rig.play(flights(0, 1))
    with Ledger(rig.ledger) as ledger:
        ledger.correct("default", "fan-bore", 100, reason="by hand, while it runs")
    rig.play(flights(1, 2))
    destroy(rig.ledger)
    if is_restarted:
        rig.start()
    rig.play(flights(2, 3))
    assert without_source(rig.booked()) == CLEAN[:3]
    assert lumon_json("status", "--ledger", rig.ledger)["accounts"]["fan-bore"]["consumed"] > 100


def test_restore_by_hand_takes_each_entry_from_the_side_that_has_it(rig):
    before = lumon_json("ledger", "log", "--ledger", rig.play(flights(0, 2)).ledger)
    *_, second_last, last = sorted(rig.settings.copy_folder.glob("*.entry"))
    scribble(second_last, 0.5)
    alter(rig.ledger, "DROP TRIGGER entries_are_never_changed; DROP TABLE accounts;")
    alter(rig.ledger, f"UPDATE entries SET payload = x'00' WHERE number = {int(last.stem)}")
    assert "ledger.damaged-1" in run_lumon("ledger", "restore", "--ledger", rig.ledger).stdout
    assert lumon_json("ledger", "log", "--ledger", rig.ledger) == before
    rig.ledger.write_bytes(b"gone")
    assert "entry 4 is damaged both" in lumon_error("ledger", "restore", "--ledger", rig.ledger)
    assert rig.ledger.read_bytes() == b"gone"
    assert rig.start().play(flights(2, 3)).station.health()["unbooked_runs"] == 1


def test_a_rotten_copy_is_mended_in_time(rig):
    first = min(rig.settings.copy_folder.glob("*.entry"))
    sound = first.read_bytes()
    scribble(first, 0.5)
    for rig.now_s in range(0, 6000, 60):
        rig.keep_books()
    assert first.read_bytes() == sound


def test_a_ledger_that_was_replaced_gets_a_new_copy_and_the_old_one_is_kept(rig):
    rig.play(flights(0, 1)).ledger.unlink()
    with Ledger(rig.ledger, create=True) as ledger:
        ledger.enrol("default", MODEL, openings={"fan-bore": 5})
    assert len(rig.play(flights(1, 2)).booked()) == 1
    assert len(list(rig.settings.copy_folder.glob("*superseded*/*.entry"))) == 4


def test_a_voided_run_stays_void_and_a_swap_survives_the_old_command_line(tmp_path):
    rig = Rig(tmp_path, serials={"fan-disc": "A"}, openings={"fan-bore": 70}).start()
    with Ledger(rig.play(flights(0, 1)).ledger) as ledger:
        assert ledger.accounts("default")["fan-bore"].opening == 70
        ledger.void(ledger.runs("default")[0].number, reason="a bench test")
        ledger.fit("default", "fan-disc", "B", reason="swap")
        assert len(rig.start().play(flights(1, 2)).booked()) == 1
        assert ledger.part_accounts("A")["fan-bore"].consumed == 70
        assert 0 < ledger.part_accounts("B")["fan-bore"].consumed < 1


def test_a_changed_model_needs_a_reason_and_the_open_run_keeps_its_own(rig):
    rig.play(between(STREAM, 0, 60))
    rig.setup = CountingConfig({"default": AssetConfig(two_spool({"run.hold_s": 5}))})
    with pytest.raises(LedgerError, match="--adopt-model"):
        rig.start()
    rig.settings = replace(rig.settings, adopt_model="revised")
    (record,) = rig.start().booked()
    assert record.model_fingerprint == MODEL.fingerprint
    assert "end_lost" in record.flags


def test_an_event_that_meets_a_bug_stops_neither_this_start_nor_the_next(rig, monkeypatch):
    take = Pipeline.take

    def take_with_a_bug(self, event):
        if isinstance(event, segments.Received) and event.data == b"!":
            raise ZeroDivisionError
        take(self, event)

    monkeypatch.setattr(Pipeline, "take", take_with_a_bug)
    rig.play([*between(STREAM, 0, 60), (60.0, b"!")]).start().play(between(STREAM, 60, 150))
    assert len(rig.booked()) == 1
    assert "internal faults" in rig.problems
