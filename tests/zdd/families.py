"""Set families by brute force."""

import itertools

import networkx as nx


def maximal_independent_sets(graph):
    return {frozenset(clique) for clique in nx.find_cliques(nx.complement(graph))} or {frozenset()}


def subsets(n):
    return [frozenset(chosen) for size in range(n + 1) for chosen in itertools.combinations(range(n), size)]


def stable_sets(graph):
    return {frozenset(), *map(frozenset, nx.enumerate_all_cliques(nx.complement(graph)))}


def smallest_size(family, order):
    """A reduced diagram has a node for each distinct subfamily that fixing a prefix leaves, but for the terminals."""
    seen, level = set(), {frozenset(family)}
    for v in order:
        seen |= level
        level = {frozenset(s - {v} for s in sets if (v in s) == taken) for sets in level for taken in (False, True)}
    return len(seen - {frozenset(), frozenset([frozenset()])})
