"""Follows a twist or a moving pose, one short step at a time."""
