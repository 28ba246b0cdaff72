"""The node that commands the actuators, and a simulated driver for it."""
