"""A catheter finds its way to a point on the side of a generated organ. Give it a picture's
name."""

import sys

import numpy as np

from pcc_ik_ros import plots
from pcc_ik_ros.api import Configuration, Mesh, Robot, plan_motion

# A lumpy ball, as rings of vertices. A scan would be Mesh.from_file("organ.stl", scale=0.001).
down, around = np.meshgrid(np.linspace(0, np.pi, 30), np.linspace(0, 2 * np.pi, 60), indexing="ij")
x, y, z = np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)
size = 0.016 * (1 + 0.12 * np.sin(3 * x + 1) * np.cos(2 * y) + 0.08 * np.sin(4 * z + y))
vertices = np.stack([x * size, y * size, z * size], axis=-1).reshape(-1, 3)
corner = np.arange(len(vertices)).reshape(down.shape)[:-1, :-1].reshape(-1, 1)
faces = np.vstack([corner + np.array([0, 60, 61]), corner + np.array([0, 61, 1])])
organ = Mesh(vertices, faces, position=(0.02, 0.0, 0.085), name="organ")

catheter = Robot.from_yaml("catheter")
start = Configuration(theta=[1.3, 0.6], phi=[0.0, 0.0])
plan = plan_motion(
    catheter, start, (0.01, 0.0, 0.104), on_surface=True, obstacles=[organ], margin=0.001
)
print(plan.status.name, plan.message)
picture = sys.argv[1] if len(sys.argv) > 1 else "organ.png"
figure = plots.plot_path(catheter, plan, obstacles=[organ])
figure.axes[0].view_init(12, -65)
plots.save_figure(figure, picture)
