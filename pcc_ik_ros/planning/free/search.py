"""Grows a tree from the start and one from all goals until they meet: Kuffner and LaValle's
RRT-Connect. Every edge is a straight move that has been checked in full."""

import math
from typing import NamedTuple

from pcc_ik_ros.compiled.clock import seconds
from pcc_ik_ros.compiled.compiler import entry, kernel
from pcc_ik_ros.compiled.records import Boxed, Integers
from pcc_ik_ros.kinematics.body import Body
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import PHI
from pcc_ik_ros.planning.free.shorten import shorten
from pcc_ik_ros.planning.free.space import (
    Space,
    chance,
    copy_point,
    distance,
    draw_point,
    judge_move,
    put_between,
    settle,
)
from pcc_ik_ros.planning.motion import SAFE

#: The longest and the shortest step, in radians and robot lengths.
_LONGEST, _SHORTEST = 1.0, 0.004


class Spaces(NamedTuple):
    """One space, with the cushions for the straight move, for the search and for shortening."""

    whole: Space
    searched: Space
    shortened: Space


class Trees(NamedTuple):
    """Tree 0 grows from the start. A node's `stride` is how far it tries to step: that halves
    where it is hemmed in. `parent` is -1 for a root."""

    points: Array
    parent: Integers
    stride: Array
    size: Integers
    aim: Array
    timespec: Integers


@kernel
def _nearest(trees: Trees, side: int, aim: Array) -> int:
    best, least, points = 0, math.inf, trees.points[side]
    for k in range(trees.size[side]):
        square = 0.0
        for j in range(len(aim) - 2):
            square += (points[k, j] - aim[j]) * (points[k, j] - aim[j])
        if square < least:
            best, least = k, square
    return best


@kernel
def _step(body: Body, space: Space, trees: Trees, side: int, node: int, aim: Array) -> int:
    """Add a node on the way from `node` to `aim`, and return it; or -1."""
    points, new = trees.points[side], trees.size[side]
    gap, stride = distance(points[node], aim), trees.stride[side, node]
    for _ in range(2 if new < len(points) else 0):
        stride = min(stride, gap)
        put_between(points[node], aim, stride / (gap + 1e-300), points[new])
        is_free = (
            settle(body, space, points[new]) and distance(points[new], aim) < gap - 0.1 * stride
        )
        if is_free and judge_move(body, space, points[node], points[new]) == SAFE:
            trees.stride[side, node] = min(1.5 * trees.stride[side, node], _LONGEST)
            trees.parent[side, new], trees.stride[side, new] = (
                node,
                min(2.0 * stride + _SHORTEST, _LONGEST),
            )
            trees.size[side] += 1
            return new
        stride *= 0.4
    trees.stride[side, node] = max(0.7 * trees.stride[side, node], _SHORTEST)
    return -1


@kernel
def _connect(body: Body, space: Space, trees: Trees, side: int, aim: Array) -> int:
    """Step towards the other tree's node. Returns the node from which it is reached, or -1."""
    node = _nearest(trees, side, aim)
    while node >= 0:
        point = trees.points[side, node]
        if (
            distance(point, aim) <= trees.stride[side, node]
            and judge_move(body, space, point, aim) == SAFE
        ):
            break
        node = _step(body, space, trees, side, node, aim)
    return node


@kernel
def _trace(trees: Trees, first: int, second: int, way: Array) -> int:
    """Write the way through two nodes that meet, and return its points; 0 if it is too long."""
    count, node = 0, first
    while node >= 0:
        count, node = count + 1, trees.parent[0, node]
    for place in range(count - 1, -1, -1):
        copy_point(trees.points[0, first], way[place % len(way)])
        first = trees.parent[0, first]
    while second >= 0:
        copy_point(trees.points[1, second], way[count % len(way)])
        count, second = count + 1, trees.parent[1, second]
    return count if count < len(way) - 8 else 0


@kernel
def _put_retreat(body: Body, space: Space, point: Array, aim: Array) -> None:
    """Straighten some segments, or change only the lengths: how a slender body leaves a passage."""
    slides, straight = chance(space) < 0.4, int(chance(space) * 2.0 ** min(body.count + 1, 30))
    for j in range(len(aim) - 2):
        if space.row[j] <= PHI:
            is_kept = slides or (straight < 1 << body.count and straight >> space.segment[j] & 1)
            aim[j] = point[j] if is_kept else 0.0
        elif not slides and chance(space) < 0.6:
            aim[j] = point[j]


@kernel
def _grow(body: Body, space: Space, trees: Trees, side: int) -> int:
    """Returns the new node, or -1. In a narrow place, far aims all lead into walls; so some are
    near one of the tree's nodes, and some are retreats, which go on for as long as they can."""
    aim, points, kind = trees.aim, trees.points[side], chance(space)
    # Later nodes are further out.
    node = int(math.sqrt(chance(space)) * trees.size[side])
    draw_point(body, space, aim)
    if kind < 0.35:
        _put_retreat(body, space, points[node], aim)
        last = -1
        while node >= 0 and distance(points[node], aim) > _SHORTEST:
            node = _step(body, space, trees, side, node, aim)
            last = max(last, node)
        return last
    if kind < 0.65:
        reach = 1.5 * trees.stride[side, node] * math.sqrt(3.0 / (len(aim) - 2))
        for j in range(len(aim) - 2):
            aim[j] = points[node, j] + reach * (2.0 * chance(space) - 1.0)
    return _step(body, space, trees, side, _nearest(trees, side, aim), aim)


@entry
def find_way(
    bodies: Boxed[Body], spaces: Spaces, trees: Trees, tries: int, deadline: float, way: Array
) -> int:
    """From the trees' roots, whose goals are nearest first. Returns the points in `way`, or 0."""
    body, start, goals = bodies[0], trees.points[0, 0], trees.points[1, : trees.size[1]]
    space = spaces.searched
    for k in range(len(goals)):
        if judge_move(body, spaces.whole, start, goals[k]) == SAFE:
            return _trace(trees, 0, k, way)
    for _ in range(tries):
        if deadline < math.inf and seconds(trees.timespec) > deadline:
            break
        # The smaller tree is the one that is hemmed in.
        side = int((trees.size[1] - len(goals) < trees.size[0]) != (chance(space) < 0.2))
        new = _grow(body, space, trees, side)
        met = _connect(body, space, trees, 1 - side, trees.points[side, new]) if new >= 0 else -1
        if met >= 0:
            count = _trace(trees, met if side else new, new if side else met, way)
            if count:
                return shorten(
                    body, spaces.shortened, way, count, goals, (deadline, trees.timespec)
                )
    return 0
