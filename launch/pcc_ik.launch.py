"""The node for any robot, and on request RViz and a recorder."""

import os
import shutil
import tempfile
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnShutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext, LaunchDescription

SWITCH = ["true", "false", "True", "False"]


def nodes(context: LaunchContext) -> list[Action]:
    def argument(name: str) -> str:
        return str(LaunchConfiguration(name).perform(context))

    # What is left at its default here is left to the robot's file.
    clock = {"use_sim_time": True} if argument("use_sim_time").lower() == "true" else {}
    prefix = argument("frame_prefix")
    overrides = {
        name: ParameterValue(argument(name), value_type=str)
        for name in ("frame_prefix", "joint_prefix", "follow")
        if argument(name)
    }
    if argument("publish_description").lower() == "true":
        overrides["publish_description"] = True
    is_local = argument("local").lower() == "true"
    flags = ["--local"] * is_local + ["--await-recorder"] * bool(argument("record"))
    actions = (
        recorder(argument("record"), argument("namespace"), is_local) if argument("record") else []
    )
    actions += [
        Node(
            package="pcc_ik_ros",
            executable="pcc_ik_node",
            namespace=argument("namespace"),
            arguments=["--robot", argument("robot"), *flags],
            parameters=[clock | overrides] if clock or overrides else None,
            output="screen",
        )
    ]
    own = os.path.expanduser(argument("rviz_config"))
    if own or argument("rviz").lower() == "true":
        file = own
        if not own:
            file = os.path.join(folder := tempfile.mkdtemp(prefix="pcc_ik_"), "pcc_ik.rviz")
            forget = OnShutdown(on_shutdown=lambda *_: shutil.rmtree(folder, True))
            actions.append(RegisterEventHandler(forget))
        if not os.path.exists(file):
            write_rviz_file(file, argument("robot"), argument("namespace"), prefix)
        actions.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=argument("namespace"),
                arguments=["-d", file],
                parameters=[clock] if clock else None,
            )
        )
    return actions


def recorder(folder: str, namespace: str, is_local: bool) -> list[Action]:
    """rosbag2, with the shipped queue settings under this node's name."""
    from pcc_ik_ros.ros.transport import discovery

    if os.path.exists(folder):
        raise ValueError(f"{folder} exists already; name a new folder for the bag.")
    shipped = Path(get_package_share_directory("pcc_ik_ros"), "config", "record_qos.yml")
    node = "/" + f"{namespace}/pcc_ik/".lstrip("/").replace("//", "/")
    with tempfile.NamedTemporaryFile("w", suffix=".yaml", prefix="pcc_ik_", delete=False) as copy:
        copy.write(shipped.read_text().replace("/pcc_ik/", node))
    environment = dict(os.environ)
    discovery.settle(environment, False, is_local)
    command = ["ros2", "bag", "record", "--all", "--output", folder]
    return [
        ExecuteProcess(
            cmd=[*command, "--qos-profile-overrides-path", copy.name],
            env=environment,
            output="log",
            sigterm_timeout="30",
        ),
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: Path(copy.name).unlink(True))),
    ]


def write_rviz_file(path: str, robot_file: str, namespace: str, prefix: str) -> None:
    """A copy of the shipped configuration, with this robot's frame and a view to suit its size."""
    import yaml

    from pcc_ik_ros.drawing.answers import view_of
    from pcc_ik_ros.model.robot import Robot

    robot = Robot.from_yaml(
        robot_file, {"frame_prefix": prefix} if prefix else {}, f"/{namespace}/pcc_ik"
    )
    with open(
        os.path.join(get_package_share_directory("pcc_ik_ros"), "config", "pcc_ik.rviz")
    ) as stream:
        settings = yaml.safe_load(stream)
    manager = settings["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = robot.base_frame
    view = manager["Views"]["Current"]
    scale = view_of(robot).distance / view["Distance"]
    view["Focal Point"]["Z"] *= scale
    for section in (view, *manager["Displays"]):
        for key in section.keys() & {
            "Distance",
            "Focal Shape Size",
            "Near Clip Distance",
            "Cell Size",
            "Marker Scale",
            "Size (m)",
        }:
            section[key] *= scale
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(yaml.safe_dump(settings))


def generate_launch_description() -> LaunchDescription:
    texts = {
        "namespace": "The node's namespace.",
        "frame_prefix": "For TF names.",
        "joint_prefix": "For joint names.",
        "follow": "What TF shows: solutions or joint_states.",
        "record": "A new folder, into which everything is recorded for `pcc-ik replay`.",
        "rviz_config": "Start RViz with this file of your own; a missing one is made to suit.",
    }
    switches = {
        "use_sim_time": "Follow /clock.",
        "local": "Let only this machine reach the node.",
        "publish_description": "Publish the robot's URDF on robot_description.",
        "rviz": "Also start RViz.",
    }
    actions = [
        DeclareLaunchArgument("robot", description="A robot file, or a shipped robot's name."),
        *(
            DeclareLaunchArgument(name, default_value="", description=text)
            for name, text in texts.items()
        ),
        *(
            DeclareLaunchArgument(name, default_value="false", choices=SWITCH, description=text)
            for name, text in switches.items()
        ),
        OpaqueFunction(function=nodes),
    ]
    # Outside a group, the defaults would stay set for whatever is included next.
    return LaunchDescription([GroupAction(actions)])
