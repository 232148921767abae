"""The Hypothesis strategy for block models."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ..model.errors import InputError
from ..model.names import unknown
from .blockmodel import BlockModel
from .draft import Dice
from .shapes import SHAPES, build

if TYPE_CHECKING:
    from hypothesis.strategies import DrawFn, SearchStrategy


def block_models(*shapes: str) -> SearchStrategy[BlockModel]:
    """Small models of the named shapes, or of all `SHAPES`. Most are feasible, and many need branching."""
    try:
        from hypothesis import strategies as st
    except ImportError:
        raise ImportError("block_models needs Hypothesis: pip install 'dwcore[testing]'") from None
    names = known_shapes(shapes or SHAPES)

    @st.composite
    def models(draw: DrawFn) -> BlockModel:
        shape = draw(st.sampled_from(names))
        seed = draw(st.integers(0, 2**20))
        # Most of this range is above every size, so that cuts are rare until the shrinker asks for them.
        return build(shape, Dice(seed, lambda: draw(st.integers(1, 100))))

    return models()


def known_shapes(shapes: Iterable[str]) -> tuple[str, ...]:
    names = (shapes,) if isinstance(shapes, str) else tuple(shapes)
    for name in names:
        if name not in SHAPES:
            raise InputError(unknown("shape", str(name), SHAPES))
    return names
