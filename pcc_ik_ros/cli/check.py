"""pcc-ik check."""

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import Arguments, Commands


def register(commands: Commands) -> None:
    summary = "validate a robot file, and show its reach, freedoms and solvers"
    options.add_json(options.add_command(commands, "check", run, summary, "--robot my_robot.yaml"))


def run(arguments: Arguments) -> int:
    import math
    import sys

    from pcc_ik_ros.cli import words
    from pcc_ik_ros.cli.output import print_facts
    from pcc_ik_ros.collision.plausibility import doubts
    from pcc_ik_ros.model.drive import actuator_names
    from pcc_ik_ros.model.goals import GOALS
    from pcc_ik_ros.model.joints import joint_names
    from pcc_ik_ros.model.results import metres
    from pcc_ik_ros.solvers.selection import freedoms, solver_for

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
    solvers = {f"solver_for_{name}": solver_for(robot, code) for code, name in enumerate(GOALS)}
    obstacles, found = [obstacle.label for obstacle in robot.obstacles], doubts(robot)
    if arguments.json:
        facts = {
            "segments": segments,
            "tip": {"length": robot.tip_length, "bevel_deg": math.degrees(robot.bevel_angle)},
            "feed": robot.feed,
            "length": robot.length,
            "reach": robot.length + robot.feed.high,
            "freedoms": freedoms(robot),
            "joints": joint_names(robot),
            "actuators": actuator_names(robot),
            "obstacles": obstacles,
            **solvers,
            "warnings": found,
        }
    else:
        facts = {
            **{f"segment {one.name}": words.segment(one) for one in robot.segments},
            "tip": f"{metres(robot.tip_length)}, bevel {words.degrees(robot.bevel_angle)}",
            "feed": words.lengths(robot.feed),
            "length": metres(robot.length),
            "reach": metres(robot.length + robot.feed.high),
            "freedoms": freedoms(robot),
            "joints": ", ".join(joint_names(robot)),
            "actuators": ", ".join(actuator_names(robot)) or "none",
            "obstacles": ", ".join(map(words.obstacle, robot.obstacles)) or "none",
            **{name.replace("_", " ", 2): text for name, text in solvers.items()},
        }
    print_facts(arguments, facts, as_named=True)
    for doubt in found:
        print(f"pcc-ik: warning: {doubt}", file=sys.stderr)
    return 0
