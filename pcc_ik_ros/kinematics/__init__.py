"""Arcs, chains, Jacobians and limits."""
