"""What of a target must be met."""

#: The names, in the order of the codes.
GOALS = ("pose", "position", "position_and_axis", "contact")
POSE, POSITION, POSITION_AND_AXIS, CONTACT = range(4)
#: The equations that each goal sets.
EQUATIONS = (6, 3, 5, 5)
