"""The installed node as a process, and the messages that tests send it."""

import os
import shutil
import signal
import subprocess
import sys
import uuid

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import Path
from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.parameter import Parameter, parameter_value_to_python
from sensor_msgs.msg import PointCloud2, PointField
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker

from pcc_ik_ros import msg, srv
from pcc_ik_ros.ros.convert import point_message, pose_message, put_xyz, xyz, xyzw
from pcc_ik_ros.ros.ik.services import SERVICES
from pcc_ik_ros.ros.ik.streaming import is_last
from test.support import FIGURE_8, TILTED

Status = msg.Status
NAMES = {"serve": "pcc_ik", "servo": "pcc_servo", "simulate": "pcc_simulator"}
PCC_IK = shutil.which("pcc-ik")


class Node:
    def __init__(
        self,
        client,
        folder,
        robot,
        *arguments,
        namespace=None,
        environment=None,
        flags=(),
        prelude="",
        verb="serve",
    ):
        self.client, self.ended = client, False
        self.namespace = namespace or f"/n{uuid.uuid4().hex[:8]}"
        self.name, self._log = f"{self.namespace}/{NAMES[verb]}", folder / f"{uuid.uuid4().hex}.log"
        settings = [word for one in arguments for word in ("-p", one)]
        main = f"{prelude}\nfrom pcc_ik_ros.cli.main import main\nraise SystemExit(main())"
        command = [sys.executable, "-c", main] if prelude else [PCC_IK]
        command += [verb, *(["--robot", robot] if robot else []), *flags, "--ros-args"]
        with open(self._log, "w") as log:
            self.process = subprocess.Popen(
                [*command, "-r", f"__ns:={self.namespace}", *settings],
                stdout=log,
                stderr=log,
                cwd=folder,
                env=os.environ | (environment or {}),
            )

    @property
    def log(self):
        return self._log.read_text()

    def ready(self):
        self.client.wait(
            lambda: "Ready" in self.log or self.process.poll() is not None, "the node", 400
        )
        assert self.process.poll() is None, self.log
        return self

    def stop(self, number=signal.SIGTERM):
        self.ended = True
        self.process.send_signal(number)
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()

    def call(self, service, request):
        return self.client.call(f"{self.name}/{service}", SERVICES[service], request, 120)

    def solve(self, position=FIGURE_8[0], quaternion=FIGURE_8[1], **fields):
        return self.call("solve_pose", pose_request(position, quaternion, **fields))

    def until(self, code, *target, **fields):
        """Ask until an input that was published has had its effect."""
        return self.client.wait(
            lambda: (answer := self.solve(*target, **fields)).status.code == code and answer,
            f"status {code}",
        )

    def publish(self, topic, message):
        self.client.publish(f"{self.name}/{topic}", message)

    def collect(self, topic, kind, **options):
        return self.client.collect(f"{self.name}/{topic}", kind, **options)

    def stream(self, points, path):
        """Send a path, and return what `points` gathers for it."""
        points.clear()
        self.publish("via_points" if isinstance(path, Path) else "contact_via_points", path)
        self.client.wait(lambda: points and is_last(points[-1]), "the path's points", 300)
        return list(points)

    def health(self, words):
        """The first diagnostic status from now on whose message has these words."""
        heard = self.client.collect("/diagnostics", DiagnosticArray)

        def look():
            ours = [one.status[0] for one in heard if self.name[1:] in one.status[0].name]
            return next((one for one in ours if words in one.message), None)

        return self.client.wait(look, f"diagnostics with {words!r}")

    def set(self, changes):
        parameters = [
            Parameter(name, value=value).to_parameter_msg() for name, value in changes.items()
        ]
        request = SetParametersAtomically.Request(parameters=parameters)
        return self.client.call(
            f"{self.name}/set_parameters_atomically", SetParametersAtomically, request
        ).result

    def get(self, name):
        answer = self.client.call(
            f"{self.name}/get_parameters", GetParameters, GetParameters.Request(names=[name])
        )
        return parameter_value_to_python(answer.values[0])


def stamped(message, frame="", seconds=0.0):
    message.header.frame_id = frame
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(seconds * 1e9), 10**9)
    return message


