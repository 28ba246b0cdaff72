"""Whether a target fails only because its numbers were rounded."""

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.goals import CONTACT, POSITION
from pcc_ik_ros.model.results import ORIENTATION_ERROR, POSITION_ERROR, Status
from pcc_ik_ros.solvers.query import Query, run_one
from pcc_ik_ros.solvers.relaxed import until

#: Coarser steps, in robot lengths and radians, are round numbers and not rounded ones.
_COARSEST, _COARSEST_TURN = 0.03, 0.03


def _step(values: list[float]) -> float:
    """The last decimal place that they use, down to the seventh; else 0."""
    for step in (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0):
        if any(abs(value / step - round(value / step)) > 1e-4 for value in values):
            return 0.1 * step * (step > 1e-7)
    return 1.0


def _up(value: float) -> float:
    """To two digits, with a little to spare."""
    return float(f"{1.1 * value:.2g}")


def rounding_advice(query: Query, target: Array, deadline: float) -> str:
    """A sentence with the tolerances that admit the target, if rounding explains them."""
    settings, row = query.settings, target[0].tolist()
    shift, turn = _step(row[:3]), 0.0 if query.goal == POSITION else _step(row[3:])
    shift = 0.87 * shift * (shift <= _COARSEST * query.robot.length)
    turn = (0.87 if query.goal == CONTACT else 2.0) * turn * (turn <= _COARSEST_TURN)
    given = settings.position_tolerance, settings.orientation_tolerance
    if shift <= given[0] and turn <= given[1]:
        return ""

    def solved(position: float, angle: float) -> Array | None:
        wider = query.changed(position_tolerance=position, orientation_tolerance=angle, wanted=1)
        summary, rows = run_one(until(wider, deadline), target)
        return rows[0] if summary.status == Status.OK else None

    widest = max(_up(shift), given[0]), max(_up(turn), given[1])
    if (found := solved(*widest)) is None:
        return ""
    errors = found[POSITION_ERROR], found[ORIENTATION_ERROR]
    needed = [own if error <= own else _up(error) for own, error in zip(given, errors, strict=True)]
    needed = needed if solved(*needed) is not None else list(widest)
    cures = [
        f"{name} of {value:g} {unit}"
        for name, unit, value, own in zip(
            ("a position_tolerance", "an orientation_tolerance"),
            ("m", "rad"),
            needed,
            given,
            strict=True,
        )
        if value > own
    ]
    return f" The target looks rounded: {' and '.join(cures)} admits it." if cures else ""
