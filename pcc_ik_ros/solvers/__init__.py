"""Inverse kinematics: two reductions, a general search, and what they share."""
