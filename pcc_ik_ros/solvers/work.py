"""The memory that one thread's solver works in, and the codes stored there."""

from typing import Any

from pcc_ik_ros.kinematics.chain import ARC_WIDTH
from pcc_ik_ros.kinematics.compiler import Struct, kernel, new_struct
from pcc_ik_ros.kinematics.limits import MAX_SEGMENTS
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, STATE_ROWS

#: Goals, in the order of their codes.
GOALS = ("pose", "position", "position_and_axis", "contact")
POSE, POSITION, POSITION_AND_AXIS, CONTACT = range(4)
#: The equations that each goal sets.
EQUATIONS = (6, 3, 5, 5)

#: An error below this (robot lengths, radians) is exact. Most answers are near 1e-15.
EXACT = 2e-10
#: The most solutions of one target.
MAX_SOLUTIONS = 32
MAX_STARTS = 400
MAX_VARIABLES = 4 * MAX_SEGMENTS + 1
#: Six goal equations, a length cap for each segment, and the clearance.
MAX_ROWS = 6 + MAX_SEGMENTS + 1
MAX_KNOTS = 200
MAX_ROOTS = 48
MAX_LOOPS = 6
LOOP_POINTS = 128

# Named states in `work.states`.
CURRENT, TRIAL, PROBE, FOUND, SEED, CLOSEST, BEFORE_STEP = range(7)

_STATE = (STATE_ROWS, MAX_SEGMENTS)


def new_work() -> Any:
    """A boxed struct; one thread may use it at a time."""
    return new_struct(
        {
            # The query. `aim` is a quaternion, or a direction in its first three places.
            "goal": "i8",
            "point": ("f8", 3),
            "aim": ("f8", 4),
            "position_tolerance": "f8",
            "orientation_tolerance": "f8",
            "margin": "f8",
            "wanted": "i8",
            "seeded": "?",
            "deadline": "f8",
            "timespec": ("i8", 2),
            "states": ("f8", (7, *_STATE)),
            # The latest evaluation.
            "arcs": ("f8", (MAX_SEGMENTS, ARC_WIDTH)),
            "tip": ("f8", 7),
            "position_error": "f8",
            "angle_error": "f8",
            "angle_weight": "f8",
            "values": ("f8", MAX_ROWS),
            "avoid": "?",
            "near_obstacle": "i8",
            "near_part": "i8",
            "near_fraction": "f8",
            "other_part": "i8",
            "other_fraction": "f8",
            # The linear model and its step.
            "equations": "i8",
            "rows": "i8",
            "variables": "i8",
            "variable_row": ("i8", MAX_VARIABLES),
            "variable_segment": ("i8", MAX_VARIABLES),
            "residual": ("f8", MAX_ROWS),
            "jacobian": ("f8", (MAX_VARIABLES, MAX_ROWS)),
            "least": ("f8", MAX_VARIABLES),
            "most": ("f8", MAX_VARIABLES),
            "pull": ("f8", MAX_VARIABLES),
            "wish": ("f8", MAX_VARIABLES),
            "step": ("f8", MAX_VARIABLES),
            "gradient": ("f8", MAX_VARIABLES),
            "clamped": ("u1", MAX_VARIABLES),
            "held": ("u1", MAX_VARIABLES),
            "active": ("u1", MAX_ROWS),
            "row_held": ("u1", MAX_ROWS),
            "gram": ("f8", (MAX_ROWS, MAX_ROWS)),
            "multipliers": ("f8", MAX_ROWS),
            # What a reduction proposes; `slack` is how far off each start may be.
            "start_count": "i8",
            "starts": ("f8", (MAX_STARTS, *_STATE)),
            "slack": ("f8", MAX_STARTS),
            "family": "?",
            "complete": "?",
            # The solutions so far. A key holds what they are ranked by.
            "count": "i8",
            "exact_count": "i8",
            "free_count": "i8",
            "pool": ("f8", (MAX_SOLUTIONS + 1, *_STATE)),
            "keys": ("f8", (MAX_SOLUTIONS + 1, 5)),
            "clearance": ("f8", MAX_SOLUTIONS + 1),
            "obstacle": ("i8", MAX_SOLUTIONS + 1),
            "order": ("i8", MAX_SOLUTIONS + 1),
            "closest": "f8",
            "axis_angle": "f8",
            # Root finding and the reductions.
            "knots": ("f8", MAX_KNOTS),
            "knot_values": ("f8", (MAX_KNOTS, 2)),
            "stack": ("f8", (64, 6)),
            "roots": ("f8", MAX_ROOTS),
            "reduced": ("f8", 7),
            "curve": ("f8", 12),
            "loops": ("f8", (2, MAX_LOOPS, 2)),
            "loop": ("f8", 4),
            "sign": "f8",
            "ambiguous": "?",
            "chords": ("f8", (3, 3)),
            "rings": ("f8", (2, LOOP_POINTS, 8)),
            "samples": ("f8", (MAX_KNOTS, 2)),
        }
    )


@kernel
def copy_state(body: Struct, source: Array, target: Array) -> None:
    for row in range(FEED):
        for i in range(body.count):
            target[row, i] = source[row, i]
    target[FEED, 0] = source[FEED, 0]


@kernel
def keep_start(work: Struct, slack: float) -> None:
    """Keep the state just written to `starts[start_count]`. The last place stays a spare."""
    if work.start_count < MAX_STARTS - 1:
        work.slack[work.start_count] = slack
        work.start_count += 1
    else:
        work.complete = False
