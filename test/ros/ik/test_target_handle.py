import numpy as np
import pytest
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import InteractiveMarkerFeedback as Feedback
from visualization_msgs.msg import InteractiveMarkerUpdate, MarkerArray
from visualization_msgs.srv import GetInteractiveMarkers

from pcc_ik_ros import api, msg
from pcc_ik_ros.ros.convert import pose_message, xyz
from test.ros.harness import picture_with, stamped
from test.support import FIGURE_8, UPRIGHT, needs_speed


@needs_speed
def test_the_dragged_target_is_solved_explained_and_previewed_but_commands_nothing(
    start, client, arm
):
    node = start("arm")
    heard, updates = (
        node.collect("markers", MarkerArray),
        node.collect("target/update", InteractiveMarkerUpdate),
    )
    sent = [node.collect(name, JointTrajectory) for name in ("trajectory", "actuator_trajectory")]
    sent.append(node.collect("path_solution", msg.PathPoint))

    def handle():
        name = f"{node.name}/target/get_interactive_markers"
        return client.call(name, GetInteractiveMarkers, GetInteractiveMarkers.Request()).markers[0]

    def drag(position, quaternion):
        event = Feedback(marker_name="target", event_type=Feedback.POSE_UPDATE)
        event.pose = pose_message(position, quaternion)
        node.publish("target/feedback", stamped(event, "base_link"))

    def select(words):
        entry = next(one.id for one in handle().menu_entries if words in one.title)
        event = Feedback(marker_name="target", event_type=Feedback.MENU_SELECT, menu_entry_id=entry)
        node.publish("target/feedback", event)

    def shows(solution):
        knee = api.forward_kinematics(arm, solution.configuration).arcs[0, -1]
        client.wait(
            lambda: np.allclose(
                xyz(picture_with(client, heard, ["arcs"])["arcs"][0].points[-1]), knee
            ),
            "the solution",
        )

    assert xyz(handle().pose.position) == (0, 0, 3) and len(handle().controls) == 7
    solutions = api.solve_pose(arm, *FIGURE_8).solutions
    drag((np.nan, 0, 0), (0, 0, 0, 0))
    drag(*FIGURE_8)
    shows(solutions[0])
    select("Next solution")
    shows(solutions[1])
    select("Preview")
    trace = picture_with(client, heard, ["preview", "path"])["path"][0].points
    assert xyz(trace[0]) == pytest.approx((0, 0, 3)) and xyz(trace[-1]) == pytest.approx(
        FIGURE_8[0]
    )
    drag((0, 0, 4), UPRIGHT)
    (text,) = picture_with(client, heard, ["status"], ["preview", "path"])["status"]
    assert "4 m from the base" in text.text and xyz(handle().pose.position) == (0, 0, 4)
    select("Goal: position")
    client.wait(lambda: len(handle().controls) == 4, "a handle that does not turn")
    drag((1, 0, 1), (1, 0, 0, 0))
    assert len(picture_with(client, heard, ["target"], ["status"])["target"]) == 1
    assert sent == [[], [], []] and set(np.diff([one.seq_num for one in updates])) == {1}
