"""Whether an exhaustive answer ever lacks an isolated source, and the first contact is the best."""

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.draws import CONTACTS, POSES, Draw, draw
from benchmarks.measure import Report, percent
from benchmarks.reference import Shapes, transforms
from pcc_ik_ros import api
from pcc_ik_ros.collision.verdict import own_collisions
from pcc_ik_ros.model.arguments import Array

FAMILIES = (
    "paper",
    "curled",
    "short_last",
    "at_pi",
    "near_full_turn",
    "spacers",
    "long_spacers",
    "wide_spacers",
)
_AT_ONCE = 100_000


def least_singular_values(robot: api.Robot, shapes: Shapes) -> Array:
    """Of the Jacobian by the bend vectors, with positions in robot lengths."""
    tips, columns = transforms(robot, shapes), []
    for nudge in 1e-7 * np.eye(6):
        x, y = np.split(shapes.bends + nudge, 2, axis=1)
        moved = transforms(robot, shapes._replace(theta=np.hypot(x, y), phi=np.arctan2(y, x)))
        turn = Rotation.from_matrix(moved[:, :3, :3] @ tips[:, :3, :3].transpose(0, 2, 1))
        columns.append(np.hstack([(moved - tips)[:, :3, 3] / robot.length, turn.as_rotvec()]))
    return np.linalg.svd(np.stack(columns, axis=2) / 1e-7, compute_uv=False)[:, -1]


def lost_sources(targets: Draw) -> np.ndarray:
    """The targets whose isolated source, clear of itself, is not among their solutions."""
    lost = np.flatnonzero(~targets.recovered(targets.solve_all()))
    if not len(lost):
        return lost
    robot, sources = targets.robot, targets.sources.at(lost)
    states = np.array([robot.state(sources.configuration(k)) for k in range(len(lost))])
    hits = own_collisions(robot, states)
    return lost[(np.array(hits) == "") & (least_singular_values(robot, sources) > 1e-4)]


def _along_curve(targets: Draw, count: int) -> list[tuple[np.ndarray, Shapes]]:
    """Solutions at many fixed feeds and passive lengths, each with the target that it solves."""
    robot, found, owners = targets.robot, [], np.arange(len(targets))
    held = robot.with_parameters({"feed": 0.0})
    for feed in np.linspace(*robot.feed, count):
        batch = api.solve_contact_batch(
            held,
            targets.positions - (0, 0, feed),
            targets.aims,
            position_tolerance=1e-10,
            orientation_tolerance=1e-9,
            timeout=1e-4,
        )
        shapes = Shapes.of(batch)
        found.append((np.repeat(owners, batch.count), shapes._replace(feed=shapes.feed + feed)))
    for passive in np.linspace(*robot.segments[1].passive_length, count // 4):
        held = robot.with_parameters({"segments.inner.passive_length": passive})
        batch = api.solve_contact_batch(
            held,
            targets.positions,
            targets.aims,
            position_tolerance=1e-10,
            orientation_tolerance=1e-9,
            timeout=1e-4,
        )
        found.append((np.repeat(owners, batch.count), Shapes.of(batch)))
    return found


def only_locally_best(
    targets: Draw, seeds: Shapes, count: int = 120
) -> tuple[np.ndarray, np.ndarray]:
    """Whether a sample of the curve beats the first contact: with no seed, and with these."""
    length, samples = targets.robot.length, _along_curve(targets, count)

    def distance(shapes: Shapes, owner: np.ndarray) -> Array:
        own = seeds.at(owner)
        lengths = np.column_stack(
            [shapes.feed - own.feed, shapes.passive_length - own.passive_length]
        )
        return np.linalg.norm(np.hstack([shapes.bends - own.bends, lengths / length]), axis=1)

    least_feed, nearest = np.full((2, len(targets)), np.inf)
    for owner, shapes in samples:
        np.minimum.at(least_feed, owner, np.abs(shapes.feed))
        np.minimum.at(nearest, owner, distance(shapes, owner))
    plain, seeded = np.zeros((2, len(targets)), bool)
    for k in range(len(targets)):
        for wanted in (0, 1):
            first = targets.solve(k, max_solutions=wanted).solutions[0].configuration
            plain[k] |= abs(first.feed) > least_feed[k] + 1e-5 * length
            near = targets.solve(k, max_solutions=wanted, seed=seeds.configuration(k)).solutions[0]
            seeded[k] |= (
                distance(Shapes.of(near.configuration), np.array([k]))[0] > nearest[k] + 1e-5
            )
    return plain, seeded


def run(report: Report) -> None:
    count, rows = report.size(1_000_000), list[list[object]]()
    sizes = [min(_AT_ONCE, count - at) for at in range(0, count, _AT_ONCE)]
    lost = [
        sum(len(lost_sources(draw(POSES[name], size, 100 + k))) for k, size in enumerate(sizes))
        for name in FAMILIES
    ]
    report.table(f"Isolated sources lost, of {count:,}", FAMILIES, [lost])
    report.at_most("Sources lost", sum(lost), 0)
    count, worst = report.size(10_000), 0.0
    for name in ("feed", "windowed", "near_straight", "at_limits"):
        seeds = draw(CONTACTS[name], count, 102).sources
        wrong = [one.sum() for one in only_locally_best(draw(CONTACTS[name], count, 101), seeds)]
        rows.append([name, *(percent(one, count) for one in wrong)])
        worst = max(worst, 100 * max(wrong) / count)
    report.table(
        f"First contacts that are only locally best, of {count:,}",
        ["Family", "No seed", "A random seed"],
        rows,
    )
    report.at_most("Largest share that is only locally best, %", worst, 0.05)
