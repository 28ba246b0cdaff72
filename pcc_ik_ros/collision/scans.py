"""The body against a mesh or a point cloud, by the same rules as against any obstacle."""

import math

from pcc_ik_ros.collision.convex import Accuracy
from pcc_ik_ros.collision.meshes import least_to_triangles, nearest_item
from pcc_ik_ros.collision.parts import Part, body_part, part_point
from pcc_ik_ros.collision.rules import (
    RESOLUTION,
    SETTLED,
    Found,
    Nearest,
    Rules,
    Stretch,
    against_convex,
    foot_length,
    sinks,
    zones,
)
from pcc_ik_ros.collision.shapes import in_own_frame, is_on_wrong_side, signed_distance
from pcc_ik_ros.collision.traversal import (
    Disc,
    beyond_piece,
    first_leaf,
    next_leaf,
    piece_of,
    root_bound,
)
from pcc_ik_ros.compiled.addresses import array_at, scratch
from pcc_ik_ros.compiled.algebra import Z, along, conjugate, dot, quaternion_at, rotate, vector_at
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.kinematics.body import Body
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.obstacles import ADDRESS, CLOUD, FORM, QUATERNION, RADIUS, SIZE, SOLID
from pcc_ik_ros.model.trees import leaf_items

#: Robot lengths. A centre line that crosses a mesh is at least this deep in it, and a tip that
#: touches one is taken to end this much sooner.
_THIN = 1e-6


@kernel
def _pieces(part: Part, length: float) -> int:
    return int(part.curvature * length / 3.0) + 1


@kernel
def _against_cloud(
    body: Body, rules: Rules, stretch: Stretch, shape: Array, k: int, found: Found
) -> Found:
    """Each point that may matter is taken as the sphere that it stands for. A cloud is never moved,
    so its own frame is the base frame."""
    tree, part, radius = array_at(shape[ADDRESS], shape[SIZE]), stretch.part, shape[RADIUS]
    count, floor = _pieces(part, part.length), radius + part.radius + rules.margin
    frontier = scratch()
    for n in range(count):
        piece = piece_of(part, n * part.length / count, (n + 1) * part.length / count)
        leaf = first_leaf(beyond_piece, piece, tree, frontier, found.nearest.room + floor)
        while leaf:
            first, end = leaf_items(tree, leaf)
            for at in range(first, end, 3):
                (x, y, z), before = vector_at(tree, at), found.nearest.room
                if beyond_piece(piece, Disc((x, y, z), Z, 0.0, 0.0, 0.0)) < before + floor:
                    sphere = (x, y, z, radius, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, radius)
                    new = against_convex(body, rules, stretch, sphere, k, found)  # type: ignore[arg-type]
                    near, stood_on, standing = new
                    room = rules.share * near.room if 0.0 < near.room < before else near.room
                    near = Nearest(room, near.clearance, near.obstacle, near.part, near.fraction)
                    found = Found(near, stood_on, standing)
            leaf = next_leaf(beyond_piece, piece, tree, frontier, found.nearest.room + floor)
    return found


@kernel
def _trim(body: Body, rules: Rules, tree: Array, shape: Array) -> float:
    """The length at the tip that may be in or through the mesh; negative if it may not touch it."""
    touch, trim = rules.touch, -1.0
    for point in (touch.point, touch.other_point):
        if touch.reach >= 0.0:
            distance = nearest_item(tree, in_own_frame(shape, point), 2.0 * touch.reach)[0]
            if distance <= touch.reach:
                depth = min(0.55 * rules.rise * (touch.depth + distance), 1.99 * touch.reach)
                trim = max(trim, depth + _THIN * body.scale)
    return trim


@kernel
def _against_mesh(
    body: Body,
    rules: Rules,
    stretch: Stretch,
    shape: Array,
    ends: tuple[float, float],
    near: Nearest,
    k: int,
) -> Nearest:
    """`ends` are the foot and the trim. The foot rises from the base's plane in every allowed
    shape, and so cannot meet what is below that."""
    tree, part, (foot, trim) = array_at(shape[ADDRESS], shape[SIZE]), stretch.part, ends
    start, neck, split = zones(rules, stretch, foot, trim >= 0.0)
    last = min(part.length + stretch.beyond - max(trim, 0.0), part.length)
    up, fine = rotate(conjugate(quaternion_at(shape, QUATERNION)), Z), 0.5 * RESOLUTION * body.scale
    level = dot(up, in_own_frame(shape, rules.base)) + SETTLED * body.scale
    for first, end, radius, kept in (
        (0.0, min(neck, last), part.radius, rules.margin),
        (neck, min(split, last), part.radius, 0.0),
        (split, last, 0.0, 0.0),
    ):
        accuracy = Accuracy(fine, radius + kept, 1.0 - rules.share)
        for low, high, height in (
            (max(first, start), end, -math.inf),
            (first, min(start, end), level),
        ):
            count = _pieces(part, high - low) if high > low else 0
            for n in range(count):
                span = low + n * (high - low) / count, low + (n + 1) * (high - low) / count
                bar = max(near.room + accuracy.floor, 8.0 * fine)
                distance, place = least_to_triangles(tree, part, span, (up, height), bar, accuracy)
                gap = (distance if distance > 4.0 * fine else -_THIN * body.scale) - radius
                if place >= 0.0 and gap - kept < near.room:
                    near = Nearest(gap - kept, gap, k, stretch.number, place / part.length)
    return near


