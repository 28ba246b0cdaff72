"""The robot, its parameters, and the values that solvers return."""
