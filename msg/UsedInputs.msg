# What one answer rested on, besides its request.
builtin_interfaces/Time stamp      # By the system's clock, just before the answer went out.
string interface                   # The service or topic, such as solve_pose.
string parameters_id
string obstacles_id                # Empty if no received set was used.
geometry_msgs/Pose obstacles_pose  # Where that set's frame was, in the base frame.
string cloud_id                    # Empty if no point cloud was used.
UsedPlacement[] placements
Configuration start                # The measured state; empty if none was used.
float64[] start_actuators          # The measured actuators, if the state came from them.
string failed                      # The input that could not be had, if any, and why:
Status failure
