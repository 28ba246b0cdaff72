"""Finds a wrong unit, sign or order of tendons, which no small change of parameters could mend."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.actuation.calibration.fit import rough_fit
from pcc_ik_ros.actuation.calibration.measurements import Measurements, predicted, typical_error
from pcc_ik_ros.actuation.calibration.unknowns import with_elasticity
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.drive import actuator_scales, drive_of
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.results import metres
from pcc_ik_ros.model.robot import Robot

#: Another wiring must leave no more than this share of the error.
_BETTER = 0.8


class _Wiring(NamedTuple):
    """Actuator k really is column `order[k]`, times `signs[k]`."""

    order: np.ndarray
    signs: Array

    def applied(self, robot: Robot, data: Measurements, scale: float = 1.0) -> Measurements:
        drive, is_tendon = drive_of(robot), [one.is_tendon for one in robot.actuators]
        moved = ((data.values - drive.zero) / drive.gain)[:, self.order] * self.signs
        return data._replace(
            values=drive.zero + drive.gain * moved * np.where(is_tendon, scale, 1.0)
        )

    def flipped(self, which: list[int]) -> "_Wiring":
        return self._replace(
            signs=self.signs * np.where(np.isin(range(len(self.order)), which), -1, 1)
        )

    def moved(self, old: list[int], new: list[int]) -> "_Wiring":
        places = np.arange(len(self.order))
        places[old] = new
        return _Wiring(self.order[places], self.signs[places])

    @property
    def changes(self) -> int:
        return int(((self.order != np.arange(len(self.order))) | (self.signs < 0)).sum())


def _spread(points: Array) -> float:
    return float(
        np.percentile(np.linalg.norm(points[:, :3] - np.median(points[:, :3], axis=0), axis=1), 70)
    )


def _check_units(rigid: Robot, data: Measurements, wiring: _Wiring) -> float:
    """Returns the factor on the tendons' moves with which the tip spreads as it was seen to."""
    seen, reach = _spread(data.tips), rigid.length + rigid.feed.high - rigid.feed.low
    if seen > 2 * reach:
        raise RequestError(
            f"The tips spread over {metres(seen)}, but the robot reaches {metres(reach)}: their "
            "unit "
            "is wrong. If they are in millimetres, give --units mm."
        )
    drive = drive_of(rigid)
    swings = np.ptp(np.percentile(data.values, [10, 90], axis=0), axis=0) / np.abs(drive.gain)
    for one, swing, scale in zip(rigid.actuators, swings, actuator_scales(rigid), strict=True):
        if swing > (30 if one.is_tendon else 10) * scale:
            raise RequestError(
                f"{one.name} moves by {metres(swing)}, which this robot cannot: its unit is wrong. "
                f"Set {one.keys}gain to its units for a metre, such as 1000 for millimetres."
            )
    if seen < 2e-3 * reach:
        raise RequestError(
            f"The tips spread over only {metres(seen)}. Check their unit, that the robot moved, "
            "and that the marker is on the tip."
        )
    for scale in np.geomspace(1e-3, 1e4, 57).tolist():
        # The spread stops growing as the robot curls up, so half of it is matched.
        if _spread(predicted(rigid, wiring.applied(rigid, data, scale / 2).values)) >= seen / 2:
            break
    has_feed = not all(one.is_tendon for one in rigid.actuators)
    if 5 < scale < 1e4 or (scale < 0.15 and not has_feed):
        raise RequestError(
            f"The tip moves about {scale:.2g} times as far as the tendons would bend it: a unit is "
            "wrong. Check tendons.gain, which is their units for a metre, and tendons.radius."
        )
    return scale if 0.15 <= scale <= 5 and not has_feed else 1.0


def _neighbours(robot: Robot, wiring: _Wiring) -> Iterator[_Wiring]:
    tendons = [k for k, one in enumerate(robot.actuators) if one.is_tendon]
    groups = [
        [k for k in tendons if robot.actuators[k].segment == i] for i in range(len(robot.segments))
    ]
    groups = [group for group in groups if group]
    yield from (wiring.flipped([k]) for k in range(len(robot.actuators)))
    pairs = (
        combinations(tendons, 2)
        if len(tendons) <= 16
        else (p for g in groups for p in combinations(g, 2))
    )
    yield from (wiring.moved([a, b], [b, a]) for a, b in pairs)
    for group in groups:
        yield wiring.flipped(group)
        yield from (wiring.moved(group, group[k:] + group[:k]) for k in range(1, len(group)))
        yield wiring.moved(group, group[:1] + group[:0:-1])
    for a, b in combinations(groups, 2):
        if len(a) == len(b):
            yield wiring.moved(a + b, b + a)
    yield wiring.moved(tendons, [k for group in groups for k in group[:1] + group[:0:-1]])


def _climb(rigid: Robot, data: Measurements, wiring: _Wiring, scale: float) -> _Wiring:
    def error(one: _Wiring) -> float:
        return typical_error(rigid, one.applied(rigid, data, scale)) * (1 + 0.005 * one.changes)

    for _ in range(8):
        best = min(_neighbours(rigid, wiring), key=error)
        if error(best) > 0.97 * error(wiring):
            break
        wiring = best
    return wiring


def _words(robot: Robot, wiring: _Wiring) -> str:
    own, cures = robot.actuators, []
    for keys in dict.fromkeys(one.keys for k, one in enumerate(own) if wiring.order[k] != k):
        names = [own[wiring.order[k]].name for k, one in enumerate(own) if one.keys == keys]
        cures.append(f"the tendons in another order, with {keys}names as [{', '.join(names)}]")
    if flipped := [own[k].name for k in wiring.order[wiring.signs < 0]]:
        cures.append(f"the opposite sign of the gain of {', '.join(flipped)}")
    return ", and ".join(cures)


def check_for_mistakes(robot: Robot, data: Measurements) -> None:
    """Raise if the data fit another unit, sign or order much better."""
    rigid, count, data = with_elasticity(robot, None), len(robot.actuators), data.thinned(250)
    assert rigid is not None
    given = _Wiring(np.arange(count), np.ones(count))
    found = _climb(rigid, data, given, _check_units(rigid, data, given))
    # With all signs wrong a rigid robot is only turned half round, but tendons cannot push.
    tendons = [k for k, one in enumerate(robot.actuators) if one.is_tendon]
    ways = [given, given.flipped(tendons), *[found, found.flipped(tendons)] * bool(found.changes)]
    errors = []
    for way in ways:
        rewired = way.applied(robot, data)
        models = (robot, rough_fit(robot, rewired).robot, rigid)
        errors.append(min(typical_error(one, rewired) for one in models))
    if min(errors) < _BETTER * errors[0] and errors[0] > 2e-3 * robot.length:
        good = [k for k, error in enumerate(errors) if error <= 1.08 * min(errors)]
        best = min(good, key=lambda k: ways[k].changes)
        raise RequestError(
            f"A sign or the order of the tendons is wrong. The typical error falls from "
            f"{metres(errors[0])} to {metres(errors[best])} with {_words(robot, ways[best])}. "
            "Correct the robot's file, and calibrate again."
        )
