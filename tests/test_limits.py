"""Input beyond the stated limits is refused, by a process that has little memory and time."""

import gzip
import resource
import subprocess
import sys

import pytest

from lumon import charge, replay
from lumon.recordings.logs import ulog
from lumon.sync.packages import UNPACKED_BYTES_ALLOWED, pack
from tests.ledger.flights import HEADER, MODEL, cost, rows, write
from tests.support import TWO_SPOOL, count, profile

REPLAY = ["replay", "--model", str(TWO_SPOOL)]
CHECK, COUPONS = ["model", "check"], ["fit", "sn", "-o", "out.toml"]
NODE = 'spool = "hp"\ngas = "fan"\nlead = [0.1, 0, 1]\ntransfer = [0.1, 0, 1]\n'
NODE += "steady = { speed = [0], factor = [1] }\n"
_IN_ONE_PROCESS = """
import ast, sys
from tests.support import lumon_error
for arguments in ast.literal_eval(sys.argv[1]):
    print(lumon_error(*arguments).replace("\\n", " ")[:999])
"""


def bomb(head, filling):
    """4 GB in 4 MB."""
    return gzip.compress(head) + gzip.compress(filling * ((16 << 20) // len(filling))) * 256


def test_each_limit_names_itself(tmp_path):
    nodes = "".join(f"[nodes.n{n}]\n{NODE}" for n in range(501))
    cases = [
        (REPLAY, b"time,N1,N2\n" + b"1" * 3_000_000, "line is longer than"),
        (REPLAY, b"x," * 10_001 + b"\n", "10,000 columns"),
        (REPLAY, b"a" + b" " * 120_000 + b"[b,c\n1,2\n", "no time column"),
        (REPLAY, b"a " * 500_000 + b"\n1,2\n", "no time column"),
        (REPLAY, bomb(HEADER.encode() + b"\n", b"0,0,0,288\n"), "200 times its size"),
        (REPLAY, bomb(ulog.MAGIC, b"\0"), "200 times its size"),
        (CHECK, bomb(b"schema = 1\n", b"# nothing\n"), "larger than 4,194,304 bytes"),
        (CHECK, (TWO_SPOOL.read_text() + nodes).encode(), "at most 500"),
        (CHECK, b"a = " + b"[" * 100_000, "not valid TOML"),
        (COUPONS, b"peak,cycles\n" + b"1,1\n" * 1_000_001, "1,000,000 lines"),
        (
            ["fleet", "import", "--db", str(tmp_path / "db")],
            pack({"": bytes(UNPACKED_BYTES_ALLOWED)}),
            "unpacks to over",
        ),
    ]
    for at, (_, content, _) in enumerate(cases):
        (tmp_path / str(at)).write_bytes(content)
    commands = [[*command, str(tmp_path / str(at))] for at, (command, _, _) in enumerate(cases)]

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (3 << 29, 3 << 29))
        resource.setrlimit(resource.RLIMIT_CPU, (120, 120))  # a cold start compiles

    command = [sys.executable, "-c", _IN_ONE_PROCESS, repr(commands)]
    done = subprocess.run(command, preexec_fn=cap, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr[-2000:]
    for (_, _, cause), message in zip(cases, done.stdout.splitlines(), strict=True):
        assert cause in message


def test_a_clock_that_leaps_by_decades_is_not_stepped_through(tmp_path):
    first, second = rows(), rows(seed=1)
    apart = {area: x + cost(tmp_path, second)[area] for area, x in cost(tmp_path, first).items()}
    second[:, 0] += 30 * 365 * 86_400  # two thousand million steps
    result = replay(write(tmp_path / "both.csv", [*first, *second]), MODEL)
    assert {area: x.consumed for area, x in result.accounts.items()} == pytest.approx(apart)


def test_a_full_residue_is_flagged_and_counts_no_less(monkeypatch):
    ringing = [(200 + 4 * n, 80 + (-1) ** n * (20 - n / 100)) for n in range(1500)]
    samples = profile((0, 0), (100, 80), *ringing, (6300, 0), (6400, 0))
    (bounded,) = count(MODEL, *samples)
    monkeypatch.setattr("lumon.usage.area_count.MAX_RESIDUE_DEPTH", 10**5)
    (exact,) = count(MODEL, *samples)
    assert ("residue_full" in bounded.flags, "residue_full" in exact.flags) == (True, False)
    for area in exact.areas:
        assert charge(MODEL, bounded, area).damage >= charge(MODEL, exact, area).damage
