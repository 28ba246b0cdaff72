"""The shipped arm. Takes the arguments of pcc_ik.launch.py."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    common = str(Path(__file__).with_name("pcc_ik.launch.py"))
    actions = [
        DeclareLaunchArgument("robot", default_value="arm", description="A robot file."),
        IncludeLaunchDescription(
            common, launch_arguments=[("robot", LaunchConfiguration("robot"))]
        ),
    ]
    # Outside a group, the default would stay set for whatever is included next.
    return LaunchDescription([GroupAction(actions)])
