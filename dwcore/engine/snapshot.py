"""The state of a search as a document of lists, numbers and arrays, and back. docs/long-solves.md describes it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..colgen.relaxation import WarmStart
from ..master.columns import Batch
from ..master.mastercuts import ComponentBounds, LinearCut, Mastercut, RankOneCut, StructuredCut
from ..master.subproblem import Subproblem
from ..master.support import Support
from ..master.terms import misuse
from ..model.arrays import groups
from ..model.block import Bound
from ..model.problem import is_nearly_feasible
from ..model.reformulation import Reformulation
from ..model.solution import Columns, Solution, slack
from ..tree.decisions import Branching, Child, Decision
from ..tree.events import Message
from ..tree.opennode import OpenNode, Restrictions
from .wiring import Machinery

Document = dict[str, Any]


def capture(machinery: Machinery) -> Document:
    engine, tree = machinery.engine, machinery.tree
    writer = _Writer()
    whole, solution = tree.whole, engine.incumbent.solution
    nodes = [writer.node(node) for node in _savable(tree.open_nodes())]
    pool = [[writer.cut(cut), name] for cut, name in machinery.separation.pooled() if _is_data(cut)]
    incumbent = None
    if solution:
        support = Support.of(engine.problem, solution)
        incumbent = {"columns": support.batch._asdict(), "weights": support.weights, "master": solution.master_values}
    return {
        "x": engine.incumbent.x,
        "bound": storable(tree.bound),
        "incumbent": incumbent,
        "columns": engine.master.pool.columns._asdict(),
        "lower": whole.lower,
        "upper": whole.upper,
        "root_bound": storable(tree.root_bound),
        "unsolved_bound": storable(tree.unsolved_bound),
        "cutoff": storable(math.inf if solution else tree.incumbent.primal_bound),
        "solved_nodes": machinery.monitor.progress.nodes,
        "cut_pool": pool,
        "nodes": nodes,
        **writer.tables,
    }


def restore(machinery: Machinery, document: Document) -> None:
    """Raises ValueError, LookupError or TypeError if the document is not sound."""
    if "nodes" in document:
        _restore_search(machinery, document)
    problem, x = machinery.tree.problem, document.get("x")
    # Another method may have found a better solution than the search's own.
    if x is not None and not problem.is_declared and problem.model._minimised @ x < machinery.tree.incumbent.cost:
        machinery.engine.offer(Solution.from_model(problem, x), "checkpoint")


def _restore_search(machinery: Machinery, document: Document) -> None:
    engine, tree, problem = machinery.engine, machinery.tree, machinery.tree.problem
    reader = _Reader(problem, document)
    if (incumbent := document["incumbent"]) and not _is_taken_as_it_is(machinery, reader.solution(incumbent)):
        return  # what was pruned against it is open again, so the search starts from the root
    engine.master.remember(reader.batch(document["columns"]))
    if tree.incumbent.primal_bound > float(document.get("cutoff", math.inf)):
        text = "The checkpoint was made under a tighter cutoff; the search starts again, with its columns."
        machinery.monitor.progress.emit(Message, text=text)
        return
    tree.whole = Subproblem(*(document[side].reshape(problem.cost.shape) for side in ("lower", "upper")))
    tree.root_bound = float(document["root_bound"])
    tree.unsolved_bound = float(document["unsolved_bound"])
    machinery.monitor.progress.nodes = int(document["solved_nodes"])
    for cut, name in document["cut_pool"]:
        machinery.separation.restore(reader.cuts[cut], name)
    tree.replace_current([reader.node(node) for node in document["nodes"]])


def upgraded(problem: Reformulation, document: Document) -> Document:
    """The state of an older release, with the `x` and the `bound` that it lacks."""
    incumbent = document["incumbent"]
    x = _Reader(problem, document).solution(incumbent).to_model(problem) if incumbent else None
    bounds = [node["bound"] for node in document["nodes"]] + [document["unsolved_bound"], document.get("cutoff", "inf")]
    bound = min(*map(float, bounds), math.inf if x is None else float(problem.model._minimised @ x))
    return {**document, "x": x, "bound": storable(bound)}


def _is_taken_as_it_is(machinery: Machinery, solution: Solution) -> bool:
    """Offer a saved incumbent. One that was feasible only within a tolerance may get dearer, or be dropped."""
    problem, incumbent = machinery.tree.problem, machinery.tree.incumbent
    x = solution.to_model(problem)
    if not machinery.engine.offer(solution, "checkpoint") and not is_nearly_feasible(problem.model, x):
        raise ValueError("its incumbent is not feasible")
    cost = float(problem.cost @ solution.values())
    return incumbent.primal_bound <= cost + slack(problem, cost)


def _is_data(cut: Mastercut) -> bool:
    return isinstance(cut, StructuredCut)


def _savable(nodes: Iterable[OpenNode]) -> list[OpenNode]:
    """A custom mastercut is code. The nodes below a branching on one give way to the node that made it."""
    kept: list[OpenNode] = []
    ancestors: dict[tuple[Decision, ...], OpenNode] = {}
    for node in nodes:
        coded = [
            not all(_is_data(c) for child in step.branching.children for c in child.cuts) for step in node.decisions
        ]
        if not any(coded):
            kept.append(node)
            continue
        path = node.decisions[: coded.index(True)]
        ancestor = ancestors.setdefault(path, replace(node, decisions=path, inherited=Restrictions.along(path[:-1])))
        ancestor.bound = min(ancestor.bound, node.bound)
    return kept + list(ancestors.values())


def storable(value: float) -> float | str:
    return float(value) if math.isfinite(value) else str(float(value))


def _plain(key: Any) -> Any:
    """A branching's key, if it is made of tuples, numbers and strings."""
    if isinstance(key, tuple):
        return [_plain(part) for part in key]
    key = key.item() if isinstance(key, np.generic) else key
    return key if isinstance(key, int | str) or (isinstance(key, float) and math.isfinite(key)) else None


