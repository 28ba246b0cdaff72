"""pcc-ik check."""

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import Arguments, Commands


def register(commands: Commands) -> None:
    summary = "validate a robot file, and show its reach, freedoms and solvers"
    options.add_json(options.add_command(commands, "check", run, summary, "--robot my_robot.yaml"))


def run(arguments: Arguments) -> int:
    import math
    import sys

    from pcc_ik_ros.cli.output import print_facts
    from pcc_ik_ros.collision.plausibility import doubts
    from pcc_ik_ros.model.joints import joint_names
    from pcc_ik_ros.solvers.selection import freedoms, solver_for
    from pcc_ik_ros.solvers.work import GOALS

    robot = options.read_robot(arguments)
    segments = {
        segment.name: {
            "length": segment.length,
            "passive_length": segment.passive_length,
            "theta_deg": [math.degrees(end) for end in segment.theta],
            "phi_deg": [math.degrees(segment.window.start), math.degrees(sum(segment.window))],
            "locked": segment.locked,
            "radius": segment.radius,
            "tendons": len(segment.tendons),
        }
        for segment in robot.segments
    }
    facts = {
        **(
            {"segments": segments}
            if arguments.json
            else {f"segment {k}": v for k, v in segments.items()}
        ),
        "tip": {"length": robot.tip_length, "bevel_deg": math.degrees(robot.bevel_angle)},
        "feed": robot.feed,
        "length": robot.length,
        "reach": robot.length + robot.feed.high,
        "freedoms": freedoms(robot),
        "joints": joint_names(robot),
        "obstacles": [obstacle.label for obstacle in robot.obstacles],
        **{f"solver_for_{name}": solver_for(robot, code) for code, name in enumerate(GOALS)},
    }
    found = doubts(robot)
    print_facts(arguments, facts | ({"warnings": found} if arguments.json else {}))
    for doubt in found:
        print(f"pcc-ik: warning: {doubt}", file=sys.stderr)
    return 0
