# Where a frame was found to be, in the robot's base frame.
std_msgs/Header header  # The frame and the stamp that were asked for.
geometry_msgs/Pose pose
