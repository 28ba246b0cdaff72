# For `ros2 bag record --qos-profile-overrides-path`: the recorder's own queue of 10 loses messages.
# The names are those of a node in no namespace; the launch argument record:= adapts them.
/pcc_ik/path_solution: {history: keep_all, reliability: reliable}
/pcc_ik/trajectory: {history: keep_all, reliability: reliable}
/pcc_ik/actuator_trajectory: {history: keep_all, reliability: reliable}
/pcc_ik/solve_pose/_service_event: {history: keep_all, reliability: reliable}
/pcc_ik/solve_contact/_service_event: {history: keep_all, reliability: reliable}
/pcc_ik/compute_fk/_service_event: {history: keep_all, reliability: reliable}
/pcc_ik/solve_pose_batch/_service_event: {history: keep_all, reliability: reliable}
/pcc_ik/solve_contact_batch/_service_event: {history: keep_all, reliability: reliable}
/pcc_ik/plan_path/_service_event: {history: keep_all, reliability: reliable}
/pcc_ik/plan_actuator_path/_service_event: {history: keep_all, reliability: reliable}
/pcc_ik/plan_motion/_service_event: {history: keep_all, reliability: reliable}
/pcc_ik/used/clouds: {history: keep_all, reliability: reliable, durability: transient_local}
/pcc_ik/used/parameters: {history: keep_all, reliability: reliable, durability: transient_local}
/pcc_ik/used/obstacles: {history: keep_all, reliability: reliable, durability: transient_local}
/pcc_ik/used/paths: {history: keep_all, reliability: reliable, durability: transient_local}
/pcc_ik/used/calls: {history: keep_all, reliability: reliable, durability: transient_local}
