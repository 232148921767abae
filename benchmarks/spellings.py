"""Whether a model is as fast however it is written.

python benchmarks/spellings.py                            every family under every rewrite, with its blocks given
python benchmarks/spellings.py --detect                   the same without them
python benchmarks/spellings.py --only "routing slacks$"   the cases whose "family rewrite" matches
python benchmarks/spellings.py --only ... --write DIR     saves those cases as .mps and .dec, and solves nothing

A cliff takes more than twice the plain model's time plus 0.2 s. The exit code is 1 if an answer is wrong.
"""

from __future__ import annotations

import argparse
import itertools
import math
import re
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from random import Random

import generators
import numpy as np
from comparison.compact import Compact, ones
from comparison.recipes import assignment, coloring, flows, lotsizing, packing, rostering, tours

import dwcore
from dwcore.io.dec import format_dec
from dwcore.io.load import load
from dwcore.model.problem import is_nearly_feasible
from dwcore.testing.highs import loaded
from dwcore.testing.rewrites import REWRITES, rewrite
from dwcore.testing.spelling import Spelling

TIME_LIMIT = 3.0
COMBINATIONS = (
    "slacks+split",
    "bound-rows+slacks",
    "row-totals+cost-totals+master-totals",
    "complemented+negated-rows+negated-objective",
    "shifted+scaled-variables+scaled-rows",
    "dependent-equations+implied-inequalities+split",
    "soft-rows+slacks+needless-integers",
    "copies+implied-integers+fixed-variables",
    "chained-copies+split+cost-totals",
)


