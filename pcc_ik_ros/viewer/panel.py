"""The controls beside the scene. Names go only into labels and fields, which show plain text."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import viser

from pcc_ik_ros.kinematics.forward import Frame
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA
from pcc_ik_ros.model.drive import actuator_values
from pcc_ik_ros.model.goals import GOALS
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.segment import Range


class _Slider(NamedTuple):
    """For a place in the state; `factor` takes that to the slider's unit."""

    handle: viser.GuiSliderHandle
    place: tuple[int, int]
    factor: float


class Panel:
    """`on` is called with the name of what a person has changed, from any thread."""

    def __init__(self, gui: viser.GuiApi, robot: Robot, on: Callable[[str], None]) -> None:
        self._gui, self._robot, self._on = gui, robot, on
        self._unit, self._factor = ("mm", 1e3) if robot.length < 0.8 else ("m", 1.0)
        self.status = gui.add_text("Status", "", multiline=True, disabled=True)
        with gui.add_folder("Target"):
            self.goal = gui.add_dropdown("Goal", GOALS)
            step = 10.0 ** math.floor(math.log10(self._factor * robot.length) - 3)
            self._position = gui.add_vector3(f"Position ({self._unit})", (0, 0, 0), step=step)
            self._watch("goal", self.goal.on_update)
            self._watch("position", self._position.on_update)
            self._watch("next", gui.add_button("Next solution").on_click)
        with gui.add_folder("Motion"):
            self._watch("start", gui.add_button("Start from here").on_click)
            self._watch("play", gui.add_button("Plan and play").on_click)
        with gui.add_folder("Configuration"):
            self._sliders = self._add_sliders()
        with gui.add_folder("Actuators", visible=bool(robot.actuators)):
            self._actuators = [gui.add_text(one.name, "", disabled=True) for one in robot.actuators]

    def _watch(
        self, name: str, register: Callable[[Callable[[viser.GuiEvent], object]], object]
    ) -> None:
        # viser runs coroutines in order. It also tells of our own changes, with no client.
        async def tell(event: viser.GuiEvent) -> None:
            if event.client is not None:
                self._on(name)

        register(tell)

    def _add_sliders(self) -> list[_Slider]:
        rows, unit = list[tuple[str, tuple[int, int], Range]](), f" ({self._unit})"
        for i, one in enumerate(self._robot.segments):
            rows += [
                (f"{one.name} bend (°)", (THETA, i), Range(0.0, max(map(abs, one.theta)))),
                (f"{one.name} plane (°)", (PHI, i), Range(0.0, 2 * math.pi)),
                (f"{one.name} arc{unit}", (LENGTH, i), one.length),
                (f"{one.name} passive{unit}", (PASSIVE, i), one.passive_length),
            ]
        sliders = []
        for label, place, limits in [*rows, (f"feed{unit}", (FEED, 0), self._robot.feed)]:
            factor = 180 / math.pi if place[0] <= PHI else self._factor
            low, high = (round(factor * end, 9) for end in limits)
            if high > low:
                step = 10.0 ** math.floor(math.log10(high - low) - 2.3)
                handle = self._gui.add_slider(label, low, high, step, low, marks=())
                self._watch("sliders", handle.on_update)
                sliders.append(_Slider(handle, place, factor))
        return sliders

    @property
    def position(self) -> Array:
        return np.array(self._position.value, float) / self._factor

    def moved(self, state: Array) -> Array:
        """The state, as the sliders have it."""
        state = state.copy()
        for handle, place, factor in self._sliders:
            state[place] = handle.value / factor
        return state

    def show_target(self, goal: int, frame: Frame, with_position: bool) -> None:
        self.goal.value = GOALS[goal]
        if with_position:
            self._position.value = tuple(self._factor * frame.position)

    def show_state(self, state: Array, with_sliders: bool) -> None:
        for handle, place, factor in self._sliders * with_sliders:
            handle.value = float(np.clip(factor * state[place], handle.min, handle.max))
        for field, value in zip(self._actuators, actuator_values(self._robot, state), strict=True):
            field.value = f"{round(value, 9) + 0:.6g}"
