# Zero or empty means the default.
Configuration seed             # Solutions are ordered by their distance to it.
uint32 max_solutions           # Cuts the list after limits, obstacles and ordering.
float64 position_tolerance     # m. The tolerances admit targets that have no exact solution.
float64 orientation_tolerance  # rad
float64 timeout                # s, for each target.
bool ignore_obstacles
bool allow_approximate         # For an unreachable target, answer APPROXIMATE with the closest.
float64 axis_angle             # rad, for a contact: the wanted angle between tip axis and normal.
