"""The shipped arm. Takes the arguments of pcc_ik.launch.py."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    robot = DeclareLaunchArgument("robot", default_value="arm", description="A robot file.")
    return LaunchDescription(
        [robot, IncludeLaunchDescription(str(Path(__file__).with_name("pcc_ik.launch.py")))]
    )
