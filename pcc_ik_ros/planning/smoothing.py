"""Smooths rounded or noisy via-points, each within a tolerance. The first and last stay."""

import math

import numpy as np

from pcc_ik_ros.collision.shapes import nearest_surfaces
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.goals import POSE, POSITION
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning import via_points
from pcc_ik_ros.planning.settings import PathSettings
from pcc_ik_ros.planning.timing import time_path
from pcc_ik_ros.solvers.query import Query

#: With fewer points, noise cannot be told from corners.
_DENSE = 24


def _within(shifts: Array, tolerance: float) -> Array:
    sizes = np.linalg.norm(shifts, axis=1, keepdims=True)
    return shifts * (tolerance / np.maximum(sizes, tolerance))


def _smoothed(points: Array, tolerance: float) -> Array:
    """A Whittaker smoother: the least second differences, with each point held by a spring.

    The springs begin slack, and those of points that stray too far are tightened until none does.
    """
    from scipy.linalg import solveh_banded

    bands = np.array([[6.0], [-4.0], [1.0]]).repeat(len(points) - 2, axis=1)
    bands[0, [0, -1]] = 5.0
    pull = -np.diff(np.pad(np.diff(points, 2, axis=0), ((1, 1), (0, 0))), 2, axis=0)
    springs, stiffness = np.full(len(pull), 1e-11), bands[0].copy()
    for _ in range(300):
        bands[0] = stiffness + springs
        shifts = solveh_banded(bands, pull, lower=True)
        strain = np.linalg.norm(shifts, axis=1) / tolerance
        if strain.max() <= 1:
            break
        springs *= np.where(strain > 1, np.clip(strain**2, 2, 10), 1)
    return points + np.pad(_within(shifts, tolerance), ((1, 1), (0, 0)))


def smooth(query: Query, vias: Array, settings: PathSettings) -> Array:
    """The via-points, moved and turned by no more than the settings allow."""
    if len(vias) < 5:
        return vias
    # The tip may itself be off by a rounding error.
    result, tolerance = vias.copy(), settings.smoothing * (1 - 1e-6)
    if tolerance:
        points, given, table = _smoothed(vias[:, :3], tolerance), vias[:, :3], query.obstacles.table
        if query.touch_reach >= 0 and len(table):
            # Contacts stay on the surface that they were measured on.
            on = np.abs(nearest_surfaces(table, given).distance) <= tolerance
            on[[0, -1]] = False
            _, height, normal = nearest_surfaces(table, points[on])
            points[on] = given[on] + _within(
                points[on] - height[:, None] * normal - given[on], tolerance
            )
        result[:, :3] = points
    if settings.angle_smoothing and query.goal != POSITION:
        angle = settings.angle_smoothing * (0.5 if query.goal == POSE else 1.0) * (1 - 1e-6)
        aims = _smoothed(via_points.aims_of(query.goal, vias), math.sin(angle))
        via_points.put_aims(query.goal, result, aims / np.linalg.norm(aims, axis=1, keepdims=True))
    return result


def _noise(points: Array) -> float:
    """The typical size of the noise in a row of points; 0 if they are smooth but for corners."""
    second = points[2:] - 2 * points[1:-1] + points[:-2]
    fourth = second[2:] - 2 * second[1:-1] + second[:-2]
    power = np.vdot(fourth, fourth) / len(fourth)
    # White noise of variance 1 has differences of variance 6 and 70.
    is_rough = power > 3 * np.vdot(second, second) / len(second)
    is_noise = is_rough and np.mean((fourth**2).sum(axis=1) > 0.1 * power) > 0.1
    return math.sqrt(power / 70) if is_noise else 0.0


def smoothing_advice(robot: Robot, goal: int, vias: Array, positions: Array, seconds: float) -> str:
    """A sentence if the via-points are rough, and the motion through `positions` slow for it."""
    if len(vias) < _DENSE:
        return ""
    cures, shift = [], 3 * _noise(vias[:, :3])
    turn = (
        0.0
        if goal == POSITION
        else 3 * _noise(via_points.aims_of(goal, vias)) * (1 + (goal == POSE))
    )
    if 1e-8 < shift / robot.length < 0.03:
        cures.append(f"smoothing of {shift:.2g} m")
    if 1e-8 < turn < 0.1:
        cures.append(f"angle_smoothing of {turn:.2g} rad")
    if not cures:
        return ""
    thinned = positions[
        np.linspace(0, len(positions) - 1, max(len(positions) // 12, 4)).astype(int)
    ]
    if seconds < 1.5 * time_path(robot, thinned)[0][-1]:
        return ""
    cure = " and ".join(cures)
    return f" The via-points look rounded or noisy, which slows the motion: {cure} would help."
