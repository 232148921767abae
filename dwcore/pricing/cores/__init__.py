"""A core and the rest: a pricer solves the rows of a block that it understands, and one search enforces the others."""
