"""Leads the way from one contact to the next along the round obstacle that both are on."""

import numpy as np

from pcc_ik_ros.collision.shapes import nearest_surfaces
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.obstacles import RADIUS
from pcc_ik_ros.model.parameters import MAX_PATH_POINTS
from pcc_ik_ros.planning import via_points
from pcc_ik_ros.planning.settings import PathSettings
from pcc_ik_ros.solvers.query import Query


def along_surfaces(
    query: Query, vias: Array, settings: PathSettings, fineness: float
) -> tuple[Array, np.ndarray] | None:
    """As `via_points.interpolate`; None if no two neighbours share a surface.

    At a `fineness` of 1, a chord sags by a quarter of the depth that a contact may have.
    """
    table, reach = query.obstacles.table, query.touch_reach
    if reach < 0 or not len(table) or len(vias) < 2:
        return None
    owner, offset, normal = nearest_surfaces(table, vias[:, :3])
    radius, turn = table[owner, RADIUS], via_points.arc_between(normal[:-1], normal[1:])
    is_on = (np.abs(offset) <= reach) & (radius > 0)
    shared = is_on[:-1] & is_on[1:] & (owner[:-1] == owner[1:]) & (turn < np.pi - 1e-3)
    distance, angle = via_points.moves(query.goal, vias)
    shared &= angle < np.pi - 1e-3
    # A sphere or capsule is a core, a point or a line, grown by its radius.
    core = vias[:, :3] - (radius + offset)[:, None] * normal
    way = np.linalg.norm(np.diff(core, axis=0), axis=1) + (radius + reach)[1:] * turn
    pieces = via_points.pieces_for(
        np.where(shared, way, distance), angle, settings.step, settings.angle_step
    )
    needed = np.ceil(fineness * np.maximum(turn * np.sqrt(radius[1:] / (2 * reach)), 1))
    pieces = np.where(shared, np.maximum(pieces, needed), pieces)
    if not shared.any() or pieces.sum() >= MAX_PATH_POINTS:
        return None
    dense, places = via_points.subdivide(query.goal, vias, pieces)
    legs, shares = via_points.legs_of(places)
    for index in np.unique(owner[1:][shared]):
        which = np.flatnonzero(shared[legs] & (owner[legs] == index) & (shares[:, 0] > 0))
        leg, share = legs[which], shares[which]
        points = (1 - share) * core[leg] + share * core[leg + 1]
        points += table[index, RADIUS] * via_points.slerp(normal[leg], normal[leg + 1], share)
        height = (1 - share[:, 0]) * offset[leg] + share[:, 0] * offset[leg + 1]
        _, above, outward = nearest_surfaces(table[index : index + 1], points)
        dense[which, :3] = points + (height - above)[:, None] * outward
    return dense, places
