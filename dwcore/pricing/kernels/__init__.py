"""Compiled pricers for blocks whose structure shows in their numbers."""