def _hashable(key: Any) -> Any:
    return tuple(map(_hashable, key)) if isinstance(key, list) else key


class _Writer:
    """Objects that nodes share are written once, into a table, and named by their position in it."""

    def __init__(self) -> None:
        self.tables: dict[str, list[Any]] = {name: [] for name in ("cuts", "branchings", "restrictions", "centres")}
        self._positions: dict[int, int] = {}

    def node(self, node: OpenNode) -> Document:
        path = [
            [self._entry("branchings", step.branching, self._branching, step.rule), step.index]
            for step in node.decisions
        ]
        return {
            "bound": storable(node.bound),
            "path": np.array(path, dtype=np.int64),
            "restrictions": self._entry("restrictions", node.inherited, self._restrictions),
            "centre": self._entry("centres", node.warm, self._centre),
            "parent": node.parent,
            "parent_value": storable(node.parent_value),
            "distance": node.distance,
        }

    def cut(self, cut: Mastercut) -> int:
        return self._entry("cuts", cut, self._cut)

    def _entry(self, table: str, item: Any, describe: Callable[..., Document], *more: Any) -> int:
        if id(item) not in self._positions:
            self.tables[table].append(describe(item, *more))
            self._positions[id(item)] = len(self.tables[table]) - 1
        return self._positions[id(item)]

    def _cuts(self, cuts: Iterable[Mastercut]) -> list[int]:
        return [self.cut(cut) for cut in cuts if _is_data(cut)]

    def _cut(self, cut: StructuredCut) -> Document:
        sides = {"lower": storable(cut.lower), "upper": storable(cut.upper), "local": bool(cut.local)}
        if isinstance(cut, ComponentBounds):
            return {"kind": "component-bounds", "bounds": _bounds(cut.bounds), **sides}
        return {"kind": "rank-one" if cut.divisor else "linear", "terms": cut.terms, "divisor": cut.divisor, **sides}

    def _branching(self, branching: Branching, rule: str) -> Document:
        children = [
            {
                "bounds": _bounds(child.bounds),
                "cuts": self._cuts(child.cuts),
                "forgets": sorted(self._cuts(child.forgets)),
                "positive": bool(child.positive),
            }
            for child in branching.children
        ]
        return {"rule": rule, "key": _plain(branching.key), "children": children}

    def _restrictions(self, own: Restrictions) -> Document:
        return {"cuts": self._cuts(own.cuts), "variables": own.variables, "lower": own.lower, "upper": own.upper}

    def _centre(self, warm: WarmStart) -> Document:
        cut_duals = [[self.cut(cut), dual] for cut, dual in warm.cut_duals.items() if _is_data(cut)]
        return {"duals": warm.duals, "cut_duals": cut_duals}


