"""Complete solvers for special robots: a target in, starting points out."""
