# One version of the node's parameters.
string id
string json  # An object with dotted keys; SI units.
UsedMesh[] meshes
