# One configuration, and what forward kinematics says of it in the robot's base frame.
Configuration configuration
geometry_msgs/Pose tip_pose     # Feed included.
geometry_msgs/Vector3 bevel
geometry_msgs/Vector3 axis      # The direction in which the tip points.
float64 position_error          # m
float64 orientation_error       # rad, between the goal and the tip's orientation, axis or bevel.
float64 axis_angle_error        # rad, for a contact: see SolveOptions.axis_angle.
float64 clearance               # m, from the body to the nearest obstacle; infinite with none.
float64[] tendon_displacements  # m, segment by segment. Negative pulls.
bool singular                   # The Jacobian loses rank here.
