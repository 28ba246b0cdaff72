"""From via-points to a timed, collision-checked motion."""
