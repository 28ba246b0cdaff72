"""Recording bags, and replaying them against a real node."""
