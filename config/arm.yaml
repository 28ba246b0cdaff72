# Three sections of 1 m, each bending up to a half turn in any direction: the robot of
# Qiu et al. (RSS 2023). Copy this file to describe your own; `pcc-ik check --robot FILE` tests it.
# Lengths are in metres. Angles are in radians, or in degrees if the key ends in _deg.
/**:  # For a node of any name, in any namespace.
  ros__parameters:
    segment_names: [section1, section2, section3]  # From base to tip.
    segments:
      section1:
        length: 1.0           # Arc length. Write [min, max] for an arc that extends.
        theta_max_deg: 180.0  # Largest bend.
        radius: 0.0           # Body radius, for collisions. 0 is a line, as in the paper.
      section2:
        length: 1.0
        theta_max_deg: 180.0
      section3:
        length: 1.0
        theta_max_deg: 180.0
    base_frame: base_link     # Its z axis is the straight robot's direction.
