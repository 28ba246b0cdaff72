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
    options.add_shape(parser)
    parser.add_argument(
        "--actuators",
        type=float,
        nargs="+",
        metavar="V",
        help="in place of the shape: each actuator's value, in the order that `check` lists",
    )
    parser.add_argument("--degrees", action="store_true", help="theta and phi are in degrees")
    options.add_outputs(parser, files=False)


def run(arguments: Arguments) -> int:
    import dataclasses

    import numpy as np

    from pcc_ik_ros.actuation.convert import from_actuators, to_actuators
    from pcc_ik_ros.cli import output, words
    from pcc_ik_ros.collision.verdict import verdict
    from pcc_ik_ros.kinematics.forward import forward_kinematics
    from pcc_ik_ros.kinematics.travel import beyond_travel
    from pcc_ik_ros.model.drive import actuator_names, describes_actuators
    from pcc_ik_ros.model.errors import RequestError
    from pcc_ik_ros.model.joints import joint_names
    from pcc_ik_ros.model.results import Status, actuator_words, metres

    output.check_destinations(arguments)
    robot, configuration = options.read_robot(arguments), options.read_shape(arguments)
    if bool(arguments.actuators) == (configuration is not None):
        raise RequestError("Give either --theta and --phi, or --actuators.")
    configuration = configuration or from_actuators(robot, arguments.actuators)
    if arguments.degrees and not arguments.actuators:
        configuration.theta, configuration.phi = (
            np.radians(configuration.theta),
            np.radians(configuration.phi),
        )
    shape = forward_kinematics(robot, configuration)
    status, message, clearance = verdict(robot, configuration, robot.obstacles)
    values = np.array(arguments.actuators or to_actuators(robot, configuration))
    # Redundant tendons can give one shape with other values than we would command.
    if beyond := beyond_travel(robot, values):
        status, message = Status.OUT_OF_LIMITS, f"The configuration has {' and '.join(beyond)}."
    facts = {"status": status.name, "message": message, "clearance": clearance}
    for name in ("position", "quaternion_xyzw", "bevel", "tendon_displacements"):
        facts[name] = getattr(shape, name)
    if arguments.json:
        facts["frames"] = {name: frame._asdict() for name, frame in shape.frames.items()}
        facts |= {
            "backbone": shape.backbone,
            "joint_names": joint_names(robot),
            "jacobian": shape.jacobian,
            "configuration": dataclasses.asdict(configuration),
            "actuator_names": actuator_names(robot),
            "actuator_positions": values,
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
            "actuators": actuator_words(robot, values) * describes_actuators(robot),
        }
        print(f"{status.name}. {message}")
        output.print_facts(arguments, {name: text for name, text in lines.items() if text})
    return int(status != Status.OK)
