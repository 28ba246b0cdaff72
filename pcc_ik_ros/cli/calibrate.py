"""pcc-ik calibrate."""

from pathlib import Path
from typing import TYPE_CHECKING

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import Arguments, Commands
from pcc_ik_ros.model.errors import RequestError

if TYPE_CHECKING:
    from pcc_ik_ros.api import Calibration, Robot
    from pcc_ik_ros.model.arguments import Array


def register(commands: Commands) -> None:
    parser = options.add_command(
        commands,
        "calibrate",
        run,
        "fit a robot file to recorded actuator values and tracked tips",
        "--robot nominal.yaml --measurements recording.csv --output calibrated.yaml",
    )
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "--measurements",
        metavar="FILE",
        help="a bag, or a table with each actuator's name, x, y, z and perhaps qx, qy, qz, qw",
    )
    source.add_argument(
        "--propose", type=options.count, metavar="N", help="instead, write N poses to record"
    )
    parser.add_argument(
        "--output", required=True, metavar="FILE", help="the new .yaml; for --propose, a .csv"
    )
    parser.add_argument(
        "--validate", metavar="FILE", help="report the errors on this, not on a held-out fifth"
    )
    parser.add_argument("--tip-topic", metavar="TOPIC", help="in a bag that has several")
    options.add_table_options(parser, placed=False)
    options.add_outputs(parser, files=False)


def run(arguments: Arguments) -> int:
    from pcc_ik_ros.api import actuator_names, calibrate, propose_poses, save_robot
    from pcc_ik_ros.cli import output
    from pcc_ik_ros.model.drive import check_driven

    proposes = arguments.propose is not None
    output.check_destinations(arguments, (".csv",) if proposes else (".yaml", ".yml"))
    check_driven(robot := options.read_robot(arguments))
    if proposes:
        poses = propose_poses(robot, arguments.propose)
        output.write_csv(arguments.output, actuator_names(robot), poses.tolist())
        output.print_facts(arguments, {"poses": len(poses), "output": arguments.output})
        return 0
    values, tips, lag = _read(arguments, robot, arguments.measurements)
    unseen = _read(arguments, robot, arguments.validate)[:2] if arguments.validate else None
    found = calibrate(robot, values, tips, validation=unseen)
    lines = _report(found, lag, arguments.validate)
    save_robot(arguments.output, found.robot, ["Calibrated by pcc-ik, in metres.", *lines])
    path, arguments.output = arguments.output, None
    output.deliver(arguments, None, lambda: ([], []), lambda plots: plots.plot_calibration(found))
    if arguments.json:
        names = (
            "base_in_tracker",
            "fitted",
            "undetermined",
            "points",
            "lost",
            "idle",
            "outliers",
            "warnings",
        )
        facts = {name: getattr(found, name) for name in names}
        facts |= {"before": found.before._asdict(), "after": found.after._asdict(), "lag": lag}
        print(output.as_json(facts | {"elastic": bool(found.robot.elasticity), "output": path}))
    else:
        print(*lines, f"{len(found.fitted)} values were fitted; the robot is in {path}.", sep="\n")
    return 0


def _read(arguments: Arguments, robot: "Robot", path: str) -> tuple["Array", "Array", float | None]:
    """Actuator values, tips with NaN where they were lost, and for a bag the tips' lag."""
    import numpy as np

    from pcc_ik_ros.api import actuator_names, read_targets
    from pcc_ik_ros.files.headings import UNITS, unit_named
    from pcc_ik_ros.model.arguments import choice

    if Path(path).is_dir() or Path(path).suffix.lower() in (".mcap", ".db3"):
        from pcc_ik_ros.actuation.calibration.lag import find_lag, paired
        from pcc_ik_ros.ros.bags.measurements import read_streams

        actuators, seen, lost = read_streams(path, robot, arguments.tip_topic)
        seen.rows[:, :3] /= UNITS[
            choice("--units", unit_named(arguments.units or "m"), tuple(UNITS))
        ]
        lag = find_lag(robot, actuators, seen)
        both = paired(actuators, seen, lag)
        values, tips = (np.pad(one, ((0, lost), (0, 0)), constant_values=np.nan) for one in both)
        return values, tips, lag
    if arguments.tip_topic:
        raise RequestError("--tip-topic is for a bag; in a table, choose a body with --columns.")
    table = read_targets(
        path,
        "pose",
        "position",
        columns=",".join(arguments.columns),
        units=arguments.units,
        sheet=arguments.sheet,
        frame_pose=(0, 0, 0, 0, 0, 0, 1),
        others=actuator_names(robot),
    )
    bad = {k: fault for k, fault in table.faults.items() if "lost marker" not in fault}
    options.note(*table.notes, *(f"Left out: {fault}" for fault in options.first_faults(bad)))
    return table.others, table.rows[:, : 7 if table.goal == "pose" else 3], None


def _report(found: "Calibration", lag: float | None, validation: str | None) -> list[str]:
    import textwrap

    from scipy.spatial.transform import Rotation

    from pcc_ik_ros.model.results import metres

    lines = [
        f"{found.points} points; {found.lost} lost, and {found.outliers} set aside as outliers."
    ]
    lines += [f"{found.idle} more were left out: the robot stood still."] * bool(found.idle)
    lines += [f"The tips lag by {lag:.3f} s."] if lag is not None else []
    lines.append(
        f"Tip error on {len(found.tips)} points {'of ' + validation if validation else 'held out'}:"
    )
    for name, one in (("before", found.before), ("after", found.after)):
        plain = f" ({metres(one.rms_without_outliers)} without outliers)" * (
            one.rms_without_outliers < one.rms
        )
        lines.append(
            f"  {name:<6}  RMS {metres(one.rms)}{plain}, median {metres(one.median)}, 95% within "
            f"{metres(one.p95)}"
        )
    pose = [
        *found.base_in_tracker[:3, 3],
        *Rotation.from_matrix(found.base_in_tracker[:3, :3]).as_quat(),
    ]
    lines.append(f"The tendons are {'elastic' if found.robot.elasticity else 'rigid'}.")
    lines.append("The base in the tracker's frame (x y z qx qy qz qw):")
    lines.append("  " + " ".join(f"{value:.6f}" for value in pose))
    if found.undetermined:
        names = ", ".join(name.removeprefix("segments.") for name in found.undetermined)
        lines += textwrap.wrap(f"The data cannot determine these, which stay nominal: {names}.", 98)
    return lines + found.warnings
