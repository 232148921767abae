"""Solving again: a model that changes, and what one solve leaves to the next."""
