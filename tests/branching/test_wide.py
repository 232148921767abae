import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
from declared.listed import Case, Listed
from zdd.assignment import Assignment

import dwcore
from dwcore.branching.wide import WideBranching
from dwcore.pricers import ZddPricer, independent_set_zdd
from dwcore.testing import check_branching_rule

SHAPES = ("partitioning", "covering-identical", "general-integer", "negative-integer", "continuous", "two-classes")


@pytest.mark.parametrize(
    ("rule", "keeps"),
    [(WideBranching(), "all"), (WideBranching(forgetful=False), "all"), (WideBranching(dominance=True), "optimum")],
)
def test_the_kit_accepts_it(rule, keeps):
    assert check_branching_rule(rule, keeps=keeps, shapes=SHAPES, examples=6).depth > 0


@pytest.mark.parametrize("seed", [1, 2])
def test_generalized_assignment(seed):
    problem = Assignment(seed)
    for result in problem.solves(branching=WideBranching(dominance=seed == 1), contour="depth"):
        assert (result.status, result.objective) == ("optimal", pytest.approx(problem.optimum))
        assert [name for name, tally in result.statistics.rules.items() if tally.found] == ["wide"]


def odd_cliques(seed):
    """Cover two odd cliques by edges and vertices. Many sets of edges cover the same vertices, at similar costs."""
    random = np.random.default_rng(seed)
    groups = [g for clique in (range(7), range(7, 10)) for k in (1, 2) for g in itertools.combinations(clique, k)]
    points = np.array([[*(v in group for v in range(10)), 1, random.random() < 0.3] for group in groups], dtype=float)
    block = Listed(points, np.zeros(len(points)), np.eye(10, 12), np.append(np.zeros(10), [3, 1]), 7, True, None)
    return Case([block], np.ones(10), np.full(10, 1 if seed % 2 else np.inf), np.zeros((10, 0)))


@pytest.mark.parametrize(("seed", "search"), [(0, "depth"), (1, "best")])
def test_dominance_saves_nodes_and_keeps_the_optimum(seed, search):
    case, options = odd_cliques(seed), {"heuristics": "off", "cuts": "off", "stabilization": "none", "search": search}
    plain, pruned = (
        dwcore.solve(case.model(honours=("bounds", "cuts")), branching=WideBranching(dominance=on), **options)
        for on in (False, True)
    )
    assert plain.objective == pruned.objective == pytest.approx(case.optimum())
    assert pruned.nodes < plain.nodes


class Recorded(WideBranching):
    def branch(self, node):
        for branching in super().branch(node):
            self.seen.append((node, branching))
            yield branching


def colouring_tree(**traits):
    """The first nodes of the proof that a Mycielski graph needs five colours."""
    matrix, rule = nx.to_numpy_array(nx.mycielski_graph(5)), Recorded(**traits)
    model, rule.seen = dwcore.DeclaredModel(np.ones(23)), []
    pricer = ZddPricer(independent_set_zdd(matrix, node_limit=1000), setup=True)
    model.add_block(pricer, np.eye(23, 24), cost=np.arange(24) == 23, copies=5, optional=True)
    options = {"heuristics": "off", "cuts": "off", "stabilization": "none", "search": "breadth", "node_limit": 60}
    dwcore.solve(model, branching=rule, **options)
    return rule.seen


def excluded(cuts):
    return {cut.bounds for cut in cuts if cut.upper == 0}


def test_only_delayed_nodes_exclude_columns_and_no_set_of_columns_comes_twice():
    seen = colouring_tree()
    assert max(len(branching.children) for _, branching in seen) > 3
    assert any(not a.child.positive and b.child.positive for n, _ in seen for a, b in itertools.pairwise(n.decisions))
    assigned = []
    for node, branching in seen[1:]:
        assert bool(excluded(node.cuts)) != node.decisions[-1].child.positive
        assert excluded(branching.children[-1].cuts) > excluded(cut for d in node.decisions for cut in d.child.cuts)
        raised = [cut.bounds for cut in node.cuts if cut.lower > 0]
        assigned += [frozenset([*raised, child.cuts[0].bounds]) for child in branching.children[:-1]]
    assert len(assigned) == len(set(assigned))
    assert len(pickle.loads(pickle.dumps(seen[-1][0].decisions))) == seen[-1][0].depth


def test_without_forgetting_each_child_excludes_its_earlier_siblings():
    for _, branching in colouring_tree(forgetful=False)[:5]:
        assert [len(child.cuts) for child in branching.children[:-1]] == list(range(1, len(branching.children)))
        assert not any(child.forgets for child in branching.children)
