"""Clean models of 50 to 300 variables, with blocks in the shape of each kernel and of the LP and MIP pricers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from itertools import combinations
from random import Random

from .program import INF, Number, Program

FAMILIES: dict[str, Callable[[Program, Random], None]] = {}
WITHOUT_KERNELS = ("mip-priced",)
"""`small MIP` takes every block of this size, so the kernels are switched off to reach SCIP."""
TWO_STAGE = ("recourse", "server-location", "capacity-choice")
"""The families whose blocks share a first stage."""
Items = Sequence[Sequence[int]]
"""For each block, its variable for each item."""


def _family(build: Callable[[Program, Random], None]) -> Callable[[Program, Random], None]:
    FAMILIES[build.__name__.replace("_", "-")] = build
    return build


def _blocks(program: Program, random: Random, count: int, classes: int | None = None) -> Iterator[tuple[int, Random]]:
    """Each new block, with a generator that repeats itself for the blocks of one class."""
    seeds = [random.random() for _ in range(classes or random.choice([count, count, count, 2, 1]))]
    for k in range(count):
        program.classes.append(k % len(seeds))
        yield k, Random(seeds[k % len(seeds)])


def _count(random: Random, size: int, least: int = 2) -> int:
    """How many blocks of a size make at least 50 variables; now and then, many more."""
    variables = random.randint(50, 90) if random.random() < 0.92 else random.randint(90, 240)
    return max(least, -(-variables // size))


def _demands(program: Program, random: Random, items: Items, amounts: Sequence[int], penalty: int) -> None:
    """Master rows that partition or cover. Half of the models may buy what is missing, by master-only variables."""
    covering = random.random() < 0.4
    buying = random.choice([None, None, "integer", "continuous"])
    for variables, amount in zip(zip(*items, strict=True), amounts, strict=True):
        terms = dict.fromkeys(variables, 1)
        if buying:
            terms[program.variable(None, penalty + random.randint(0, 9), INF, buying == "integer")] = 1
        program.row(None, amount, terms, INF if covering else amount)


def _at_most(program: Program, items: Items, amount: int) -> None:
    for variables in zip(*items, strict=True):
        program.row(None, -INF, dict.fromkeys(variables, 1), amount)


def _budgets(program: Program, random: Random, items: Items, count: int, share: float) -> None:
    """Master knapsacks that treat the blocks of a class alike; `share` is of the weight of one of every item."""
    for _ in range(count):
        weights = {kind: [random.randint(1, 9) for _ in items[k]] for k, kind in enumerate(program.classes)}
        terms = {j: a for k, x in enumerate(items) for j, a in zip(x, weights[program.classes[k]], strict=True)}
        program.row(None, -INF, terms, int(share * sum(terms.values())))


@_family
def assignment(program: Program, random: Random) -> None:
    """Binary knapsacks."""
    jobs = random.randint(10, 18)
    count = _count(random, jobs, 3)
    items = []
    for k, own in _blocks(program, random, count, random.choice([count, count, 2])):
        weights = [own.randint(5, 25) for _ in range(jobs)]
        items.append([program.variable(k, 40 - weight + own.randint(0, 6)) for weight in weights])
        capacity = max(25, int(sum(weights) / count * own.uniform(1.0, 1.2)))
        program.row(k, -INF, dict(zip(items[k], weights, strict=True)), capacity)
    _demands(program, random, items, [1] * jobs, 60)


@_family
def cutting_stock(program: Program, random: Random) -> None:
    """Integer knapsacks whose capacity a setup scales, with or without bounds."""
    widths = [random.randint(9, 45) for _ in range(random.randint(5, 8))]
    count = _count(random, len(widths) + 1)
    most = random.choice([INF, 2, 4])
    items = []
    for k, own in _blocks(program, random, count, random.randint(1, 3)):
        length = own.randint(80, 110)
        items.append([program.variable(k, own.randint(0, 2), most) for _ in widths])
        setup = program.variable(k, length + own.randint(0, 9))
        program.row(k, -INF, dict(zip(items[k], widths, strict=True)) | {setup: -length}, 0)
    mean = count * 55 / sum(widths)
    _demands(program, random, items, [max(1, round(mean * random.uniform(0.6, 1.3))) for _ in widths], 70)


@_family
def facility_location(program: Program, random: Random) -> None:
    """Knapsacks whose setup also switches each item."""
    demands = [random.randint(4, 20) for _ in range(random.randint(8, 13))]
    count = _count(random, len(demands) + 1, 4)
    items = []
    for k, own in _blocks(program, random, count):
        items.append([program.variable(k, own.randint(1, 25)) for _ in demands])
        setup = program.variable(k, own.randint(25, 60))
        capacity = max(20, int(sum(demands) / count * own.uniform(1.4, 2.4)))
        program.row(k, -INF, dict(zip(items[k], demands, strict=True)) | {setup: -capacity}, 0)
        for j in items[k]:
            program.switch(k, [j], setup, 1)
    _demands(program, random, items, [1] * len(demands), 50)


@_family
def signed_knapsack(program: Program, random: Random) -> None:
    """General integers with weights of both signs and up to seven decimals, some of which fit the capacity exactly."""
    size = random.randint(8, 14)
    unit = 10 ** random.choice([0, 1, 2, 7])
    items = []
    for k, own in _blocks(program, random, _count(random, size)):
        weights = [Decimal(own.randint(2 * unit, 20 * unit)) / unit * own.choice([1, 1, 1, -1]) for _ in range(size)]
        items.append([program.variable(k, -int(a) - own.randint(0, 6), own.choice([1, 1, 3])) for a in weights])
        program.row(k, -INF, dict(zip(items[k], weights, strict=True)), abs(sum(own.sample(weights, 3))))
    _budgets(program, random, items, random.randint(1, 2), 0.3)


@_family
def colouring(program: Program, random: Random) -> None:
    """Stable sets with a setup."""
    size = random.randint(9, 13)
    edges = [edge for edge in combinations(range(size), 2) if random.random() < 0.35]
    dearest = random.choice([0, 4, 9])
    items = []
    for k, own in _blocks(program, random, _count(random, size + 1, 5), random.randint(1, 3)):
        items.append([program.variable(k, own.randint(0, dearest)) for _ in range(size)])
        setup = program.variable(k, own.randint(10, 14))
        for edge in edges:
            program.row(k, -INF, {items[k][v]: 1 for v in edge} | {setup: -1}, 0)
    _demands(program, random, items, [1] * size, 20)


def _conflicts(program: Program, random: Random, density: float, capacity: bool) -> None:
    size = random.randint(12, 20)
    items = []
    for k, own in _blocks(program, random, _count(random, size)):
        weights = [own.randint(4, 20) for _ in range(size)]
        items.append([program.variable(k, -weight - own.randint(0, 8)) for weight in weights])
        for _ in range(int(density * size)):
            program.row(k, -INF, dict.fromkeys(own.sample(items[k], own.choice([2, 2, 3])), 1), 1)
        if capacity:
            program.row(k, -INF, dict(zip(items[k], weights, strict=True)), own.randint(30, 50))
    _at_most(program, items, 1)
    _budgets(program, random, items, random.randint(0, 1), 0.15)


@_family
def stable_set(program: Program, random: Random) -> None:
    _conflicts(program, random, 1.8, capacity=False)


@_family
def conflict_knapsack(program: Program, random: Random) -> None:
    _conflicts(program, random, 0.6, capacity=True)


def _digraph(random: Random, nodes: int, chords: int) -> list[tuple[int, int]]:
    """A directed cycle with chords."""
    ring = [(v, (v + 1) % nodes) for v in range(nodes)]
    others = [(u, v) for u in range(nodes) for v in range(nodes) if u != v and (u, v) not in ring]
    return ring + random.sample(others, chords)


def _conserve(
    program: Program, block: int | None, arcs: Sequence[tuple[int, int]], flows: Sequence[int], supply: dict[int, int]
) -> None:
    for node in sorted({tail for tail, _ in arcs}):
        terms = {j: (tail == node) - (head == node) for j, (tail, head) in zip(flows, arcs, strict=True)}
        program.row(block, supply.get(node, 0), terms, supply.get(node, 0))


def _supply(random: Random, nodes: int, amount: int) -> dict[int, int]:
    source, sink = random.sample(range(nodes), 2)
    return {source: amount, sink: -amount}


@_family
def unsplittable_flow(program: Program, random: Random) -> None:
    """Paths that share capacities, which can be exceeded at a price."""
    nodes = random.randint(5, 7)
    arcs = _digraph(random, nodes, random.randint(6, 10))
    loads: list[dict[int, Number]] = [{} for _ in arcs]
    for k, own in _blocks(program, random, _count(random, len(arcs), 4)):
        amount = own.randint(2, 7)
        flows = [program.variable(k, amount * own.randint(1, 6)) for _ in arcs]
        _conserve(program, k, arcs, flows, _supply(own, nodes, 1))
        for load, j in zip(loads, flows, strict=True):
            load[j] = amount
    for load in loads:
        program.row(None, -INF, load | {program.variable(None, 15, INF, False): -1}, random.randint(5, 9))


@_family
def transportation(program: Program, random: Random) -> None:
    """Flows under inequalities, integer or continuous."""
    sources = random.randint(3, 4)
    sinks = random.randint(3, 5)
    items = []
    for k, own in _blocks(program, random, _count(random, sources * sinks)):
        integer = own.random() < 0.75
        items.append([program.variable(k, -own.randint(1, 20), 3, integer) for _ in range(sources * sinks)])
        for s in range(sources):
            program.row(k, -INF, dict.fromkeys(items[k][s * sinks : (s + 1) * sinks], 1), own.randint(2, 5))
        for t in range(sinks):
            program.row(k, own.randint(0, 1), dict.fromkeys(items[k][t::sinks], 1), own.randint(2, 4))
    _budgets(program, random, items, 2, 0.45)


@_family
def network_design(program: Program, random: Random) -> None:
    """Commodities on continuous arcs, which the master opens."""
    nodes = random.randint(4, 6)
    arcs = _digraph(random, nodes, random.randint(4, 7))
    amounts = []
    items = []
    for k, own in _blocks(program, random, _count(random, len(arcs)) - 1):
        amounts.append(own.randint(1, 9))
        items.append([program.variable(k, own.randint(1, 6), amounts[k], False) for _ in arcs])
        _conserve(program, k, arcs, items[k], _supply(own, nodes, amounts[k]))
    for a, flows in enumerate(zip(*items, strict=True)):
        opened = program.variable(None, random.randint(8, 40))
        if a < nodes or random.random() < 0.4:
            program.switch(None, flows, opened, sum(amounts))
        else:
            program.row(None, -INF, dict.fromkeys(flows, 1) | {opened: -random.randint(3, 12)}, 0)


@_family
def arc_design(program: Program, random: Random) -> None:
    """Network design with the arcs as blocks, and flow conservation in the master."""
    nodes = random.randint(5, 6)
    arcs = _digraph(random, nodes, random.randint(8, 11))
    amounts = [random.randint(2, 9) for _ in range(random.randint(3, 4))]
    items = []
    for k, own in _blocks(program, random, len(arcs), len(arcs)):
        items.append([program.variable(k, own.randint(1, 6), amount, False) for amount in amounts])
        opened = program.variable(k, own.randint(8, 40))
        capacity = sum(amounts) if k < nodes else own.randint(4, 12)
        program.row(k, -INF, dict.fromkeys(items[k], 1) | {opened: -capacity}, 0)
        for j, amount in zip(items[k], amounts, strict=True):
            program.switch(k, [j], opened, amount)
    for flows, amount in zip(zip(*items, strict=True), amounts, strict=True):
        _conserve(program, None, arcs, flows, _supply(random, nodes, amount))


@_family
def fixed_charge_flow(program: Program, random: Random) -> None:
    """Each commodity pays for its own arcs, and they share capacities."""
    nodes = random.randint(4, 5)
    arcs = _digraph(random, nodes, random.randint(3, 5))
    items = []
    for k, own in _blocks(program, random, _count(random, 2 * len(arcs))):
        amount = own.randint(3, 9)
        items.append([program.variable(k, own.randint(1, 5), amount, False) for _ in arcs])
        _conserve(program, k, arcs, items[k], _supply(own, nodes, amount))
        for j in items[k]:
            program.switch(k, [j], program.variable(k, own.randint(3, 20)), amount)
    for flows in list(zip(*items, strict=True))[nodes:]:
        program.row(None, -INF, dict.fromkeys(flows, 1), random.randint(3, 9))


@_family
def lot_sizing(program: Program, random: Random) -> None:
    """Items with setup times share a capacity; some have backlogs or an initial stock."""
    periods = random.randint(4, 7)
    count = _count(random, 3 * periods - 1)
    loads: list[dict[int, Number]] = [{} for _ in range(periods)]
    for k, own in _blocks(program, random, count):
        demands = [own.choice([0, 1, 1, 1, 1]) * own.randint(3, 17) for _ in range(periods - 1)] + [own.randint(5, 15)]
        demands[0] -= own.choice([0, 0, 4])
        backlogs = own.random() < 0.3
        carried: dict[int, Number] = {}
        for t, demand in enumerate(demands):
            made = program.variable(k, own.randint(0, 3), INF, False)
            setup = program.variable(k, own.randint(15, 60))
            kept: dict[int, Number] = {}
            if t < periods - 1:
                kept[program.variable(k, own.randint(1, 3), INF, False)] = 1
                if backlogs:
                    kept[program.variable(k, own.randint(3, 7), INF, False)] = -1
            program.row(k, demand, {made: 1} | carried | {j: -a for j, a in kept.items()}, demand)
            program.switch(k, [made], setup, sum(demands if backlogs else demands[t:]))
            loads[t] |= {made: 1, setup: own.randint(0, 3)}
            carried = kept
    for load in loads:
        overtime = program.variable(None, 12, INF, False)
        program.row(None, -INF, load | {overtime: -1}, int(count * random.uniform(13, 18)))


@_family
def rostering(program: Program, random: Random) -> None:
    """Diagrams: sliding windows over shifts of several lengths, with continuous overtime in a row of its own."""
    days = random.randint(9, 14)
    count = _count(random, days + 1, 4)
    items = []
    for k, own in _blocks(program, random, count):
        most = own.choice([1, 1, 2])
        items.append(x := [program.variable(k, own.randint(1, 12), most) for _ in range(days)])
        for t in range(days - 3):
            program.row(k, 1, dict.fromkeys(x[t : t + 4], 1), 3)
        hours = {j: own.randint(6, 9) for j in x}
        program.row(k, -INF, hours | {program.variable(k, 3, 30, False): -1}, 3 * days)
    _demands(program, random, items, [round(count * random.uniform(0.35, 0.6)) for _ in range(days)], 20)


def _dense_blocks(
    program: Program, random: Random, count: int, size: int, rows: int, integer_share: float
) -> list[list[int]]:
    """Packing rows with a few negative entries."""
    items = []
    for k, own in _blocks(program, random, count):
        kinds = [own.random() < integer_share for _ in range(size)]
        items.append([program.variable(k, -own.randint(1, 20), own.choice([1, 2, 4]), integer) for integer in kinds])
        for _ in range(rows):
            terms = {j: own.randint(-2, 9) for j in own.sample(items[k], min(size, 7))}
            program.row(k, -INF, terms, own.randint(8, 25))
    return items


@_family
def small_mip(program: Program, random: Random) -> None:
    size = random.randint(8, 12)
    items = _dense_blocks(program, random, _count(random, size), size, random.randint(2, 4), 0.6)
    _budgets(program, random, items, random.randint(1, 3), 0.4)


@_family
def lp_priced(program: Program, random: Random) -> None:
    """Continuous blocks too large for a dense tableau, with capacity to buy in the master."""
    items = _dense_blocks(program, random, 2, random.randint(52, 60), 56, 0.0)
    _budgets(program, random, items, 2, 0.1)
    for row in program.rows[-2:]:
        row.terms[program.variable(None, random.randint(20, 60), 3)] = -random.randint(11, 23)


@_family
def mip_priced(program: Program, random: Random) -> None:
    items = _dense_blocks(program, random, 2, 25, 3, 0.3)
    _budgets(program, random, items, 1, 0.9)


@_family
def rays(program: Program, random: Random) -> None:
    """Unbounded blocks in a model that a master row bounds."""
    assignment(program, random)
    first = {variable.block: j for j, variable in reversed(list(enumerate(program.variables)))}
    integer = random.random() < 0.5
    slope = random.randint(1, 3)
    growing = []
    for k, kind in enumerate(program.classes):
        if kind == 0:
            growing.append(program.variable(k, -4, INF, integer))
            program.row(k, -INF, {growing[-1]: 2, program.variable(k, 1, INF, integer): -slope, first[k]: -1}, 0)
    program.row(None, -INF, dict.fromkeys(growing, 2), random.randint(3, 15))


@_family
def recourse(program: Program, random: Random) -> None:
    """Continuous scenarios. Some first stages leave one infeasible, and a scenario alone may gain without limit."""
    integer = random.choice([0.0, 0.5, 1.0])
    upper = random.choice([1, 6, INF])
    first = [program.variable(None, random.randint(8, 30), upper, random.random() < integer) for _ in range(4)]
    if random.random() < 0.5:
        program.row(None, -INF, {j: random.randint(1, 3) for j in first}, random.randint(5, 16))
    buying = random.random() < 0.5
    for k, own in _blocks(program, random, count := _count(random, 8)):
        made = [[program.variable(k, own.randint(0, 4), INF, False) for _ in range(2)] for _ in first]
        for j, amounts in zip(first, made, strict=True):
            program.row(k, -INF, dict.fromkeys(amounts, 1) | {j: -own.randint(2, 5)}, 0)
        for amounts in zip(*made, strict=True):
            terms = dict.fromkeys(amounts, 1) | {program.variable(k, -Decimal(10 // count) / 10, INF, False): -1}
            if buying:
                terms[program.variable(k, own.randint(5, 12), INF, False)] = 1
            program.row(k, demand := own.randint(1, 6), terms, demand)


@_family
def server_location(program: Program, random: Random) -> None:
    """Integer scenarios under binary servers. Without overflow, some are infeasible although their LP is not."""
    servers = [program.variable(None, random.randint(5, 25)) for _ in range(random.randint(3, 4))]
    program.row(None, -INF, dict.fromkeys(servers, 1), random.randint(2, 4))
    overflow = random.random() < 0.5
    for k, own in _blocks(program, random, _count(random, 4 * len(servers))):
        served = [[program.variable(k, -own.randint(0, 9)) for _ in range(4)] for _ in servers]
        for server, clients in zip(servers, served, strict=True):
            terms = {j: own.randint(2, 8) for j in clients} | {server: -own.randint(9, 16)}
            program.row(k, -INF, terms | ({program.variable(k, 7, INF, False): -1} if overflow else {}), 0)
        for choices in zip(*served, strict=True):
            program.row(k, present := int(own.random() < 0.8), dict.fromkeys(choices, 1), present)


@_family
def capacity_choice(program: Program, random: Random) -> None:
    """Integer scenarios under continuous or general integer capacities, which only Dantzig-Wolfe takes."""
    capacities = [program.variable(None, random.randint(1, 4), 20, random.random() < 0.3) for _ in range(2)]
    for k, own in _blocks(program, random, _count(random, 9)):
        done = [[program.variable(k, own.randint(0, 3)) for _ in range(3)] for _ in capacities]
        for capacity, tasks in zip(capacities, done, strict=True):
            program.row(k, -INF, {j: Decimal(own.randint(10, 60)) / 10 for j in tasks} | {capacity: -1}, 0)
        for choices in zip(*done, strict=True):
            program.row(k, 1, dict.fromkeys((*choices, program.variable(k, own.randint(4, 12))), 1), 1)
