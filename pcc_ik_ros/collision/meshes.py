"""Distances to a tree of triangles or points, in its own frame, and which side a point is on."""

import math

from pcc_ik_ros.collision.convex import (
    Accuracy,
    bisect,
    lowered,
    raised,
    worth_finding,
)
from pcc_ik_ros.collision.parts import Part, abreast_of, part_point
from pcc_ik_ros.collision.traversal import (
    Disc,
    Piece,
    beyond_piece,
    beyond_point,
    first_leaf,
    next_leaf,
    piece_of,
)
from pcc_ik_ros.compiled.addresses import scratch
from pcc_ik_ros.compiled.algebra import (
    Vector,
    Z,
    along,
    clip,
    cross,
    dot,
    norm,
    normalised,
    scaled,
    subtract,
    vector_at,
)
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.trees import SPAN, leaf_items

Triangle = tuple[Vector, Vector, Vector]
#: The way up, and the height along it below which the ground is.
Ground = tuple[Vector, float]


@inlined
def _triangle(tree: Array, at: int) -> Triangle:
    return vector_at(tree, at), vector_at(tree, at + 3), vector_at(tree, at + 6)


@inlined
def _from_edge(offset: Vector, edge: Vector) -> Vector:
    return along(offset, edge, -clip(dot(offset, edge) / (dot(edge, edge) + 1e-300), 0.0, 1.0))


@kernel
def _triangle_distance(triangle: Triangle, point: Vector) -> tuple[float, Vector]:
    """With the way from it to the point; on it, a normal. One with no area is its edges."""
    a, b, c = triangle
    ab, bc, ca = subtract(b, a), subtract(c, b), subtract(a, c)
    u, v, w, normal = subtract(point, a), subtract(point, b), subtract(point, c), cross(ab, bc)
    is_flat = dot(normal, normal) > 1e-20 * dot(ab, ab) * dot(bc, bc)
    if (
        is_flat
        and min(dot(cross(ab, u), normal), dot(cross(bc, v), normal), dot(cross(ca, w), normal))
        >= 0.0
    ):
        height = dot(u, normalised(normal))
        return abs(height), scaled(normalised(normal), math.copysign(1.0, height))
    u, v, w = _from_edge(u, ab), _from_edge(v, bc), _from_edge(w, ca)
    way = u if dot(u, u) < dot(v, v) else v
    way = way if dot(way, way) < dot(w, w) else w
    return norm(way), normalised(way if dot(way, way) > 1e-26 * dot(ab, ab) else normal)


@kernel
def nearest_item(tree: Array, point: Vector, best: float) -> tuple[float, Vector]:
    """The distance to it, or `best` if that is less, and the way from it."""
    span, way, frontier = int(tree[SPAN]), Z, scratch()
    leaf = first_leaf(beyond_point, point, tree, frontier, best)
    while leaf:
        first, end = leaf_items(tree, leaf)
        for at in range(first, end, span):
            offset = subtract(point, vector_at(tree, at))
            distance, own = (
                (norm(offset), normalised(offset))
                if span == 3
                else _triangle_distance(_triangle(tree, at), point)
            )
            if distance < best:
                best, way = distance, own
        leaf = next_leaf(beyond_point, point, tree, frontier, best)
    return best, way


@kernel
def _least_to_triangle(
    triangle: Triangle, part: Part, span: tuple[float, float], best: float, accuracy: Accuracy
) -> tuple[float, float]:
    """As `bisect`. Unless the triangle is round the arc's axis, only what is abreast of it
    counts."""
    (low, high), centre = span, 0.5 * (span[0] + span[1])
    a, b = abreast_of(part, centre, triangle[0]), abreast_of(part, centre, triangle[1])
    c = abreast_of(part, centre, triangle[2])
    if (max(a, b, c) - min(a, b, c)) * part.curvature < 3.0:
        low, high = clip(min(a, b, c), low, high), clip(max(a, b, c), low, high)
    # Secant steps on the slope seek the least. From there, the plane that touches the triangle
    # settles the matter wherever the arc bends away from that.
    at = last = place = 0.5 * (low + high)
    binormal, before = cross(part.tangent, part.inward), 0.0
    for step in range(2 if accuracy.loose else 7):
        point, heading = part_point(part, at)
        distance, way = _triangle_distance(triangle, point)
        best, place = (distance, at) if distance < best else (best, place)
        slope, lean = dot(way, heading), min(dot(way, cross(binormal, heading)), 0.0)
        fall, reach = max(slope * (at - low), slope * (at - high)), max(at - low, high - at)
        sag = -0.5 * lean * part.curvature * reach * reach
        if distance - fall - sag >= worth_finding(best, accuracy):
            return best, place
        if fall < 0.01 * sag or (step and slope == before):
            break
        ahead = (
            at + slope * (at - last) / (before - slope) if step else low if slope > 0.0 else high
        )
        last, before, at = at, slope, clip(ahead, low, high)
    distance, where = bisect(_triangle_distance, triangle, part, (low, high), best, accuracy)
    return distance, where if distance < best else place


