"""Compiles everything into the installation. Both builds run `python -m pcc_ik_ros.precompile`."""

import os
import tempfile
from pathlib import Path

from pcc_ik_ros.actuation.calibration.propose import propose_poses
from pcc_ik_ros.actuation.plant import Flaws, Plant
from pcc_ik_ros.actuation.servo.servo import Servo
from pcc_ik_ros.compiled import cache
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.warm_up import warm_up
from pcc_ik_ros.workspace.dexterity import dexterity_map
from pcc_ik_ros.workspace.sampler import sample_workspace


def precompile(folder: Path) -> None:
    """Leave in `folder` the code for this processor and these libraries, and nothing else."""
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["PCC_IK_CACHE_DIR"] = scratch
        warm_up()
        robot = Robot({"segment_names": ["only"], "segments.only.length": 1.0})
        sample_workspace(robot, 1)
        dexterity_map(robot, 1, cells=1)
        tendons = {"count": 3, "radius": 0.1, "stiffness": 0.01}
        driven = robot.with_parameters({"segments.only.tendons": tendons})
        Servo(driven).enable(propose_poses(driven, 2)[0])
        Plant(driven, 1.0, Flaws()).tracked_tip()
        cache.export(folder)


if __name__ == "__main__":
    precompile(Path(__file__).with_name(cache.INSTALLED))
