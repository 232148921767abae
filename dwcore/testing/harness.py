"""Runs a check over many models, and reports the smallest on which it fails."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle, islice, product
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias

from ..engine import registry
from ..model.errors import InputError
from ..runtime.statistics import name_of
from .blockmodel import BlockModel
from .case import Case, Fault
from .shapes import SHAPES, drawn
from .strategies import examples_of, is_strategy, known_shapes

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

_DRAWS_PER_EXAMPLE = 6
"""A plug-in may decline most models."""
_SHRUNK_SIZES = range(1, 5)
_SEEDS_PER_SIZE = 8
_WITH_PRICING = [shape for shape in SHAPES if shape not in ("no-blocks", "empty", "unbounded")]
_witnesses: dict[str, BlockModel] = {}
"""By the name of a plug-in, a model that has exercised it: the first to try next time."""

Enlargement = Callable[[BlockModel], BlockModel]
Models: TypeAlias = "Iterable[Any] | SearchStrategy[Any] | None"


@dataclass(frozen=True)
class Coverage:
    """How much a check that passed has seen."""

    models: int
    """The models on which the plug-in did something."""
    checks: int
    """The branchings, cuts or pricing answers that were judged."""
    depth: int
    """The depth of the deepest node at which one was."""


@dataclass(frozen=True)
class Harness:
    subject: str
    """The plug-in, as messages call it."""
    idle: str
    """What it means that it was never exercised."""
    check: Callable[[Case], None]
    options: Mapping[str, Any]
    enlargements: Sequence[Enlargement] = ()
    """Each drawn model is also checked in these forms."""

    def run(self, shapes: Iterable[str] | None, models: Models, examples: int) -> Coverage:
        """Check all of `models`, and `examples` models of the `shapes` on which the plug-in does something.

        If `models` is a strategy, `examples` are drawn from it.
        """
        if not isinstance(examples, Integral) or examples < 1:
            raise InputError(f"examples must be a positive integer, not {examples!r}")
        if sampled := is_strategy(models):
            models = examples_of(models, examples)
        if (models is not None and not isinstance(models, Iterable)) or isinstance(models, str):
            raise InputError("models must be a list of BlockModels, DeclaredModels or (model, decomposition) pairs")
        if shapes is None:
            shapes = _WITH_PRICING if models is None else ()
        names = known_shapes(shapes)
        given = list(models or ())
        seen = [self._check_given(model, f"models[{k}]") for k, model in enumerate(given)]
        draws = enumerate(islice(cycle(names), _DRAWS_PER_EXAMPLE * examples))
        coverages = (self._check_drawn(shape, seed) for seed, shape in draws)
        seen += islice((coverage for coverage in coverages if coverage.checks), examples)
        if not any(coverage.checks for coverage in seen) and (names or sampled or not self._is_idle_by_chance(given)):
            raise AssertionError(
                f"{self.subject} was never exercised: {self.idle}; pass shapes= or models= that suit it"
            )
        return _total(seen, sum(coverage.models for coverage in seen))

    def _check_given(self, given: Any, label: str) -> Coverage:
        outcome = self._attempt(given)
        if isinstance(outcome, Exception):
            raise self._failure(outcome, _replay(given) if isinstance(given, BlockModel) else f"The model is {label}.")
        return outcome

    def _check_drawn(self, shape: str, seed: int) -> Coverage:
        example = drawn(shape, seed)
        seen: list[Coverage] = []
        for enlarge in (lambda model: model, *self.enlargements):
            enlarged = enlarge(example)
            if seen and enlarged == example:
                continue
            outcome = self._attempt(enlarged)
            if isinstance(outcome, Exception):
                smallest, error = self._shrink(enlarged, outcome, enlarge)
                raise self._failure(error, _replay(smallest))
            seen.append(outcome)
        return _total(seen, max(coverage.models for coverage in seen))

    def _attempt(self, given: Any) -> Coverage | Exception:
        case = Case(given, self.options)
        try:
            if case.blocks:
                self.check(case)
        except InputError:
            raise
        except Exception as error:
            return error
        return Coverage(int(case.checks > 0), case.checks, case.depth)

    def _failure(self, error: Exception, where: str) -> AssertionError:
        cause = error if isinstance(error, Fault) else f"{type(error).__name__}: {error}"
        failure = AssertionError(f"{self.subject} fails: {cause}\n\n{where}")
        failure.__cause__ = None if isinstance(error, Fault) else error
        return failure

    def _shrink(self, example: BlockModel, error: Exception, enlarge: Enlargement) -> tuple[BlockModel, Exception]:
        """Stays within the shape: deleting rows at will could break what the plug-in may rightly assume."""
        for size, seed in product(_SHRUNK_SIZES, range(_SEEDS_PER_SIZE)):
            smaller = enlarge(drawn(example.shape, seed, size))
            if len(smaller.variables) < len(example.variables):
                outcome = self._attempt(smaller)
                if isinstance(outcome, type(error)):
                    return smaller, outcome
        return example, error

    def _is_idle_by_chance(self, given: Sequence[Any]) -> bool:
        """Whether the models are random ones, as from `block_models`, and another would have exercised the plug-in."""
        if not given or not all(isinstance(model, BlockModel) and model.shape in SHAPES for model in given):
            return False
        if self.subject in _witnesses and self._exercises(_witnesses[self.subject]):
            return True
        for seed, shape in enumerate([given[0].shape] * _DRAWS_PER_EXAMPLE + _WITH_PRICING * 2):
            if self._exercises(witness := drawn(shape, seed)):
                _witnesses[self.subject] = witness
                return True
        return False

    def _exercises(self, example: BlockModel) -> bool:
        """A failure counts too, and is not reported: the caller did not ask for this shape."""
        with suppress(InputError):
            outcome = self._attempt(example)
            return isinstance(outcome, Exception) or outcome.checks > 0
        return False


def loaded(kind: registry.Kind, given: Any) -> Any:
    """The one plug-in that an object, a class or a name stands for."""
    found = registry.plugins(kind, given)
    if len(found) != 1:
        raise InputError(f"a check takes one {kind.noun}, not {given!r}")
    return found[0]


def subject(kind: registry.Kind, given: Any) -> str:
    return f"{kind.noun} {name_of(loaded(kind, given))}"


def _total(seen: Sequence[Coverage], models: int) -> Coverage:
    return Coverage(models, sum(coverage.checks for coverage in seen), max(coverage.depth for coverage in seen))


def _replay(example: BlockModel) -> str:
    return f"Replay it with models=[example], where\n\nexample = {example!r}"
