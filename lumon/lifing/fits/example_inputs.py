"""Invented inputs for every fit."""

import shutil
from pathlib import Path

import numpy as np

from lumon.arrays import Floats
from lumon.errors import LumonError
from lumon.model.loading import TABLES
from lumon.sim import rotor

SLOT = "turbine-rim-slot"
_NAME = "example-turbofan.toml"


def write_inputs(folder: Path, unseen: tuple[str, ...] = ("fighter",)) -> list[Path]:
    """Make the folder and fill it. `unseen` names missions on which to try the fitted model."""
    rng = np.random.default_rng(0)
    try:
        folder.mkdir()
        shutil.copyfile(TABLES / "plans" / _NAME, folder / "plan.toml")
        design = rotor.mission_history("design")
        files = {
            "design-mission": design,
            "steady-states": rotor.steady_states(),
            "crack-path": rotor.crack_path(float(design[f"{SLOT} [MPa]"].max())),
            **{f"{mission}-mission": rotor.mission_history(mission) for mission in unseen},
            "coupons": _coupon_tests(rng),
            "crack-lengths": _crack_readings(rng),
        }
        for name, columns in files.items():
            rotor.write_columns(folder / f"{name}.csv", columns)
    except OSError as error:
        raise LumonError(f"{folder}: cannot be made: {error.strerror}") from error
    return sorted(folder.iterdir())


def _coupon_tests(rng: np.random.Generator) -> dict[str, Floats]:
    """Draw lives from a power law with lognormal scatter."""
    peaks_mpa = np.repeat([1300.0, 1150, 1000, 850, 700], 8)
    lives = np.rint(1e4 * (1250 / peaks_mpa) ** 6.5 * 10 ** rng.normal(0, 0.12, len(peaks_mpa)))
    return {
        "r": 0 * lives,
        "peak [MPa]": peaks_mpa,
        "cycles": np.minimum(lives, 5e5),
        "runout": 1.0 * (lives > 5e5),
    }


def _crack_readings(rng: np.random.Generator) -> dict[str, Floats]:
    """Grow three cracks by Walker's law, in closed form, and read their lengths with noise."""
    ratios = np.repeat([0.05, 0.3, 0.6], 12)
    lengths_mm = np.tile(np.geomspace(1, 8, 12), 3)
    drives = 7e-12 * (400 * (1 - ratios) ** 0.55 * np.sqrt(np.pi)) ** 3
    cycles = np.rint(2 * (1e-3**-0.5 - (lengths_mm / 1000) ** -0.5) / drives)
    read_mm = lengths_mm + rng.normal(0, 0.01, len(ratios))
    return {
        "r": ratios,
        "peak [MPa]": np.full(len(ratios), 400.0),
        "cycles": cycles,
        "a [mm]": read_mm,
    }
