"""Local improvement, shared by all solvers: a starting point in, a solution out."""
