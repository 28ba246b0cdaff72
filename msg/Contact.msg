# The tip goes on the point, with its bevel along the normal.
geometry_msgs/Point point
geometry_msgs/Vector3 normal  # Any length but zero.
