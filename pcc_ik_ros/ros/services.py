"""The node's services by name, for those who call them or read them from a bag."""

from pcc_ik_ros import srv

SERVICES = {
    "compute_fk": srv.ComputeFk,
    "plan_path": srv.PlanPath,
    "solve_pose_batch": srv.SolvePoseBatch,
    "solve_contact_batch": srv.SolveContactBatch,
    "solve_contact": srv.SolveContact,
    "solve_pose": srv.SolvePose,
}
