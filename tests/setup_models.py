"""Small models with setups and whole numbers, as lists that a test may change before it builds them."""

import itertools
from dataclasses import dataclass, field

import numpy as np

import dwcore

INF = np.inf


@dataclass
class Draft:
    variables: list = field(default_factory=list)
    """Cost, lower, upper, integer."""
    rows: list = field(default_factory=list)
    """Block or None, lower, terms, upper."""

    def variable(self, cost, upper=INF, integer=False, lower=0):
        self.variables.append([cost, lower, upper, integer])
        return len(self.variables) - 1

    def build(self, scales=1.0):
        """The two arguments of `solve`, with the rows multiplied by `scales`."""
        cost, lower, upper, integer = np.array(self.variables, dtype=float).T
        matrix = np.array([[terms.get(j, 0) for j in range(len(cost))] for _, _, terms, _ in self.rows])
        scales = np.broadcast_to(scales, len(matrix))[:, None]
        sides = np.sort(np.array([(low, high) for _, low, _, high in self.rows]) * scales).T
        model = dwcore.Model(cost, matrix * scales, *sides, lower=lower, upper=upper, integer=integer)
        blocks = {}
        for i, (block, *_) in enumerate(self.rows):
            if block is not None:
                blocks.setdefault(block, []).append(i)
        return model, dwcore.Decomposition(constraints=blocks)


def facilities(random, sites=4, customers=5):
    """Demands are split or not, and one may go unmet. Some capacities add up to the demand exactly."""
    draft, demand = Draft(), random.integers(2, 9, customers)
    capacity = random.integers(demand.max(), demand.sum(), sites)
    capacity[1] = demand.sum() - capacity[0] if random.random() < 0.4 else capacity[1]
    whole, most = random.random() < 0.5, random.choice([1, 1, 2])
    serving = [{} for _ in demand]
    for i in range(sites):
        setup = draft.variable(random.integers(20, 40), most, True)
        flows = [draft.variable(random.integers(1, 9), 1, whole) for _ in demand]
        draft.rows.append((i, -INF, dict(zip(flows, demand, strict=True)) | {setup: -capacity[i]}, 0))
        for terms, j in zip(serving, flows, strict=True):
            terms[j] = 1
            if i % 2:
                draft.rows.append((i, -INF, {j: 1, setup: -1}, 0))
    if random.random() < 0.4:
        serving[0][draft.variable(30, 1, lower=random.choice([0, -1]))] = 1
    draft.rows += [(None, 1, terms, random.choice([1, INF])) for terms in serving]
    return draft


def network(random, nodes=4, goods=3):
    """Fixed-charge design, with a block for each arc."""
    draft = Draft()
    ends = [random.choice(nodes, 2, replace=False) for _ in range(goods)]
    demand = random.integers(3, 10, goods)
    balances = {key: {} for key in itertools.product(range(goods), range(nodes))}
    for a, (tail, head) in enumerate(itertools.permutations(range(nodes), 2)):
        setup = draft.variable(random.integers(10, 40), 1, True)
        flows = [draft.variable(random.integers(1, 4)) for _ in demand]
        draft.rows.append((a, -INF, dict.fromkeys(flows, 1) | {setup: -random.integers(5, 12)}, 0))
        for k, j in enumerate(flows):
            balances[k, tail][j], balances[k, head][j] = 1, -1
            if a % 3:
                draft.rows.append((a, -INF, {j: 1, setup: -demand[k]}, 0))
    for (k, node), terms in balances.items():
        side = demand[k] * (int(node == ends[k][0]) - int(node == ends[k][1]))
        draft.rows.append((None, side, terms, side))
    return draft


def production(random, items=3, periods=3):
    """Lot sizing with setup times and overtime, with a block for each item."""
    draft = Draft()
    loads = [{draft.variable(50, random.choice([INF, 5])): -1} for _ in range(periods)]
    for i in range(items):
        demand, carried = random.integers(1, 8, periods), {}
        for t, load in enumerate(loads):
            made, stock = draft.variable(0), draft.variable(1)
            setup = draft.variable(random.integers(10, 30), 1, True)
            draft.rows.append((i, demand[t], carried | {made: 1, stock: -1}, demand[t]))
            draft.rows.append((i, -INF, {made: 1, setup: -demand[t:].sum()}, 0))
            load |= {made: 1, setup: random.integers(0, 3)}
            carried = {stock: 1}
    draft.rows += [(None, -INF, load, 7 * items) for load in loads]
    return draft
