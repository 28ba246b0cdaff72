"""A tree of discs round points or triangles, in one flat array.

Node 1 is the root, and node k has the children 2k and 2k + 1, which share its items evenly. A disc
hugs a smooth surface far better than a box or a ball, so that a search for the nearest item visits
about as many nodes on each level, however fine the surface is.
"""

import math

import numpy as np

from pcc_ik_ros.compiled.algebra import (
    ORIGIN,
    Vector,
    Z,
    add,
    along,
    cross,
    dot,
    normalised,
    put_vector,
    scaled,
    subtract,
    vector_at,
)
from pcc_ik_ros.compiled.compiler import entry, inlined, kernel
from pcc_ik_ros.model.arguments import Array

# In the place of node 0: the items, the numbers in each, the levels below the root, the leaves.
COUNT, SPAN, DEPTH, LEAVES = range(4)
# A node: its centre and unit normal, half its thickness, its radius, and that of a ball round it.
CENTRE, NORMAL, THICKNESS, RADIUS, BALL, NODE = 0, 3, 6, 7, 8, 9
#: A node's axis and normal are taken from about this many items.
_SAMPLES = 24


def build_tree(items: Array) -> Array:
    """For points (N, 3), or triangles (N, 9)."""
    count, span = items.shape
    depth = max(math.ceil(math.log2(max(count, 1) / (12 if span == 3 else 2))), 0)
    tree = np.empty(2 * NODE * 2**depth + items.size)
    tree[:4], tree[2 * NODE * 2**depth :] = (count, span, depth, 2**depth), items.ravel()
    _build(tree, tree[2 * NODE * 2**depth :].reshape(count, span))
    return tree


@inlined
def leaf_items(tree: Array, leaf: int) -> tuple[int, int]:
    """Where in the array its items begin and end."""
    count, span, depth, leaves = (
        int(tree[COUNT]),
        int(tree[SPAN]),
        int(tree[DEPTH]),
        int(tree[LEAVES]),
    )
    first, end = (leaf - leaves) * count >> depth, (leaf - leaves + 1) * count >> depth
    return 2 * NODE * leaves + span * first, 2 * NODE * leaves + span * end


@kernel
def _flattest(x: Vector, y: Vector, z: Vector) -> Vector:
    """Roughly the direction of least spread, for a covariance with these rows: by its adjugate."""
    a, b, c = cross(y, z), cross(z, x), cross(x, y)
    way = a if a[0] >= max(b[1], c[2]) else b if b[1] >= c[2] else c
    for _ in range(2):
        way = normalised(way)
        way = (dot(a, way), dot(b, way), dot(c, way))
    return normalised(way) if dot(way, way) > 1e-200 else Z


@kernel
def _wrap(items: Array, node: Array) -> int:
    """Fit the node's disc round its items, and return the axis along which they spread most."""
    stride, total, count, first = max(len(items) // _SAMPLES, 1), ORIGIN, 0, vector_at(items[0], 0)
    x = y = z = ORIGIN
    for k in range(0, len(items), stride):
        for corner in range(0, items.shape[1], 3):
            point = subtract(vector_at(items[k], corner), first)
            x, y, z = (
                along(x, point, point[0]),
                along(y, point, point[1]),
                along(z, point, point[2]),
            )
            total, count = add(total, point), count + 1
    mean = scaled(total, 1.0 / count)
    x, y, z = along(x, total, -mean[0]), along(y, total, -mean[1]), along(z, total, -mean[2])
    unit = 1.0 / (x[0] + y[1] + z[2] + 1e-300)
    centre, normal = add(first, mean), _flattest(scaled(x, unit), scaled(y, unit), scaled(z, unit))
    low, high, widest = math.inf, -math.inf, 0.0
    for k in range(len(items)):
        for corner in range(0, items.shape[1], 3):
            offset = subtract(vector_at(items[k], corner), centre)
            height = dot(offset, normal)
            aside = along(offset, normal, -height)
            low, high, widest = min(low, height), max(high, height), max(widest, dot(aside, aside))
    put_vector(node, CENTRE, along(centre, normal, 0.5 * (low + high)))
    put_vector(node, NORMAL, normal)
    node[THICKNESS], node[RADIUS] = 0.5 * (high - low), math.sqrt(widest)
    node[BALL] = math.sqrt(widest + node[THICKNESS] * node[THICKNESS])
    return 0 if x[0] >= max(y[1], z[2]) else 1 if y[1] >= z[2] else 2


@inlined
def _key(items: Array, k: int, axis: int) -> float:
    if items.shape[1] == 3:
        return items[k, axis]
    return items[k, axis] + items[k, axis + 3] + items[k, axis + 6]


@kernel
def _split(items: Array, middle: int, axis: int) -> None:
    """Put the `middle` lowest items first, by Hoare's selection."""
    low, high, scatter = 0, len(items) - 1, 12345
    while low < high:
        scatter, size = (scatter * 75 + 74) % 65537, high - low
        a, b = _key(items, low + scatter * size // 65537, axis), _key(items, middle, axis)
        c = _key(items, high - scatter * size // 131074, axis)
        pivot, i, j = max(min(a, b), min(max(a, b), c)), low, high
        while i <= j:
            while _key(items, i, axis) < pivot:
                i += 1
            while _key(items, j, axis) > pivot:
                j -= 1
            if i <= j:
                for k in range(items.shape[1]):
                    items[i, k], items[j, k] = items[j, k], items[i, k]
                i, j = i + 1, j - 1
        low, high = i if j < middle else low, j if middle < i else high


@entry
def _build(tree: Array, items: Array) -> None:
    count, depth, node, level = len(items), int(tree[DEPTH]), 1, 0
    # Depth first, so that a node's items are still in the cache for its children.
    while count:
        place = node - (1 << level)
        first, end = place * count >> level, (place + 1) * count >> level
        axis = _wrap(items[first:end], tree[NODE * node : NODE * (node + 1)])
        if level < depth:
            _split(items[first:end], ((2 * place + 1) * count >> (level + 1)) - first, axis)
            node, level = 2 * node, level + 1
            continue
        while node & 1 and node > 1:
            node, level = node >> 1, level - 1
        if node == 1:
            return
        node += 1
