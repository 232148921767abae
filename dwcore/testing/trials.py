"""Runs a check over many models, and reports the smallest on which it fails."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import cycle, islice
from numbers import Integral
from typing import Any

from ..model.errors import InputError
from ..runtime.statistics import name_of
from ..solver import registry
from .blockmodel import BlockModel
from .case import Case, Fault
from .draft import Dice
from .shapes import SHAPES, build
from .strategies import known_shapes

_ATTEMPTS = 6
"""Models drawn for each example asked for, since a plug-in may decline most of them."""
_SIZES, _SEEDS_PER_SIZE = range(1, 5), 8
_WITHOUT_PRICING = ("no-blocks", "empty", "unbounded")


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
class Trials:
    subject: str
    """The plug-in, as messages call it."""
    idle: str
    """What it means that it was never exercised."""
    check: Callable[[Case], None]
    options: Mapping[str, Any]

    def run(self, shapes: Iterable[str] | None, models: Iterable[Any] | None, examples: int) -> Coverage:
        """Check all of `models`, and `examples` models of the `shapes` on which the plug-in does something."""
        if not isinstance(examples, Integral) or examples < 1:
            raise InputError(f"examples must be a positive integer, not {examples!r}")
        if (models is not None and not isinstance(models, Iterable)) or isinstance(models, str):
            raise InputError("models must be a list of BlockModels, DeclaredModels or (model, decomposition) pairs")
        if shapes is None:
            shapes = [shape for shape in SHAPES if shape not in _WITHOUT_PRICING] if models is None else ()
        cases = [self._passed(given, f"models[{k}]") for k, given in enumerate(models or ())]
        drawn = (
            self._passed(_drawn(shape, seed), None)
            for seed, shape in enumerate(islice(cycle(known_shapes(shapes)), _ATTEMPTS * examples))
        )
        cases += islice((coverage for coverage in drawn if coverage.checks), examples)
        if not any(coverage.checks for coverage in cases):
            raise AssertionError(
                f"{self.subject} was never exercised: {self.idle}; pass shapes= or models= that suit it"
            )
        return Coverage(
            sum(c.models for c in cases), sum(c.checks for c in cases), max(coverage.depth for coverage in cases)
        )

    def _passed(self, given: Any, label: str | None) -> Coverage:
        outcome = self._attempt(given)
        if isinstance(outcome, Coverage):
            return outcome
        if label is None:
            given, outcome = self._smaller(given, outcome)
        cause = outcome if isinstance(outcome, Fault) else f"{type(outcome).__name__}: {outcome}"
        replay = f"Replay it with models=[example], where\n\nexample = {given!r}"
        where = replay if isinstance(given, BlockModel) else f"The model is {label}."
        raise AssertionError(f"{self.subject} fails: {cause}\n\n{where}") from (
            None if isinstance(outcome, Fault) else outcome
        )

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

    def _smaller(self, example: BlockModel, error: Exception) -> tuple[BlockModel, Exception]:
        """Stays within the shape: deleting rows at will could break what the plug-in may rightly assume."""
        for size in _SIZES:
            for seed in range(_SEEDS_PER_SIZE):
                smaller = _drawn(example.shape, seed, size)
                if len(smaller.variables) < len(example.variables):
                    outcome = self._attempt(smaller)
                    if isinstance(outcome, type(error)):
                        return smaller, outcome
        return example, error


def loaded(kind: registry.Kind, given: Any) -> Any:
    """The one plug-in that an object, a class or a name stands for."""
    found = registry.plugins(kind, given)
    if len(found) != 1:
        raise InputError(f"a check takes one {kind.noun}, not {given!r}")
    return found[0]


def subject(kind: registry.Kind, given: Any) -> str:
    return f"{kind.noun} {name_of(loaded(kind, given))}"


def _drawn(shape: str, seed: int, size: int = 100) -> BlockModel:
    return build(shape, Dice(seed, lambda: size))
