"""Tables of targets, and saved results."""
