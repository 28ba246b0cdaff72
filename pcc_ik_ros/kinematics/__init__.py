"""Arcs, chains, Jacobians, limits, clearance and tendons."""
