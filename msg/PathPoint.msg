# The answer for one via-point. Use the solution only if the status is OK.
std_msgs/Header header
uint32 path_id    # Counts the paths that the node has received, from 1.
uint32 index
uint32 count      # Via-points in the path. An empty path gets one message, with a count of 0.
float64 fraction  # The share of them that can be followed; 1 for a complete path.
Status status
Solution solution
builtin_interfaces/Duration time_from_start
