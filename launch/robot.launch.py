"""The IK node and the servo, wired to ros2_control or to a simulated driver.

Takes `simulate`, `tracker`, and the arguments of pcc_ik.launch.py.
"""

from pathlib import Path

from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch_ros.actions import Node, SetRemap
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext, LaunchDescription

#: The controllers' topics, as config/controllers.yml names them.
WIRING = {
    "pcc_ik/actuator_trajectory": "trajectory_controller/joint_trajectory",
    "pcc_servo/command": "servo_controller/commands",
    "pcc_servo/obstacles": "pcc_ik/obstacles",
    "pcc_servo/obstacle_cloud": "pcc_ik/obstacle_cloud",
}


def nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations

    def is_on(name: str) -> bool:
        return bool(given.get(name, "").lower() == "true")

    values: dict[str, object] = {"use_sim_time": True} if is_on("use_sim_time") else {}
    for name in given.keys() & {"frame_prefix", "joint_prefix"}:
        values |= {name: ParameterValue(given[name], value_type=str)} if given[name] else {}
    wiring = WIRING | ({"pcc_servo/measured_tip": given["tracker"]} if given["tracker"] else {})
    passed = {"robot": given["robot"], "follow": "joint_states"}
    common = str(Path(__file__).with_name("pcc_ik.launch.py"))
    return [
        *(SetRemap(*names) for names in wiring.items()),
        *(
            Node(
                package="pcc_ik_ros",
                executable="pcc-ik",
                namespace=given.get("namespace", ""),
                arguments=[
                    verb,
                    "--robot",
                    given["robot"],
                    "--ros-discovery",
                    *["--local"] * is_on("local"),
                ],
                parameters=[values] if values else None,
                output="screen",
            )
            for verb in ["servo", *["simulate"] * is_on("simulate")]
        ),
        IncludeLaunchDescription(common, launch_arguments=passed.items()),
    ]


def generate_launch_description() -> LaunchDescription:
    actions = [
        DeclareLaunchArgument("robot", description="A robot file, or a shipped robot's name."),
        DeclareLaunchArgument(
            "simulate",
            default_value="false",
            choices=["true", "false", "True", "False"],
            description="Start a simulated driver and tracker, in place of hardware.",
        ),
        DeclareLaunchArgument(
            "tracker", default_value="", description="The topic of the tracked tip, a PoseStamped."
        ),
        OpaqueFunction(function=nodes),
    ]
    return LaunchDescription([GroupAction(actions)])
