# ros2_control for the shipped tendon_arm. Put your own actuators' names in the list, in the order in
# which `pcc-ik check` prints them; each needs a position command and a position state.
controller_manager:
  ros__parameters:
    update_rate: 100
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    trajectory_controller:  # For planned motions.
      type: joint_trajectory_controller/JointTrajectoryController
    servo_controller:  # For the servo. Only one of the two can be active.
      type: forward_command_controller/ForwardCommandController

trajectory_controller:
  ros__parameters:
    joints: [proximal_tendon_1, proximal_tendon_2, proximal_tendon_3, middle_tendon_1,
             middle_tendon_2, middle_tendon_3, distal_tendon_1, distal_tendon_2, distal_tendon_3]
    command_interfaces: [position]
    state_interfaces: [position]

servo_controller:
  ros__parameters:
    joints: [proximal_tendon_1, proximal_tendon_2, proximal_tendon_3, middle_tendon_1,
             middle_tendon_2, middle_tendon_3, distal_tendon_1, distal_tendon_2, distal_tendon_3]
    interface_name: position
