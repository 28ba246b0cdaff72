from xml.etree import ElementTree

import pytest

from pcc_ik_ros.ros.transport.discovery import OLD_SWITCH, RANGE, reach, settle
from pcc_ik_ros.ros.transport.fastdds import with_our_settings

SERVE, LAUNCH, LOCAL = (True, False), (False, False), (True, True)
HUMBLE, JAZZY = {"ROS_DISTRO": "humble"}, {"ROS_DISTRO": "jazzy", RANGE: "SUBNET"}


@pytest.mark.parametrize(
    ("given", "start", "changes", "who"),
    [
        ({}, SERVE, {RANGE: "LOCALHOST"}, "this machine only"),
        ({}, LAUNCH, {}, "the whole subnet"),
        (
            JAZZY,
            SERVE,
            {},
            "the whole subnet, in domain 0. To keep it to this machine, give --local",
        ),
        (JAZZY, LOCAL, {RANGE: "LOCALHOST"}, "this machine only"),
        (JAZZY | {OLD_SWITCH: "1"}, LAUNCH, {}, "this machine only"),
        ({"ROS_DISTRO": "kilted", RANGE: "SUBNET", OLD_SWITCH: "1"}, SERVE, {}, "the whole subnet"),
        (HUMBLE, SERVE, {RANGE: "LOCALHOST", OLD_SWITCH: "1"}, "this machine only"),
        (HUMBLE | {OLD_SWITCH: "0"}, LAUNCH, {}, "the whole subnet"),
        (HUMBLE | {RANGE: "LOCALHOST"}, SERVE, {OLD_SWITCH: "1"}, "this machine only"),
        (HUMBLE | {RANGE: "LOCALHOST"}, LAUNCH, {OLD_SWITCH: "1"}, "this machine only"),
        ({RANGE: "LOCALHOST", "ROS_STATIC_PEERS": "b"}, SERVE, {}, "this machine and what ROS_ST"),
    ],
)
def test_each_release_gets_its_own_variables_and_a_true_line(given, start, changes, who):
    environment = dict(given)
    settle(environment, *start)
    assert environment == given | changes
    assert reach(environment).startswith(f"Reachable from {who}")


def test_local_drops_the_peers_too():
    environment = {"ROS_STATIC_PEERS": "b", "ROS_DISCOVERY_SERVER": "c", "ROS_DOMAIN_ID": "7"}
    settle(environment, *LOCAL)
    assert reach(environment) == "Reachable from this machine only, in domain 7."


def test_the_users_own_middleware_settings_are_kept_beside_ours():
    users = """<profiles xmlns="http://www.eprosima.com">
    <participant profile_name="mine" is_default_profile="true"/>
    <publisher profile_name="fast" is_default_profile="true">
    <userDefinedID>7</userDefinedID></publisher>
    <data_reader profile_name="service"/></profiles>"""
    merged = ElementTree.fromstring(with_our_settings(users, version_2=True))
    assert merged.find("participant").get("profile_name") == "mine"
    assert merged.findtext("publisher/times/heartbeatPeriod/sec") == "0"
    (replies,) = merged.findall("*[@profile_name='service'][userDefinedID='7']")
    assert replies.findtext("topic/resourceLimitsQos/max_samples_per_instance") == "5000"
    (requests,) = merged.findall("data_reader[@profile_name='service']")
    assert len(requests) == 0
