"""Plays a bag's inputs into a new node. Takes `bag`, and the arguments of pcc_ik.launch.py."""

import os
from pathlib import Path

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnProcessIO
from launch.events.process import ProcessIO
from launch.substitutions import LaunchConfiguration

from launch import Action, LaunchContext, LaunchDescription

#: What the node reads. Its recorded answers stay out, or each would arrive twice. rosbag2 matches
#: whole names, and for SQLite knows only POSIX's patterns.
INPUTS = (
    "/tf(_static)?|.*/(joint_states|clicked_point"
    "|pcc_ik/(obstacles|obstacle_cloud|target_pose|(contact_)?via_points))"
)
CALLS = ".*/pcc_ik/(solve_[a-z_]+|compute_fk|plan_[a-z_]+)(/_service_event)?"


def player(context: LaunchContext) -> list[Action]:
    from pcc_ik_ros.ros.transport import discovery

    # On the bag's clock, the node's own frames are as old as the recorded ones.
    command = ["ros2", "bag", "play", LaunchConfiguration("bag").perform(context), "--clock", "100"]
    command += ["--delay", "3", "--disable-keyboard-controls"]
    if os.environ.get("ROS_DISTRO") == "humble":
        command += ["--topics", "/tf", "/tf_static", *humble_inputs(context)]
    else:
        command += ["--regex", f"{INPUTS}|{CALLS}", "--publish-service-requests"]
    environment, started = dict(os.environ), list[bool]()
    discovery.settle(
        environment, False, context.launch_configurations.get("local", "").lower() == "true"
    )

    def when_ready(event: ProcessIO) -> Action | None:
        if started or b"Ready: " not in event.text:
            return None
        started.append(True)
        return ExecuteProcess(cmd=command, env=environment, output="screen")

    return [RegisterEventHandler(OnProcessIO(on_stdout=when_ready, on_stderr=when_ready))]


def humble_inputs(context: LaunchContext) -> list[str]:
    """Humble's player takes no pattern."""
    namespace = context.launch_configurations.get("namespace", "").strip("/")
    own = ("obstacles", "obstacle_cloud", "target_pose", "via_points", "contact_via_points")
    names = ["joint_states", "clicked_point", *(f"pcc_ik/{name}" for name in own)]
    return ["/" + f"{namespace}/{name}".lstrip("/") for name in names]


def generate_launch_description() -> LaunchDescription:
    common = str(Path(__file__).with_name("pcc_ik.launch.py"))
    passed = {"robot": LaunchConfiguration("robot"), "use_sim_time": "true"}
    actions = [
        DeclareLaunchArgument("bag", description="A rosbag2 folder."),
        DeclareLaunchArgument("robot", description="A robot file, or a shipped robot's name."),
        OpaqueFunction(function=player),
        IncludeLaunchDescription(common, launch_arguments=passed.items()),
    ]
    return LaunchDescription([GroupAction(actions)])
