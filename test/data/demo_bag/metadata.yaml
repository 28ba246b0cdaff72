rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 2049928896
  files:
  - duration:
      nanoseconds: 2049928896
    message_count: 50
    path: demo_bag.mcap
    starting_time:
      nanoseconds_since_epoch: 1797754952295803038
  message_count: 50
  relative_file_paths:
  - demo_bag.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1797754952295803038
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 2
    topic_metadata:
      name: /arm/pcc_ik/solve_pose/_service_event
      offered_qos_profiles: ''
      serialization_format: cdr
      type: pcc_ik_ros/srv/SolvePose_Event
      type_description_hash: 
        RIHS01_1c5a784c7452de90334eadb4464db64d5100695e55de8c32c2a22d23a2778671
  - message_count: 2
    topic_metadata:
      name: /arm/pcc_ik/solve_contact/_service_event
      offered_qos_profiles: ''
      serialization_format: cdr
      type: pcc_ik_ros/srv/SolveContact_Event
      type_description_hash: 
        RIHS01_20f2cc8fd5565011de8e74679189d0a3ddcd3b02b4c4ab0409ed68f001b5c03a
  - message_count: 1
    topic_metadata:
      name: /arm/pcc_ik/via_points
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Path
      type_description_hash: 
        RIHS01_1957a5bb3cee5da65c4e52e52b65a93df227efce4c20f8458b36e73066ca334b
  - message_count: 20
    topic_metadata:
      name: /arm/pcc_ik/path_solution
      offered_qos_profiles: ''
      serialization_format: cdr
      type: pcc_ik_ros/msg/PathPoint
      type_description_hash: 
        RIHS01_539eacf916b49a6182d056a8fdbb5cbf0d3e5f63644b8baa23bad70098e681aa
  - message_count: 2
    topic_metadata:
      name: /needle/pcc_ik/solve_pose/_service_event
      offered_qos_profiles: ''
      serialization_format: cdr
      type: pcc_ik_ros/srv/SolvePose_Event
      type_description_hash: 
        RIHS01_1c5a784c7452de90334eadb4464db64d5100695e55de8c32c2a22d23a2778671
  - message_count: 2
    topic_metadata:
      name: /needle/pcc_ik/solve_contact/_service_event
      offered_qos_profiles: ''
      serialization_format: cdr
      type: pcc_ik_ros/srv/SolveContact_Event
      type_description_hash: 
        RIHS01_20f2cc8fd5565011de8e74679189d0a3ddcd3b02b4c4ab0409ed68f001b5c03a
  - message_count: 1
    topic_metadata:
      name: /needle/pcc_ik/contact_via_points
      offered_qos_profiles: ''
      serialization_format: cdr
      type: pcc_ik_ros/msg/ContactPath
      type_description_hash: 
        RIHS01_fd0139c0df3e20e1922316ebe67a82585a7ae35d20b15b99238b3678a142c48b
  - message_count: 20
    topic_metadata:
      name: /needle/pcc_ik/path_solution
      offered_qos_profiles: ''
      serialization_format: cdr
      type: pcc_ik_ros/msg/PathPoint
      type_description_hash: 
        RIHS01_539eacf916b49a6182d056a8fdbb5cbf0d3e5f63644b8baa23bad70098e681aa
  version: 8
