"""Builds and runs one method on one reformulation."""
