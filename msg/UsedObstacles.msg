# One set from ~/obstacles, as the node received it.
string id
ObstacleArray obstacles
