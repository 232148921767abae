"""What separators charge for their work."""

STEP = 2e-9
"""The effort of one step of a compiled loop."""
