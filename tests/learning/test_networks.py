import itertools
import math

import networkx as nx
import numpy as np
import pytest

import dwcore
from dwcore.apps.learning import formulation, learn
from dwcore.apps.learning.clusters import Clusters, violated_clusters
from dwcore.apps.learning.families import Families, Family
from dwcore.apps.learning.gaussian import Charges, Gaussian, Preparation, SubsetSearch
from dwcore.apps.learning.rules import Rules
from dwcore.apps.learning.sets import mask_of
from dwcore.apps.learning.spreadsheet import read_table
from dwcore.apps.learning.table import Table
from dwcore.apps.learning.verification import verify


def sample(seed, size, rows):
    random = np.random.default_rng(seed)
    x = random.normal(size=(rows, size))
    for child, parent in itertools.combinations(range(size), 2):
        x[:, child] += x[:, parent] * random.uniform(-1.5, 1.5) * (random.random() < 0.6)
    return x[:, random.permutation(size)] * 10.0 ** random.integers(-3, 4, size)


def subsets(items):
    return [frozenset(chosen) for k in range(len(items) + 1) for chosen in itertools.combinations(items, k)]


def mask(members):
    return sum(1 << j for j in members)


def local_costs(x, penalty):
    """Equations of the score, by least squares with an intercept."""
    rows, size = x.shape
    costs = [{} for _ in range(size)]
    for child in range(size):
        for parents in subsets([j for j in range(size) if j != child]):
            inputs = np.column_stack([np.ones(rows), *(x[:, j] for j in parents)])
            residual = x[:, child] - inputs @ np.linalg.lstsq(inputs, x[:, child])[0]
            costs[child][parents] = rows / 2 * (math.log(2 * math.pi * np.mean(residual**2)) + 1) + penalty * len(
                parents
            )
    return costs


def by_subsets(costs, forbidden=(), required=(), max_parents=None):
    def admitted(child, parents):
        arrows = {(parent, child) for parent in parents}
        wanted = {arrow for arrow in required if arrow[1] == child}
        return (
            wanted <= arrows and arrows.isdisjoint(forbidden) and (max_parents is None or len(parents) <= max_parents)
        )

    costs = [{s: cost for s, cost in own.items() if admitted(child, s)} for child, own in enumerate(costs)]
    least = {frozenset(): 0.0}
    for group in subsets(range(len(costs)))[1:]:
        least[group] = min(
            (least[group - {v}] + cost for v in group for s, cost in costs[v].items() if s < group), default=math.inf
        )
    return least[frozenset(range(len(costs)))]


def random_rules(seed, size):
    random = np.random.default_rng(seed)
    arrows = [tuple(arrow) for arrow in random.permutation(list(itertools.permutations(range(size), 2))).tolist()]
    if seed % 2:
        return {"forbidden": arrows[:4], "required": arrows[4 : 4 + (seed % 4 == 1)], "max_parents": 2 + seed % 3}
    return {"forbidden": (), "required": (), "max_parents": None}


def write_scores(path, costs):
    lines = [str(len(costs))]
    for child, own in enumerate(costs):
        lines += [f"{child} {len(own)}", *(f"{-cost!r} {len(s)} {' '.join(map(str, s))}" for s, cost in own.items())]
    path.write_text("\n".join(lines))
    return path


def test_the_oracle_agrees_with_all_acyclic_graphs():
    costs = local_costs(sample(0, 4, 30), 1.0)
    graphs = (
        (sum(own[s] for own, s in zip(costs, choice, strict=True)), [(j, i) for i, s in enumerate(choice) for j in s])
        for choice in itertools.product(*costs)
    )
    least = next(cost for cost, arrows in sorted(graphs) if nx.is_directed_acyclic_graph(nx.DiGraph(arrows)))
    assert by_subsets(costs) == pytest.approx(least)


