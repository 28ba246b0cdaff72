std_msgs/Header header
uint8 DISABLED=0
uint8 HOLDING=1  # Enabled, with nothing to do.
uint8 MOVING=2
uint8 LIMITED=3  # A limit, an obstacle or the end of the workspace holds it back.
uint8 STOPPED=4  # It brakes, or stands, for the reason in the message.
uint8 state
string message
Configuration configuration  # As commanded.
geometry_msgs/Pose tip_pose  # The model's, plus the correction.
float64 correction           # m, by which the measured tip has shifted the model's.
