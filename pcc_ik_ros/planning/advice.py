"""Why a path breaks, and what would help. Each cure is tried before it is named."""

import numpy as np

from pcc_ik_ros.collision.verdict import crossing_words
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.results import Solution, Status, metres
from pcc_ik_ros.planning import motion, via_points
from pcc_ik_ros.planning.branches import Choice, choose
from pcc_ik_ros.planning.route import Route, find_route
from pcc_ik_ros.planning.settings import PathSettings
from pcc_ik_ros.planning.start import Start
from pcc_ik_ros.solvers.explain import explain
from pcc_ik_ros.solvers.query import Progress, Query, run_one

#: A smaller step is tried only if the path then has no more points than this.
_MOST_TRIED = 2000


def why_broken(
    query: Query,
    route: Route,
    settings: PathSettings,
    start: Start | None,
    progress: Progress | None,
) -> str:
    bad, via = len(route.chosen.rows), route.usable
    where = (
        f"The path breaks {'at' if route.places[via] == bad else 'on the way to'} via-point {via}"
    )
    target = route.targets[bad : bad + 1]
    result = explain(query, target, *run_one(query, target))
    if result.status != Status.OK:
        return f"{where} ({result.status.name}): {result.message}"
    move = "the move to it" if bad else "the move to it from the start"
    if not (cause := _cause(query, route.chosen, move)):
        return f"{where}: no solution was found in time; raise the timeout."
    cures = [
        _other_branch(query, route, settings, start),
        _smaller_step(query, route, settings, start, progress),
        _larger_jump(query, route, settings, start),
    ]
    last_resort = "Change the route." if bad else "Add via-points that lead there."
    return f"{where}: {cause}. {' '.join(filter(None, cures)) or last_resort}"


def _cause(query: Query, chosen: Choice, move: str) -> str:
    kind, first, second = chosen.verdict
    if kind == motion.TOO_FAR and np.isfinite(chosen.jump):
        return (
            f"the nearest solution is a jump of {chosen.jump:.3g} rad away (limit "
            f"{chosen.bound:.3g}); it is on another branch, or the path nears a singularity"
        )
    if kind == motion.LEAVES_LIMITS:
        return f"{move} leaves the limits"
    if kind == motion.LEAVES_TRAVEL:
        return f"{move} takes {query.robot.actuators[first].name} beyond its travel"
    if kind == motion.HITS_ITSELF:
        return f"on {move}, the body collides with {crossing_words(query.robot, first, second)}"
    if kind == motion.HITS_OBSTACLE:
        margin = query.settings.margin
        near = f", or with its margin of {metres(margin)}" * bool(margin)
        return f"{move} collides with {query.obstacles[first].label}{near}"
    return ""


def _other_branch(query: Query, route: Route, settings: PathSettings, start: Start | None) -> str:
    if start is None:
        return ""
    rows = choose(query, route.targets, route.found, settings._replace(greedy=False), None).rows
    if len(rows) < len(route.targets):
        return ""
    shape = Solution(query.robot, rows[0]).configuration
    theta, phi = (
        " ".join(f"{value:.4g}" for value in values) for values in (shape.theta, shape.phi)
    )
    branch = (
        "Another branch than the start's would do"
        if start.is_first
        else "The path itself can be followed"
    )
    return f"{branch}: first bring the robot to theta {theta}, phi {phi}."


def _smaller_step(
    query: Query,
    route: Route,
    settings: PathSettings,
    start: Start | None,
    progress: Progress | None,
) -> str:
    bad, vias = len(route.chosen.rows), route.targets[route.places[: route.usable + 1]]
    if not bad:
        return ""
    distance, angle = (
        float(one[0]) for one in via_points.moves(query.goal, route.targets[bad - 1 : bad + 1])
    )
    name, size = (
        ("step", distance) if distance >= angle * query.robot.length / 8 else ("angle_step", angle)
    )
    for pieces in (8, 64) if size else ():
        step = float(f"{size / pieces:.2g}")
        finer = settings._replace(smoothing=0.0, angle_smoothing=0.0)
        finer = finer._replace(step=step) if name == "step" else finer._replace(angle_step=step)
        if _count(query.goal, vias, finer) > _MOST_TRIED:
            break
        try:
            tried = find_route(query, vias, finer, start, progress)
        except RequestError:  # The turn between two via-points is ambiguous.
            break
        if tried.is_complete:
            return f"A smaller {name}, {step:g} {'m' if name == 'step' else 'rad'}, gets past it."
        if not len(tried.found.at(len(tried.chosen.rows))):
            break
    return ""


def _count(goal: int, vias: Array, settings: PathSettings) -> float:
    return via_points.pieces_for(
        *via_points.moves(goal, vias), settings.step, settings.angle_step
    ).sum()


def _larger_jump(query: Query, route: Route, settings: PathSettings, start: Start | None) -> str:
    jump = route.chosen.jump
    if route.chosen.verdict.kind != motion.TOO_FAR:
        return ""
    needed = float(f"{1.1 * jump:.2g}")
    wider = choose(query, route.targets, route.found, settings._replace(max_jump=needed), start)
    if len(wider.rows) <= len(route.chosen.rows):
        return ""
    return f"A max_jump of {needed:g} allows it, but the tip then leaves the path on the way."
