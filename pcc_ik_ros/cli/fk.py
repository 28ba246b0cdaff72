"""pcc-ik fk."""

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import Arguments, Commands


def register(commands: Commands) -> None:
    parser = options.add_command(
        commands,
        "fk",
        run,
        "find where a configuration puts the tip",
        "--robot arm --theta 1 0.5 0 --phi 0 2 0",
    )
    options.add_shape(parser, required=True)
    parser.add_argument("--degrees", action="store_true", help="theta and phi are in degrees")
    options.add_outputs(parser, files=False)


def run(arguments: Arguments) -> int:
    import numpy as np

    from pcc_ik_ros.cli import output, words
    from pcc_ik_ros.collision.verdict import verdict
    from pcc_ik_ros.kinematics.forward import forward_kinematics
    from pcc_ik_ros.model.joints import joint_names
    from pcc_ik_ros.model.results import Status, metres

    output.check_destinations(arguments)
    robot, configuration = options.read_robot(arguments), options.read_shape(arguments)
    assert configuration is not None
    if arguments.degrees:
        configuration.theta, configuration.phi = (
            np.radians(configuration.theta),
            np.radians(configuration.phi),
        )
    shape = forward_kinematics(robot, configuration)
    status, message, clearance = verdict(robot, configuration, robot.obstacles)
    facts = {"status": status.name, "message": message, "clearance": clearance}
    for name in ("position", "quaternion_xyzw", "bevel", "tendon_displacements"):
        facts[name] = getattr(shape, name)
    if arguments.json:
        facts["frames"] = {name: frame._asdict() for name, frame in shape.frames.items()}
        facts |= {
            "backbone": shape.backbone,
            "joint_names": joint_names(robot),
            "jacobian": shape.jacobian,
        }
    output.deliver(
        arguments,
        None,
        lambda: ([], []),
        lambda plots: plots.plot_configuration(robot, configuration),
    )
    if arguments.json:
        print(output.as_json(facts))
    else:
        lines = {
            "position": words.point(shape.position),
            "quaternion": words.direction(shape.quaternion_xyzw),
            "bevel": words.direction(shape.bevel),
            "clearance": metres(clearance) if np.isfinite(clearance) else "",
            "tendons": "  ".join(metres(round(one, 9) + 0) for one in shape.tendon_displacements),
        }
        print(f"{status.name}. {message}")
        output.print_facts(arguments, {name: text for name, text in lines.items() if text})
    return int(status != Status.OK)
