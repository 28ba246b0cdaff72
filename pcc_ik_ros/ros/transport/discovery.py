"""Who can reach a node. ROS reads that from the environment, and each release in its own way."""

import os
import random
from collections.abc import Mapping, MutableMapping

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
#: Humble's only switch. Jazzy still obeys it before the range; Kilted no longer reads it.
OLD_SWITCH = "ROS_LOCALHOST_ONLY"
_PEERS: tuple[str, ...] = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")
_PROFILES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE", "CYCLONEDDS_URI")


def _is_humble(environment: Mapping[str, str]) -> bool:
    return environment.get("ROS_DISTRO") == "humble"


def settle(environment: MutableMapping[str, str], default_local: bool, force_local: bool) -> None:
    """Set the variables that this release needs for the range that is asked for."""
    if force_local:
        for name in _PEERS:
            environment.pop(name, None)
    if force_local or (default_local and not environment.get(RANGE)):
        environment[RANGE] = "LOCALHOST"
    if _is_humble(environment) and environment.get(RANGE) in ("LOCALHOST", "OFF"):
        environment[OLD_SWITCH] = "1"


def isolate() -> None:
    """Keep this process and its children on this machine, in a domain apart from the user's."""
    taken = os.environ.get("ROS_DOMAIN_ID", "0")
    domains = [number for number in map(str, range(40, 101)) if number != taken]
    os.environ["ROS_DOMAIN_ID"] = random.SystemRandom().choice(domains)
    settle(os.environ, default_local=True, force_local=True)


def reach(environment: Mapping[str, str]) -> str:
    """A sentence for the log."""
    domain = f"in domain {environment.get('ROS_DOMAIN_ID') or 0}"
    if "zenoh" in environment.get("RMW_IMPLEMENTATION", ""):
        return f"Reachable from wherever Zenoh's router allows, {domain}; no range applies."
    wanted, peers = environment.get(RANGE) or "SUBNET", _PEERS
    switched = environment.get(OLD_SWITCH) == "1"
    if _is_humble(environment):
        wanted, peers = "LOCALHOST" if switched else "SUBNET", _PEERS[1:]
    elif switched and environment.get("ROS_DISTRO") in ("iron", "jazzy"):
        wanted = "LOCALHOST"
    # ROS takes a value that it does not know for LOCALHOST.
    who = {
        "SUBNET": "the whole subnet",
        "SYSTEM_DEFAULT": "wherever the middleware's own settings allow",
        "OFF": "no other process",
    }.get(wanted, "this machine")
    others = [f"what {name} adds" for name in (*peers, *_PROFILES) if environment.get(name)]
    if who == "this machine" and not others:
        who += " only"
    is_open = wanted in ("SUBNET", "SYSTEM_DEFAULT")
    cure = " To keep it to this machine, give --local (in a launch: local:=true)." * is_open
    return f"Reachable from {' and '.join([who, *others])}, {domain}.{cure}"
