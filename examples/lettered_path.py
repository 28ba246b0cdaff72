"""The arm writes PCC past a sphere, after the lettered path of Qiu et al. (RSS 2023).

Greedy choice takes a branch that the sphere blocks further on, and must then jump to the other;
max_jump is raised here to let it. Dynamic programming sees that coming.

Usage: python lettered_path.py [PICTURE]
"""

import sys

import numpy as np
from scipy.spatial.transform import Rotation

from pcc_ik_ros.api import Robot, Sphere, plan_path
from pcc_ik_ros.plots import plot_paths, save_figure


def arc(x: float, y: float, radius: float, start: float, end: float) -> np.ndarray:
    angles = np.radians(np.linspace(start, end, 40))
    return np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)])


# The pen never lifts: it goes back over each letter, and on along the baseline.
letter_p = np.array([[0, 0], [0, 1], *arc(0.3, 0.75, 0.25, 90, -90), [0, 0.5], [0, 0]])
letter_c = np.vstack([arc(0, 0.5, 0.5, 270, 60), arc(0, 0.5, 0.5, 60, 290)])
stroke = np.vstack([letter_p, letter_c + np.array([1.3, 0]), letter_c + np.array([2.4, 0])])
along = np.append(0, np.cumsum(np.linalg.norm(np.diff(stroke, axis=0), axis=1)))
u, v = (np.interp(np.linspace(0, along[-1], 100), along, column) for column in stroke.T)
points = np.column_stack([np.full(100, 2.0), 0.55 * u - 0.75, 1.0 + 0.55 * v])
turn = Rotation.from_euler("y", 60, degrees=True).as_quat()

robot, sphere = Robot.from_yaml("arm"), [Sphere((-0.2, 0.0, 0.8), 0.4, name="the sphere")]
plans = {
    method: plan_path(robot, points, turn, method=method, obstacles=sphere, max_jump=10.0)
    for method in ("greedy", "optimal")
}
for method, plan in plans.items():
    print(f"{method}: {plan.status.name}, {plan.message}")
save_figure(
    plot_paths(robot, plans, points, sphere),
    sys.argv[1] if len(sys.argv) > 1 else "lettered_path.png",
)
