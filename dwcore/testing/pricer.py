"""Checks a pricer on random pricing problems, and in whole solves."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.registry import PRICERS
from ..master.mastercuts import ComponentBounds, Mastercut, RankOneCut
from ..model.arrays import Floats, read_only
from ..model.block import Block, Bound
from ..model.errors import InputError
from ..model.tolerances import OPTIMALITY, cost_tolerance
from ..pricing.contract import Priced, Pricer, PricingProblem
from ..pricing.custom import CheckedPricer
from ..pricing.declared import DeclaredPricer
from .case import Case, Fault
from .harness import Coverage, Harness, Models, loaded, subject
from .highs import minimum
from .listing import cheapest
from .points import described

_PROBLEMS_PER_MODEL = 16


def check_pricer(
    pricer: Any,
    *,
    heuristic: bool = False,
    shapes: Iterable[str] | None = None,
    models: Models = None,
    examples: int = 40,
    **options: Any,
) -> Coverage:
    """Assert that the points are feasible and the bounds true, under whatever the pricer honours.

    Unless it is `heuristic`, it must also settle each exact problem that it takes on: by an improving point or ray, or
    by a bound that rules one out. For declared models it may be a function. `options` go to `solve`.
    """
    is_function = callable(pricer) and not hasattr(pricer, "price")

    def check(case: Case) -> None:
        own = pricer if is_function else loaded(PRICERS, pricer)
        if is_function and not case.declared:
            raise InputError("a function can price only declared blocks: pass a DeclaredModel in models=, or a Pricer")
        for k in range(max(_PROBLEMS_PER_MODEL, len(case.blocks)) * (10 if case.declared else 1)):
            block = case.blocks[k % len(case.blocks)]
            _ask(
                case,
                DeclaredPricer(case.declared._blocks[block.index], own) if case.declared else own,
                block,
                heuristic,
            )
        if case.checks and not case.declared:
            case.solve(pricers=own)

    name = f"pricer {getattr(pricer, '__name__', pricer)}" if is_function else subject(PRICERS, pricer)
    return Harness(name, "it gave neither a point nor a bound", check, options).run(shapes, models, examples)


def _ask(case: Case, pricer: Pricer, block: Block, heuristic: bool) -> None:
    random = case.random
    points = case.points[block.index]
    honours = set(getattr(pricer, "honours", Pricer.honours)) - ({"cuts"} if points is None else set())
    problem = _random_problem(block, honours, random)
    least, best = _optimum(problem, points)
    scale = float(np.abs(problem.cost).max()) or 1.0
    if math.isfinite(least):
        problem = replace(problem, threshold=least + scale * random.choice([math.inf, 1.0, 0.01, 0.01, -0.01]))
    answer = CheckedPricer(pricer).ask(problem)
    if answer is None:
        return
    terms = 0.0 if best is None else float(np.abs(problem.cost) @ np.abs(best)) + abs(least)
    # A bound that is too high is wrong at once; one that is a little low only proves less.
    excess = 10 * cost_tolerance(terms)
    shortfall = 10 * OPTIMALITY * max(scale, terms, 1.0)
    truth = "there is no point" if best is None else f"{described(block, best)} has the value {least:.9g}"
    if best is None and least < math.inf:
        truth = "the problem is unbounded"
    if answer.bound is not None and not len(answer.rays) and answer.bound > least + excess:
        raise Fault(f"it claims the bound {answer.bound:.9g}, but {truth}, for {_described(problem)}")
    if problem.exact and not heuristic and not _settles(problem, answer, shortfall):
        raise Fault(
            f"it gives neither an improving column nor a bound that reaches the threshold, where {truth}, for "
            f"{_described(problem)}; if it is not meant to be exact, pass heuristic=True"
        )
    if len(answer.points) or len(answer.rays) or answer.bound is not None:
        case.count()


def _settles(problem: PricingProblem, answer: Priced, margin: float) -> bool:
    return (
        any(problem.value(point) < problem.threshold for point in np.asarray(answer.points))
        or any(problem.cost @ ray < 0 for ray in np.asarray(answer.rays))
        or (answer.bound is not None and answer.bound >= problem.threshold - margin)
    )


def _optimum(problem: PricingProblem, points: Floats | None) -> tuple[float, Floats | None]:
    if points is None:
        return minimum(problem.block, problem.cost, problem.lower, problem.upper)
    best = cheapest(problem, points, lambda cut: cut.coefficients(problem.block, points))
    return (math.inf, None) if not len(best.points) else (problem.value(point := np.asarray(best.points[0])), point)


def _random_problem(block: Block, honours: Collection[str], random: np.random.Generator) -> PricingProblem:
    """Costs of both signs, with zeros and ties; and bounds and cuts as deep in a tree."""
    scale = random.choice([1.0, 1.0, 10.0, 1e4])
    cost = random.normal(-1, 3, block.size)
    cost = scale * (np.round(cost) if random.random() < 0.3 else cost)
    if block.declared and not block.discrete[-1] and np.isinf(block.lower[-1]):
        cost[-1] = random.choice([1.0, 1.0, 1.0, 0.0])  # the weight of the columns' own costs
    lower, upper = np.array(block.lower), np.array(block.upper)
    free = np.flatnonzero(block.discrete & (block.lower < block.upper))

    def bounds(most: int) -> list[Bound]:
        chosen = random.permutation(free)[: random.integers(1, most + 1)].tolist()
        below = [Bound(block.variables[j], "<=", int(random.integers(block.lower[j], block.upper[j]))) for j in chosen]
        return [bound.complement() if random.random() < 0.5 else bound for bound in below]

    if "bounds" in honours and random.random() < 0.7:
        for j, sense, value in bounds(4):
            (upper if sense == "<=" else lower)[j - block.variables.start] = value
    cuts: list[tuple[Mastercut, float]] = []
    for _ in range(random.integers(4) if "cuts" in honours and len(free) else 0):
        dual = scale * random.uniform(0.5, 6)
        kinds = (
            (ComponentBounds(bounds(3), lower=1), dual),
            (ComponentBounds(bounds(3), upper=1), -dual),
            (ComponentBounds(bounds(3), upper=0), -math.inf),
            (RankOneCut(dict.fromkeys(bounds(4), 1), 2, upper=1), -dual),
        )
        cuts.append(kinds[random.integers(len(kinds))])
    cost, lower, upper = map(read_only, (cost, lower, upper))
    return PricingProblem(block=block, cost=cost, lower=lower, upper=upper, cuts=cuts, exact=random.random() < 0.8)


def _described(problem: PricingProblem) -> str:
    vectors = ", ".join(f"{name}={getattr(problem, name).round(6).tolist()}" for name in ("cost", "lower", "upper"))
    cuts = f", cuts={problem.cuts}" if problem.cuts else ""
    return f"block {problem.block.index} with {vectors}{cuts}, threshold={problem.threshold:.9g}"
