"""Runs a plan as a trajectory controller would, and names what goes wrong.

It shares no code with the planner: the curve is SciPy's, and the body is a dense row of points.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from benchmarks.organs import mesh_distances
from benchmarks.reference import Shapes
from pcc_ik_ros import api
from pcc_ik_ros.model.arguments import Array

#: What the manual allows: a graze in robot lengths, and a cut corner in radians.
GRAZE, CORNER = 1e-4, 0.01


class Body(NamedTuple):
    """For N shapes: points and tangents (N, P, 3), arc lengths (N, P), and radii (P,)."""

    points: Array
    tangents: Array
    along: Array
    radii: Array


def body_of(robot: api.Robot, shapes: Shapes, per_arc: int = 20) -> Body:
    count = len(shapes.feed)
    origin, frame = np.zeros((count, 3)), np.tile(np.eye(3), (count, 1, 1))
    origin[:, 2], none = np.minimum(shapes.feed, 0), np.zeros(count)
    pieces = [(np.maximum(shapes.feed, 0), none, none, robot.segments[0].radius)]
    for i, one in enumerate(robot.segments):
        pieces.append((shapes.passive_length[:, i], none, none, one.radius))
        pieces.append((shapes.length[:, i], shapes.theta[:, i], shapes.phi[:, i], one.radius))
    pieces.append((none + robot.tip_length, none, none, robot.segments[-1].radius))
    parts, done = [], none
    for length, theta, phi, radius in (piece for piece in pieces if piece[0].any()):
        share = np.linspace(0, 1, max(int(per_arc * min(4 * length.max() / robot.length, 1)), 3))
        way, angle = np.outer(length, share), np.outer(theta, share)
        inward = np.einsum("nij,nj->ni", frame, np.stack([np.cos(phi), np.sin(phi), none], 1))
        aside = way * 0.5 * angle * np.sinc(angle / (2 * np.pi)) ** 2
        axes = np.stack([inward, frame[:, :, 2]], axis=1)
        points = origin[:, None] + np.stack([aside, way * np.sinc(angle / np.pi)], 2) @ axes
        tangents = np.stack([np.sin(angle), np.cos(angle)], 2) @ axes
        parts.append((points, tangents, done[:, None] + way, np.full(len(share), radius)))
        turn = np.cross(frame[:, :, 2], inward) * theta[:, None]
        origin, frame = points[:, -1], Rotation.from_rotvec(turn).as_matrix() @ frame
        done = done + length
    points, tangents, along = (np.concatenate([one[k] for one in parts], axis=1) for k in range(3))
    return Body(points, tangents, along, np.concatenate([one[3] for one in parts]))


def distances(obstacle: api.Obstacle, points: Array) -> Array:
    """From points (..., 3), negative inside."""
    if isinstance(obstacle, api.Sphere):
        return np.linalg.norm(points - np.asarray(obstacle.center), axis=-1) - obstacle.radius
    if isinstance(obstacle, api.Mesh):
        return mesh_distances(obstacle, points.reshape(-1, 3)).reshape(points.shape[:-1])
    if isinstance(obstacle, api.PointCloud):
        return cKDTree(obstacle.points).query(points)[0] - obstacle.radius
    if isinstance(obstacle, api.HalfSpace):
        normal = np.asarray(obstacle.normal, float)
        return (points - np.asarray(obstacle.point)) @ normal / np.linalg.norm(normal)
    if isinstance(obstacle, api.Capsule):
        start = np.asarray(obstacle.start, float)
        axis, offset = np.asarray(obstacle.end) - start, points - start
        along = np.clip(offset @ axis / (axis @ axis), 0, 1)
        return np.linalg.norm(offset - along[..., None] * axis, axis=-1) - obstacle.radius
    assert isinstance(obstacle, api.Box)
    axes = Rotation.from_quat(obstacle.quaternion_xyzw).as_matrix()
    beyond = np.abs((points - np.asarray(obstacle.center)) @ axes) - np.asarray(obstacle.size) / 2
    return np.linalg.norm(np.maximum(beyond, 0), axis=-1) + np.minimum(beyond.max(axis=-1), 0)


def room(body: Body, obstacle: api.Obstacle, margin: float = 0.0) -> Array:
    """Each point's gap, less the margin. Rising from a table, the body is a row of discs."""
    gaps = distances(obstacle, body.points) - body.radii - margin
    if isinstance(obstacle, api.HalfSpace) and tuple(np.ravel(obstacle.normal)) == (0, 0, 1):
        rising = np.cumprod(body.tangents[..., 2] > 0, axis=1).astype(bool)
        rim = body.radii * np.linalg.norm(body.tangents[..., :2], axis=-1)
        return np.where(rising, distances(obstacle, body.points) - rim, gaps)
    return gaps


