# A catheter with two steerable sections, pushed forward by a linear stage. Its five freedoms
# suit the goals `position` and `position_and_axis`; most full poses need a sixth.
# Lengths are in metres. Angles are in radians, or in degrees if the key ends in _deg.
/**:
  ros__parameters:
    segment_names: [proximal, distal]
    segments:
      proximal:
        length: 0.04
        theta_max_deg: 120.0
        radius: 0.0015  # Body radius, for collisions and markers.
        tendons: {count: 4, radius: 0.0011}  # Pull wires that end at this section.
      distal:
        passive_length: 0.004  # The anchor ring between the sections.
        length: 0.025
        theta_max_deg: 180.0
        radius: 0.0015
        tendons: {count: 4, radius: 0.0011, offset_deg: 45.0}
    tip: {length: 0.004}
    feed: [0.0, 0.08]  # Travel of the stage, along z.
