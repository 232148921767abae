"""Tests for plug-ins, and small models to test with."""

from .blockmodel import BlockModel
from .shapes import SHAPES
from .strategies import block_models

__all__ = ["SHAPES", "BlockModel", "block_models"]
