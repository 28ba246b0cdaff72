"""The calls that planners make, with their results read, beside the C++ peers."""

from collections.abc import Callable

import numpy as np

from benchmarks.draws import CONTACTS, POSES, Draw, Family, draw
from benchmarks.measure import Report, best_seconds, side_by_side
from pcc_ik_ros import api

Call = Callable[[int], object]


def _read(result: api.Result) -> object:
    return (
        result.status,
        result.message,
        [(one.configuration.theta, one.position) for one in result.solutions],
    )


def _seeds(targets: Draw) -> list[api.Configuration]:
    """Near each source, as when a planner follows a moving target."""
    shapes, rng = targets.sources, np.random.default_rng(3)
    near = shapes._replace(
        theta=0.98 * shapes.theta, phi=shapes.phi + rng.normal(0, 0.02, shapes.phi.shape)
    )
    return [near.configuration(k) for k in range(len(targets))]


def _failing(
    targets: Draw, statuses: tuple[api.Status, ...]
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    failed = np.isin(targets.solve_all().status, statuses)
    return [*np.resize(targets.positions[failed], targets.positions.shape)], [
        *np.resize(targets.aims[failed], targets.aims.shape)
    ]


def pose_calls(count: int) -> tuple[Draw, dict[str, tuple[Call, float]]]:
    """Each call, with the least times that it is to be as fast as the peer."""
    ideal, spaced = draw(POSES["paper"], count, 1), draw(POSES["spacers"], count, 1)
    arm, points, turns, seeds = ideal.robot, [*ideal.positions], [*ideal.aims], _seeds(ideal)
    shapes, other = (
        [ideal.sources.configuration(k) for k in range(count)],
        draw(POSES["paper"], count, 2),
    )
    # One pose's position with another's orientation: inside the reach, but mostly impossible.
    other.aims = ideal.aims
    far, far_turns = _failing(other, (api.Status.UNREACHABLE, api.Status.OUT_OF_LIMITS))
    robot, own_points, own_turns = spaced.robot, [*spaced.positions], [*spaced.aims]
    return ideal, {
        "All solutions of a pose": (lambda k: _read(api.solve_pose(arm, points[k], turns[k])), 40),
        "The same with a seed": (
            lambda k: _read(api.solve_pose(arm, points[k], turns[k], seed=seeds[k])),
            32,
        ),
        "With spacers": (lambda k: _read(api.solve_pose(robot, own_points[k], own_turns[k])), 30),
        "An unreachable pose, with its message": (
            lambda k: _read(api.solve_pose(arm, far[k], far_turns[k])),
            6,
        ),
        "Forward kinematics, reading the tip": (
            lambda k: api.forward_kinematics(arm, shapes[k]).position,
            120,
        ),
    }


def contact_calls(family: Family, count: int) -> tuple[Draw, dict[str, tuple[Call, float]]]:
    targets, flipped = draw(family, count, 1), draw(family, count, 2)
    needle, points, normals, seeds = (
        targets.robot,
        [*targets.positions],
        [*targets.aims],
        _seeds(targets),
    )
    flipped.aims = -flipped.aims
    bad, bad_normals = _failing(flipped, (api.Status.UNREACHABLE, api.Status.OUT_OF_LIMITS))
    return targets, {
        "One contact": (
            lambda k: _read(api.solve_contact(needle, points[k], normals[k], max_solutions=1)),
            1,
        ),
        "One contact with a seed": (
            lambda k: _read(
                api.solve_contact(needle, points[k], normals[k], max_solutions=1, seed=seeds[k])
            ),
            0.67,
        ),
        # A fifth of the 1,200 µs that it took beside a peer's 7.2 µs.
        "A failed contact, with its message": (
            lambda k: _read(api.solve_contact(needle, bad[k], bad_normals[k])),
            0.03,
        ),
    }


def _table(
    report: Report, title: str, targets: Draw, calls: dict[str, tuple[Call, float]]
) -> float:
    """Returns the peer's median, or NaN."""
    peer, points, aims = (
        report.peer(targets.robot, targets.goal),
        [*targets.positions],
        [*targets.aims],
    )
    theirs = [lambda k: peer.solve(points[k], aims[k])] if peer else []
    timings = side_by_side(len(targets), *(call for call, _ in calls.values()), *theirs)
    base = timings[-1].median if peer else np.nan
    rows = [
        [name, one.median, one.p99, base / one.median]
        for name, one in zip([*calls, "peer"], timings, strict=False)
    ]
    report.table(title, ["Call", "Median µs", "p99 µs", "Times as fast as the peer"], rows)
    for (name, (_, least)), one in zip(calls.items() if peer else (), timings, strict=False):
        report.at_least(f"{name}, times as fast as the peer", base / one.median, least)
    return base


def run(report: Report) -> None:
    targets, calls = pose_calls(report.size(2000))
    peer = _table(report, "Poses", targets, calls)
    (batch,) = best_seconds(lambda: targets.solve_all(threads=1))
    each = batch * 1e6 / len(targets)
    print(
        f"- A batch on one thread: {each:.3g} µs a pose, {peer / each:.0f} times the peer's speed"
    )
    for name in ("feed", "fixed_base"):
        _table(report, f"Contacts: {name}", *contact_calls(CONTACTS[name], report.size(4000)))
