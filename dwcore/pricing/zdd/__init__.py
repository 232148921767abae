"""Pricing over families of sets: zero-suppressed decision diagrams, and search where a diagram is too large."""
