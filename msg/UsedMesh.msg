# What a mesh file held when the node read it.
string file
float64[] vertices  # x, y and z of each.
uint32[] faces      # Three vertices each.
