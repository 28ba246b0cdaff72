import os

import pytest
from hypothesis import settings

from pcc_ik_ros.api import Robot
from pcc_ik_ros.planning.warm_up import warm_up

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Fills the cache once, for every process that the tests start."""
    warm_up()


@pytest.fixture(scope="session")
def arm():
    return Robot.from_yaml("arm")


@pytest.fixture(scope="session")
def needle():
    return Robot.from_yaml("needle")
