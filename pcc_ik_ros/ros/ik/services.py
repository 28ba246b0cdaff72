"""The node's services by name, for those who call them or read them from a bag."""

from rclpy.service import Service

from pcc_ik_ros import srv

#: Added to a service's name, the topic on which introspection tells of its calls.
EVENTS = "/_service_event"
CAN_INTROSPECT = hasattr(Service, "configure_introspection")
NO_INTROSPECTION = (
    "This ROS has no service introspection, which came with Iron: "
    "paths are recorded, but service calls cannot be."
)
SERVICES = {
    "compute_fk": srv.ComputeFk,
    "plan_path": srv.PlanPath,
    "plan_actuator_path": srv.PlanPath,
    "plan_motion": srv.PlanMotion,
    "solve_pose_batch": srv.SolvePoseBatch,
    "solve_contact_batch": srv.SolveContactBatch,
    "solve_contact": srv.SolveContact,
    "solve_pose": srv.SolvePose,
}
