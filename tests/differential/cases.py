"""From a seed to a model, a way to solve it, and the right answer."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from random import Random
from typing import Any

from .families import FAMILIES, TWO_STAGE
from .oracle import Reference, reference
from .perturbations import PERTURBATIONS, applies
from .program import Point, Program
from .variations import VARIATIONS

SEEDS_PER_CLEAN_MODEL = 5
"""Consecutive seeds perturb one clean model, and so share the oracle's solve."""
_MODES = {"given": 62, "detected": 12, "resumed": 14, "race": 7, "undecomposed": 5}
_CHOICES: dict[str, list[Any]] = {
    "branching": ["auto", "auto", "original", "compbnd", "generic", "ryan-foster"],
    "stabilization": ["auto", "none", "smoothing", "hybrid", "box"],
    "search": ["auto", "best", "depth", "breadth", "cbfs"],
    "heuristics": ["off", "auto"],
    "cuts": ["off", "off", "auto", "cover,cut-set,mir,clique,mod-k,subset-row,chvatal-gomory"],
    "strong_branching": ["off", "off", "auto", "on"],
    "reformulation": ["discretization"] * 5 + ["convexification"],
    "presolve": [True, False],
    "fixing": [True, True, False],
    "delayed_pricing": [False, True],
}


@dataclass(frozen=True)
class Case:
    seed: int
    family: str
    variation: str
    perturbations: tuple[str, ...]
    mode: str
    options: dict[str, Any]
    clean: Program
    program: Program
    reference: Reference
    """For the clean model."""

    @property
    def known(self) -> Point | None:
        """The oracle's solution in the variables of `program`."""
        return None if self.reference.point is None else self.program.from_clean(self.reference.point)

    def __str__(self) -> str:
        changes = "+".join((self.variation, *self.perturbations))
        return f"seed {self.seed}: {self.family}, {changes}, {self.mode}, {self.options or 'default options'}"


def draw(seed: int) -> Case:
    family, variation, clean, answer = _clean(seed // SEEDS_PER_CLEAN_MODEL)
    random = Random(f"case {seed}")
    bounded = answer.status in ("optimal", "infeasible")
    fitting = [name for name in PERTURBATIONS if applies(name, clean, bounded)]
    count = random.choice([1, 1, 1, 2]) if seed % SEEDS_PER_CLEAN_MODEL else 0
    chosen = random.choices(fitting, [3 if name == "big-m" else 1 for name in fitting], k=count)
    perturbations = tuple(name for name in PERTURBATIONS if name in chosen)
    program = clean.copy()
    for name in perturbations:
        PERTURBATIONS[name](program, random)
    (mode,) = random.choices(list(_MODES), list(_MODES.values()))
    options = _options(random)
    if family in TWO_STAGE:
        options = _with_algorithm(options, random, mode, program)
    return Case(seed, family, variation, perturbations, mode, options, clean, program, answer)


@lru_cache(maxsize=1)
def _clean(number: int) -> tuple[str, str, Program, Reference]:
    random = Random(f"model {number}")
    family = list(FAMILIES)[number % len(FAMILIES)]
    variation = random.choice(list(VARIATIONS)) if random.random() < 0.65 else "plain"
    program = Program()
    while not 50 <= len(program.variables) <= 300:
        program = Program()
        FAMILIES[family](program, random)
        if variation != "plain":
            VARIATIONS[variation](program, random)
    return family, variation, program, reference(program)


def _with_algorithm(options: dict[str, Any], random: Random, mode: str, program: Program) -> dict[str, Any]:
    """Benders is asked for where the program's own blocks admit it, and without the options that it does not take."""
    algorithm = random.choice(["benders", "benders", "auto", "dantzig-wolfe"])
    if algorithm != "benders" or mode not in ("given", "resumed") or not _admits_benders(program):
        return options | {"algorithm": "dantzig-wolfe" if algorithm == "dantzig-wolfe" else "auto"}
    shared = ("search", "heuristics", "strong_branching", "presolve", "fixing")
    return {name: value for name, value in options.items() if name in shared} | {"algorithm": algorithm}


def _admits_benders(program: Program) -> bool:
    """Whether a row that holds a second-stage integer's block holds no first-stage variable but binaries."""
    first = {j for row in program.rows if row.block is None for j in row.terms}
    first |= {j for j, variable in enumerate(program.variables) if variable.block is None}
    own = [variable for j, variable in enumerate(program.variables) if j not in first]
    integer_blocks = {variable.block for variable in own if variable.integer}
    links = [program.variables[j] for row in program.rows if row.block in integer_blocks for j in first & {*row.terms}]
    return bool(own) and all(link.upper - link.lower <= link.integer for link in links)


def _options(random: Random) -> dict[str, Any]:
    """Heuristics and cuts end most solves at the root, which hides faults of the tree."""
    kind = random.random()
    if kind < 0.55:
        return {}
    if kind < 0.8:
        return {"heuristics": "off", "cuts": "off"}
    return {name: random.choice(values) for name, values in _CHOICES.items()}
