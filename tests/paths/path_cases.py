"""Random graphs with resources, their paths by plain search in exact arithmetic, and routing models with big-M rows."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

import dwcore
from dwcore.plugins import Block
from dwcore.pricers import PathPricer, Resource

KINDS = ("load", "windows", "zeros", "signed", "strict", "none")


@dataclass
class Case:
    """Resources are (consumption, lower, upper, wait), in tenths."""

    arcs: list
    source: int
    sink: int
    resources: list
    sets: list
    directed: bool

    def pricer(self):
        resources = [
            Resource(np.array(used) / 10, lower=np.array(lower) / 10, upper=np.array(upper) / 10, wait=wait)
            for used, lower, upper, wait in self.resources
        ]
        return PathPricer(self.arcs, self.source, self.sink, resources, sets=self.sets, directed=self.directed)

    def block(self):
        size = len(self.arcs)
        upper = np.full(size, 1.0 if self.directed else 2.0)
        no_rows = sparse.csr_array((0, size)), np.empty(0), np.empty(0)
        names = tuple(map(str, range(size)))
        return Block(
            0, 1, range(size), names, np.ones(size), np.zeros(size), upper, np.ones(size, bool), *no_rows, True
        )

    def walks(self):
        """Each feasible path as (vertices, components)."""
        steps = [(tail, head, k) for k, (tail, head) in enumerate(self.arcs)]
        steps += [] if self.directed else [(head, tail, k) for tail, head, k in steps]

        def arrive(values, vertex):
            arrived = []
            for value, (_, lower, upper, wait) in zip(values, self.resources, strict=True):
                arrived.append(max(value, lower[vertex]) if wait else value)
                if not lower[vertex] <= arrived[-1] <= upper[vertex]:
                    return None
            return arrived

        def extend(vertices, used, values):
            for tail, head, k in steps:
                if tail != vertices[-1] or (head in vertices and head != self.sink):
                    continue
                if any(head in members and set(members) & set(vertices) for members in self.sets):
                    continue
                after = arrive([v + resource[0][k] for v, resource in zip(values, self.resources, strict=True)], head)
                if after is not None and head == self.sink:
                    yield [*vertices, head], [*used, k]
                elif after is not None:
                    yield from extend([*vertices, head], [*used, k], after)

        start = arrive([lower[self.source] for _, lower, _, _ in self.resources], self.source)
        return [] if start is None else list(extend([self.source], [], start))

    def points(self):
        points = [np.bincount(used, minlength=len(self.arcs)) for _, used in self.walks()]
        return np.unique(np.array(points, dtype=float).reshape(-1, len(self.arcs)), axis=0)


def random_case(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(4, 8))
    shape = random.choice(["cyclic", "cyclic", "acyclic", "edges"])
    sink = 0 if shape != "acyclic" and random.random() < 0.6 else n - 1
    pairs = [(i, j) for i in range(n) for j in range(n) if i < j or (shape == "cyclic" and (i > j or i == 1))]
    arcs = [pair for pair in pairs if random.random() < 0.85 or pair[1] == pair[0] + 1]
    arcs += [arcs[1]] * (random.random() < 0.2)
    resources = [_resource(random, kind, n, len(arcs)) for kind in random.choice(KINDS, random.integers(1, 3))]
    sets = [[1, 2]] if random.random() < 0.3 else []
    return Case(arcs, 0, sink, [resource for resource in resources if resource], sets, shape != "edges")


def _resource(random, kind, vertices, arcs):
    def some(low, high, count):
        return random.integers(low, high + 1, count).tolist()

    if kind == "load":
        return some(1, 7, arcs), [0] * vertices, some(8, 22, 1) * vertices, True
    if kind == "zeros":
        return (np.array(some(0, 3, arcs)) // 2).tolist(), [0] * vertices, some(0, 2, 1) * vertices, True
    lower = [0, *some(0, 12, vertices - 1)]
    if kind == "windows":
        return some(0, 6, arcs), lower, [30, *(np.array(lower[1:]) + some(0, 14, vertices - 1)).tolist()], True
    if kind == "signed":
        return some(-4, 6, arcs), [0, *some(-5, 2, vertices - 1)], some(2, 9, vertices), True
    return (
        (some(-2, 5, arcs), [0, *some(-2, 4, vertices - 1)], some(6, 15, vertices), False) if kind == "strict" else None
    )


class Tours:
    """A routing model with time windows as a plain MIP, in one of several styles."""

    def __init__(self, seed, *, customers=5, vehicles=2, depot="split", fault=None):
        random = np.random.default_rng(seed)
        self.variables, self.rows = {}, []
        end = customers + 1 if depot in ("split", "optional") else 0
        places = range(customers + 1 + (end > 0))
        self.demand = [0, *random.integers(0, 5, customers).tolist(), 0]
        self.ready = [0, *(random.integers(0, 120, customers) / 10).tolist(), 0]
        self.due = [40, *(np.array(self.ready[1:-1]) + random.integers(50, 200, customers) / 10).tolist(), 40]
        arcs = [(i, j) for i in range(customers + 1) for j in places if i != j and (j or not end)]
        arcs = [arc for arc in arcs if arc != (0, end) or depot == "split"]
        self.length = {arc: int(random.integers(1, 50)) / 10 for arc in arcs}
        if fault == "zero cycle":
            self.length[1, 2] = self.length[2, 1] = 0.0
            self.ready[2], self.due[2] = self.ready[1], self.due[1]
        if fault == "negative cycle":
            self.length[1, 2], self.length[2, 1] = 1.0, -1.5
            self.ready[2], self.due[2] = self.ready[1], self.due[1]
        for k in range(vehicles):
            self._vehicle(k, places, end, depot, fault, random if vehicles == 1 else np.random.default_rng(seed))
        for v in range(1, customers + 1):
            terms = {("x", i, j, k): 1 for i, j in arcs for k in range(vehicles) if j == v}
            self.rows.append((terms, 1, 1, -1))

    def _vehicle(self, k, places, end, depot, fault, random):
        x = {arc: ("x", *arc, k) for arc in self.length}
        self.variables |= {name: (self.length[arc], 0, 1, True) for arc, name in x.items()}
        timed = [v for v in places if v or end]
        self.variables |= {("t", v, k): (0.1 * (fault == "cost"), self.ready[v], self.due[v], False) for v in timed}
        departures = {name: 1 for (i, _), name in x.items() if i == 0}
        if depot == "used":
            self.variables["y", k] = (1.5, 0, 1, True)
            self.rows.append((departures | {("y", k): -1}, 0, 0, k))
        else:
            self.rows.append((departures, int(depot == "split"), 2 if fault == "two units" else 1, k))
        for v in (v for v in places if not end or v not in (0, end)):
            sign = random.choice([-1, 1, 2])
            self.rows.append(({n: sign * (1 if i == v else -1) for (i, j), n in x.items() if v in (i, j)}, 0, 0, k))
        self.rows.append(({name: self.demand[j] for (_, j), name in x.items() if self.demand[j]}, -np.inf, 8, k))
        for (i, j), name in x.items():
            terms = {("t", v, k): sign for v, sign in ((i, 1), (j, -1)) if v in timed}
            latest = self.due[i] if i in timed else 0.0
            earliest = self.ready[j] if j in timed else 40.0
            side = latest - earliest + random.choice([0, 0, 1e4])
            side = latest - earliest - 3 if fault == "small M" and (i, j) == (1, 2) else side
            big = side + self.length[i, j] + 3 * (fault == "small M" and side + self.length[i, j] <= 0)
            if fault == "missing rows" and {i, j} == {1, 2}:
                continue
            if fault == "lifted" and (j, i) in x and i and j:
                terms[x[j, i]] = 0.05
            if big > 0:
                self.rows.append((terms | {name: big}, -np.inf, side + (0 if j in timed else 40), k))

    def model(self):
        """The model and each row's block, or -1."""
        number = {name: j for j, name in enumerate(self.variables)}
        matrix = sparse.lil_array((len(self.rows), len(number)))
        for row, (terms, *_) in enumerate(self.rows):
            for name, value in terms.items():
                matrix[row, number[name]] = value
        cost, lower, upper, integer = zip(*self.variables.values(), strict=True)
        _, low, high, blocks = zip(*self.rows, strict=True)
        model = dwcore.Model(cost, matrix.tocsr(), low, high, lower=lower, upper=upper, integer=integer)
        return model, np.array(blocks)
