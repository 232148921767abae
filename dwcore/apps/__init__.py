"""Applications of the solver."""
