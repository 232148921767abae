"""The Hypothesis strategies for block models."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..io.load import load
from ..model.errors import InputError
from ..model.names import unknown
from .blockmodel import BlockModel, block_model
from .draft import Dice
from .highs import minimum
from .rewrites import REWRITES, rewrite
from .shapes import SHAPES, build
from .spelling import Spelling

if TYPE_CHECKING:
    from hypothesis.strategies import DrawFn, SearchStrategy

_MOST_REWRITES = 4
_REWRITABLE = "rewritten takes a strategy for, or a list of, BlockModels or (model, decomposition) pairs"


def block_models(*shapes: str) -> SearchStrategy[BlockModel]:
    """Small models of the named shapes, or of all `SHAPES`. Most are feasible, and many need branching."""
    st = _strategies("block_models")
    names = known_shapes(shapes or SHAPES)

    @st.composite
    def models(draw: DrawFn) -> BlockModel:
        shape = draw(st.sampled_from(names))
        seed = draw(st.integers(0, 2**20))
        # Most of this range is above every size, so that cuts are rare until the shrinker asks for them.
        return build(shape, Dice(seed, lambda: draw(st.integers(1, 100))))

    return models()


def rewritten(models: SearchStrategy[Any] | Iterable[Any] | None = None) -> SearchStrategy[BlockModel]:
    """Small models as someone else might write them, each after a random sequence of rewrites.

    `models` is a strategy for, or a list of, `BlockModel`s or `(model, decomposition)` pairs; by default
    `block_models()`. A rewritten model has as many blocks and the same optimum, negated if its sense is turned.
    """
    st = _strategies("rewritten")
    if models is None:
        models = block_models()
    elif not is_strategy(models):
        given = list(models) if isinstance(models, Iterable) else []
        if not given or not all(map(_is_rewritable, given)):
            raise InputError(_REWRITABLE)
        models = st.sampled_from(given)
    names = st.lists(st.sampled_from(list(REWRITES)), min_size=1, max_size=_MOST_REWRITES)
    return st.builds(_rewritten, models, names, st.integers(0, 2**20))


def is_strategy(value: object) -> bool:
    return "hypothesis" in sys.modules and isinstance(value, sys.modules["hypothesis"].strategies.SearchStrategy)


def examples_of(strategy: Any, count: int) -> list[Any]:
    """Up to `count` values, the same each time. Smaller models come first, so that a failure shows one of those."""
    from hypothesis import HealthCheck, Phase, given, settings

    found: list[Any] = []
    quiet: dict[str, Any] = {"database": None, "deadline": None, "suppress_health_check": list(HealthCheck)}

    @settings(max_examples=count, derandomize=True, phases=[Phase.generate], **quiet)
    @given(strategy)
    def collect(value: Any) -> None:
        found.append(value)

    collect()
    return sorted(found, key=lambda value: len(value.variables) if isinstance(value, BlockModel) else 0)


def known_shapes(shapes: Iterable[str]) -> tuple[str, ...]:
    names = (shapes,) if isinstance(shapes, str) else tuple(shapes)
    for name in names:
        if name not in SHAPES:
            raise InputError(unknown("shape", str(name), SHAPES))
    return names


def spelling_of(given: Any) -> Spelling:
    """A `BlockModel` or a `(model, decomposition)` pair as the plain spelling, with its optimum by HiGHS."""
    if not _is_rewritable(given):
        raise InputError(_REWRITABLE)
    loaded = load(*((given.model, given.decomposition) if isinstance(given, BlockModel) else given))
    assert loaded.partition is not None
    model = loaded.model
    least, _ = minimum(model, model._minimised, model.lower, model.upper)
    return Spelling.plain(model, loaded.partition.row_block, model.from_cost(least) if math.isfinite(least) else None)


def _rewritten(given: Any, names: list[str], seed: int) -> BlockModel:
    spelling = rewrite(spelling_of(given), names, seed)
    return block_model(spelling.model, spelling.partition.row_block, getattr(given, "shape", ""))


def _is_rewritable(given: Any) -> bool:
    return isinstance(given, BlockModel) or (isinstance(given, tuple) and len(given) == 2 and given[1] is not None)


def _strategies(caller: str) -> Any:
    try:
        from hypothesis import strategies
    except ImportError:
        raise ImportError(f"{caller} needs Hypothesis: pip install 'dwcore[testing]'") from None
    return strategies
