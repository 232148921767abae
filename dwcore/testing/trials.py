"""The name under which tests/cuts imports `shapes.drawn`."""

from .shapes import drawn as _drawn

__all__ = ["_drawn"]
