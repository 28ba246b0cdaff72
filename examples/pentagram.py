"""The arm traces a pentagram, as in Figure 9 of Qiu et al. (RSS 2023).

Usage: python pentagram.py [PICTURE]
"""

import sys

import numpy as np
from scipy.spatial.transform import Rotation

from pcc_ik_ros.api import Robot, plan_path
from pcc_ik_ros.plots import plot_path, save_figure

robot = Robot.from_yaml("arm")
turn = Rotation.from_euler("y", 60, degrees=True)
# Every second corner of a pentagon, and back to the first: six via-points on an upright plane.
angles = np.radians(90 + 144 * np.arange(6))
corners = np.column_stack([np.full(6, 2.0), 0.6 * np.cos(angles), 1.0 + 0.6 * np.sin(angles)])

plan = plan_path(robot, corners, turn.as_quat(), step=0.04)
print(f"{plan.status.name}: {plan.message} It takes {plan.times[-1]:.1f} s.")
save_figure(plot_path(robot, plan), sys.argv[1] if len(sys.argv) > 1 else "pentagram.png")
