"""Options, wiring and `solve`."""
