"""Leads the way from one contact to the next along the obstacle that both are on."""

import numpy as np

from pcc_ik_ros.collision.contacts import check_near, nearest_contacts
from pcc_ik_ros.collision.shapes import nearest_surfaces
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.obstacles import CONVEX, FORM, RADIUS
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
    if ((table[owner, FORM] != CONVEX) & (np.abs(offset) <= reach)).any():
        return _over_scans(query, vias, settings, fineness, offset)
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


def over_surfaces(
    query: Query, vias: Array, settings: PathSettings, fineness: float
) -> tuple[Array, np.ndarray]:
    """Contacts on any surface, from via-points that are. Each move between two on one obstacle is
    halved until it hugs the surface, and turns little."""
    robot, obstacles, sag = query.robot, query.obstacles, 0.25 * query.touch_reach / fineness**2
    rows, is_via = vias, np.ones(len(vias), bool)
    owner = nearest_surfaces(obstacles.table, vias[:, :3]).obstacle
    for _ in range(14):
        middles = (rows[:-1] + rows[1:]) / 2
        # From a little outside, the nearest point is on the side that the tip is on.
        height = 6e-3 * robot.length * middles[:, 3:6]
        found = nearest_contacts(
            robot,
            obstacles,
            middles[:, :3] - height * (obstacles.table[owner[1:], FORM] != CONVEX)[:, None],
        )
        distance, angle = via_points.moves(query.goal, rows)
        is_coarse = (
            via_points.pieces_for(distance, angle, settings.step, settings.angle_step) > 1
        ) | (angle > 0.1 / fineness)
        is_coarse |= (distance > 0.05 * robot.length) | (
            nearest_surfaces(obstacles.table, middles[:, :3]).distance < -sag
        )
        is_coarse |= (
            np.linalg.norm(
                np.cross(found.point - rows[:-1, :3], np.diff(rows[:, :3], axis=0)), axis=1
            )
            > 4 * sag * distance
        )
        shared = (owner[:-1] == owner[1:]) & (found.obstacle == owner[1:])
        (split,) = np.nonzero(is_coarse & shared & (distance > sag))
        if not len(split):
            break
        via_points.check_count(len(rows) + len(split))
        added = np.column_stack([found.point, found.normal, np.zeros(len(middles))])[split]
        rows, is_via = (
            np.insert(rows, split + 1, added, axis=0),
            np.insert(is_via, split + 1, False),
        )
        owner = np.insert(owner, split + 1, owner[split])
    return rows, np.flatnonzero(is_via)


def _over_scans(
    query: Query, vias: Array, settings: PathSettings, fineness: float, heights: Array
) -> tuple[Array, np.ndarray] | None:
    """With the normals that were given: only the points follow the surface."""
    if (np.abs(heights) > query.touch_reach).any():
        return None
    on = nearest_contacts(query.robot, query.obstacles, vias[:, :3])
    own = np.column_stack([on.point, on.normal, np.zeros(len(vias))])
    dense, places = over_surfaces(query, own, settings, fineness)
    legs, _ = via_points.legs_of(places)
    way = np.append(0, np.cumsum(via_points.moves(query.goal, dense)[0]))
    shares = ((way[:-1] - way[places[legs]]) / (np.diff(way[places])[legs] + 1e-300))[:, None]
    aims = via_points.aims_of(query.goal, vias)
    dense[:-1, 3:6] = via_points.slerp(aims[legs], aims[legs + 1], shares)
    dense[places] = vias
    return dense, places


def on_surfaces(query: Query, targets: Array) -> Array:
    """Target rows (N, 7) as the contacts nearest to their points; NaN stays NaN."""
    contacts, known = np.full((len(targets), 7), np.nan), np.isfinite(targets[:, :3]).all(axis=1)
    found = nearest_contacts(query.robot, query.obstacles, targets[known, :3])
    check_near(query.robot, found)
    contacts[known] = np.column_stack([found.point, found.normal, np.zeros(known.sum())])
    return contacts
