"""The pricing loop, the Lagrangian bound and dual stabilisation."""
