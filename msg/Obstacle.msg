uint8 SPHERE=1      # center, radius
uint8 CAPSULE=2     # start, end, radius
uint8 BOX=3         # center, size, orientation
uint8 HALF_SPACE=4  # point, normal

uint8 type
string name                           # For messages; optional.
geometry_msgs/Point center
float64 radius
geometry_msgs/Point start
geometry_msgs/Point end
geometry_msgs/Vector3 size            # Edge lengths.
geometry_msgs/Quaternion orientation
geometry_msgs/Point point             # On the surface.
geometry_msgs/Vector3 normal          # Towards the free side.
