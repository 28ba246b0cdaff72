"""Fits a robot's parameters to actuator values and tracked tips."""
