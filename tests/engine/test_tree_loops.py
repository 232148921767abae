"""The node loop and the tree loop against scripted collaborators."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from dwcore.colgen.relaxation import MasterStatus, Relaxation, WarmStart
from dwcore.model.status import Status
from dwcore.plugins import Bound, Branching, Child
from dwcore.runtime.gap import GapLimit
from dwcore.runtime.limits import Limits
from dwcore.runtime.statistics import Statistics
from dwcore.tree.activenode import ActiveNode
from dwcore.tree.decisions import Decision
from dwcore.tree.frontier import Frontier
from dwcore.tree.monitor import Monitor
from dwcore.tree.nodeloop import NodeLoop, NodeResult, NodeStatus, Phase
from dwcore.tree.opennode import OpenNode
from dwcore.tree.progress import Progress
from dwcore.tree.search import TreeSearch
from dwcore.tree.state import Tree

WARM = WarmStart(None, None, {})
SPLIT = Branching([Child(Bound(0, "<=", 0)), Child(Bound(0, ">=", 1), positive=True)])


def empty_tree():
    problem = SimpleNamespace(
        lower=np.zeros(1), upper=np.ones(1), model_objective=float, cost_unit=1.0, objective_step=0.0
    )
    problem.model = SimpleNamespace(from_cost=float)
    return Tree(
        problem, Frontier(), SimpleNamespace(solution=None, cost=math.inf, primal_bound=math.inf, cutoff=math.inf)
    )


def find_solution(tree, cost):
    vars(tree.incumbent).update(solution=object(), cost=cost, primal_bound=cost, cutoff=cost - 1e-6)


class Phases:
    """Plays all that a node loop calls. `actions` says what a phase does to the node, beyond being noted."""

    def __init__(self, ending=MasterStatus.CONVERGED, bound=5.0, value=5.0, integral=False, branches=True, **actions):
        self._result = {"status": ending, "bound": bound, "value": value}
        self._integral = integral
        self._branches = branches
        self._actions = actions
        self.tree = empty_tree()
        self.log = []
        self.node_bounds = None

    def solve(self, entry=None, root_only=False, phases=()):
        engine = SimpleNamespace(
            master=SimpleNamespace(purge=lambda: None),
            generation=self,
            propagation=SimpleNamespace(restrict=lambda subproblem, child: subproblem),
            limits=Limits(),
            offer_if_integral=self._offer,
        )
        loop = NodeLoop(
            tree=self.tree,
            engine=engine,
            cutting=SimpleNamespace(run=lambda node, lazy_only: self._do("lazy" if lazy_only else "cut", node)),
            primal=SimpleNamespace(
                next_pause=lambda: math.inf,
                run_during_root=lambda _: self._do("early", None),
                run=lambda *_: self._do("heuristics", self.tree),
            ),
            fixing=SimpleNamespace(tighten_tree=lambda: None, tighten=lambda node: self._do("fix", node)),
            brancher=self,
            phases=phases,
            root_only=root_only,
        )
        self.entry = entry or OpenNode(-math.inf, WARM)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(ActiveNode, "view", lambda node: None)
            return loop.solve(self.entry, 17)

    def _do(self, phase, subject):
        self.log.append(phase)
        return self._actions[phase](subject) if phase in self._actions else False

    def _offer(self, relaxation, source):
        if self._integral:
            find_solution(self.tree, relaxation.value)

    def unsolved(self, status, subproblem, warm, bound):
        support = SimpleNamespace(is_integral=self._integral, batch=SimpleNamespace(size=0))
        return Relaxation(status=status, subproblem=subproblem, bound=bound, support=support, duals=None, warm=warm)

    def relax(self, subproblem, warm, goal):
        self.log.append("price")
        self.goal = goal
        yield replace(self.unsolved(None, subproblem, warm, None), **self._result)

    def choose(self, view, relaxation, cutoff):
        self.log.append("branch")
        scores = {"bounds": [1.0, 6.0], "starts": [WARM] * 2, "distances": [0.5] * 2}
        return SimpleNamespace(rule="scripted", branching=SPLIT, **scores) if self._branches else None


def test_a_root_that_has_spent_its_effort_pauses_for_heuristics_and_goes_on():
    phases = Phases(MasterStatus.EXHAUSTED, early=lambda _: phases._result.update(status=MasterStatus.CONVERGED))
    assert phases.solve().status is NodeStatus.BRANCHED
    assert phases.log[:5] == ["price", "early", "price", "lazy", "heuristics"]


def test_an_lp_free_node_gets_no_heuristics():
    phases = Phases(MasterStatus.LP_FREE)
    assert phases.solve().status is NodeStatus.BRANCHED
    assert "heuristics" not in phases.log


def test_the_phases_come_in_order_and_the_children_inherit_the_bound():
    phases = Phases()
    result = phases.solve()
    assert phases.log == ["price", "lazy", "heuristics", "fix", "cut", "branch"]
    assert (result.status, result.rule) == (NodeStatus.BRANCHED, "scripted")
    assert [(child.bound, child.parent) for child in result.children] == [(5, 17), (6, 17)]
    assert tuple(child.decisions[-1].child for child in result.children) == SPLIT.children


def test_after_cuts_come_fixing_and_lazy_constraints_again():
    phases = Phases(cut=lambda node: True)
    phases.solve()
    assert phases.log[-4:] == ["cut", "fix", "lazy", "branch"]


@pytest.mark.parametrize("phase", ["lazy", "fix", "cut"])
def test_a_phase_that_closes_the_node_is_the_last(phase):
    phases = Phases(**{phase: lambda node: node.close(math.inf)})
    assert phases.solve().status is NodeStatus.INFEASIBLE
    assert phases.log[-1] == phase


class Noted(Phase):
    def __init__(self, log, action=lambda node: None):
        self._log, self._action = log, action

    def before_pricing(self, node):
        self._log.append("first")

    def before_branching(self, node):
        self._log.append("last")
        self._action(node)


@pytest.mark.parametrize(
    ("action", "ending"),
    [
        (lambda node: None, ["last", "last", "branch"]),
        (lambda node: node.solve(node.relaxation.subproblem), ["last", "price", "lazy", "last", "branch"]),
        (lambda node: node.close(math.inf), ["last", "lazy"]),
    ],
)
def test_special_phases_surround_the_usual_steps_and_cannot_evade_lazy_constraints(action, ending):
    steps = Phases()
    steps.solve(phases=[Noted(steps.log, action), Noted(steps.log)])
    assert steps.log == ["first", "first", "price", "lazy", "heuristics", "fix", "cut", *ending]


def test_a_heuristic_that_meets_the_bound_prunes_the_node():
    phases = Phases(heuristics=lambda tree: find_solution(tree, 5.0))
    assert phases.solve().status is NodeStatus.PRUNED
    assert phases.log[-1] == "heuristics"


@pytest.mark.parametrize(
    ("master", "incumbent", "status"),
    [
        ({"ending": MasterStatus.INFEASIBLE, "bound": math.inf}, None, NodeStatus.INFEASIBLE),
        ({"ending": MasterStatus.INFEASIBLE, "bound": math.inf}, 9, NodeStatus.PRUNED),
        ({"ending": MasterStatus.CUT_OFF, "bound": 9}, 9, NodeStatus.PRUNED),
        ({"integral": True}, None, NodeStatus.INTEGRAL),
        ({"integral": True, "bound": 4}, None, NodeStatus.UNSOLVED),
        ({"bound": 4, "value": 10}, 9, NodeStatus.UNSOLVED),
        ({"ending": MasterStatus.FAILED}, 9, NodeStatus.UNSOLVED),
    ],
)
def test_only_a_bound_closes_a_node(master, incumbent, status):
    phases = Phases(**master)
    if incumbent:
        find_solution(phases.tree, incumbent)
    result = phases.solve()
    assert (result.status, result.children, phases.log) == (status, [], ["price"])


def test_a_node_that_no_rule_splits_is_unsolved_and_keeps_its_bound():
    phases = Phases(branches=False)
    assert phases.solve().status is NodeStatus.UNSOLVED
    assert phases.entry.bound == 5


def test_a_root_that_is_all_that_was_asked_for_is_priced_exactly_and_not_split():
    phases = Phases()
    find_solution(phases.tree, 9)
    assert phases.solve(root_only=True).children == [phases.entry]
    assert (phases.goal.cutoff, phases.goal.early) == (math.inf, False)
    assert "branch" not in phases.log


class Nodes:
    """Plays the node loop. A node is named by the children on its path, and `bounds` has each node's bound.

    A node without children in `bounds` is a solution of that cost, unless `fates` says otherwise.
    """

    root_only = False

    def __init__(self, bounds, fates=None, *, plunge=False, gap=0.0):
        self._bounds = bounds
        self._fates = fates or {}
        self.tree = empty_tree()
        self.tree.current = OpenNode(-math.inf, WARM)
        self.limits = Limits()
        self.statistics = Statistics()
        self.solved = []
        monitor = Monitor(self.tree, Progress([], self.limits, self.statistics), GapLimit(gap))
        self.run = TreeSearch(self.tree, self, monitor, self.limits, self.statistics, plunge=plunge).run

    def target(self, entry):
        return None

    def solve(self, entry, number):
        name = "".join(str(decision.index) for decision in entry.decisions)
        self.solved.append(name)
        assert number == len(self.solved)
        entry.bound = self._bounds[name]
        if name in self._fates:
            return NodeResult(self._fates[name])
        if name + "0" in self._bounds:
            paths = [(*entry.decisions, Decision("scripted", SPLIT, k)) for k in range(2)]
            return NodeResult(NodeStatus.BRANCHED, [OpenNode(entry.bound, WARM, decisions=path) for path in paths])
        if entry.bound < self.tree.incumbent.cost:
            find_solution(self.tree, entry.bound)
        return NodeResult(NodeStatus.INTEGRAL)


BOUNDS = {"": 1.0, "0": 2.0, "1": 4.0, "00": 3.0, "01": 7.0, "10": 6.0, "11": 5.0}


def test_best_first_solves_no_node_that_the_incumbent_rules_out():
    nodes = Nodes(BOUNDS)
    assert nodes.run() is Status.OPTIMAL
    assert nodes.solved == ["", "1", "0", "01", "00"]
    assert (nodes.tree.bound, nodes.tree.root_bound, nodes.tree.size) == (3, 1, 0)


def test_a_plunge_follows_the_positive_child():
    nodes = Nodes(BOUNDS, plunge=True)
    assert nodes.run() is Status.OPTIMAL
    assert nodes.solved[:4] == ["", "1", "11", "0"]
    assert nodes.tree.bound == 3


def test_a_search_goes_on_where_a_limit_or_a_pause_left_it():
    nodes = Nodes(BOUNDS)
    assert (nodes.run(node_limit=2), nodes.tree.bound, nodes.tree.size) == (Status.NODE_LIMIT, 1, 3)
    assert (nodes.run(pause=lambda: len(nodes.solved) == 3), nodes.tree.bound) == (None, 2)
    assert nodes.run(node_limit=5) is Status.OPTIMAL
    assert nodes.solved == ["", "1", "0", "01", "00"]


def test_a_stop_keeps_the_open_nodes():
    nodes = Nodes(BOUNDS)
    nodes.run(node_limit=1)
    nodes.limits.request_stop(Status.INTERRUPTED)
    assert (nodes.run(), nodes.tree.bound, nodes.tree.size) == (Status.INTERRUPTED, 1, 2)


def test_the_gap_stops_the_search():
    nodes = Nodes(BOUNDS, gap=0.75)
    assert (nodes.run(), nodes.tree.bound, nodes.tree.incumbent.cost) == (Status.GAP_LIMIT, 2, 7)


@pytest.mark.parametrize(("unsolved", "status", "bound"), [("00", Status.UNPROVEN, 3), ("01", Status.OPTIMAL, 3)])
def test_an_unsolved_node_costs_the_proof_unless_its_bound_rules_it_out(unsolved, status, bound):
    nodes = Nodes(BOUNDS, {unsolved: NodeStatus.UNSOLVED})
    assert (nodes.run(), nodes.tree.bound, nodes.statistics.unsolved_nodes) == (status, bound, 1)


@pytest.mark.parametrize(
    ("leaf", "status"), [(NodeStatus.INFEASIBLE, Status.INFEASIBLE), (NodeStatus.UNSOLVED, Status.UNPROVEN)]
)
def test_infeasible_needs_a_proof_for_every_leaf(leaf, status):
    assert Nodes({"": 1.0, "0": math.inf, "1": 2.0}, {"0": NodeStatus.INFEASIBLE, "1": leaf}).run() is status
