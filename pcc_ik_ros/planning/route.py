"""From via-points to a chain of solutions with safe straight moves between them."""

from typing import NamedTuple

import numpy as np

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.goals import EQUATIONS
from pcc_ik_ros.model.results import ORIENTATION_ERROR, POSITION_ERROR
from pcc_ik_ros.planning import via_points
from pcc_ik_ros.planning.branches import Choice, choose
from pcc_ik_ros.planning.candidates import Candidates, all_candidates, further_off, tracks_only
from pcc_ik_ros.planning.motion import HITS_OBSTACLE
from pcc_ik_ros.planning.settings import PathSettings
from pcc_ik_ros.planning.smoothing import smooth
from pcc_ik_ros.planning.start import Start
from pcc_ik_ros.planning.surfaces import along_surfaces, over_surfaces
from pcc_ik_ros.solvers.query import Progress, Query, heartbeat
from pcc_ik_ros.solvers.selection import freedoms

#: Up to this many points, a redundant robot's path always considers every candidate.
_SHORT = 16
#: Robot lengths beyond the margin that are tried if a move between solutions hits an obstacle.
_BERTHS = (0.004, 0.015)


class Route(NamedTuple):
    """The targets, where the via-points are among them, their candidates, and the chain."""

    targets: Array
    places: np.ndarray
    found: Candidates
    chosen: Choice

    @property
    def usable(self) -> int:
        """How many via-points are reached."""
        return int(np.searchsorted(self.places, len(self.chosen.rows)))

    @property
    def is_complete(self) -> bool:
        return len(self.chosen.rows) == len(self.targets)


def _through(
    query: Query,
    points: tuple[Array, np.ndarray],
    settings: PathSettings,
    start: Start | None,
    progress: Progress | None,
) -> Route:
    (targets, places), tracked = points, None
    if freedoms(query.robot) > EQUATIONS[query.goal] and len(targets) > _SHORT:
        found, progress = tracks_only(query, targets, progress), heartbeat(progress)
        tracked = Route(targets, places, found, choose(query, targets, found, settings, start))
        if tracked.is_complete:
            return tracked
    searched = len(targets) if tracked is None else tracked.found.first_unsolved() + 1
    found = all_candidates(query, targets[:searched], progress)
    wider = Route(targets, places, found, choose(query, targets, found, settings, start))
    route = tracked if tracked and len(tracked.chosen.rows) > len(wider.chosen.rows) else wider
    return _with_wider_berth(query, route, settings, start, heartbeat(progress))


def _with_wider_berth(
    query: Query,
    route: Route,
    settings: PathSettings,
    start: Start | None,
    progress: Progress | None,
) -> Route:
    """Solutions that were steered round an obstacle hug it, so a move between two can cut it."""
    targets, found = route.targets, route.found
    is_cut = not route.is_complete and route.chosen.verdict.kind == HITS_OBSTACLE
    is_redundant = freedoms(query.robot) > EQUATIONS[query.goal]
    if not (is_cut and is_redundant and found.first_unsolved() == len(targets)):
        return route
    for berth in _BERTHS:
        found = Candidates.joined([found, further_off(query, targets, berth, progress)])
        chosen = choose(query, targets, found, settings, start)
        if len(chosen.rows) == len(targets):
            return Route(targets, route.places, found, chosen)
    return route


def _interpolated(
    query: Query,
    vias: Array,
    settings: PathSettings,
    start: Start | None,
    progress: Progress | None,
) -> Route:
    """Along straight lines; where those fail, along the surfaces that contacts are on."""
    if settings.on_surface and query.touch_reach >= 0:
        for fineness in (1, 3):
            points = over_surfaces(query, vias, settings, fineness)
            route, progress = (
                _through(query, points, settings, start, progress),
                heartbeat(progress),
            )
            if route.is_complete or not route.usable:
                break
        return route
    points = via_points.interpolate(query.goal, vias, settings.step, settings.angle_step)
    route = _through(query, points, settings, start, progress)
    for fineness in (1, 4):
        if route.is_complete or not route.usable:
            break
        if (curved := along_surfaces(query, vias, settings, fineness)) is None:
            break
        other = _through(query, curved, settings, start, heartbeat(progress))
        route = other if other.usable >= route.usable else route
    return route


def find_route(
    query: Query,
    vias: Array,
    settings: PathSettings,
    start: Start | None,
    progress: Progress | None,
) -> Route:
    """Through the smoothed via-points if that is allowed and works, else through the given ones."""
    if settings.smoothing or settings.angle_smoothing:
        route = _interpolated(query, smooth(query, vias, settings), settings, start, progress)
        rows, places = route.chosen.rows, route.places[: route.usable]
        rows[places, POSITION_ERROR], rows[places, ORIENTATION_ERROR] = via_points.misses(
            query.goal, via_points.tips(query.goal, rows[places]), vias[: route.usable]
        )
        if route.is_complete:
            return route
        given = _interpolated(query, vias, settings, start, heartbeat(progress))
        return given if given.usable >= route.usable else route
    return _interpolated(query, vias, settings, start, progress)
