"""Built-in primal heuristics."""
