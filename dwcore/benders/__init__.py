"""Benders decomposition: a master over the first stage, which learns the cost of the blocks from cuts."""
