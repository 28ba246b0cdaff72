# A bench-scale arm: three tendon-driven sections, with a rigid spacer between each two.
# Lengths are in metres. Angles are in radians, or in degrees if the key ends in _deg.
/**:
  ros__parameters:
    segment_names: [proximal, middle, distal]
    segments:
      proximal:
        length: 0.12
        theta_max_deg: 120.0
        radius: 0.01  # Body radius, for collisions and markers.
        # Three evenly spaced tendons end here, 8 mm from the backbone; the first lies on x.
        tendons: {count: 3, radius: 0.008}
      middle:
        passive_length: 0.01  # The spacer, before the arc.
        length: 0.1
        theta_max_deg: 135.0
        radius: 0.01
        # These pass through the proximal section, between its own tendons.
        tendons: {count: 3, radius: 0.008, offset_deg: 40.0}
      distal:
        passive_length: 0.01
        length: 0.08
        theta_max_deg: 150.0
        radius: 0.01
        tendons: {count: 3, radius: 0.008, offset_deg: 80.0}
    tip: {length: 0.015}
    limits:  # Trajectories keep to these, in m/s and m/s².
      tendon_velocity: 0.02
      tendon_acceleration: 0.05
