# One cloud from ~/obstacle_cloud, without the points that the node left out.
string id
float64[] points  # x, y and z of each, in the base frame.