@inlined
def _beyond_if_above(probe: tuple[Piece, Ground], disc: Disc) -> float:
    piece, (up, level) = probe
    if level > -math.inf:
        top = disc.thickness * abs(dot(disc.normal, up)) + disc.radius * norm(
            cross(disc.normal, up)
        )
        if dot(disc.centre, up) + top <= level:
            return math.inf
    return beyond_piece(piece, disc)


@kernel
def least_to_triangles(
    tree: Array,
    part: Part,
    span: tuple[float, float],
    ground: Ground,
    bar: float,
    accuracy: Accuracy,
) -> tuple[float, float]:
    """The least distance over a span of up to half a turn and its place, or `bar` and -1.

    Triangles that are wholly in the `ground` do not count.
    """
    best, piece, place = raised(bar, accuracy), piece_of(part, span[0], span[1]), -1.0
    (fine, floor, loose), frontier = accuracy, scratch()
    leaf = first_leaf(_beyond_if_above, (piece, ground), tree, frontier, bar)
    # A rough search need not know how deep a collision is.
    while leaf and bar > (max(floor - 2.0 * fine, fine) if loose else fine):
        first, end = leaf_items(tree, leaf)
        for at in range(first, end, 9):
            a, b, c = _triangle(tree, at)
            if max(dot(a, ground[0]), dot(b, ground[0]), dot(c, ground[0])) <= ground[1]:
                continue
            distance, where = _least_to_triangle((a, b, c), part, span, best, accuracy)
            if distance < best:
                best, bar, place = distance, lowered(distance, accuracy), where
        leaf = next_leaf(_beyond_if_above, (piece, ground), tree, frontier, bar)
    return bar, place


@kernel
def _beside_ray(ray: tuple[Vector, Vector], disc: Disc) -> float:
    offset = subtract(disc.centre, ray[0])
    return norm(along(offset, ray[1], -max(dot(offset, ray[1]), 0.0))) - disc.ball * (1.0 + 1e-9)


@kernel
def _crossings(tree: Array, point: Vector, way: Vector) -> tuple[int, bool]:
    """How many triangles a ray passes through, and whether it stays clear of all edges."""
    count, is_clear, frontier = 0, True, scratch()
    leaf = first_leaf(_beside_ray, (point, way), tree, frontier, 0.0)
    while leaf:
        first, end = leaf_items(tree, leaf)
        for at in range(first, end, 9):
            a, b, c = _triangle(tree, at)
            a, b, c = subtract(a, point), subtract(b, point), subtract(c, point)
            u, v, w = dot(way, cross(b, c)), dot(way, cross(c, a)), dot(way, cross(a, b))
            low, high, doubt = min(u, v, w), max(u, v, w), 1e-13 * (dot(a, a) + dot(b, b))
            if low > doubt or high < -doubt:
                count += dot(a, cross(b, c)) * u > 0.0
            elif low > -doubt or high < doubt:
                is_clear = False
        leaf = next_leaf(_beside_ray, (point, way), tree, frontier, 0.0)
    return count, is_clear


@kernel
def is_enclosed(tree: Array, point: Vector) -> bool:
    """By the parity of a ray's crossings, which no winding can upset."""
    count = 0
    for k in range(1, 9):
        way = normalised((math.sin(1.234 * k), math.cos(2.345 * k), math.sin(3.456 * k + 1.0)))
        count, is_clear = _crossings(tree, point, way)
        if is_clear:
            break
    return count % 2 == 1
