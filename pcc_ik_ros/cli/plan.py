"""pcc-ik plan."""

from typing import TYPE_CHECKING

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import Arguments, Commands
from pcc_ik_ros.model.errors import FileError, RequestError

if TYPE_CHECKING:
    from pcc_ik_ros.api import Plan, Robot
    from pcc_ik_ros.cli.output import Table
    from pcc_ik_ros.model.arguments import Array

_MOST_LINES = 40


def register(commands: Commands) -> None:
    parser = options.add_command(
        commands,
        "plan",
        run,
        "turn via-points into a timed motion",
        "--robot arm --via-points path.csv --plot path.png",
    )
    parser.add_argument(
        "--via-points",
        "--targets",
        dest="targets",
        required=True,
        metavar="FILE",
        help="a table with x, y, z and either qx, qy, qz, qw or nx, ny, nz",
    )
    parser.add_argument(
        "--goal", choices=(*options.POSE_GOALS, "contact"), help="default: by the columns"
    )
    options.add_on_surface(parser)
    group = parser.add_argument_group("path options (default: the robot's parameters)")
    group.add_argument("--method", choices=("optimal", "greedy"), help="how branches are chosen")
    group.add_argument(
        "--cost", choices=("bend", "tendon"), help="whose squared change is minimised"
    )
    for name, unit, text in (
        ("step", "M", "interpolate so that the tip moves at most this far a point"),
        ("angle-step", "RAD", "the same for turning"),
        ("max-jump", "RAD", "largest distance between neighbouring configurations"),
        ("smoothing", "M", "via-points may be moved this far, to smooth a rough path"),
        ("angle-smoothing", "RAD", "the same for their orientations or normals"),
    ):
        group.add_argument(f"--{name}", type=float, default=0.0, metavar=unit, help=text)
    options.add_solver_options(parser, "where the robot starts")
    options.add_table_options(parser)
    options.add_outputs(parser)


def run(arguments: Arguments) -> int:
    from pcc_ik_ros.cli import output
    from pcc_ik_ros.cli.progress import progress_bar
    from pcc_ik_ros.model.goals import GOALS
    from pcc_ik_ros.planning.plan import plan_targets
    from pcc_ik_ros.planning.settings import AMOUNTS, path_settings
    from pcc_ik_ros.solvers.query import make_query

    output.check_destinations(arguments)
    robot = options.read_robot(arguments)
    goals = [arguments.goal] if arguments.goal else [robot.parameters["path.goal"], "contact"]
    if goals == ["position", "contact"]:
        goals.pop()
    if arguments.on_surface and arguments.goal not in (None, "contact"):
        raise RequestError("--on-surface makes contacts; leave --goal out.")
    table = options.read_table(arguments, robot, *(["position"] if arguments.on_surface else goals))
    if table.faults:
        raise FileError("\n".join(options.first_faults(table.faults)))
    goal, targets = "contact" if arguments.on_surface else table.goal, table.rows
    query = make_query(robot, GOALS.index(goal), options.read_solver_options(arguments))
    amounts = {name: getattr(arguments, name) for name in AMOUNTS}
    settings = path_settings(robot, arguments.method, arguments.cost, **amounts)
    settings = settings._replace(on_surface=settings.on_surface or arguments.on_surface)
    with progress_bar(
        None if arguments.step or arguments.angle_step else len(targets), "points"
    ) as advance:
        plan = plan_targets(query, targets, settings, advance)
    return report(arguments, robot, plan, targets[:, :3])


def report(arguments: Arguments, robot: "Robot", plan: "Plan", vias: "Array | None") -> int:
    """Save and print a plan, and return the exit code."""
    from pcc_ik_ros.cli import output
    from pcc_ik_ros.model.drive import describes_actuators
    from pcc_ik_ros.model.results import Status

    output.deliver(
        arguments,
        plan,
        lambda: _table(robot, plan),
        lambda plots: plots.plot_path(robot, plan, vias),
    )
    if arguments.json:
        facts = vars(plan) | {
            "status": plan.status.name,
            "solutions": list(map(output.solution_facts, plan.solutions)),
        }
        print(output.as_json(facts))
    else:
        _print_text(plan, describes_actuators(robot))
    return int(plan.status != Status.OK)


def _table(robot: "Robot", plan: "Plan") -> "Table":
    import numpy as np

    from pcc_ik_ros.cli.output import actuator_header, tendon_names

    header = ["time", *plan.joint_names, *(f"{name}_velocity" for name in plan.joint_names)]
    columns = [plan.times, plan.joint_positions, plan.joint_velocities, plan.tendon_displacements]
    header += tendon_names(robot)
    if names := actuator_header(robot, header):
        header += [*names, *(f"{name}_velocity" for name in names)]
        columns += [plan.actuator_positions, plan.actuator_velocities]
    return header, np.column_stack(columns).tolist()


def _print_text(plan: "Plan", as_actuators: bool) -> None:
    print(f"{plan.status.name}. {plan.message}")
    positions = plan.actuator_positions if as_actuators else plan.joint_positions
    count = len(plan.times)
    names = ("point", "time (s)", *(plan.actuator_names if as_actuators else plan.joint_names))
    widths = [max(len(name), 8) for name in names]
    if count:
        print("  ".join(map(str.rjust, names, widths)))
    stride = -(-count // _MOST_LINES) or 1
    for k in sorted({*range(0, count, stride), count - 1} - {-1}):
        cells = [
            str(k),
            f"{plan.times[k]:.3f}",
            *(f"{value:.5f}" for value in positions[k]),
        ]
        print("  ".join(map(str.rjust, cells, widths)))
    if stride > 1:
        print(f"One point in {stride} is shown; --output and --json have all.")