def from_lines(recipe: Callable[..., Compact], lines: Iterable[Iterable[object]], *sizes: int) -> Compact:
    """A recipe's model of a data file that has these lines of words."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
        return recipe(path, *sizes)


def cutting_stock(random: Random) -> Compact:
    return packing.kantorovich(1000, [[random.randint(150, 500), random.randint(1, 6)] for _ in range(50)])


def vector_packing(random: Random) -> Compact:
    items = [(random.randint(15, 55), random.randint(15, 55), 1) for _ in range(40)]
    return from_lines(packing.vector_packing, [(2, 100, 100, len(items)), *items], 20)


def vertex_coloring(random: Random) -> Compact:
    edges = [("e", u, v) for u, v in itertools.combinations(range(1, 41), 2) if random.random() < 0.5]
    return from_lines(coloring.coloring, [("p edge", 40, len(edges)), *edges])


def facility_location(random: Random) -> Compact:
    sites, customers = 12, 40
    setups = [(random.randint(100, 200), random.randint(300, 700)) for _ in range(sites)]
    demands = [random.randint(5, 35) for _ in range(customers)]
    costs = [[random.randint(1, 100) for _ in demands] for _ in setups]
    return from_lines(assignment.facility_location, [(sites, customers), *setups, demands, *costs])


def routing(random: Random) -> Compact:
    """Travel times are rounded up, so that the times could be integers."""
    sites = [(0, 35, 35, 0, 0, 230, 0)]
    for i in range(1, 26):
        ready = random.randint(20, 130)
        sites.append((i, random.randint(5, 65), random.randint(5, 65), random.randint(5, 30), ready, ready + 45, 10))
    model = from_lines(tours.time_windows, [(10, 100), *sites], 25, 10)
    model.rows = [row._replace(terms=[(math.ceil(a), name) for a, name in row.terms]) for row in model.rows]
    return model


def roster(random: Random) -> Compact:
    staff, days = range(16), range(21)

    def requests() -> list[str]:
        return [f"n{n},{day},D,{random.randint(1, 3)}" for n in staff for day in random.sample(days, 3)]

    sections = {
        "HORIZON": [len(days)],
        "SHIFTS": ["D,480,"],
        "STAFF": [f"n{n},D=21,6720,5280,5,2,2,2" for n in staff],
        "DAYS_OFF": [f"n{n},{random.choice(days)}" for n in staff],
        "SHIFT_ON_REQUESTS": requests(),
        "SHIFT_OFF_REQUESTS": requests(),
        "COVER": [f"{day},D,{random.randint(7, 11)},100,1" for day in days],
    }
    lines = [[line] for name, section in sections.items() for line in (f"SECTION_{name}", *section)]
    return from_lines(rostering.shift_scheduling, lines)


def two_stage(random: Random) -> Compact:
    """Servers are opened first. Then the clients of a scenario turn up, and each takes one; overflow is paid for."""
    servers, clients, scenarios = range(5), range(20), 30
    sizes = {pair: random.randint(1, 25) for pair in itertools.product(clients, servers)}
    model = Compact()
    opened = [model.binary(f"open_{j}", scenarios * random.randint(40, 80)) for j in servers]
    model.row("servers", ones(opened), "<=", 4)
    for s in range(scenarios):
        present = [i for i in clients if random.random() < 0.5]
        for j in servers:
            load = [(sizes[i, j], model.binary(f"x_{i}_{j}_{s}", -sizes[i, j])) for i in present]
            over = model.continuous(f"over_{j}_{s}", 1000)
            model.row(f"room_{j}_{s}", [*load, (-110, opened[j]), (-1, over)], "<=", 0, s)
        for i in present:
            model.row(f"client_{i}_{s}", ones(f"x_{i}_{j}_{s}" for j in servers), "=", 1, s)
    return model


FAMILIES: dict[str, Callable[[Random], Compact | generators.Instance]] = {
    "cutting-stock": cutting_stock,
    "vector-packing": vector_packing,
    "coloring": vertex_coloring,
    "assignment": lambda _: generators.assignment(8, 24),
    "facilities": facility_location,
    "flows": lambda _: flows.random_unsplittable_flow(20, 30, 0),
    "lot-sizing": lambda _: lotsizing.random_lot_sizing(10, 10, 0),
    "routing": routing,
    "roster": roster,
    "two-stage": two_stage,
}


def plain_model(family: str) -> Spelling:
    """With its optimum, from a solve that also loads the kernels."""
    made = FAMILIES[family](Random(0))
    with tempfile.TemporaryDirectory() as folder:
        read = load(*(made.write(Path(folder, family)) if isinstance(made, Compact) else made))
    result = dwcore.solve(read.model, read.partition, threads=1, time_limit=20 * TIME_LIMIT)
    if result.status != "optimal":
        sys.exit(f"the plain model of {family} ends as {result.status}")
    return Spelling.plain(read.model, read.partition.row_block, result.objective)


def is_same(old: dwcore.Model, new: dwcore.Model) -> bool:
    traits = ("cost", "lower", "upper", "integer", "row_lower", "row_upper")
    return all(np.array_equal(getattr(old, t), getattr(new, t)) for t in traits) and not (old.matrix != new.matrix).nnz


def is_wrong(result: dwcore.Result, plain: Spelling, case: Spelling) -> bool:
    sign, margin = -1 if case.model.maximize else 1, 1e-5 * max(1, abs(plain.least))
    if result.status in ("infeasible", "unbounded") or sign * result.bound > plain.least + margin:
        return True
    if result.solution is None:
        return False
    x = np.array([result.solution[name] for name in case.model.variable_names])
    excess = sign * case.model.objective(x) - plain.least
    return not is_nearly_feasible(case.model, x) or excess < -margin or (result.status == "optimal" and excess > margin)


def measure(plain: Spelling, case: Spelling, allowed: float, options: dict[str, bool]) -> tuple[float, str]:
    """The seconds, and a verdict unless all is well."""
    blocks = None if options["detect"] else case.decomposition
    race = {"race": False} if options["no_race"] else {}
    result = dwcore.solve(case.model, blocks, threads=1, time_limit=TIME_LIMIT, **race)
    if is_wrong(result, plain, case):
        return result.seconds, "WRONG"
    if result.status != "optimal":
        return result.seconds, f"cliff ({result.status})"
    return result.seconds, "cliff" if result.seconds > allowed else ""


def write(case: Spelling, stem: Path) -> None:
    model = case.model
    highs = loaded(model, model.cost, model.lower, model.upper)
    lp = highs.getLp()
    lp.col_cost_, lp.offset_, lp.sense_ = model.cost, model.constant, type(lp.sense_)(-1 if model.maximize else 1)
    lp.col_names_, lp.row_names_ = list(model.variable_names), list(model.row_names)
    highs.passModel(lp)
    stem.parent.mkdir(parents=True, exist_ok=True)
    highs.writeModel(f"{stem}.mps")
    Path(f"{stem}.dec").write_text(format_dec(model, case.partition))
    print(f"{stem}.mps {stem}.dec")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", metavar="REGEX", default="", help='the cases whose "family rewrite" matches')
    parser.add_argument("--detect", action="store_true", help="withhold the blocks")
    parser.add_argument("--no-race", action="store_true", help="solve with race=False, so no compact solve helps")
    parser.add_argument("--write", metavar="DIR", type=Path, help="save the cases in place of solving them")
    arguments = parser.parse_args()
    ways = ("plain", *REWRITES, *COMBINATIONS)
    chosen = {family: [way for way in ways if re.search(arguments.only, f"{family} {way}")] for family in FAMILIES}
    if not any(chosen.values()):
        parser.error(f"no case matches; the families are {', '.join(FAMILIES)}, and the rewrites {', '.join(ways)}")
    if not arguments.write:
        print("| Family | Rewrite | Plain, s | Rewritten, s | |\n|---|---|---|---|---|")
    verdicts = []
    for family in filter(chosen.get, FAMILIES):
        plain = plain_model(family)
        base = math.inf if arguments.write else measure(plain, plain, math.inf, vars(arguments))[0]
        for way in chosen[family]:
            case = plain if way == "plain" else rewrite(plain, way.split("+"), share=1.0)
            if case is not plain and is_same(plain.model, case.model):
                continue
            if arguments.write:
                write(case, arguments.write / f"{family}_{way}")
                continue
            seconds, verdict = measure(plain, case, 2 * base + 0.2, vars(arguments))
            verdicts.append(verdict)
            print(f"| {family} | {way} | {base:.2f} | {seconds:.2f} | {verdict} |", flush=True)
    if verdicts:
        cliffs = sum(verdict.startswith("cliff") for verdict in verdicts)
        print(f"\nCases: {len(verdicts)}. Cliffs: {cliffs}. Wrong: {verdicts.count('WRONG')}.")
    return int("WRONG" in verdicts)


if __name__ == "__main__":
    sys.exit(main())
