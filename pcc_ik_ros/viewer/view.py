"""What the browser view does when a person drags, clicks or slides."""

import queue
import time
from collections.abc import Callable

import numpy as np
import viser

from pcc_ik_ros.collision.contacts import nearest_contacts
from pcc_ik_ros.collision.verdict import verdict
from pcc_ik_ros.drawing import palette
from pcc_ik_ros.drawing.aiming import Aim, motion_between, natural_goal
from pcc_ik_ros.drawing.answers import faint_pieces, path_pieces, target_pieces
from pcc_ik_ros.drawing.body import body_pieces, ghost_pieces
from pcc_ik_ros.drawing.obstacles import obstacle_pieces
from pcc_ik_ros.drawing.playback import states_at, tip_trace
from pcc_ik_ros.drawing.shapes import Dots, Line, Piece, merged, surface_of
from pcc_ik_ros.kinematics.forward import Frame
from pcc_ik_ros.kinematics.limits import at_rest, projected
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, PHI, THETA, Configuration
from pcc_ik_ros.model.errors import PccError
from pcc_ik_ros.model.goals import CONTACT, GOALS, POSE
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.solvers.targets import check_row
from pcc_ik_ros.viewer.panel import Panel
from pcc_ik_ros.viewer.scene import Scene, first_hit

_FRAME = 1 / 60
_MOST_OBSTACLES, _DETAIL = 2000, 60_000


def _first_shape(robot: Robot) -> Configuration:
    """Bent, if that is free: a straight robot's tip can be dragged hardly anywhere."""
    state = robot.state(at_rest(robot))
    state[THETA], state[PHI] = 1.3, 1.2 + 2.6 * np.arange(len(robot.segments))
    state[FEED, 0] = np.interp(0.3, (0, 1), robot.feed)
    shape = Configuration.from_state(projected(robot, state[np.newaxis])[0][0])
    return shape if verdict(robot, shape, robot.obstacles)[0] == Status.OK else at_rest(robot)


