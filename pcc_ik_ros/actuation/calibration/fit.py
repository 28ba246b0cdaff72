"""Least squares for the unknowns, each tied to its nominal value by its spread."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.optimize import least_squares

from pcc_ik_ros.actuation.calibration import measurements as measure
from pcc_ik_ros.actuation.calibration.measurements import Measurements, typical_error
from pcc_ik_ros.actuation.calibration.unknowns import (
    Unknown,
    all_unknowns,
    changed,
    elastic_unknowns,
    with_elasticity,
)
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.robot import Robot

#: A model's own errors do not average out, so more points than this make no fit surer.
_INDEPENDENT = 150
_NUDGE = 1e-5


class Fit(NamedTuple):
    """`shifts` are in spreads from `nominal`, and zero for the unknowns that are not `free`."""

    nominal: Robot
    unknowns: Sequence[Unknown]
    free: np.ndarray
    shifts: Array

    @property
    def robot(self) -> Robot:
        return changed(self.nominal, self.unknowns, self.shifts)


class _Errors:
    """Each error over its noise, with weights and noise as they are for the fit at hand."""

    def __init__(self, fit: Fit, data: Measurements) -> None:
        self._fit, self._data, floor = fit, data, 1e-5 * fit.nominal.length
        tips = measure.predicted(fit.robot, data.values)
        pose, errors = measure.robust_placement(tips, data.tips, floor)
        self._weights = measure.trust(errors, floor)
        self._scales = [self._scale(errors, floor)]
        if data.tips.shape[1] == 7:
            turns = measure.turn_misses(pose, tips, data.tips, self._weights)
            self._scales.append(self._scale(np.linalg.norm(turns, axis=1), 1e-5))

    def _scale(self, errors: Array, floor: float) -> Array:
        weights = self._weights * measure.trust(errors, floor)
        noise = max(np.sqrt(weights @ errors**2 / weights.sum() / 3), floor)
        return np.sqrt(weights * min(_INDEPENDENT / weights.sum(), 1))[:, np.newaxis] / noise

    def __call__(self, shifts: Array) -> Array:
        data, fit = self._data, self._fit
        tips = measure.predicted(changed(fit.nominal, fit.unknowns, shifts), data.values)
        pose = measure.placement(tips, data.tips, self._weights)
        parts = [measure.misses(pose, tips, data.tips)]
        if len(self._scales) > 1:
            parts.append(measure.turn_misses(pose, tips, data.tips, self._weights))
        return np.concatenate([(a * b).ravel() for a, b in zip(parts, self._scales, strict=True)])

    def slopes(self, shifts: Array, which: np.ndarray) -> Array:
        here = self(shifts)
        nudges = _NUDGE * np.eye(len(shifts))[which]
        return np.transpose([self(shifts + nudge) - here for nudge in nudges]) / _NUDGE


def improved(fit: Fit, data: Measurements, steps: int) -> Fit:
    if not fit.free.any():
        return fit
    errors, size = _Errors(fit, data), int(fit.free.sum())

    def all_of(shifts: Array) -> Array:
        whole = np.zeros(len(fit.unknowns))
        whole[fit.free] = shifts
        return whole

    found = least_squares(
        lambda shifts: np.append(errors(all_of(shifts)), shifts),
        fit.shifts[fit.free],
        lambda shifts: np.vstack([errors.slopes(all_of(shifts), fit.free), np.eye(size)]),
        method="trf",
        x_scale=1.0,
        ftol=3e-3,
        max_nfev=steps,
    )
    return fit._replace(shifts=all_of(found.x))


def _determined(fit: Fit, data: Measurements) -> Fit:
    """Free those unknowns, most telling first, that the data fix better than their spread does,
    given the ones before."""
    slopes = _Errors(fit, data).slopes(fit.shifts, np.ones(len(fit.unknowns), bool))
    triangle, order = qr(slopes, mode="r", pivoting=True)
    free = np.zeros(len(order), bool)
    free[order[: int((np.abs(np.diag(triangle)) > 1.0).sum())]] = True
    free |= np.abs(fit.shifts) > 0.5
    return fit._replace(free=free, shifts=fit.shifts * free)


def rough_fit(robot: Robot, data: Measurements) -> Fit:
    """Stiffness and pretension alone, where the tendons can have them."""
    nominal = with_elasticity(robot, 1.0) or robot
    unknowns = elastic_unknowns(nominal)
    fit = Fit(nominal, unknowns, np.ones(len(unknowns), bool), np.zeros(len(unknowns)))
    return improved(fit, data.thinned(300), 12)


def _full_fit(rough: Fit, data: Measurements) -> Fit:
    unknowns = all_unknowns(rough.nominal)
    shifts = np.pad(rough.shifts, (0, len(unknowns) - len(rough.shifts)))
    fit, noise = rough._replace(unknowns=unknowns, shifts=shifts), np.inf
    # As the fit gets closer, smaller effects stand out from what is left.
    while (error := typical_error(fit.robot, data)) < 0.6 * noise:
        fit, noise = (
            improved(_determined(fit, data), data, 6),
            max(error, 1e-5 * fit.nominal.length),
        )
        if error < 1e-5 * fit.nominal.length:
            break
    return fit


def best_fit(robot: Robot, data: Measurements) -> Fit:
    """Elastic tendons, unless rigid ones do as well."""
    rough, few = rough_fit(robot, data), data.thinned(500)
    fit = _full_fit(rough, few)
    if rough.unknowns and (rigid := with_elasticity(robot, None)):
        other = _full_fit(Fit(rigid, [], np.zeros(0, bool), np.zeros(0)), few)
        fit = (
            other if typical_error(other.robot, few) < 1.03 * typical_error(fit.robot, few) else fit
        )
    return fit