@kernel
def _deepest(
    body: Body, rules: Rules, state: Array, arcs: Array, shape: Array, near: Nearest
) -> Nearest:
    """For a body that is in a mesh: how deep, by a few of its points."""
    for index in range(2 * body.count + 2):
        part = body_part(body, state, arcs, index)
        for n in range(1, 5 if part.length > 0.0 else 0):
            gap = (
                signed_distance(shape, part_point(part, 0.25 * n * part.length)[0])[0] - part.radius
            )
            if gap < near.clearance:
                near = Nearest(gap - rules.margin, gap, near.obstacle, index, 0.25 * n)
    return near


@kernel
def _in_frame_of(shape: Array, part: Part) -> Part:
    turn = conjugate(quaternion_at(shape, QUATERNION))
    start, tangent = in_own_frame(shape, part.start), rotate(turn, part.tangent)
    return Part(start, tangent, rotate(turn, part.inward), part.curvature, part.length, part.radius)


@kernel
def _likeliest(body: Body, state: Array, arcs: Array, shape: Array) -> Stretch:
    """The part that is nearest to the scan as a whole. Its room lets most others be skipped."""
    tree, least, beyond = array_at(shape[ADDRESS], shape[SIZE]), math.inf, 0.0
    best = Stretch(body_part(body, state, arcs, 0), -1, 0.0)
    for index in range(2 * body.count + 1, -1, -1):
        part = body_part(body, state, arcs, index)
        if part.length > 0.0:
            part = _in_frame_of(shape, part)
            bound = root_bound(piece_of(part, 0.0, part.length), tree)
            if bound < least:
                best, least = Stretch(part, index, beyond), bound
        beyond += part.length
    return best


@kernel
def against_scan(
    body: Body, rules: Rules, shapes: tuple[Array, Array, Array], k: int, found: Found
) -> Found:
    """`shapes` are the state, its arcs, and the obstacle's row."""
    (state, arcs, shape), foot, trim, beyond = shapes, 0.0, -1.0, 0.0
    tree, likeliest = array_at(shape[ADDRESS], shape[SIZE]), _likeliest(body, state, arcs, shape)
    near, stood_on, standing = found
    if shape[FORM] != CLOUD:
        trim, reach = (
            _trim(body, rules, tree, shape),
            body.radius[0] + rules.margin + 1e-3 * body.scale,
        )
        gap = nearest_item(tree, in_own_frame(shape, rules.base), reach)[0]
        if gap < reach and not sinks(body):
            foot, gap = (
                foot_length(body, 0.5 * math.pi),
                gap - body.radius[0] * (gap >= body.radius[0]),
            )
            stood_on, standing = (k, gap) if gap < standing else (stood_on, standing)
        # A body that crosses no triangle is all on one side.
        if is_on_wrong_side(
            shape, in_own_frame(shape, along(rules.base, Z, min(foot, 2.0 * SETTLED * body.scale)))
        ):
            gap = min(-_THIN * body.scale - body.radius[0], near.room)
            near = Nearest(gap - rules.margin, gap, k, 2, 0.0)
    for index in range(2 * body.count + 2, -1, -1):
        stretch = likeliest
        if index < 2 * body.count + 2:
            stretch = Stretch(
                _in_frame_of(shape, body_part(body, state, arcs, index)), index, beyond
            )
            beyond += stretch.part.length
        if stretch.part.length <= 0.0 or index == likeliest.number or stretch.number < 0:
            continue
        if shape[FORM] == CLOUD:
            found = Found(near, stood_on, standing)
            near, stood_on, standing = _against_cloud(body, rules, stretch, shape, k, found)
        elif near.room + stretch.part.radius + rules.margin > 0.0:
            near = _against_mesh(body, rules, stretch, shape, (foot, trim), near, k)
    is_through = (
        near.obstacle == k and near.clearance < -body_part(body, state, arcs, near.part).radius
    )
    if is_through and shape[FORM] >= SOLID and rules.share == 1.0:
        near = _deepest(body, rules, state, arcs, shape, near)
    return Found(near, stood_on, standing)
