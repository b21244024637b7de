"""Whatever has happened to the kernels' cache, lumon starts and counts rightly."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import logging, numpy as np
logging.basicConfig(level=logging.INFO)
from lumon.kernels.stress import STRESS_TERM, sum_stresses
series = np.array([[3.0], [0.0]])
sum_stresses(series, 0, 1, np.array([(1, 2, 2.0, 0, 0, 0.0)], STRESS_TERM))
assert series[1, 0] == 18
"""
READ_ONLY = """
import pathlib
def refuse(*_, **__): raise OSError(30, "Read-only file system")
pathlib.Path.mkdir = pathlib.Path.write_bytes = refuse  # permissions do not stop root
"""


def compiles(cache, before=""):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", before + PROGRAM]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return "compiling sum_stresses" in done.stderr


@pytest.mark.parametrize("spoil", [lambda x: x[:2000], lambda x: x[:2000] + bytes(64) + x[2064:]])
def test_a_truncated_or_garbled_cache_is_written_again(tmp_path, spoil):
    assert compiles(tmp_path)
    (file,) = tmp_path.rglob("*.kernel")
    file.write_bytes(spoil(file.read_bytes()))
    assert compiles(tmp_path)
    assert not compiles(tmp_path)


def test_an_edit_to_any_kernel_file_makes_the_cache_stale(tmp_path):
    assert compiles(tmp_path)
    assert compiles(tmp_path, "from lumon.kernels import cache; cache._sources_digest = bytes")


def test_a_read_only_cache_is_used_and_an_empty_one_only_costs_time(tmp_path):
    assert compiles(tmp_path, READ_ONLY)
    assert compiles(tmp_path)
    assert not compiles(tmp_path, READ_ONLY)
