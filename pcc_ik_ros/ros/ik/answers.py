"""What each request is answered with. A function here may raise."""

from array import array

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped
from std_msgs.msg import Header

from pcc_ik_ros import msg, srv
from pcc_ik_ros.collision.verdict import verdict
from pcc_ik_ros.drawing.aiming import clicked_contact
from pcc_ik_ros.drawing.playback import tip_trace
from pcc_ik_ros.kinematics.forward import forward_kinematics
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.drive import check_driven, is_driven
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.goals import CONTACT, POSE, POSITION
from pcc_ik_ros.model.obstacles import NO_OBSTACLES
from pcc_ik_ros.model.results import Result, Status
from pcc_ik_ros.planning import via_points
from pcc_ik_ros.planning.free.motion import move_to_state, move_to_target
from pcc_ik_ros.planning.plan import Plan, plan_targets
from pcc_ik_ros.planning.surfaces import on_surfaces
from pcc_ik_ros.ros import convert
from pcc_ik_ros.ros.convert import put_result, put_status
from pcc_ik_ros.ros.ik.display import Display
from pcc_ik_ros.ros.ik.situation import Situation
from pcc_ik_ros.solvers.batch import solve_batch
from pcc_ik_ros.solvers.explain import explain
from pcc_ik_ros.solvers.query import Options, Query, make_query, run_one
from pcc_ik_ros.solvers.targets import in_base


def query_for(situation: Situation, goal: int, options: Options) -> Query:
    query = make_query(situation.robot, goal, options)
    ignore = options.get("ignore_obstacles")
    return query._replace(obstacles=NO_OBSTACLES if ignore else situation.obstacles())


def solve_and_show(
    situation: Situation,
    display: Display,
    goal: int,
    header: Header,
    target: Array,
    options: Options,
) -> Result:
    target = in_base(situation.placement(header), goal, target)
    query = query_for(situation, goal, options)
    result = explain(query, target, *run_one(query, target))
    display.show_result(goal, target[0], result)
    return result


def shown_target(situation: Situation, message: PoseStamped | PointStamped) -> tuple[int, Array]:
    """The goal, and the target (1, 7) in the base frame. A click on an obstacle is a contact."""
    placement = situation.placement(message.header)
    if isinstance(message, PoseStamped):
        return POSE, in_base(placement, POSE, convert.pose_rows([message.pose]))
    target = in_base(placement, POSE, np.array([[*convert.xyz(message.point), 0, 0, 0, 1.0]]))
    contact = clicked_contact(situation.robot, situation.obstacles(), target[0, :3])
    return (POSITION, target) if contact is None else (CONTACT, contact[np.newaxis])


def solve_pose(
    display: Display,
    situation: Situation,
    request: srv.SolvePose.Request,
    response: srv.SolvePose.Response,
) -> None:
    goal, target = convert.read_goal(request.goal), convert.pose_rows([request.target.pose])
    header, options = request.target.header, convert.read_options(request.options)
    put_result(response, solve_and_show(situation, display, goal, header, target, options))


def solve_contact(
    display: Display,
    situation: Situation,
    request: srv.SolveContact.Request,
    response: srv.SolveContact.Response,
) -> None:
    target = np.array([(*convert.xyz(request.point.point), *convert.xyz(request.normal), 0.0)])
    header, options = request.point.header, convert.read_options(request.options)
    put_result(response, solve_and_show(situation, display, CONTACT, header, target, options))


def solve_pose_batch(
    situation: Situation, request: srv.SolvePoseBatch.Request, response: srv.SolvePoseBatch.Response
) -> None:
    _solve_batch(situation, convert.read_goal(request.goal), request, response)


def solve_contact_batch(
    situation: Situation,
    request: srv.SolveContactBatch.Request,
    response: srv.SolveContactBatch.Response,
) -> None:
    _solve_batch(situation, CONTACT, request, response)


def _solve_batch(
    situation: Situation,
    goal: int,
    request: srv.SolvePoseBatch.Request | srv.SolveContactBatch.Request,
    response: srv.SolvePoseBatch.Response | srv.SolveContactBatch.Response,
) -> None:
    count, limit = len(request.targets), situation.robot.parameters["limits.batch_size"]
    if count > limit:
        raise RequestError(f"{count} targets exceed limits.batch_size, {limit}; split the batch.")
    placement = situation.placement(request.header)
    query = query_for(situation, goal, convert.read_options(request.options))
    rows = (convert.contact_rows if goal == CONTACT else convert.pose_rows)(request.targets)
    results = list(solve_batch(query, in_base(placement, goal, rows), threads=1, diagnose=False))
    response.results = [put_result(msg.SolveResult(), result) for result in results]
    unsolved = [k for k, result in enumerate(results) if result.status != Status.OK]
    status, text = Status.OK, f"{count - len(unsolved)} of {count} targets solved."
    if unsolved:
        status = results[unsolved[0]].status
        text += f" Target {unsolved[0]}: {results[unsolved[0]].message}"
    put_status(response, status, text)


