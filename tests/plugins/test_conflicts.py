"""How an option is spelled changes nothing, and a plug-in switches off only the methods that it conflicts with."""

import pytest
from chain_models import packing_chain
from compact_oracle import assert_agrees
from generated import assignment
from two_stage_models import server_location

import dwcore
from dwcore.plugins import BranchingRule, Heuristic, LinearCut, Message, Observer, Pricer, Separator

ALONE = {"threads": 1, "race": False}
CHAIN = packing_chain(6, periods=24, span=9, capacity=45, length=3)
OPTIONS = ("branching", "cuts", "heuristics")


class Idle(BranchingRule, Separator, Heuristic, Pricer):
    """Yields nothing, and wants the master's solution of an assignment model."""

    def __init__(self, lazy=False):
        self.lazy, self.calls = lazy, 0

    def branch(self, node):
        self.calls += 1
        assert len(node.problem.ties.row) or node.problem.matrix @ node.values == pytest.approx(1)
        return ()

    separate = search = branch

    def price(self, problem):
        return None


class Losses(Observer):
    def __init__(self):
        self.lines = []

    def observe(self, event):
        if isinstance(event, Message) and "because of" in event.text:
            self.lines.append(event.text)


def work(result):
    return result.method, result.nodes, result.statistics.pivots, result.root_bound


@pytest.mark.parametrize("root_only", [False, True])
@pytest.mark.parametrize("case", [CHAIN, assignment(4, 20, 4), (server_location(0),)], ids=["chain", "tree", "stages"])
def test_every_spelling_of_auto_is_the_default(case, root_only):
    plain = dwcore.solve(*case, root_only=root_only, **ALONE)
    for spelling in (["auto"], "auto, auto", ("off", ["auto"])):
        spelt = dwcore.solve(*case, root_only=root_only, **dict.fromkeys(OPTIONS, spelling), **ALONE)
        assert work(spelt) == work(plain)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_chain_is_merged_beside_plugins_that_yield_nothing(lazy):
    losses = Losses()
    result = dwcore.solve(*CHAIN, observers=losses, **{option: [Idle(lazy), "auto"] for option in OPTIONS}, **ALONE)
    assert_agrees(result, CHAIN[0])
    assert (result.nodes, result.statistics.pivots) == (1, 0)
    assert not any("chain" in line for line in losses.lines)


def test_a_merged_chain_keeps_a_lazy_constraint():
    model, blocks = CHAIN
    best = dwcore.solve(model, blocks, **ALONE)
    banned = next(name for name, value in best.solution.items() if value)

    class Ban(Separator):
        lazy = True

        def separate(self, node):
            names = [name for block in node.blocks for name in block.names]
            yield LinearCut({names.index(banned): 1}, upper=0)

    upper = [name != banned for name in model.variable_names]
    without = dwcore.Model(model.cost, model.matrix, row_upper=model.row_upper, upper=upper, integer=True)
    start = dict.fromkeys(model.variable_names, 0)
    result = dwcore.solve(model, blocks, cuts=["auto", Ban], start=start, **ALONE)
    assert_agrees(result, without)
    assert result.objective > best.objective and result.statistics.stages["segments"].calls


@pytest.mark.parametrize("option", ["branching", "pricers"])
def test_the_log_names_the_plugin_that_keeps_a_chain_apart(option):
    losses = Losses()
    result = dwcore.solve(*CHAIN, observers=losses, node_limit=1, **{option: Idle}, **ALONE)
    assert "segments" not in result.statistics.stages
    assert "Blocks are not merged along their chain, because of the plug-in Idle." in losses.lines


@pytest.mark.parametrize(
    ("option", "lazy", "conflicts"),
    [("cuts", False, False), ("heuristics", False, False), ("cuts", True, True), ("branching", False, True)],
)
def test_nodes_go_without_an_lp_unless_a_plugin_needs_it_at_each(monkeypatch, option, lazy, conflicts):
    skipped, idle, losses = [], Idle(lazy), Losses()
    monkeypatch.setattr("dwcore.colgen.volume.VolumeAlgorithm.expected_effort", lambda *_: 0.0)
    monkeypatch.setattr("dwcore.colgen.nodebounds.NodeBounds.is_due", True)
    monkeypatch.setattr("dwcore.colgen.nodebounds.NodeBounds.note", lambda *_, lp_free: skipped.append(lp_free))
    model, blocks = assignment(4, 24, 5)
    assert_agrees(dwcore.solve(model, blocks, observers=losses, **{option: [idle, "auto"]}, **ALONE), model)
    assert idle.calls and any(skipped) != conflicts
    assert len(losses.lines) == conflicts


def test_benders_gives_way_only_to_a_plugin_that_would_be_asked():
    model, idle = server_location(0), Idle()
    assert dwcore.solve(model, branching=["auto", idle], observers=Losses, **ALONE).method == "benders"
    losses = Losses()
    assert dwcore.solve(model, heuristics=["auto", idle], observers=losses, **ALONE).method == "branch-and-price"
    assert losses.lines == ["Benders decomposition is not used, because of the option heuristics."]