@pytest.mark.parametrize("seed", range(12))
def test_tables_agree_with_the_oracle(seed):
    x, penalty, rules = sample(seed, 5, (12, 60, 900)[seed % 3]), (0.0, 0.5, 3.0, 1.0)[seed // 3], random_rules(seed, 5)
    costs = local_costs(x, penalty)
    for subnetworks in (True, False):
        graph = learn(x, penalty=penalty, subnetworks=subnetworks, **rules)
        assert graph.graph["status"] == "optimal"
        assert graph.graph["objective"] == pytest.approx(by_subsets(costs, **rules), abs=1e-4)
        assert graph.graph["objective"] == pytest.approx(sum(costs[v][frozenset(graph.pred[v])] for v in graph))


@pytest.mark.parametrize("seed", range(10))
def test_the_tree_finds_the_optimum_with_searched_sets_and_no_heuristic(seed):
    x, rules = sample(seed, 5, 80), random_rules(seed, 5)
    table, effort = Table.of(x), Preparation(visits=(1, 5)[seed % 3 == 0], intervals=seed // 2)
    score = Gaussian(table)
    families = Families.from_data(score, 1.0, Rules.of(table.names, **rules), effort, lambda: False)
    options = formulation.plugins(families, score, subnetworks=seed > 7) | {"heuristics": "off", "debug": True}
    result = dwcore.solve(formulation.declare(families), **options)
    assert families.searches
    assert result.status == "optimal"
    assert result.objective == pytest.approx(by_subsets(local_costs(x, 1.0), **rules), abs=1e-4)


@pytest.mark.parametrize("seed", range(16))
def test_scores_with_ties_and_gaps_agree_with_the_oracle(seed, tmp_path):
    random, size = np.random.default_rng(seed), 6
    costs = [
        {
            s: float(random.integers(8) - 3 * len(s))
            for s in subsets(set(range(size)) - {v})
            if random.random() < 0.7 - 0.12 * len(s)
        }
        for v in range(size)
    ]
    path, least = write_scores(tmp_path / "scores.jkl", costs), by_subsets(costs)
    if least == math.inf:
        with pytest.raises(dwcore.InputError, match="no network is acyclic"):
            learn(path)
        return
    assert learn(path).graph["objective"] == pytest.approx(least)
    families = Families(
        [{mask(s): c for s, c in own.items()} for own in costs], 0.0, Rules.of(range(size), (), (), None)
    )
    options = formulation.plugins(families, None, subnetworks=False) | {"heuristics": "off"}
    result = dwcore.solve(formulation.declare(families), **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(least))


def test_scores_may_have_more_variables_than_a_word_has_bits(tmp_path):
    ring = [{frozenset(): 5.0 + v, frozenset({(v + 1) % 70}): 1.0} for v in range(70)]
    graph = learn(write_scores(tmp_path / "ring.jkl", ring))
    assert (graph.graph["status"], graph.graph["objective"], graph.in_degree("0")) == ("optimal", 74, 0)


@pytest.mark.parametrize("seed", range(6))
def test_subset_search_against_enumeration(seed):
    random, x = np.random.default_rng(seed), sample(seed, 7, 40)
    fits, table = local_costs(x, 0.0)[0], Table.of(x)
    rules = Rules.of(table.names, (), (), 3 + seed)
    search = SubsetSearch(Gaussian(table), 0, rules, 1.0, Preparation(visits=1, intervals=0))
    for _ in range(30):
        required, barred = (mask_of(random.random(7) < 0.15) & ~1 for _ in range(2))
        weight, price, allowed = random.uniform(0.1, 1), random.uniform(0, 2), 126 & ~barred | required
        charges = Charges(random.integers(1, 128, 5), random.integers(1, 4, 5), random.uniform(0, 6, 5))
        values = {
            mask(s): weight * fit
            + price * len(s)
            + sum(a for c, k, a in zip(*charges, strict=True) if (int(c) & mask(s)).bit_count() >= k)
            for s, fit in fits.items()
            if 0 < len(s) <= rules.max_parents and not required & ~mask(s) and not mask(s) & ~allowed
        }
        least = min(values.values(), default=math.inf)
        found, bound, _ = search.cheapest(required, allowed, weight, price, charges, math.inf, 10**9)
        assert bound == pytest.approx(least)
        assert min((values[s] for s in found), default=math.inf) == pytest.approx(least)
        assert search.cheapest(required, allowed, weight, price, charges, math.inf, 30)[1] <= least + 1e-9


@pytest.mark.parametrize("effort", [Preparation(), Preparation(visits=1, intervals=1000)])
def test_small_sets_and_intervals_each_list_the_potentially_optimal_sets(effort):
    x = sample(3, 7, 50)
    table = Table.of(x)
    for child, costs in enumerate(local_costs(x, 1.0)):
        search = SubsetSearch(Gaussian(table), child, Rules.of(table.names, (), (), None), 1.0, effort)
        wanted = {mask(s): cost for s, cost in costs.items() if all(cost < costs[t] for t in costs if t < s)}
        assert search.complete
        assert {s: search.cost(s) for s in search.listed} == pytest.approx(wanted)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_separation_finds_the_most_violated_cluster(order):
    random, child = np.random.default_rng(order), np.repeat(np.arange(6), 3)
    for _ in range(20):
        parents = (random.random((18, 6)) < 0.2 + 0.15 * order) & (child[:, None] != np.arange(6))
        weights = random.dirichlet(np.ones(3), 6).ravel()
        violation = {
            mask(c): order - weights[np.isin(child, list(c)) & (parents[:, list(c)].sum(axis=1) < order)].sum()
            for c in subsets(range(6))
            if len(c) > order
        }
        clusters, violations = violated_clusters(child, parents, weights, order, 0.01, 1000)
        assert violations == pytest.approx([violation[mask_of(members)] for members in clusters])
        most = max(violation.values())
        assert violations.max(initial=0.0) == pytest.approx(most if most > 0.01 else 0.0)


def test_a_time_limit_leaves_a_network_and_a_valid_bound():
    x = sample(1, 6, 200)
    graph = learn(x, penalty=1.0, time_limit=0)
    assert graph.graph["status"] == "time_limit"
    assert nx.is_directed_acyclic_graph(graph)
    assert graph.graph["bound"] == pytest.approx(by_subsets(local_costs(x, 0.0)))
    assert graph.graph["bound"] <= by_subsets(local_costs(x, 1.0)) <= graph.graph["objective"]


def test_verification_refuses_wrong_networks():
    x = sample(0, 2, 20)
    table, costs, free = Table.of(x), local_costs(x, 0.0), Rules.of(range(2), (), (), None)
    alone, led = (
        [Family(costs[v][s], mask(s), costs[v][s]) for v, s in enumerate(map(frozenset, sets))]
        for sets in ([(), ()], [[1], [0]])
    )
    verify([alone[0], led[1]], table, 0.0, free)
    for network, penalty, rules, cause in (
        (led, 0.0, free, "cycle"),
        ([alone[0], led[1]], 0.1, free, "cost"),
        (alone, 0.0, Rules.of(range(2), (), [(0, 1)], None), "rule"),
    ):
        with pytest.raises(dwcore.SolverError, match=cause):
            verify(network, table, penalty, rules)


def test_published_costs_and_relaxations(instances):
    table = read_table(instances / "bn" / "gaussian.dat")
    score, rules = Gaussian(table), Rules.of(table.names, (), (), None)
    assert score.fit(0, 0) == pytest.approx(7115.31, abs=0.005)
    assert score.fit(2, 0b11) + 2 == pytest.approx(3718.43, abs=0.005)
    for cuts, value in (("off", 20954.38), (Clusters(orders=1), 45300.95)):
        families = Families.from_data(score, 1.0, rules, Preparation(visits=1, intervals=0), lambda: False)
        result = dwcore.solve(formulation.declare(families), cuts=cuts, root_only=True)
        assert result.root_bound == pytest.approx(value, abs=0.006)


@pytest.mark.parametrize(
    ("file", "options", "optimum"),
    [
        ("gaussian.dat", {"penalty": 1}, 53137.567),
        ("gaussian.dat", {}, 53161.725),
        ("gaussian.dat", {"subnetworks": False}, 53161.725),
        ("sachs.2005.continuous.txt", {}, 502905.831),
    ],
)
def test_published_optima(instances, file, options, optimum):
    facts = learn(instances / "bn" / file, **options).graph
    assert (facts["status"], facts["objective"]) == ("optimal", pytest.approx(optimum, abs=0.001))


@pytest.mark.parametrize("seed", range(6))
def test_huge_scores_that_cancel_agree_with_the_oracle(seed, tmp_path):
    costs = local_costs(sample(seed, 6, 30), 1.0)
    best = by_subsets(costs)
    offsets = [sign * 10.0 ** (4 + seed) for sign in (1, -1) * 3]
    shifted = [
        {parents: cost + offset for parents, cost in own.items()} for own, offset in zip(costs, offsets, strict=True)
    ]
    write_scores(tmp_path / "a.jkl", shifted)
    graph = learn(tmp_path / "a.jkl").graph
    assert graph["bound"] <= best + 1e-5
    assert graph["objective"] == pytest.approx(best, abs=1e-5)