def plan_path(
    display: Display,
    situation: Situation,
    request: srv.PlanPath.Request,
    response: srv.PlanPath.Response,
) -> Plan:
    if request.poses and request.contacts:
        raise RequestError("Give poses or contacts, not both.")
    via_points.check_count(len(request.poses) + len(request.contacts))
    placement, goal = situation.placement(request.header), convert.read_goal(request.goal)
    rows = convert.pose_rows(request.poses)
    if request.contacts:
        goal, rows = CONTACT, convert.contact_rows(request.contacts)
    options = convert.read_options(request.options)
    settings = convert.read_path_options(situation.robot, request.path_options)
    targets = in_base(placement, goal, rows)
    options["seed"] = options.get("seed") or situation.start()
    plan = plan_targets(query_for(situation, goal, options), targets, settings)
    situation.confirm_start()
    display.show_path(targets[:, :3], len(plan.via_indices))
    response.trajectory = convert.trajectory_message(situation.robot, plan)
    response.solutions = [convert.put_solution(msg.Solution(), one) for one in plan.solutions]
    response.fraction, response.cost = plan.fraction, plan.cost
    response.first_bad_index = -1 if plan.first_bad_index is None else plan.first_bad_index
    response.via_indices = plan.via_indices.tolist()
    put_status(response, plan.status, plan.message)
    return plan


def plan_actuator_path(
    display: Display,
    situation: Situation,
    request: srv.PlanPath.Request,
    response: srv.PlanPath.Response,
) -> None:
    check_driven(situation.robot)
    plan = plan_path(display, situation, request, response)
    measured = situation.start_actuators
    response.trajectory = convert.actuator_trajectory_message(situation.robot, plan, measured)


def plan_motion(
    display: Display,
    situation: Situation,
    request: srv.PlanMotion.Request,
    response: srv.PlanMotion.Response,
) -> None:
    robot, options = situation.robot, convert.read_options(request.options)
    if "seed" in options:
        raise RequestError("options.seed must be empty; give the start in `start`.")
    if request.goal > request.SURFACE:
        raise RequestError(f"goal is {request.goal}; use one of PlanMotion's constants, 0 to 5.")
    start = convert.given_configuration(request.start) or situation.start()
    if start is None:
        raise RequestError("start is empty; give it, or set follow to joint_states.")
    robot.state(start, "start")
    options["seed"] = start
    plan = _move(situation, request, options)
    situation.confirm_start()
    response.solutions = [convert.put_solution(msg.Solution(), one) for one in plan.solutions]
    if plan.status == Status.OK:
        display.show_path(tip_trace(robot, plan), None)
        response.trajectory = convert.trajectory_message(robot, plan)
    if plan.status == Status.OK and is_driven(robot):
        measured = situation.start_actuators
        response.actuator_trajectory = convert.actuator_trajectory_message(robot, plan, measured)
    put_status(response, plan.status, plan.message)


def _move(situation: Situation, request: srv.PlanMotion.Request, options: Options) -> Plan:
    if request.goal == request.CONFIGURATION:
        end = convert.read_configuration(request.configuration)
        return move_to_state(query_for(situation, POSE, options), situation.robot.state(end))
    goal, rows = request.goal, convert.pose_rows([request.pose])
    if goal >= CONTACT:
        goal, rows = CONTACT, convert.contact_rows([request.contact])
    target = in_base(situation.placement(request.header), goal, rows)
    query = query_for(situation, goal, options)
    if request.goal == request.SURFACE:
        target = on_surfaces(query, target)
    return move_to_target(query, target)


def compute_fk(
    situation: Situation, request: srv.ComputeFk.Request, response: srv.ComputeFk.Response
) -> None:
    robot, configuration = situation.robot, convert.read_configuration(request.configuration)
    shape = forward_kinematics(robot, configuration, request.points_per_arc or 17)
    obstacles = situation.obstacles()
    response.tip_pose = convert.pose_message(shape.position, shape.quaternion_xyzw)
    convert.put_xyz(response.bevel, shape.bevel)
    response.frame_names = [robot.frame(name) for name in shape.frames]
    response.segment_frames = [convert.pose_message(*frame) for frame in shape.frames.values()]
    response.backbone = [convert.point_message(point) for point in shape.backbone.tolist()]
    response.joint_names = convert.ros_joint_names(robot)
    response.jacobian = array("d", shape.jacobian.ravel().tolist())
    response.tendon_displacements = array("d", shape.tendon_displacements.tolist())
    status, text, response.clearance = verdict(robot, configuration, obstacles)
    put_status(response, status, text)
