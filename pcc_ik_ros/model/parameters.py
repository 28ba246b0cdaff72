"""The one table of parameters. It serves files, the node's descriptors and the reference page."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import Any

#: Most points in one path, and most obstacles in one set.
MAX_PATH_POINTS = 100_000
MAX_OBSTACLES = 10_000
#: A full turn would bring an arc's end back to its start.
MAX_BEND = 6.283

_TURN = 2 * math.pi
_FAR = 1e9
_TINY = 1e-9


class Kind(Enum):
    """What a parameter holds. Angles may also be given in degrees, as `<name>_deg`."""

    NUMBER = "a number"
    RANGE = "a number or [min, max]"
    INTEGER = "a whole number"
    NUMBERS = "a list of numbers"
    BOOLEAN = "true or false"
    TEXT = "text"
    NAMES = "a list of names"


@dataclass(frozen=True)
class Parameter:
    """One row of the table. `<name>` in `name` stands for a segment or an obstacle."""

    name: str
    kind: Kind
    default: Any
    description: str
    unit: str = ""
    low: float = -_FAR
    high: float = _FAR
    choices: tuple[str, ...] = ()
    required: bool = False
    read_only: bool = False

    @property
    def is_angle(self) -> bool:
        return self.unit == "rad"


_S = "segments.<name>."
_O = "obstacles.<name>."
_T = _S + "tendons."


def _sliding(prefix: str, what: str, name: str) -> tuple[Parameter, ...]:
    """The rows for the actuator of the feed or of a length."""
    prefix += "_actuator."
    return (
        Parameter(prefix + "name", Kind.TEXT, None, f"Joint that drives {what}. Unset: {name}."),
        Parameter(prefix + "gain", Kind.NUMBER, None, "Its units for a metre. Unset: 1."),
        Parameter(prefix + "zero", Kind.NUMBER, None, "Its value at 0 m. Unset: 0."),
        Parameter(prefix + "travel", Kind.NUMBERS, None, "Its [min, max], in its own units."),
    )


# fmt: off
TABLE = (
    Parameter("segment_names", Kind.NAMES, None, "The segments, from base to tip.",
              required=True, read_only=True),
    Parameter(_S + "length", Kind.RANGE, None, "Arc length; a range if the arc extends.",
              "m", _TINY, required=True),
    Parameter(_S + "passive_length", Kind.RANGE, 0.0, "Straight part before the arc.", "m", 0.0),
    Parameter(_S + "total_length_max", Kind.NUMBER, None, "Cap on passive part plus arc.",
              "m", _TINY),
    Parameter(_S + "theta_max", Kind.NUMBER, math.pi, "Largest bend.", "rad", -MAX_BEND, MAX_BEND),
    Parameter(_S + "theta_min", Kind.NUMBER, 0.0, "Smallest bend; a negative one bends backwards.",
              "rad", -MAX_BEND, MAX_BEND),
    Parameter(_S + "phi_min", Kind.NUMBER, None,
              "Start of the window of bend planes. Unset: the whole circle.", "rad", -_TURN, _TURN),
    Parameter(_S + "phi_max", Kind.NUMBER, None,
              "End of that window, counter-clockwise from its start.", "rad", -_TURN, _TURN),
    Parameter(_S + "phi_coupling", Kind.TEXT, "free",
              "lock_prev ties the bend plane to the previous segment's.",
              choices=("free", "lock_prev")),
    Parameter(_S + "phi_offset", Kind.NUMBER, 0.0, "Added to the previous plane under lock_prev.",
              "rad", -_TURN, _TURN),
    Parameter(_S + "radius", Kind.NUMBER, 0.0, "Body radius, for collisions and markers.",
              "m", 0.0),
    Parameter(_S + "tendons.count", Kind.INTEGER, 0, "Evenly spaced tendons that end here.",
              low=0, high=64),
    Parameter(_S + "tendons.radius", Kind.NUMBERS, None,
              "Their distance from the backbone: one value, or one for each.", "m", _TINY),
    Parameter(_S + "tendons.offset", Kind.NUMBER, 0.0, "Angle of the first tendon from the x axis.",
              "rad", -_TURN, _TURN),
    Parameter(_S + "tendons.angles", Kind.NUMBERS, None,
              "For an uneven layout: each tendon's angle, added to the offset.",
              "rad", -_TURN, _TURN),
    Parameter(_T + "names", Kind.NAMES, None,
              "The driver's joint for each. Unset: `<segment>_tendon_<k>`, from 1."),
    Parameter(_T + "gain", Kind.NUMBERS, None,
              "Actuator units for a metre of displacement: one value, or one for each. "
              "Negative if a positive value pulls. Unset: 1."),
    Parameter(_T + "zero", Kind.NUMBERS, None,
              "Actuator values with the robot straight: one, or one for each. Unset: 0."),
    Parameter(_T + "travel", Kind.NUMBERS, None,
              "[min, max] in actuator units: one pair, or one for each in a flat list."),
    Parameter(_T + "stiffness", Kind.NUMBER, None,
              "The arc's bending stiffness (N m/rad) over a tendon's (N/m). Unset: rigid tendons.",
              "m²", 1e-14),
    Parameter(_T + "pretension", Kind.NUMBER, None,
              "An elastic tendon's stretch with the robot straight; negative for slack.", "m"),
    *_sliding(_S + "length", "an arc that extends", "tendons, or `<segment>_length`"),
    *_sliding(_S + "passive_length", "a sliding tube", "tendons, or `<segment>_passive_length`"),
    Parameter("tip.length", Kind.NUMBER, 0.0, "Rigid tip after the last arc.", "m", 0.0),
    Parameter("tip.bevel_angle", Kind.NUMBER, 0.0, "The bevel is (sin a, 0, cos a) at the tip.",
              "rad", 0.0, math.pi / 2 + 1e-3),
    Parameter("feed", Kind.RANGE, 0.0, "Insertion of the base along z.", "m"),
    *_sliding("feed", "the feed", "`feed`"),
    Parameter("base_frame", Kind.TEXT, "base_link", "TF frame of the base.", read_only=True),
    Parameter("frame_prefix", Kind.TEXT, "", "Put before every frame name, the base's too.",
              read_only=True),
    Parameter("joint_prefix", Kind.TEXT, "", "Put before every joint name in ROS messages.",
              read_only=True),

    Parameter(_O + "type", Kind.TEXT, None, "Shape of a fixed obstacle, in the base frame.",
              choices=("sphere", "capsule", "box", "half_space", "mesh"), required=True),
    Parameter(_O + "center", Kind.NUMBERS, None, "Centre of a sphere or box.", "m"),
    Parameter(_O + "radius", Kind.NUMBER, None, "Radius of a sphere or capsule.", "m", _TINY),
    Parameter(_O + "start", Kind.NUMBERS, None, "One end of a capsule's axis.", "m"),
    Parameter(_O + "end", Kind.NUMBERS, None, "The other end.", "m"),
    Parameter(_O + "size", Kind.NUMBERS, None, "Edge lengths of a box.", "m", _TINY),
    Parameter(_O + "quaternion_xyzw", Kind.NUMBERS, None,
              "Orientation of a box or mesh. Unset: upright."),
    Parameter(_O + "point", Kind.NUMBERS, None, "A point on a half-space's surface.", "m"),
    Parameter(_O + "normal", Kind.NUMBERS, None, "That surface's normal, towards the free side."),

    Parameter(_O + "file", Kind.TEXT, None,
              "A mesh's STL, PLY or OBJ file, from the robot file's folder.", read_only=True),
    Parameter(_O + "scale", Kind.NUMBER, None, "Metres for each of its units. Unset: 1.",
              low=_TINY),
    Parameter(_O + "position", Kind.NUMBERS, None, "Where its origin is. Unset: at the base.", "m"),
    Parameter(_O + "free_side", Kind.TEXT, None, "Of a closed mesh. Unset: outside.",
              choices=("outside", "inside")),
    Parameter("cloud.radius", Kind.NUMBER, 0.0,
              "Of each point on ~/obstacle_cloud. 0: a hundredth of the robot's length.", "m", 0.0),
    Parameter("cloud.body_padding", Kind.NUMBER, 0.0,
              "Points that come this near to the measured body are taken for it, and left out. "
              "0: none are.",
              "m", 0.0),
    Parameter("cloud.max_age", Kind.NUMBER, 0.0,
              "Nothing is solved while no cloud has arrived for this long, or ever. 0: no limit.",
              "s", 0.0),
    Parameter("collision.margin", Kind.NUMBER, 0.0,
              "Solutions and motions keep this far from obstacles.", "m", 0.0),
    Parameter("collision.self", Kind.BOOLEAN, True, "Check the body against itself."),

    Parameter("solver.position_tolerance", Kind.NUMBER, 0.0,
              "Admits nearly reachable targets. 0: a thousandth of the robot's length.", "m", 0.0),
    Parameter("solver.orientation_tolerance", Kind.NUMBER, math.radians(0.5),
              "The same for orientation, tip axis or bevel.", "rad", 1e-14, math.pi),
    Parameter("solver.axis_angle", Kind.NUMBER, None,
              "Wanted angle between tip axis and contact normal. Unset: the bevel angle.",
              "rad", 0.0, math.pi),
    Parameter("solver.timeout", Kind.NUMBER, 0.0,
              "Time allowed for one target. 0: until the search ends by itself.", "s", 0.0),

    Parameter("path.goal", Kind.TEXT, "pose", "What of each pose on ~/via_points must be met.",
              choices=("pose", "position", "position_and_axis")),
    Parameter("path.method", Kind.TEXT, "optimal", "How branches are chosen.",
              choices=("optimal", "greedy")),
    Parameter("path.cost", Kind.TEXT, "bend", "Whose squared change is minimised.",
              choices=("bend", "tendon")),
    Parameter("path.step", Kind.NUMBER, 0.0,
              "Interpolate so that the tip moves at most this far a point. 0: off.", "m", 0.0),
    Parameter("path.angle_step", Kind.NUMBER, 0.0, "The same for turning. 0: off.",
              "rad", 0.0, math.pi),
    Parameter("path.max_jump", Kind.NUMBER, 0.0,
              "Largest distance between neighbouring configurations. 0: it follows the tip's move.",
              "rad", 0.0),
    Parameter("path.smoothing", Kind.NUMBER, 0.0,
              "Via-points may be moved this far, to smooth a rounded or noisy path. 0: off.",
              "m", 0.0),
    Parameter("path.angle_smoothing", Kind.NUMBER, 0.0,
              "The same for their orientations or normals. 0: off.", "rad", 0.0, 1.0),
    Parameter("path.on_surface", Kind.BOOLEAN, False,
              "Contacts follow the nearest obstacle's surface, and take its normals."),
    Parameter("path.paced", Kind.BOOLEAN, False,
              "Publish each path point at its time, by the node's clock."),

    Parameter("limits.bend_velocity", Kind.NUMBER, 1.0, "For each bend joint.", "rad/s", _TINY),
    Parameter("limits.bend_acceleration", Kind.NUMBER, 2.0, "For each bend joint.",
              "rad/s²", _TINY),
    Parameter("limits.linear_velocity", Kind.NUMBER, 0.0,
              "For feed and lengths. 0: a fifth of the robot's length a second.", "m/s", 0.0),
    Parameter("limits.linear_acceleration", Kind.NUMBER, 0.0,
              "For feed and lengths. 0: twice the velocity limit a second.", "m/s²", 0.0),
    Parameter("limits.tendon_velocity", Kind.NUMBER, 0.0, "For each tendon. 0: no limit.",
              "m/s", 0.0),
    Parameter("limits.tendon_acceleration", Kind.NUMBER, 0.0, "For each tendon. 0: no limit.",
              "m/s²", 0.0),
    Parameter("limits.batch_size", Kind.INTEGER, 10_000, "Most targets in one batch service call.",
              low=1, high=1_000_000),

    Parameter("follow", Kind.TEXT, "solutions",
              "What TF and the markers show. With joint_states, paths start there too.",
              choices=("solutions", "joint_states")),
    Parameter("joint_states_max_age", Kind.NUMBER, 1.0,
              "No path starts from a measured state that is older.", "s", 1e-3),
    Parameter("servo.goal", Kind.TEXT, "position", "What of a twist or pose the servo follows.",
              choices=("pose", "position", "position_and_axis", "contact")),
    Parameter("servo.rate", Kind.NUMBER, 100.0, "Commands a second.", "Hz", 10.0, 1000.0,
              read_only=True),
    Parameter("servo.gain", Kind.NUMBER, 5.0, "Tip speed for each unit of error to a pose.",
              "1/s", 0.01, 100.0),
    Parameter("servo.timeout", Kind.NUMBER, 0.2,
              "An older twist, pose, state or measured tip stops the servo.", "s", 1e-3, 10.0),
    Parameter("servo.max_lag", Kind.NUMBER, 0.5,
              "The servo stops if an actuator is further from its command than this much bend, "
              "or a tenth as many robot lengths.", "rad", 1e-3, MAX_BEND),
    Parameter("servo.correction_time", Kind.NUMBER, 0.5,
              "Time constant with which the measured tip corrects the model. Keep it above "
              "three times the tracker's and driver's delay.", "s", 0.02),
    Parameter("servo.max_correction", Kind.NUMBER, 0.0,
              "Bound on that correction. 0: 15% of the robot's length.", "m", 0.0),
    Parameter("servo.max_angle_correction", Kind.NUMBER, 0.4,
              "The same for the orientation. 0: only positions are measured.", "rad", 0.0, 1.0),
    Parameter("servo.max_tip_jump", Kind.NUMBER, 0.0,
              "A larger jump of the measured tip stops the servo. 0: 4% of the robot's length.",
              "m", 0.0),
    Parameter("tf_timeout", Kind.NUMBER, 0.2,
              "How long a request may wait for a transform. Other callers do not wait.",
              "s", 0.0, 10.0),
    Parameter("tf_max_age", Kind.NUMBER, 0.0,
              "The latest transform is a FRAME_ERROR once it is older than this. 0: never.",
              "s", 0.0),
    Parameter("obstacles_latched", Kind.BOOLEAN, False,
              "Subscribe to ~/obstacles as transient local, and solve nothing until a set arrives.",
              read_only=True),
    Parameter("introspection", Kind.TEXT, "disabled",
              "Service events to publish; contents lets a bag record calls.",
              choices=("disabled", "metadata", "contents")),
    Parameter("display.rate", Kind.NUMBER, 20.0, "Most redraws of TF and markers a second.",
              "Hz", 1.0, 200.0),
    Parameter("display.alternatives", Kind.INTEGER, 8, "Most other solutions drawn.",
              low=0, high=64),
    Parameter("publish_description", Kind.BOOLEAN, False,
              "Publish the robot's URDF on robot_description, and its links' frames."),
    Parameter("link_frames", Kind.BOOLEAN, False,
              "Publish those frames even while no node publishes robot_description."),
    Parameter("dexterity.samples", Kind.INTEGER, 0,
              "Samples for the map on ~/dexterity. 0: no map.", low=0, high=1_000_000_000),
    Parameter("dexterity.cells", Kind.INTEGER, 24, "Voxels along that map's longest side.",
              low=1, high=128),
    Parameter("dexterity.cut", Kind.TEXT, "half",
              "What is cut away to show the robot: y > 0, or only where x > 0 too.",
              choices=("half", "quarter", "none")),
    Parameter("dexterity.threshold", Kind.NUMBER, 0.0,
              "Voxels below this share of the largest value are left out.", low=0.0, high=1.0),
)
# fmt: on

BY_NAME = {parameter.name: parameter for parameter in TABLE}


def reference_table() -> str:
    """The table as Markdown, for docs/parameters.md."""
    lines = ["| Name | Value | Default | Meaning |", "|---|---|---|---|"]
    for row in TABLE:
        value = ", ".join(f"`{word}`" for word in row.choices) or row.kind.value
        value += f", in {row.unit}" * bool(row.unit)
        if row.high < _FAR or row.kind is Kind.INTEGER:
            value += f", from {row.low:.4g} to {row.high:.4g}"
        default = (
            f"{row.default:.4g}" if isinstance(row.default, float) else str(row.default).lower()
        )
        default = (
            "required" if row.required else {"none": "unset", "": "empty"}.get(default, default)
        )
        meaning = row.description + " Read-only." * row.read_only
        lines.append(f"| `{row.name}` | {value} | {default} | {meaning} |")
    return "\n".join(lines) + "\n"
