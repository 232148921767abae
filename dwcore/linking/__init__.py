"""Blocks that linking variables join into a chain: dual decomposition at the root, and a search for solutions."""
