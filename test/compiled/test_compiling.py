"""The cache, tried on forward kinematics: it compiles in seconds."""

import os
import subprocess
import sys

import pytest

from test.support import ROOT, needs_speed

pytestmark = needs_speed
CODE = """
import logging
logging.basicConfig(level=logging.INFO, format="compiling %(message)s")
from pcc_ik_ros.api import *
print(forward_kinematics(Robot.from_yaml("arm"), Configuration([0] * 3, [0] * 3)).position[2])"""


def log_of_a_start(cache, prelude=""):
    # The code that the install compiled does not fit another processor.
    settings = {"NUMBA_CACHE_DIR": str(cache), "NUMBA_CPU_NAME": "generic", "PCC_IK_CACHE_DIR": ""}
    done = subprocess.run(
        [sys.executable, "-c", prelude + CODE],
        env=os.environ | settings,
        capture_output=True,
        text=True,
        cwd=ROOT,
    )
    assert done.stdout.split() == ["3.0"], done.stderr
    return done.stderr


def test_code_for_another_processor_is_compiled_once_and_again_if_damaged(tmp_path):
    assert "compiling _find_tip" in log_of_a_start(tmp_path)
    assert "compiling" not in log_of_a_start(tmp_path)
    (file,) = tmp_path.rglob("*.bin")
    flipped = bytearray(file.read_bytes())
    flipped[len(flipped) // 2] ^= 1
    for damaged in (flipped, flipped[:100]):
        file.write_bytes(damaged)
        assert "compiling _find_tip" in log_of_a_start(tmp_path) and file.read_bytes() != damaged


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path):
    # Below a plain file no folder can be made, not even by root.
    (tmp_path / "file").touch()
    assert log_of_a_start(tmp_path / "file").count("Set PCC_IK_CACHE_DIR") == 1


@pytest.mark.parametrize(
    "internals", [["caching.NullCache"], ["codegen.JITCodeLibrary", "serialize.dumps"]]
)
def test_without_an_internal_numba_compiles_and_caches_in_its_public_way(tmp_path, internals):
    # Numba needs them itself, so they are gone only while our modules are imported.
    prelude = f"""
import numba, pytest
numba.njit(lambda: 0)()
with pytest.MonkeyPatch.context() as patch:
    for name in {internals}:
        patch.delattr("numba.core." + name)
    import pcc_ik_ros.api"""
    assert "interpreted" not in log_of_a_start(tmp_path, prelude)
    assert list(tmp_path.rglob("*_find_tip*.nbc")) and not list(tmp_path.rglob("*.bin"))
