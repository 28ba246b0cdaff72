# Zero means the node's parameter path.<field>.
uint8 OPTIMAL=1
uint8 GREEDY=2
uint8 method

uint8 BEND=1
uint8 TENDON=2
uint8 cost

float64 step        # m. Interpolate so that the tip moves at most this far from point to point.
float64 angle_step  # rad. The same for turning.
float64 max_jump    # rad. Largest distance between neighbouring configurations.
