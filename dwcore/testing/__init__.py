"""Checks that test a plug-in against enumeration in one call, and small models to test with."""

from .blockmodel import BlockModel
from .mastercut import check_mastercut
from .pricer import check_pricer
from .rule import check_branching_rule
from .separator import check_separator
from .shapes import SHAPES
from .strategies import block_models, rewritten

__all__ = [
    "SHAPES",
    "BlockModel",
    "block_models",
    "check_branching_rule",
    "check_mastercut",
    "check_pricer",
    "check_separator",
    "rewritten",
]
