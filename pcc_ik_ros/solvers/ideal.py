"""The ideal robot that a reduction solves, and the way back from its chords to a state."""

from pcc_ik_ros.kinematics.algebra import IDENTITY, conjugate, multiply, rotate, vector_at
from pcc_ik_ros.kinematics.arc import arc_rotation, chord_angles
from pcc_ik_ros.kinematics.compiler import Struct, kernel
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA


@kernel
def middle(body: Struct, row: int, i: int) -> float:
    """The middle of a range; a fixed value comes back exactly."""
    return 0.5 * (body.low[row, i] + body.high[row, i])


@kernel
def varies(body: Struct, row: int, i: int) -> bool:
    return body.high[row, i] > body.low[row, i]


@kernel
def start_from_chords(body: Struct, work: Struct) -> None:
    """Write the next start from the chord directions (base frame) in `work.chords`."""
    state, rotation = work.starts[work.start_count], IDENTITY
    for i in range(body.count):
        chord = rotate(conjugate(rotation), vector_at(work.chords[i], 0))
        state[THETA, i], state[PHI, i] = chord_angles(chord)
        state[LENGTH, i], state[PASSIVE, i] = middle(body, LENGTH, i), middle(body, PASSIVE, i)
        rotation = multiply(rotation, arc_rotation(chord))
    state[FEED, 0] = middle(body, FEED, 0)