def _bounds(bounds: Iterable[Bound]) -> list[list[Any]]:
    return [[int(variable), sense, float(value)] for variable, sense, value in bounds]


class _Reader:
    """Checks every index on the way, since compiled code does not."""

    def __init__(self, problem: Reformulation, document: Document) -> None:
        self._problem = problem
        self.cuts = [self._cut(entry) for entry in document["cuts"]]
        self._branchings = [self._branching(entry) for entry in document["branchings"]]
        self._restrictions = [self._restriction(entry) for entry in document["restrictions"]]
        self._centres = [self._centre(entry) for entry in document["centres"]]

    def node(self, entry: Document) -> OpenNode:
        path = tuple(self._branchings[number][index] for number, index in entry["path"].reshape(-1, 2).tolist())
        shared = self._centres[entry["centre"]], self._restrictions[entry["restrictions"]]
        return OpenNode(
            float(entry["bound"]),
            *shared,
            path,
            entry["parent"],
            float(entry["parent_value"]),
            float(entry["distance"]),
        )

    def solution(self, entry: Document) -> Solution:
        batch, blocks = self.batch(entry["columns"]), self._problem.blocks
        chosen = zip(blocks, groups(batch.block, len(blocks)), strict=True)
        return Solution(
            [Columns(batch.take(k).dense(block), entry["weights"][k]) for block, k in chosen], entry["master"]
        )

    def batch(self, entry: Document) -> Batch:
        integers = {part: entry[part].astype(np.int64) for part in ("block", "indptr", "index")}
        batch = Batch(**integers, ray=entry["ray"] != 0, value=entry["value"].astype(float))
        owners = np.repeat(batch.block, np.diff(batch.indptr))
        sound = (
            batch.indptr[0] == 0
            and len(batch.ray) == batch.size
            and len(owners) == len(batch.index) == len(batch.value)
        )
        sound = (
            sound
            and batch.size + 1 == len(batch.indptr)
            and np.isin(batch.block, range(len(self._problem.blocks))).all()
        )
        if not sound or (self._problem.block_of[self._variables(batch.index)] != owners).any():
            raise ValueError("its columns do not fit their blocks")
        return batch

    def _variables(self, variables: Any) -> Any:
        if np.any((np.asarray(variables) < 0) | (np.asarray(variables) >= len(self._problem.cost))):
            raise ValueError("it names a variable that does not exist")
        return variables

    def _bounds(self, entries: list[Any]) -> list[Bound]:
        return [Bound(self._variables(int(variable)), sense, float(value)) for variable, sense, value in entries]

    def _cut(self, entry: Document) -> Mastercut:
        sides: Document = {"lower": float(entry["lower"]), "upper": float(entry["upper"]), "local": entry["local"]}
        terms = entry["terms"].reshape(-1, 4).tolist() if "terms" in entry else []
        if entry["kind"] == "component-bounds":
            cut: Mastercut = ComponentBounds(self._bounds(entry["bounds"]), **sides)
        elif entry["kind"] == "rank-one":
            weights = {Bound(int(j), ">=" if sense > 0 else "<=", value): weight for j, sense, value, weight in terms}
            cut = RankOneCut(weights, entry["divisor"], **sides)
        else:
            cut = LinearCut({int(j): weight for j, _, _, weight in terms}, **sides)
        if reason := misuse(self._problem, cut):
            raise ValueError(reason)
        return cut

    def _branching(self, entry: Document) -> list[Decision]:
        children = [
            Child(
                *self._bounds(child["bounds"]),
                *(self.cuts[c] for c in child["cuts"]),
                positive=child["positive"],
                forgets=[self.cuts[c] for c in child["forgets"]],
            )
            for child in entry["children"]
        ]
        branching = Branching(children, _hashable(entry["key"]))
        return [Decision(str(entry["rule"]), branching, index) for index in range(len(children))]

    def _restriction(self, entry: Document) -> Restrictions:
        variables = self._variables(entry["variables"].astype(np.int64))
        bounds = (entry[side].reshape(variables.shape) for side in ("lower", "upper"))
        return Restrictions(tuple(self.cuts[c] for c in entry["cuts"]), variables, *bounds)

    def _centre(self, entry: Document) -> WarmStart:
        duals = None if entry["duals"] is None else entry["duals"].reshape(self._problem.row_lower.shape)
        return WarmStart(None, duals, {self.cuts[c]: float(dual) for c, dual in entry["cut_duals"]})
