"""Holds what the compiled step works on."""

import copy
from functools import partial

import numpy as np

from pcc_ik_ros.actuation.one_sided import OneSided
from pcc_ik_ros.actuation.servo import barriers
from pcc_ik_ros.actuation.servo.rig import rig_of
from pcc_ik_ros.actuation.servo.step import BRAKE, NO_WAY, OUT_OF_REACH, Drift, Tuning, take_step
from pcc_ik_ros.compiled.compiler import direct
from pcc_ik_ros.compiled.records import boxed
from pcc_ik_ros.kinematics.body import body_of
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.drive import drive_coordinates
from pcc_ik_ros.model.joints import joint_states, joint_values
from pcc_ik_ros.planning.motion import Checker
from pcc_ik_ros.solvers.query import Query


class Stepper:
    """`step(mode)` moves `drift` on by one period, and returns the outcome."""

    def __init__(self, query: Query, period: float) -> None:
        self._robot = robot = query.robot
        self.rig, self._walls = rig_of(robot)
        size, joints, body = len(self.rig.units), len(self.rig.row), copy.deepcopy(body_of(robot))
        # The rig's walls hold the travel, for the values that are really commanded.
        body.travel.count, values = 0, robot.parameters
        times = values["servo.gain"], values["servo.correction_time"]
        tuning = Tuning(query.goal, period, *times, robot.position_tolerance)
        self._known = boxed(body), boxed(tuning)
        shapes = [
            (count,) for count in (size, size, 7, 6, 6, 6, 7, len(robot.actuators), size, size)
        ]
        self.drift = Drift(*map(np.zeros, [*shapes, (joints + 1, 6), (*self.rig.rest.shape, 6)]))
        self.look_at(query)

    def look_at(self, query: Query) -> None:
        """Take its obstacles."""
        rig, size = self.rig, len(self.rig.units)
        rows = len(rig.walls) + 2 * (len(rig.velocity) + len(rig.acceleration))
        rows += 2 * (barriers.ROWS_A_SEGMENT * len(self._robot.segments) + barriers.OTHER_ROWS)
        room = (
            np.zeros(rows, np.int64),
            np.zeros(size),
            np.zeros(size),
            np.zeros((2, *rig.rest.shape)),
        )
        scene = barriers.Scene(rig, Checker.of(query), OneSided.of_size(size, rows), *room)
        arguments, self._obstacles = (*self._known, scene, self.drift), query.obstacles
        self.step = partial(direct(take_step, *arguments, BRAKE), *arguments)

    def rest_at(self, state: Array) -> None:
        for array in self.drift:
            array[:] = 0.0
        self.drift.at[:] = drive_coordinates(self._robot, joint_values(self._robot, state))
        self.drift.at[:] /= self.rig.units
        self.drift.touches[:] = np.nan
        self.step(BRAKE)

    @property
    def state(self) -> Array:
        return joint_states(self._robot, (self.drift.at * self.rig.units)[: len(self.rig.row)])

    def hindrance(self, outcome: int) -> str:
        if outcome == OUT_OF_REACH:
            return "the tip cannot move that way from here"
        if outcome == NO_WAY:
            return "it could not stop in time before a limit or an obstacle"
        if outcome >= barriers.OBSTACLE:
            return f"{self._obstacles[outcome - barriers.OBSTACLE].label} is in the way"
        if outcome == barriers.ITSELF:
            return "the body is in its own way"
        if outcome >= barriers.BEND:
            return (
                f"it is at the bend limits of {self._robot.segments[outcome - barriers.BEND].name}"
            )
        return f"it is at {self._walls[outcome]}"
