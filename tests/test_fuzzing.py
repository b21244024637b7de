"""Mangled files give a result or one clear error. Logs and frames are fuzzed elsewhere."""

import io
import random
import shutil
import warnings
from contextlib import suppress

import msgpack
import pytest

from lumon import LumonError, load_model, replay
from lumon.fleet.ingest.checking import checked
from lumon.lifing.fits.first_plan.from_solver import SolverUnits, solver_layout
from lumon.lifing.fits.solver.picking import read_places
from lumon.lifing.prediction.load_files import read_loads
from lumon.model.crack_table import read_crack_table
from lumon.model.loading import shipped
from lumon.sync.packages import pack, read_packages
from tests.fleet.units import fly, on, packages
from tests.ledger.flights import MODEL
from tests.lifing.fits.solver.disc import definition_with
from tests.lifing.fits.solver.test_series import write_series
from tests.recordings.test_csv_reader import SAVED, TIMES_S, stamps, text
from tests.support import DATA, TWO_SPOOL

pytestmark = pytest.mark.campaign
PIECES = [
    *(bytes([x]) for x in b'\0\n\r\t "#%,;.:/-+eE09[]()=|\xb0\xff'),
    *(b"1e999", b"-1e308", b"9" * 400, b"nan", b"inf", b"1e-320", b"\xef\xbb\xbf", b"\xe2\x80\xa8"),
    *(b"99/99/9999", b"0000-00-00", b"24:00:60", b" PM", b"rate: 0 Hz\n", "²٣".encode()),
    *(b" IST", b" Europe/Nowhere", b" GMT+99", b"  ", b"45429.4", b"59:59.9", b"(1/0 g)"),
]


def mangled(content, rng):
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5, 30])):
        at = rng.randrange(min(len(data), rng.choice([80, 10**9])) + 1)
        elsewhere = rng.randrange(len(data) + 1)
        new = rng.choice([b"", rng.choice(PIECES), rng.choice(PIECES), data[elsewhere:][:40]])
        data[at : at + rng.choice([0, 0, 1, 1, 3, 40])] = new
    if rng.random() < 0.1:
        data = data.replace(rng.choice(PIECES), rng.choice(PIECES))
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data)


def fuzz(read, samples, path, trials):
    """Some must be read and some refused, or the mangling is too wild or too tame."""
    read_count = 0
    for seed in range(trials):
        rng = random.Random(seed)
        path.write_bytes(mangled(rng.choice(samples), rng))
        with suppress(LumonError), warnings.catch_warnings(action="error"):
            read(path)
            read_count += 1
    assert 0 < read_count < trials


@pytest.fixture
def trials(is_long):
    return 20_000 if is_long else 300


def test_recordings(tmp_path, trials):
    dated = [stamps(on(70.9999), x) for x in ("%d/%m/%Y %T.%f", "%FT%T.%f+01:00", "%I:%M:%S.%f %p")]
    dated += [stamps(on(70.9999), x) for x in ("%F %T.%f Europe/Berlin", "%M:%S.%f", "%M:%S")]
    dated += [(45429.4 + TIMES_S / 86_400).round(5), 1.7e12 + 1000 * TIMES_S]
    samples = [*SAVED.values(), *(text("time,N1,N2,TAT", times) for times in dated)]
    gps = zip(TIMES_S % 10, stamps(on(70), "%F %T"), strict=True)
    samples.append(text("time,GPS Date & Time,N1,N2,TAT", [f"{x},{date}" for x, date in gps]))
    samples = [x if isinstance(x, bytes) else x.encode() for x in samples]
    fuzz(lambda path: replay(path, MODEL), samples, tmp_path / "file", trials)


def test_crack_tables(tmp_path, trials):
    table = (DATA / "rim-slot.csv").read_bytes()
    samples = [table, table.replace(b",", b";").replace(b".", b",")]
    fuzz(read_crack_table, samples, tmp_path / "file", trials)


def test_spectra(tmp_path, trials):
    samples = [b"# hours = 10\nlow,high,count\n-1,2,30\n0.5,3,1\n", b"1\n-2\n3.5\n0\n4\n"]
    fuzz(read_loads, samples, tmp_path / "file", trials)


def test_models(tmp_path, trials):
    shutil.copy(DATA / "rim-slot.csv", tmp_path)
    samples = [x.read_bytes() for x in (TWO_SPOOL, *shipped("model").values())]
    fuzz(load_model, samples, tmp_path / "file", trials)


def test_calculix_results(tmp_path, trials):
    def read(path):
        read_places(path, definition)
        solver_layout([path], SolverUnits(None, None, "s"), 2)

    definition = definition_with()
    samples = [path.read_bytes() for path in sorted((DATA / "solver").glob("*.frd"))]
    fuzz(read, samples, tmp_path / "file.frd", trials)


@pytest.mark.parametrize(
    ("index", "target"),
    [
        ("a.pvd", "a.pvd"),
        ("a.pvd", "10.vtu"),
        ("a.vtk.series", "a.vtk.series"),
        ("a.vtk.series", "10.vtk"),
        ("a.xdmf", "a.xdmf"),
    ],
)
def test_series_of_results(tmp_path, trials, index, target):
    definition = definition_with({"unit": "degC"}, {"unit": "MPa"})
    series = write_series(tmp_path, index, binary=False)
    samples = [(tmp_path / target).read_bytes()]
    fuzz(lambda _: read_places(series, definition), samples, tmp_path / target, trials)


def test_packages_whose_wrapping_is_sound(tmp_path, trials):
    def read(path):
        try:
            package = msgpack.unpackb(path.read_bytes())
        except (ValueError, msgpack.UnpackException) as error:
            raise LumonError from error
        checked(*read_packages(io.BytesIO(pack(package))))

    samples = [msgpack.packb(x) for x in packages(fly(tmp_path / "ledger", "E1", [1]))]
    fuzz(read, samples, tmp_path / "file", 3 * trials)
