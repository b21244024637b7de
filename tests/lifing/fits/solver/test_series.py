"""VTK and XDMF series of a stress whose principal values are known."""

import json

import meshio
import numpy as np
import pytest

from lumon import LumonError
from tests.lifing.fits.solver.disc import read

POINTS = np.array([[0.25, 0, 0], [0.05, 0, 0], [0.05, 0.1, 0]])
CELLS = [("triangle", np.array([[0, 1, 2]]))]
TIMES_S = [10.0, 20.0, 30.0, 40.0]
# Principal stresses of 90, 180 and -450 MPa, along the rows.
AXES = np.array([[1, 2, 2], [2, 1, -2], [2, -2, 1]]) / 3
TENSOR = AXES.T @ np.diag([90, 180, -450]) @ AXES
EXPECTED_MPA = {
    "xx": -110,
    "yy": -140,
    "zz": 70,
    "xy": 260,
    "yz": 100,
    "zx": -160,
    "principal": 180,
    "signed-mises": -(((90**2 + 540**2 + 630**2) / 2) ** 0.5),
}
VTK_ORDER = [0, 4, 8, 1, 5, 2]
XDMF_ORDER = [0, 1, 2, 4, 5, 8]
ABAQUS_ORDER = [0, 4, 8, 1, 2, 5]


def arrays(time_s, order):
    at_points = np.array([0.5, 1, 0.2]) * time_s / 40
    return {"Temperature": 15 + 400 * at_points, "S": np.outer(at_points, TENSOR.ravel()[order])}


def write_series(folder, name, order=VTK_ORDER, binary=True):
    path = folder / name
    if name.endswith(".xdmf"):
        with meshio.xdmf.TimeSeriesWriter(path, "HDF" if binary else "XML") as writer:
            writer.write_points_cells(POINTS, CELLS)
            for time_s in TIMES_S:
                writer.write_data(time_s, point_data=arrays(time_s, order))
        return path
    files = {f"{time_s:g}.{'vtk' if 'vtk' in name else 'vtu'}": time_s for time_s in TIMES_S}
    for file, time_s in files.items():
        meshio.Mesh(POINTS, CELLS, arrays(time_s, order)).write(folder / file, binary=binary)
    if name.endswith(".pvd"):
        entries = "".join(f'<DataSet timestep="{t}" file="{x}"/>' for x, t in files.items())
        path.write_text(f'<VTKFile type="Collection"><Collection>{entries}</Collection></VTKFile>')
    else:
        path.write_text(json.dumps({"files": [{"name": x, "time": t} for x, t in files.items()]}))
    return path


def history_of(path, **hoop):
    return read(path.parent, path, metal={"unit": "degC"}, hoop={"unit": "MPa"} | hoop)


def assert_right(path, **hoop):
    for measure, expected_mpa in EXPECTED_MPA.items():
        history = history_of(path, stress=measure, **hoop)
        assert history.areas["hoop"].values == pytest.approx(np.arange(1, 5) / 4 * expected_mpa)
    assert history.nodes["metal"].values == pytest.approx([388.15, 488.15, 588.15, 688.15])
    along = history_of(path, stress=None, along=[2, -2, 1], at=None, node=1, **hoop)
    assert along.areas["hoop"].values[-1] == pytest.approx(-450)


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("a.pvd", VTK_ORDER),
        ("a.vtu.series", list(range(9))),
        ("a.vtk.series", VTK_ORDER),
        ("a.xdmf", XDMF_ORDER),
    ],
)
def test_each_format_gives_each_measure_of_stress(tmp_path, monkeypatch, name, order):
    monkeypatch.chdir(tmp_path)  # meshio writes its HDF5 file there
    assert_right(write_series(tmp_path, name, order))


def test_components_are_taken_as_the_file_names_them(tmp_path):
    path = write_series(tmp_path, "a.pvd", ABAQUS_ORDER)
    labels = ("S11", "S22", "S33", "S12", "S13", "S23")
    names = "".join(f' ComponentName{index}="{x}"' for index, x in enumerate(labels))
    for file in tmp_path.glob("*.vtu"):
        file.write_text(file.read_text().replace('Name="S"', f'Name="S"{names}'))
    assert_right(path)


def test_the_order_in_xdmf_is_in_doubt_until_it_is_stated(tmp_path):
    path = write_series(tmp_path, "a.xdmf", VTK_ORDER, binary=False)
    order = ["xx", "yy", "zz", "xy", "yz", "zx"]
    assert "not every writer" in str(history_of(path).warnings)
    assert "not every writer" not in str(history_of(path, order=order).warnings)
    assert_right(path, order=order)


def test_the_fingerprint_covers_the_listed_files(tmp_path):
    before = history_of(write_series(tmp_path, "a.pvd")).fingerprints["a.pvd"]
    assert history_of(write_series(tmp_path, "a.pvd", ABAQUS_ORDER)).fingerprints["a.pvd"] != before


def test_wrong_units_are_told_from_the_values(tmp_path):
    path = write_series(tmp_path, "a.pvd")
    with pytest.raises(LumonError, match='give unit = "degC"'):
        read(tmp_path, path, hoop={"unit": "MPa"})
    with pytest.raises(LumonError, match='give unit = "MPa"'):
        history_of(path, unit="Pa")


def test_stress_on_cells_is_refused(tmp_path):
    path = write_series(tmp_path, "a.pvd")
    for time_s in TIMES_S:
        given = arrays(time_s, VTK_ORDER)
        on_cells = {"S": [given.pop("S")[:1]]}
        meshio.Mesh(POINTS, CELLS, given, on_cells).write(tmp_path / f"{time_s:g}.vtu")
    with pytest.raises(LumonError, match="has S only on its cells"):
        history_of(path)


@pytest.mark.parametrize("name", ["a.pvd", "a.vtk.series"])
def test_a_cut_or_missing_step_is_named(tmp_path, name):
    path = write_series(tmp_path, name)
    (step,) = tmp_path.glob("30.*")
    with pytest.raises(LumonError, match="it holds one time only"):
        history_of(step)
    step.write_bytes(step.read_bytes()[:-60])
    with pytest.raises(LumonError, match=r"30\.vt.: cannot be read as VTK"):
        history_of(path)
    step.unlink()
    with pytest.raises(LumonError, match=r"30\.vt.: cannot be read: No such file"):
        history_of(path)
