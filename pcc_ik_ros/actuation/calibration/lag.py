"""Pairs two recorded streams, of which the tracker's may lag."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from pcc_ik_ros.actuation.calibration.fit import best_fit
from pcc_ik_ros.actuation.calibration.measurements import Measurements, typical_error
from pcc_ik_ros.actuation.calibration.mistakes import check_for_mistakes
from pcc_ik_ros.actuation.calibration.standstill import without_standstill
from pcc_ik_ros.actuation.calibration.unknowns import spelled_out
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.robot import Robot

#: Seconds.
MOST_LAG = 2.0


class Stream(NamedTuple):
    """Increasing times (N,) in seconds, and a row of values for each."""

    times: Array
    rows: Array


def _known(actuators: Stream, times: Array) -> np.ndarray:
    """Whether the actuators were recorded at each time, with no gap there."""
    steps = np.diff(actuators.times)
    place = np.clip(np.searchsorted(actuators.times, times) - 1, 0, len(steps) - 1)
    known = (actuators.times[0] <= times) & (times <= actuators.times[-1])
    return known & (steps[place] <= max(5 * np.median(steps), 0.25))


def paired(actuators: Stream, tips: Stream, lag: float) -> Measurements:
    """Each tip with the actuator values of `lag` before, where those are known."""
    known = _known(actuators, at := tips.times - lag)
    values = [np.interp(at[known], actuators.times, column) for column in actuators.rows.T]
    return Measurements(np.transpose(values), tips.rows[known])


def _best_lag(robot: Robot, actuators: Stream, tips: Stream, around: float, reach: float) -> float:
    def error(lag: float) -> float:
        data = paired(actuators, tips, lag)
        return typical_error(robot, data) if len(data.tips) >= 0.3 * len(tips.times) else 1e9

    tried = around + np.linspace(-reach, reach, 81)
    best, step = min(tried, key=error), tried[1] - tried[0]
    lag = minimize_scalar(error, bounds=(best - step, best + step), method="bounded").x
    return float(lag) if error(lag) < 0.99 * error(around) else around


def find_lag(robot: Robot, actuators: Stream, tips: Stream) -> float:
    """Seconds by which the tips come later: roughly with the nominal robot, then with a fitted
    one."""
    if len(actuators.times) < 10 or (known := _known(actuators, tips.times)).sum() < 10:
        raise RequestError("The actuators and the tip were hardly recorded at the same time.")
    moving = np.flatnonzero(known)[without_standstill(robot, paired(actuators, tips, 0.0).values)]
    some = np.sort(np.random.default_rng(0).permutation(moving)[:400])
    tips, robot = Stream(tips.times[some], tips.rows[some]), spelled_out(robot)
    lag = _best_lag(robot, actuators, tips, 0.0, MOST_LAG)
    check_for_mistakes(robot, data := paired(actuators, tips, lag))
    return _best_lag(best_fit(robot, data).robot, actuators, tips, lag, 0.2)
