# A path from a via-point topic, as the node received it.
UsedInputs inputs
uint32 path_id
std_msgs/Header header
geometry_msgs/PoseStamped[] poses
Contact[] contacts
