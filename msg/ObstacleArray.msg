# The whole set: it replaces the previous message. Obstacles in parameters stay.
std_msgs/Header header  # With a zero stamp the obstacles move with their frame.
Obstacle[] obstacles
