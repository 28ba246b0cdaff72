"""The node that answers and plans."""
