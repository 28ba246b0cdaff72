import os

import pytest

pytest.importorskip("rclpy", reason="there are no ROS wheels for this platform")

from pcc_ik_ros.ros.transport.client import Client
from pcc_ik_ros.ros.transport.discovery import isolate
from test.ros.harness import Node


@pytest.fixture(scope="package", autouse=True)
def domain():
    """Parallel workers must not share one, since /tf is in no namespace."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
    isolate()
    while int(os.environ["ROS_DOMAIN_ID"]) % workers != worker:
        isolate()


@pytest.fixture
def client():
    with Client() as connected:
        yield connected


@pytest.fixture
def start(client, tmp_path):
    """Starts installed nodes, each in a namespace of its own. All must end cleanly."""
    nodes = []

    def start_node(robot, *arguments, wait=True, **options):
        nodes.append(Node(client, tmp_path, robot, *arguments, **options))
        return nodes[-1].ready() if wait else nodes[-1]

    yield start_node
    running = [node for node in nodes if not node.ended]
    codes = [node.stop() for node in running]
    for node, code in zip(running, codes, strict=True):
        assert code == 0 and "Traceback" not in node.log, node.log
