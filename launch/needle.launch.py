"""The shipped needle. Takes the arguments of pcc_ik.launch.py."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    common = str(Path(__file__).with_name("pcc_ik.launch.py"))
    return LaunchDescription(
        [
            DeclareLaunchArgument("robot", default_value="needle", description="A robot file."),
            IncludeLaunchDescription(
                common, launch_arguments=[("robot", LaunchConfiguration("robot"))]
            ),
        ]
    )