class View:
    """Events are only noted as they come; `step` acts on them, in one thread."""

    def __init__(self, server: viser.ViserServer, robot: Robot) -> None:
        self._server, self._robot, self._events = server, robot, queue.SimpleQueue[str]()
        self._scene, self._panel = Scene(server, robot), Panel(server.gui, robot, self._events.put)
        self._start, self._shape = at_rest(robot), _first_shape(robot)
        self._aim = Aim.at(robot, self._shape, natural_goal(robot))
        self._ray = np.zeros(3), np.zeros(3)
        self.handle = server.scene.add_transform_controls("/handle", 0.2, depth_test=False)
        self.handle.on_update(self._note_drag)
        self._show_obstacles()
        self._solve("")

    async def _note_drag(self, _: object) -> None:
        self._events.put("drag")

    async def _note_click(self, event: viser.SceneNodePointerEvent) -> None:
        self._ray = np.array(event.ray_origin) / self._scene.scale, np.array(event.ray_direction)
        self._events.put("click")

    def _show_obstacles(self) -> None:
        robot = self._robot
        pieces = obstacle_pieces(
            robot.obstacles, np.zeros(3), 2.5 * robot.length, _MOST_OBSTACLES, _DETAIL
        )
        shapes = [one.shape for one in pieces]
        self._surfaces = [surface_of(one) for one in shapes if not isinstance(one, (Line, Dots))]
        for node in self._scene.show("obstacles", pieces):
            node.on_click(self._note_click)

    def step(self, patience: float) -> None:
        """Act on the next event, or return once `patience` seconds have passed with none."""
        try:
            events = [self._events.get(timeout=patience)]
        except queue.Empty:
            return
        while not self._events.empty():
            event = self._events.get()
            # Of a run of these, only the last matters.
            events += [event] * (event != events[-1] or event not in ("drag", "sliders"))
        for event in events:
            try:
                self.act(event)
            except PccError as error:
                self._panel.status.value = str(error)

    def act(self, event: str) -> None:
        actions: dict[str, Callable[[], None]] = {
            "drag": self._drag,
            "position": self._type_position,
            "goal": self._change_goal,
            "click": self._click,
            "next": self._choose_next,
            "sliders": self._slide,
            "start": self._set_start,
            "play": self._play,
        }
        actions[event]()

    def _drag(self) -> None:
        row = np.append(
            np.divide(self.handle.position, self._scene.scale), np.roll(self.handle.wxyz, -1)
        )
        check_row(POSE, row)
        self._aim = Aim(self._aim.goal, Frame(row[:3], row[3:] / np.linalg.norm(row[3:])))
        self._solve("drag")

    def _type_position(self) -> None:
        self._aim = Aim(self._aim.goal, self._aim.frame._replace(position=self._panel.position))
        self._solve("position")

    def _change_goal(self) -> None:
        self._aim = self._aim.with_goal(self._robot, GOALS.index(self._panel.goal.value))
        self._solve("goal")

    def _click(self) -> None:
        robot, point = self._robot, first_hit(merged(self._surfaces), *self._ray)
        if point is not None:
            found = nearest_contacts(robot, robot.obstacles, point[np.newaxis])
            self._aim = Aim.on(CONTACT, np.concatenate([found.point[0], found.normal[0], [0.0]]))
            self._solve("click")

    def _choose_next(self) -> None:
        self._aim.choose_next()
        self._show("next")

    def _slide(self) -> None:
        robot = self._robot
        self._shape = Configuration.from_state(self._panel.moved(robot.state(self._shape)))
        self._aim = Aim.at(robot, self._shape, self._aim.goal)
        self._show("sliders")

    def _set_start(self) -> None:
        self._start = self._shape
        self._scene.show("start", ghost_pieces(self._robot, self._start, "start", palette.PATH))
        self._panel.status.value = "Motions start from here. Move the target, and play."

    def _solve(self, source: str) -> None:
        self._aim.solve(self._robot, self._robot.obstacles, self._shape)
        self._show(source)

    def _show(self, source: str) -> None:
        """All but the control that is the `source`: to set that would fight the person using it."""
        robot, aim, result, chosen = self._robot, self._aim, self._aim.result, self._aim.solution
        self._shape, others = chosen.configuration if chosen else self._shape, list[Piece]()
        if result is None:
            status, text, _ = verdict(robot, self._shape, robot.obstacles)
        else:
            status, text = result.status, result.message
            text += f" Number {aim.index + 1} is shown." * (len(result.solutions) > 1)
            rest = (one for one in result.solutions if one is not chosen)
            others = faint_pieces(rest, "alternatives", 25)
            others += faint_pieces(result.colliding, "colliding", 25)
        if status != Status.INVALID_REQUEST:
            others += target_pieces(robot, aim.goal, aim.target, status == Status.OK)
        with self._server.atomic():
            self._show_body(robot.state(self._shape), source != "sliders")
            self._scene.show("answer", others)
            self._scene.show("path", [])
            self._panel.status.value = f"{status.name}. {text}"
            self._panel.show_target(aim.goal, aim.frame, source != "position")
            if source != "drag" and status != Status.INVALID_REQUEST:
                self.handle.position = self._scene.scale * aim.frame.position
                self.handle.wxyz = np.roll(aim.frame.quaternion_xyzw, 1)

    def _show_body(self, state: Array, with_sliders: bool) -> None:
        pieces = body_pieces(self._robot, Configuration.from_state(state))
        self._scene.show("body", (one for one in pieces if one.group not in ("arcs", "passive")))
        self._panel.show_state(state, with_sliders)

    def _play(self) -> None:
        """From the start to the shape that is shown. The next event ends it."""
        robot = self._robot
        if self._aim.result and not self._aim.solution:
            self._panel.status.value = f"There is nothing to move to. {self._aim.result.message}"
            return
        plan = motion_between(robot, robot.obstacles, self._start, self._shape)
        self._panel.status.value = f"{plan.status.name}. {plan.message}"
        if plan.status != Status.OK:
            return
        trace, begun = tip_trace(robot, plan), time.monotonic()
        self._scene.show("path", path_pieces(robot, trace, len(trace)))
        while self._events.empty() and (seconds := time.monotonic() - begun) < plan.times[-1]:
            with self._server.atomic():
                self._show_body(states_at(robot, plan, [seconds])[0], True)
            time.sleep(_FRAME - (time.monotonic() - begun) % _FRAME)
        self._show_body(robot.state(self._shape), self._events.empty())
