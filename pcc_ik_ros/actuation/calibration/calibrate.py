"""The call that calibrates, and what it reports."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.actuation.calibration.standstill import pose_numbers, without_standstill
from pcc_ik_ros.model.arguments import Array, floats
from pcc_ik_ros.model.drive import check_driven
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.robot import Robot

if TYPE_CHECKING:
    from pcc_ik_ros.actuation.calibration.measurements import Measurements

LEAST_POINTS = 15
_MOST_POINTS = 3000


class Accuracy(NamedTuple):
    """Tip errors in metres, on points that were not fitted."""

    rms: float
    median: float
    p95: float
    rms_without_outliers: float


@dataclass(frozen=True)
class Calibration:
    """A fitted robot, and how good it is.

    Attributes:
        base_in_tracker: the base's 4 x 4 pose in the measurements' frame.
        before, after: with the given robot, placed as well as may be, and with the fitted one.
        fitted: each changed parameter's nominal and new value.
        undetermined: those that the data cannot tell, and which stay nominal.
        points, outliers: how many rows were used, and how many of those were set aside.
        lost, idle: how many other rows had no numbers, or repeated a pose that has enough.
        tips, residuals: of the points that were not fitted, in the base frame; shape (N, 3).
        residuals_before: the same with the given robot.
    """

    robot: Robot
    base_in_tracker: Array
    before: Accuracy
    after: Accuracy
    fitted: dict[str, tuple[float, float]]
    undetermined: list[str]
    points: int
    lost: int
    idle: int
    outliers: int
    warnings: list[str]
    tips: Array
    residuals: Array
    residuals_before: Array


def _usable(
    robot: Robot, values: ArrayLike, tips: ArrayLike, least: int
) -> tuple["Measurements", int]:
    """The rows to go by, and how many were idle."""
    from pcc_ik_ros.actuation.calibration.measurements import Measurements

    given = floats("actuator_values", values, -1, len(robot.actuators))
    seen = floats("tips", tips, len(given), -1)
    if seen.shape[1] not in (3, 7):
        raise RequestError("tips must have x, y, z in each row, and perhaps qx, qy, qz, qw.")
    good = (np.abs(np.hstack([given, seen])) < 1e20).all(axis=1) & seen[:, -4:].any(axis=1)
    if good.sum() < least:
        raise RequestError(
            f"Only {good.sum()} rows have all their numbers; record {least} or more."
        )
    kept = np.flatnonzero(good)[without_standstill(robot, given[good])]
    return Measurements(given[kept], seen[kept]), int(good.sum()) - len(kept)


def _held_out(poses: np.ndarray) -> np.ndarray:
    """A fifth of the poses, each with all its rows. Neighbours are alike, so they go in blocks."""
    if (count := poses.max() + 1) < LEAST_POINTS:
        raise RequestError(
            f"The robot hardly moves: the rows are of only {count} different pose(s). "
            f"Record {LEAST_POINTS} or more."
        )
    return poses // max(count // 25, 1) % 5 == 2


def _accuracy(residuals: Array) -> Accuracy:
    from pcc_ik_ros.actuation.calibration.measurements import OUTLIER

    errors = np.linalg.norm(residuals, axis=1)
    median, p95 = np.percentile(errors, [50, 95]).tolist()
    rms, plain = (
        float(np.sqrt(np.mean(one**2))) for one in (errors, errors[errors <= OUTLIER * median])
    )
    return Accuracy(rms, median, p95, plain)


def calibrate(
    robot: Robot,
    actuator_values: ArrayLike,
    tips: ArrayLike,
    *,
    validation: tuple[ArrayLike, ArrayLike] | None = None,
) -> Calibration:
    """Fit the robot's tendons and lengths, and the place of its base, to tracked tips.

    Args:
        actuator_values: shape (N, actuators), in their own units.
        tips: metres in any one frame, shape (N, 3); or (N, 7) with quaternions. NaN where lost.
        validation: both again, in the same frame, to report the errors on. Without it, they are
            those of a fit to four fifths of the poses, on the rest.

    Raises:
        RequestError: also if a unit, a sign or the order of the tendons is wrong.
    """
    # SciPy takes long to import, and only calibration needs so much of it.
    from pcc_ik_ros.actuation.calibration import measurements as measure
    from pcc_ik_ros.actuation.calibration.fit import best_fit, improved
    from pcc_ik_ros.actuation.calibration.mistakes import check_for_mistakes
    from pcc_ik_ros.actuation.calibration.unknowns import spelled_out, value_of

    check_driven(robot)
    (data, idle), floor = _usable(robot, actuator_values, tips, LEAST_POINTS), 1e-5 * robot.length
    count, nominal = len(data.tips), spelled_out(robot)
    held = _held_out(pose_numbers(robot, data.values))
    check_for_mistakes(nominal, data)
    seen, unseen = (
        (data, _usable(robot, *validation, 1)[0]) if validation else (data.at(~held), data.at(held))
    )

    def placed(model: Robot, rows: "Measurements") -> tuple[Array, Array]:
        return measure.robust_placement(measure.predicted(model, rows.values), rows.tips, floor)

    def residuals(model: Robot) -> Array:
        return measure.misses(
            placed(model, seen)[0], measure.predicted(model, unseen.values), unseen.tips
        )

    fit = best_fit(nominal, seen)
    fit = improved(fit, data.thinned(_MOST_POINTS), 5) if validation else fit
    before, after = residuals(robot), residuals(fit.robot)
    fit = fit if validation else improved(fit, data.thinned(_MOST_POINTS), 5)
    (pose, errors), fitted = placed(fit.robot, data), fit.robot
    free = [one for one, is_free in zip(fit.unknowns, fit.free, strict=True) if is_free]
    far = [one.label for one, shift in zip(fit.unknowns, fit.shifts, strict=True) if abs(shift) > 6]
    warnings = [f"These moved far from nominal; check them: {', '.join(far)}."] * bool(far)
    if _accuracy(after).median > 0.08 * robot.length:
        warnings.append(
            "The fit is poor. Check the robot's file, and that the tracker did not move."
        )
    return Calibration(
        robot=fitted,
        base_in_tracker=pose,
        before=_accuracy(before),
        after=_accuracy(after),
        fitted={one.label: (value_of(fit.nominal, one), value_of(fitted, one)) for one in free},
        undetermined=[one.label for one in fit.unknowns if one not in free],
        points=count,
        lost=len(np.asarray(tips)) - count - idle,
        idle=idle,
        outliers=int((measure.trust(errors, floor) == 0).sum()),
        warnings=warnings,
        tips=measure.predicted(fitted, unseen.values)[:, :3],
        residuals=after,
        residuals_before=before,
    )