def own_gaps(robot: api.Robot, shapes: Shapes, body: Body) -> Array:
    """Each shape's least gap between points that are not neighbours, or of a too tight curl."""
    radii, gaps = body.radii[:, None] + body.radii, np.full(len(shapes.feed), np.inf)
    if not radii.any():
        return gaps
    bent = np.flatnonzero(np.abs(shapes.theta).sum(axis=1) > 1.7)
    for some in np.array_split(bent, len(bent) // 32 + 1):
        points, along = body.points[some], body.along[some]
        squares = (points**2).sum(axis=2)
        apart = squares[:, :, None] + squares[:, None] - 2 * points @ points.transpose(0, 2, 1)
        far = (along[:, :, None] - along[:, None] >= np.pi / 2 * radii) & (radii > 0)
        gaps[some] = np.where(far, np.sqrt(np.abs(apart)) - radii, np.inf).min(
            (1, 2), initial=np.inf
        )
    curls = shapes.length / (np.abs(shapes.theta) + 1e-30) - [one.radius for one in robot.segments]
    return np.minimum(gaps, curls.min(axis=1))


def shapes_of(robot: api.Robot, names: Sequence[str], values: Array) -> Shapes:
    """From joint values (N, joints)."""

    def column(name: str, fixed: float = 0.0) -> Array:
        return values[:, names.index(name)] if name in names else np.full(len(values), fixed)

    x, y, arc, passive = np.transpose(
        [
            (
                column(f"{one.name}_bend_x"),
                column(f"{one.name}_bend_y"),
                column(f"{one.name}_length", one.length.low),
                column(f"{one.name}_passive_length", one.passive_length.low),
            )
            for one in robot.segments
        ],
        (1, 2, 0),
    )
    return Shapes(np.hypot(x, y), np.arctan2(y, x), arc, passive, column("feed", robot.feed.low))


def joints_of(robot: api.Robot, names: Sequence[str], shapes: Shapes) -> Array:
    """The inverse of `shapes_of`."""
    columns = {"feed": shapes.feed}
    for i, one in enumerate(robot.segments):
        columns[f"{one.name}_bend_x"] = shapes.theta[:, i] * np.cos(shapes.phi[:, i])
        columns[f"{one.name}_bend_y"] = shapes.theta[:, i] * np.sin(shapes.phi[:, i])
        columns[f"{one.name}_length"] = shapes.length[:, i]
        columns[f"{one.name}_passive_length"] = shapes.passive_length[:, i]
    return np.stack([columns[name] for name in names], axis=1)


def _plane_excess(robot: api.Robot, shapes: Shapes, first: int, last: int) -> Array:
    """The distance to the nearest allowed bends of segments that share a plane, by zooming in."""
    window = next(plane.window for plane in robot.planes if plane.first == first)
    members = robot.segments[first : last + 1]
    offsets = np.cumsum([one.phi_offset for one in members])
    low, high = np.transpose([one.theta for one in members])
    theta, phi = (values[:, None, first : last + 1] for values in (shapes.theta, shapes.phi))
    least = np.full(len(theta), np.inf)
    # Planes half a turn apart can be nearly as good, so each gets a piece of the window.
    for start, end in pairwise(np.linspace(0, window.width, 2 + int(window.width / 2.2))):
        best, span = np.full((len(theta), 1), (start + end) / 2), (end - start) / 2
        for count in (33, *[17] * 8):
            planes = np.clip(best + np.linspace(-span, span, count), start, end)
            turn = phi - (window.start + planes)[..., None] - offsets
            inside, aside = theta * np.cos(turn), theta * np.sin(turn)
            gaps = ((np.clip(inside, low, high) - inside) ** 2 + aside**2).sum(axis=2)
            best = np.take_along_axis(planes, gaps.argmin(axis=1)[:, None], 1)
            span *= 2 / (count - 1)
        least = np.minimum(least, gaps.min(axis=1))
    return np.sqrt(least)


def limit_faults(robot: api.Robot, shapes: Shapes, slack: float = 0.0) -> Iterator[str]:
    """`slack` is granted beyond each limit, in radians or robot lengths."""
    ranges: list[tuple[str, Array, Sequence[float]]] = [("feed", shapes.feed, robot.feed)]
    for i, one in enumerate(robot.segments):
        arc, passive = shapes.length[:, i], shapes.passive_length[:, i]
        ranges += [(one.name, arc, one.length), (one.name, passive, one.passive_length)]
        ranges.append((one.name, arc + passive, (0.0, one.total_length_max)))
        if shapes.theta[:, i].max() > max(map(abs, one.theta)) + slack + 2e-8:
            yield f"{one.name} bends too far"
    for name, values, (low, high) in ranges:
        if max(low - values.min(), values.max() - high) > (slack + 2e-8) * robot.length:
            yield f"{name} leaves a range of lengths"
    for first, last, window in robot.planes:
        simple = first == last and robot.segments[first].theta.low == 0
        allowed = 1e-6 if simple and window.width <= np.pi else CORNER
        if not (simple and window.width == 2 * np.pi) and (
            _plane_excess(robot, shapes, first, last).max() > allowed + slack
        ):
            yield f"{robot.segments[first].name} leaves its planes"


def _rate_faults(
    robot: api.Robot, names: Sequence[str], curve: CubicHermiteSpline
) -> Iterator[str]:
    rest, tendons = shapes_of(robot, names, np.eye(len(names))), []
    for i, segment in enumerate(robot.segments):
        for radius, angle in segment.tendons:
            row = -radius * (rest.theta * np.cos(rest.phi - angle))[:, : i + 1].sum(axis=1)
            own = [
                f"{s.name}_{end}"
                for s in robot.segments[: i + 1]
                for end in ("length", "passive_length")
            ]
            tendons.append(row + np.isin(names, own))
    times = curve.x[:-1] + np.linspace(1e-9, 1 - 1e-9, 13)[:, None] * np.diff(curve.x)
    values, bends = robot.parameters, ["_bend_" in name for name in names]
    speed = values["limits.linear_velocity"] or robot.length / 5
    for order, rate, default in ((1, "velocity", speed), (2, "acceleration", 2 * speed)):
        rates = curve(times.ravel(), order)
        linear = values[f"limits.linear_{rate}"] or default
        shares = np.abs(rates / np.where(bends, values[f"limits.bend_{rate}"], linear)).max()
        if tendons and (limit := values[f"limits.tendon_{rate}"]):
            shares = max(shares, np.abs(rates @ np.transpose(tendons)).max() / limit)
        if shares > 1 + 1e-6:
            yield f"{rate} is {shares:.3f} of its limit"


def faults(
    robot: api.Robot,
    plan: api.Plan,
    start: api.Configuration | None = None,
    obstacles: Sequence[api.Obstacle] = (),
    margin: float = 0.0,
    touched: api.Obstacle | None = None,
    slack: float = 0.0,
) -> list[str]:
    """All that goes wrong along the cubics and the straight lines. The tip may touch `touched`."""
    names, times, positions = plan.joint_names, plan.times, plan.joint_positions
    velocities, found = plan.joint_velocities, []
    if start is not None:
        present = joints_of(robot, names, Shapes.of(start))
        if times[0] > 0:
            times, positions = np.append(0, times), np.vstack([present, positions])
            velocities = np.vstack([0 * present, velocities])
        elif np.abs(present - positions[0]).max() > 1e-9:
            found.append("it jumps at time 0")
    found += ["it does not rest at its ends"] * bool(velocities[[0, -1]].any())
    values = positions
    if len(times) > 1:
        curve = CubicHermiteSpline(times, positions, velocities)
        found += _rate_faults(robot, names, curve)
        scale = np.where(["_bend_" in name for name in names], 1, robot.length)
        counts = np.clip(np.abs(np.diff(positions, axis=0) / scale).sum(axis=1) / 0.015, 4, 120)
        at = np.concatenate(
            [np.linspace(times[k], times[k + 1], int(n) + 1) for k, n in enumerate(counts)]
        )
        lines = np.transpose([np.interp(at[1::3], times, column) for column in positions.T])
        values = np.vstack([curve(at), lines])
    shapes = shapes_of(robot, names, values)
    found += limit_faults(robot, shapes, slack)
    body = body_of(robot, shapes)
    if (
        robot.parameters["collision.self"]
        and own_gaps(robot, shapes, body).min() < -GRAZE * robot.length
    ):
        found.append("it passes through itself")
    for obstacle in (*obstacles, *robot.obstacles):
        gaps = room(body, obstacle, margin)
        if obstacle is touched:
            tolerance, left = robot.position_tolerance, body.along[:, -1:] - body.along
            rise = 2 / max(np.cos(robot.bevel_angle), 0.25)
            gaps += margin * (left <= rise * (body.radii[-1] + tolerance + margin))
            gaps += (body.radii + 2 * tolerance) * (left <= rise * (body.radii[-1] + tolerance))
        if gaps.min() < -GRAZE * robot.length:
            found.append(f"it is {-gaps.min():.3g} m too near to {obstacle.label}")
    return found
