"""Visits the leaves of a tree that may be near something, the nearest first."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from pcc_ik_ros.collision.parts import Part, part_point
from pcc_ik_ros.compiled.addresses import SCRATCH
from pcc_ik_ros.compiled.algebra import (
    Vector,
    add,
    along,
    cross,
    dot,
    norm,
    scaled,
    subtract,
    vector_at,
)
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.trees import BALL, CENTRE, COUNT, LEAVES, NODE, NORMAL, RADIUS, THICKNESS

P = TypeVar("P")
# A frontier is a heap of pairs from place 1 on: a bound, and a node that is still to be opened.
# In the place of pair 0 are their number, and whether any leaf has been reached.
_SIZE, _HAS_LEAF, _ROOM = 0, 1, SCRATCH // 2 - 40


class Disc(NamedTuple):
    centre: Vector
    normal: Vector
    thickness: float
    radius: float
    ball: float


class Piece(NamedTuple):
    """An arc of up to half a turn: its ends, the tangents there, and its plane at the start."""

    start: Vector
    end: Vector
    entry: Vector
    leaving: Vector
    inward: Vector
    binormal: Vector
    curvature: float
    chord: float


@kernel
def piece_of(part: Part, low: float, high: float) -> Piece:
    (start, entry), (end, leaving) = part_point(part, low), part_point(part, high)
    binormal = cross(part.tangent, part.inward)
    inward, chord = cross(binormal, entry), norm(subtract(end, start))
    return Piece(start, end, entry, leaving, inward, binormal, part.curvature, chord)


@inlined
def _disc(tree: Array, node: int) -> Disc:
    at = NODE * node
    centre, normal = vector_at(tree, at + CENTRE), vector_at(tree, at + NORMAL)
    return Disc(centre, normal, tree[at + THICKNESS], tree[at + RADIUS], tree[at + BALL])


@inlined
def _gap(disc: Disc, offset: Vector) -> float:
    """From a point this far from its centre, to the plane across that way that touches the disc."""
    square, height = dot(offset, offset), dot(offset, disc.normal)
    reach = disc.thickness * abs(height) + disc.radius * norm(along(offset, disc.normal, -height))
    return (square - reach) / math.sqrt(square + 1e-300)


@kernel
def beyond_point(point: Vector, disc: Disc) -> float:
    return _gap(disc, subtract(disc.centre, point))


@inlined
def beyond_piece(piece: Piece, disc: Disc) -> float:
    """No more than the least distance from the arc to the disc."""
    offset, past, bend = (
        subtract(disc.centre, piece.start),
        subtract(disc.centre, piece.end),
        piece.curvature,
    )
    ahead, behind = dot(offset, piece.entry), -dot(past, piece.leaving)
    least, nearer = math.inf, dot(subtract(offset, past), add(offset, past))
    if min(ahead, behind) < disc.ball:
        # An end counts only if some of the disc is nearer to it than to the other.
        reach = 2.0 * disc.ball * piece.chord
        least = _gap(disc, offset) if nearer <= reach else least
        least = min(least, _gap(disc, past)) if nearer >= -reach else least
        if min(ahead, behind) < -disc.ball:
            return least
    # From the nearest point of the whole circle, in a form that holds for a straight line too.
    aside = dot(offset, piece.inward)
    share = math.sqrt((bend * ahead) ** 2 + (1.0 - bend * aside) ** 2)
    outward = along(scaled(piece.entry, bend * ahead), piece.inward, bend * aside - 1.0)
    radial = (bend * (ahead * ahead + aside * aside) - 2.0 * aside) / (share + 1.0)
    way = along(offset, piece.entry, -ahead)
    if bend > 0.0:
        way = along(
            scaled(piece.binormal, dot(offset, piece.binormal)), outward, radial / (share + 1e-300)
        )
    gap, nearest = _gap(disc, way), share - bend * disc.ball
    if nearest < 1.0:
        # Inside the circle, the distance falls off to both sides of the nearest point.
        loss = disc.ball * disc.ball * (1.0 / max(nearest, 1e-300) - 1.0)
        gap = math.sqrt(gap * gap - loss) if gap > 0.0 and gap * gap > loss else -disc.ball
        centre = math.sqrt(radial * radial + dot(offset, piece.binormal) ** 2)
        gap = max(gap, centre - disc.ball)
    return min(least, gap)


@kernel
def _push(frontier: Array, bound: float, node: int) -> None:
    """Once the heap is crowded, the deepest node goes first, and so it stops growing."""
    place = int(frontier[_SIZE]) + 1
    frontier[_SIZE], bound = place, bound if place < _ROOM else -1e12 * node
    while place > 1 and frontier[place & ~1] > bound:
        frontier[2 * place], frontier[2 * place + 1] = frontier[place & ~1], frontier[place | 1]
        place >>= 1
    frontier[2 * place], frontier[2 * place + 1] = bound, node


@kernel
def _pop(frontier: Array) -> int:
    size, node, place = int(frontier[_SIZE]), int(frontier[3]), 1
    bound, frontier[_SIZE] = frontier[2 * size], size - 1
    while 2 * place < size:
        child = 2 * place + (frontier[4 * place + 2] < frontier[4 * place])
        if frontier[2 * child] >= bound:
            break
        frontier[2 * place], frontier[2 * place + 1] = frontier[2 * child], frontier[2 * child + 1]
        place = child
    frontier[2 * place], frontier[2 * place + 1] = bound, frontier[2 * size + 1]
    return node


@kernel
def root_bound(piece: Piece, tree: Array) -> float:
    return beyond_piece(piece, _disc(tree, 1)) if tree[COUNT] else math.inf


@kernel
def first_leaf(
    bound: Callable[[P, Disc], float], probe: P, tree: Array, frontier: Array, bar: float
) -> int:
    """Begin a visit. The `frontier` is scratch memory."""
    frontier[_SIZE] = frontier[_HAS_LEAF] = 0.0
    if tree[COUNT]:
        _push(frontier, bound(probe, _disc(tree, 1)), 1)
    return next_leaf(bound, probe, tree, frontier, bar)


@kernel
def next_leaf(
    bound: Callable[[P, Disc], float], probe: P, tree: Array, frontier: Array, bar: float
) -> int:
    """The next leaf whose `bound` is below `bar`; 0 once there is none.

    The first is found by going straight down, which gives the caller a bar. After that, the node
    with the least bound is always opened next.
    """
    leaves = int(tree[LEAVES])
    while frontier[_SIZE] and frontier[2] < bar:
        node = _pop(frontier)
        while 0 < node < leaves:
            a, b = bound(probe, _disc(tree, 2 * node)), bound(probe, _disc(tree, 2 * node + 1))
            node, near, far = 2 * node + (b < a), min(a, b), max(a, b)
            if far < bar:
                _push(frontier, far, node ^ 1)
            waits = frontier[_HAS_LEAF] and 0 < frontier[_SIZE] < _ROOM and frontier[2] < near
            if waits and near < bar:
                _push(frontier, near, node)
            node = node if near < bar and not waits else 0
        if node:
            frontier[_HAS_LEAF] = 1.0
            return node
    return 0
