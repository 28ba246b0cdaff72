# A steerable needle: an inner tube slides out of an outer one, and ends in a bevelled tip.
# Copy this file to describe your own; `pcc-ik check --robot FILE` tests it.
# Lengths are in metres. Angles are in radians, or in degrees if the key ends in _deg.
/**:  # For a node of any name, in any namespace.
  ros__parameters:
    segment_names: [outer, inner]  # From base to tip.
    segments:
      outer:
        length: 0.05          # Arc length.
        theta_max_deg: 135.0  # Largest bend.
        # To restrict the directions of bending, give a window, counter-clockwise from x:
        # phi_min_deg: -60.0
        # phi_max_deg: 60.0
      inner:
        passive_length: [0.0, 0.006]  # Straight part before the arc. A range is solved for.
        length: 0.006
        theta_max_deg: 90.0
    tip:
      length: 0.003           # Rigid, after the last arc.
      bevel_angle_deg: 45.0   # The bevel leans this far from the tip's z axis towards its x axis.
    feed: [0.0, 0.05]         # Insertion of the base along z. One number fixes it.