def pose_request(position, quaternion, frame="", seconds=0.0, goal=0, **options):
    target = stamped(PoseStamped(pose=pose_message(position, quaternion)), frame, seconds)
    return srv.SolvePose.Request(target=target, goal=goal, options=msg.SolveOptions(**options))


def contact(point, normal):
    message = msg.Contact(point=point_message(point))
    put_xyz(message.normal, normal)
    return message


def contact_request(point, normal, frame=""):
    request = srv.SolveContact.Request(normal=contact(point, normal).normal)
    stamped(request.point, frame).point = point_message(point)
    return request


def path(points, quaternion=TILTED, frame=""):
    return stamped(
        Path(poses=[PoseStamped(pose=pose_message(at, quaternion)) for at in points]), frame
    )


def ball(center, radius=0.1, frame="", name="ball"):
    sphere = msg.Obstacle(
        type=msg.Obstacle.SPHERE, name=name, center=point_message(center), radius=radius
    )
    return stamped(msg.ObstacleArray(obstacles=[sphere]), frame)


def transform(parent, child, position, quaternion=(0, 0, 0, 1), seconds=0.0):
    link = stamped(TransformStamped(child_frame_id=child), parent, seconds)
    put_xyz(link.transform.translation, position)
    link.transform.rotation = pose_message(position, quaternion).orientation
    return TFMessage(transforms=[link])


def tip_of(solution):
    return np.array(xyz(solution.tip_pose.position))


def frames_with(client, heard, tip, position):
    """The first TF message that has the frame `tip` at a position, by child frame."""

    def look():
        while heard:
            links = {link.child_frame_id: link for link in heard.pop(0).transforms}
            if tip in links and np.allclose(
                xyz(links[tip].transform.translation), position, 0, 1e-9
            ):
                return links

    return client.wait(look, f"{tip} at {position}")


def replayed(bag):
    """The exit code of a strict replay; what it printed shows if a test fails."""
    return subprocess.run([PCC_IK, "replay", str(bag), "--strict"]).returncode


def keeps_rvizs_rules(array):
    assert len({(marker.ns, marker.id) for marker in array.markers}) == len(array.markers)
    clear, *drawn = array.markers
    assert (clear.action, clear.ns) == (Marker.DELETEALL, ""), "stale markers must go"
    for marker in drawn:
        assert (marker.header.frame_id, marker.header.stamp.sec, marker.header.stamp.nanosec) == (
            "base_link",
            0,
            0,
        )
        numbers = [xyz(one) for one in (marker.pose.position, marker.scale, *marker.points)]
        assert np.isfinite(np.float32(numbers)).all() and marker.color.a > 0
        assert np.linalg.norm(xyzw(marker.pose.orientation)) == pytest.approx(1)
        assert min(xyz(marker.scale)[: 1 if marker.type == Marker.LINE_STRIP else 3]) > 0
        count = len(marker.points)
        rule = {
            Marker.ARROW: count == 2,
            Marker.LINE_STRIP: count > 1,
            Marker.SPHERE_LIST: count > 0,
            Marker.TRIANGLE_LIST: count and not count % 3,
        }
        assert rule.get(marker.type, count == 0)


def picture_with(client, heard, present, absent=()):
    def look():
        while heard:
            keeps_rvizs_rules(array := heard.pop(0))
            names = {marker.ns for marker in array.markers}
            if names >= set(present) and not names & set(absent):
                return {name: [one for one in array.markers if one.ns == name] for name in names}

    return client.wait(look, f"markers {present} without {absent}")


def cloud(points, frame="", kind="<f4"):
    """Organised if the points are (rows, columns, 3). It has padding, and its fields run z, y,
    x."""
    points, size = np.reshape(points, (*(np.shape(points)[:-2] or (1,)), -1, 3)), int(kind[2])
    rows = np.pad(points[..., ::-1], ((0, 0), (0, 1), (0, 1))).astype(kind)
    message = PointCloud2(height=len(points), width=points.shape[1], data=rows.tobytes())
    message.point_step, message.row_step, message.is_bigendian = (
        4 * size,
        rows[0].nbytes,
        ">" in kind,
    )
    code = PointField.FLOAT32 if size == 4 else PointField.FLOAT64
    message.fields = [
        PointField(name=name, offset=k * size, datatype=code, count=1)
        for k, name in enumerate("zyx")
    ]
    return stamped(message, frame)
