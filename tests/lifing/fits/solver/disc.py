"""An invented plain disc with a hole, solved by CalculiX, and a plan for given places on it."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from lumon.lifing.fits.engine.finite_element_results import read_missions
from lumon.lifing.fits.engine.plan import plan_definition
from tests.lifing.fits.engine.test_finite_element_results import PLAN

BORE_M = 0.05
RIM_M = 0.25
DENSITY = 8200
POISSON = 0.3
SPIN_RAD_S = 1300
# Time in s and speed in %: a slam, a hold, a chop and a shutdown.
FLIGHT = [(0, 0), (20, 100), (600, 100), (610, 60), (700, 60), (720, 0), (1000, 0)]
ASCII = "*NODE FILE,OUTPUT=2D\nNT,U\n*EL FILE\nS\n"
BINARY = "*NODE OUTPUT,OUTPUT=2D\nNT,U\n*ELEMENT OUTPUT\nS\n"


def deck(steps, elements=12, expansion=13e-6):
    """Return a deck in m, s, K and Pa, with a row of elements. Node 1 is at the bore."""
    radii = np.linspace(BORE_M, RIM_M, 2 * elements + 1)
    nodes = [
        f"{3 * i + j + 1},{radius:.6f},{0.002 * j},0"
        for i, radius in enumerate(radii)
        for j in range(3)
        if not (i % 2 and j == 1)
    ]
    cells = [
        ",".join(map(str, [i + 1, *(6 * i + k for k in (1, 7, 9, 3, 4, 8, 6, 2))]))
        for i in range(elements)
    ]
    loads = (
        f"*DLOAD,AMPLITUDE=SPIN\nEALL,CENTRIF,{SPIN_RAD_S**2},0,0,0,0,1,0\n"
        f"*FILM,AMPLITUDE=AIR\n{elements},F2,1.,3000.\n{elements},F3,1.,1000.\n"
    )
    lines = [
        "*NODE,NSET=NALL",
        *nodes,
        "*ELEMENT,TYPE=CAX8R,ELSET=EALL",
        *cells,
        f"*MATERIAL,NAME=ALLOY\n*ELASTIC\n200e9,{POISSON}\n*EXPANSION,ZERO=288\n{expansion}",
        f"*CONDUCTIVITY\n60\n*SPECIFIC HEAT\n450\n*DENSITY\n{DENSITY}",
        "*SOLID SECTION,ELSET=EALL,MATERIAL=ALLOY\n*INITIAL CONDITIONS,TYPE=TEMPERATURE\nNALL,288",
        "*BOUNDARY",
        *(f"{3 * i + 1},2,2" for i in range(len(radii))),
        "*AMPLITUDE,NAME=SPIN,TIME=TOTAL TIME",
        *(f"{time},{(speed / 100) ** 2}" for time, speed in FLIGHT),
        "*AMPLITUDE,NAME=AIR,TIME=TOTAL TIME",
        *(f"{time},{288 + 0.045 * speed**2}" for time, speed in FLIGHT),
    ]
    for step_s, duration_s, output in steps:
        lines += [
            "*STEP,INC=999\n*UNCOUPLED TEMPERATURE-DISPLACEMENT,DIRECT",
            f"{step_s},{duration_s}\n{loads}{output}*END STEP",
        ]
        loads = ""  # they carry over to later steps
    return "\n".join(lines) + "\n"


def solve(path: Path, text):
    if not shutil.which("ccx"):
        pytest.skip("needs CalculiX's ccx")
    path.with_suffix(".inp").write_text(text)
    subprocess.run(["ccx", path.stem], cwd=path.parent, check=True, capture_output=True)
    return path


def write_channels(path, end_s):
    time_s = np.linspace(0, end_s, 201)
    speeds = np.interp(time_s, *np.transpose(FLIGHT))
    rows = [f"{time},{speed},288,101.3" for time, speed in zip(time_s, speeds, strict=True)]
    path.write_text("\n".join(["time [s],N2 [%],intake [K],PT2 [kPa]", *rows]) + "\n")
    return path


def definition_with(metal=None, hoop=None):
    """A plan with the node `metal` and the area `hoop`, at the bore unless changed."""
    places = {
        "metal": {"at": [BORE_M, 0], "unit": "K"} | (metal or {}),
        "hoop": {"at": [BORE_M, 0], "unit": "Pa", "stress": "zz"} | (hoop or {}),
    }
    plan = PLAN | {
        "nodes": {"metal": PLAN["nodes"]["bore"]},
        "areas": {"hoop": PLAN["areas"]["bore"]},
        "places": {
            name: {key: value for key, value in place.items() if value is not None}
            for name, place in places.items()
        },
    }
    return plan_definition(plan, Path("plan.toml"))


def read(folder, *results, end_s=40, **places):
    channels = write_channels(folder / "channels.csv", end_s)
    (history,) = read_missions([channels, *results], definition_with(**places))
    return history
