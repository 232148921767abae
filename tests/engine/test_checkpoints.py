import json
import random
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest
from compact_oracle import assert_agrees, compact_optimum
from generated import assignment, cutting_stock, write
from hypothesis import given, settings
from hypothesis import strategies as st
from paths.test_path_nodes import declared, routing
from two_stage_models import capacity_choice, server_location

import dwcore
from dwcore.branching.compbnd import ComponentBoundBranching
from dwcore.plugins import Branching, Child, ComponentBounds, Mastercut, Observer
from dwcore.testing import block_models

FIXTURES = Path(__file__).parent / "fixtures"
PLAIN = {"heuristics": "off", "strong_branching": "off", "threads": 1}
ALL_CUTS = "cover,clique,mod-k,subset-row,chvatal-gomory"


def in_stages(model, blocks, path, step=1, **options):
    """Solve a few nodes at a time, each stage from the checkpoint of the last."""
    result, stages = dwcore.solve(model, blocks, node_limit=0, checkpoint=path, **options), 0
    while result.status == "node_limit":
        before, stages = result, stages + 1
        result = dwcore.solve(model, blocks, node_limit=before.nodes + step, checkpoint=path, resume=path, **options)
        assert (result.bound - before.bound) * (-1 if model.maximize else 1) >= -1e-9 or result.bound == before.bound
        step += 1
    return result, stages


@settings(max_examples=50)
@given(
    block_models(),
    st.sampled_from(["original", "compbnd", "generic", "ryan-foster"]),
    st.sampled_from(["off", ALL_CUTS]),
)
def test_a_solve_in_stages_ends_like_one_in_a_piece(tmp_path_factory, case, rule, cuts):
    path = tmp_path_factory.mktemp("stages") / "state"
    assert_agrees(in_stages(case.model, case.decomposition, path, branching=rule, cuts=cuts, **PLAIN)[0], case.model)


def test_no_finished_work_is_repeated(tmp_path):
    model, blocks = assignment(4, 20, 4)
    stopped = dwcore.solve(model, blocks, node_limit=6, checkpoint=tmp_path / "state", cuts="subset-row", threads=1)
    resumed = dwcore.solve(model, blocks, node_limit=0, resume=tmp_path / "state", cuts="subset-row")
    for field in ("objective", "bound", "root_bound", "nodes", "solution"):
        assert getattr(resumed, field) == getattr(stopped, field)
    assert resumed.statistics.pricing_rounds == 0
    assert resumed.statistics.columns == stopped.statistics.columns


def test_nodes_under_a_custom_mastercut_resume_from_the_node_that_made_it(tmp_path):
    class Opaque(Mastercut):
        def __init__(self, blocks, cut):
            super().__init__([each for each in blocks if cut.touches(each)], lower=cut.lower, upper=cut.upper)
            self.cut = cut

        def coefficient(self, block, point):
            return self.cut.coefficient(block, point)

        def modify(self, pricing):
            return self.cut.modify(pricing)

    class Rule:
        def branch(self, node):
            for branching in ComponentBoundBranching().branch(node) if node.depth % 2 else ():
                cuts = [
                    [*child.cuts, *(ComponentBounds([b], lower=1) for b in child.bounds)]
                    for child in branching.children
                ]
                yield Branching(Child(Opaque(node.blocks, cut)) for (cut,) in cuts)

    model, blocks = assignment(4, 20, 0)
    options = {"branching": Rule, "cuts": "off", "search": "breadth", **PLAIN}
    stopped = dwcore.solve(model, blocks, node_limit=3, checkpoint=tmp_path / "state", **options)
    assert (stopped.status, stopped.statistics.rules["Rule"].found > 0) == ("node_limit", True)
    assert_agrees(dwcore.solve(model, blocks, resume=tmp_path / "state", **options), model)


def test_an_undecomposed_solve_keeps_its_incumbent(tmp_path):
    model, none = assignment(4, 20, 4)[0], dwcore.Decomposition(constraints=[])
    first = dwcore.solve(model, none, checkpoint=tmp_path / "state")
    assert dwcore.solve(model, none, resume=tmp_path / "state", time_limit=0).solution == first.solution


def test_a_resume_that_is_stopped_at_once_does_not_spoil_the_checkpoint(tmp_path):
    (model, blocks), path = assignment(4, 20, 4), tmp_path / "state"
    stopped = dwcore.solve(model, blocks, node_limit=5, checkpoint=path, cuts="off", **PLAIN)
    dwcore.solve(model, blocks, resume=path, checkpoint=path, time_limit=0)
    assert dwcore.solve(model, blocks, resume=path, node_limit=0).bound == stopped.bound


def test_the_version_1_fixture_opens_whole():
    files = FIXTURES / "assignment.lp", FIXTURES / "assignment.dec"
    opened = dwcore.solve(*files, resume=FIXTURES / "assignment-v1.checkpoint", node_limit=0, cuts="subset-row")
    expected = json.loads((FIXTURES / "assignment-v1.json").read_text())
    assert {field: getattr(opened, field) for field in ("objective", "bound", "root_bound", "nodes")} | {
        "columns": opened.statistics.columns
    } == expected
    assert_agrees(dwcore.solve(*files, resume=FIXTURES / "assignment-v1.checkpoint"), dwcore.read_model(files[0]))


@pytest.fixture
def saved(tmp_path):
    model, blocks = cutting_stock(100, [45, 36, 31, 14, 23, 17], [9, 11, 7, 13, 8, 10], 20)
    dwcore.solve(model, blocks, node_limit=4, checkpoint=tmp_path / "state", branching="compbnd", **PLAIN)
    return model, blocks, tmp_path / "state"


def rewrite(path, member, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, change(content) if name == member else content)


def test_a_checkpoint_of_something_else_is_refused(saved):
    model, blocks, path = saved
    with pytest.raises(dwcore.InputError, match="state: the checkpoint belongs to another model"):
        dwcore.solve(*cutting_stock(100, [45, 36, 31, 14, 23, 17], [9, 11, 7, 13, 8, 11], 20), resume=path)
    with pytest.raises(dwcore.InputError, match="other blocks, or another reformulation"):
        dwcore.solve(model, blocks, resume=path, reformulation="convexification")
    with pytest.raises(dwcore.InputError, match="not a dwcore checkpoint"):
        dwcore.solve(model, blocks, resume=__file__)
    with pytest.raises(dwcore.InputError, match="absent: cannot be read"):
        dwcore.solve(model, blocks, resume=path.with_name("absent"))
    rewrite(path, "format.json", lambda text: text.replace(b'"version": 1', b'"version": 2'))
    with pytest.raises(dwcore.InputError, match="format version 2, and this dwcore reads up to version 1"):
        dwcore.solve(model, blocks, resume=path)


def test_a_damaged_checkpoint_is_refused_or_unharmed(saved):
    model, blocks, path = saved
    good, dice, refused = path.read_bytes(), random.Random(0), 0
    bound = dwcore.solve(model, blocks, resume=path, node_limit=0).bound
    for trial in range(150):
        place = dice.randrange(len(good))
        path.write_bytes(
            good[:place] + (bytes([good[place] ^ 1 << dice.randrange(8)]) + good[place + 1 :]) * bool(trial % 5)
        )
        try:
            assert dwcore.solve(model, blocks, resume=path, node_limit=0).bound == bound
        except dwcore.InputError as error:
            assert "\n" not in str(error) and str(error).startswith(str(path))
            refused += 1
    assert refused > 120


def test_indices_are_checked_even_under_a_good_checksum(saved):
    model, blocks, path = saved
    rewrite(path, "ints.bin", lambda content: (np.frombuffer(content, "<i8") * 1000).tobytes())
    with pytest.raises(dwcore.InputError, match="damaged"):
        dwcore.solve(model, blocks, resume=path)


# A fork server: the child that is killed is a real process, but need not load the kernels again.
VICTIMS = """
import os, signal, sys, dwcore, dwcore.solver.checkpoint
from dwcore.plugins import Observer, RoundPriced
files = sys.argv[1:3]
options = dict(heuristics="off", threads=1, cuts="off", strong_branching="off", stabilization="none")
class Counter(Observer):
    rounds = 0
    def observe(self, event):
        Counter.rounds += isinstance(event, RoundPriced)
dwcore.solve(*files, observers=Counter, **options)
for line in sys.stdin:
    path, kind, moment = line.split()
    if pid := os.fork():
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
        continue
    left = iter(range(int(float(moment) * (Counter.rounds - 2))))
    def countdown(*_):
        if next(left, None) is None:
            os.kill(os.getpid(), signal.SIGKILL)
    def torn(descriptor):
        if os.path.exists(path) and next(left, None) is None:
            os.ftruncate(descriptor, 100)
            os.kill(os.getpid(), signal.SIGKILL)
    class Killer(Observer):
        def observe(self, event):
            if kind == "event" and os.path.exists(path):
                countdown()
    os.fsync = torn if kind == "save" else lambda descriptor: None
    dwcore.solver.checkpoint._LEAST_PAUSE = 0
    dwcore.solve(*files, checkpoint=path, checkpoint_interval=0, observers=Killer, **options)
    os._exit(0)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork and SIGKILL")
def test_a_solve_that_is_killed_at_any_moment_resumes_to_the_optimum(tmp_path):
    model, blocks = assignment(4, 20, 4)
    files, optimum, dice, nodes = write(tmp_path, model, blocks), compact_optimum(model)[1], random.Random(0), set()
    with subprocess.Popen(
        [sys.executable, "-c", VICTIMS, *files], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=tmp_path
    ) as server:
        for trial in range(10):
            path = tmp_path / f"state{trial}"
            print(path, "save" if trial % 3 == 0 else "event", dice.random(), file=server.stdin, flush=True)
            assert int(server.stdout.readline()) == -signal.SIGKILL
            nodes.add(dwcore.solve(*files, resume=path, node_limit=0).nodes)
            result = dwcore.solve(*files, resume=path, race=False)
            assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert len(nodes) > 2
    assert len(list(tmp_path.glob(".dwcore-*.tmp"))) == 4


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("number", "blocks"), [(signal.SIGINT, True), (signal.SIGTERM, True), (signal.SIGTERM, False)])
def test_a_signal_ends_the_solve_with_all_files_written(tmp_path, number, blocks):
    model, decomposition = assignment(10, 100)
    files = write(tmp_path, model, decomposition)
    (tmp_path / "none.dec").write_text("NBLOCKS 0\n")
    state, report = tmp_path / "state", tmp_path / "result.json"
    command = [
        sys.executable,
        "-m",
        "dwcore",
        "solve",
        files[0],
        "--dec",
        files[1] if blocks else tmp_path / "none.dec",
    ]
    command += [
        "--checkpoint",
        state,
        "--checkpoint-interval",
        "0.5",
        "--json",
        report,
        "--quiet",
        "--time-limit",
        "200",
    ]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        while not state.exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(number)
    result = json.loads(report.read_text())
    assert (process.returncode, result["status"]) == (0, "interrupted")
    resumed = dwcore.solve(*command[4:7:2], resume=state, node_limit=0)
    assert resumed.objective == result["objective"]


def test_a_checkpoint_keeps_its_blocks_when_detection_would_now_choose_others(tmp_path):
    model, _ = assignment(4, 20, 4)
    detection = dwcore.detect(model)
    other = next(candidate for candidate in detection.candidates if candidate is not detection.best)
    dwcore.solve(model, other, node_limit=2, heuristics="off", cuts="off", checkpoint=tmp_path / "c")
    result = dwcore.solve(model, resume=tmp_path / "c", race=False)
    assert_agrees(result, model)
    assert "as in the checkpoint" in result.decomposition


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_stored_result_of_each_release_is_a_start(version):
    files = FIXTURES / "assignment.lp", FIXTURES / "assignment.dec"
    assert dwcore.solve(*files, start=FIXTURES / f"assignment-v{version}.result.json", node_limit=0).objective == 1401


def test_the_fixture_of_a_benders_solve_opens_with_its_solution():
    farmer = FIXTURES.parents[2] / "examples" / "farmer.cor"
    result = dwcore.solve(farmer, resume=FIXTURES / "farmer-benders-v1.checkpoint", node_limit=0)
    assert (result.method, result.objective) == ("benders", pytest.approx(-108390))
    assert dwcore.solve(farmer, start=FIXTURES / "farmer-v3.result.json", node_limit=0).objective == pytest.approx(
        -108390
    )


@pytest.mark.parametrize(
    ("name", "model", "objective", "bound"),
    [
        ("tenders", lambda: capacity_choice(3, scenarios=6), 21.9659545, 18.6366935),
        ("integer-cuts", lambda: server_location(9, scenarios=3, servers=7), -54.3333333, -58.3417722),
    ],
)
def test_the_fixtures_of_unfinished_benders_solves_open_whole(name, model, objective, bound):
    path = FIXTURES / f"{name}-v1.checkpoint"
    opened = dwcore.solve(model(), resume=path, node_limit=0, threads=1)
    assert (opened.objective, opened.bound, opened.nodes) == pytest.approx((objective, bound, 2))
    assert_agrees(dwcore.solve(model(), resume=path, threads=1), model())


def test_the_fixture_of_an_undecomposed_solve_keeps_its_solution():
    path = FIXTURES / "undecomposed-v1.checkpoint"
    assert dwcore.solve(FIXTURES / "assignment.lp", resume=path, time_limit=0).objective == 1401


def test_the_fixture_of_a_solve_over_paths_opens_whole():
    path = FIXTURES / "paths-v1.checkpoint"
    opened = dwcore.solve(declared(7), resume=path, node_limit=0)
    assert (opened.objective, opened.bound, opened.nodes) == (192, 122, 1)
    assert dwcore.solve(declared(7), resume=path, threads=1).objective == pytest.approx(routing(7)[2])


def test_a_save_that_fails_warns_once_and_the_solve_goes_on(tmp_path, caplog):
    (model, blocks), folder = assignment(4, 20, 4), tmp_path / "gone"
    folder.mkdir()

    class Remover(Observer):
        def observe(self, event):
            shutil.rmtree(folder, ignore_errors=True)

    result = dwcore.solve(model, blocks, checkpoint=folder / "state", checkpoint_interval=0, observers=Remover)
    assert_agrees(result, model)
    assert caplog.text.count("the checkpoint is not saved") == 1


@pytest.mark.parametrize("algorithm", ["dantzig-wolfe", "benders"])
def test_a_solve_that_ends_before_its_search_can_be_resumed(tmp_path, algorithm):
    path, first = tmp_path / "state", dwcore.Model([1], [[1]], row_upper=1)
    infeasible = dwcore.two_stage_model(first, [dwcore.Model([0, 1], [[1, 1]], 3, upper=1)])
    crossed = dwcore.two_stage_model(first, [dwcore.Model([0, 1], [[1, 1]], 1, lower=[0, 2], upper=1)])
    for model in (infeasible, crossed):
        dwcore.solve(model, algorithm=algorithm, checkpoint=path)
        assert dwcore.solve(model, algorithm=algorithm, resume=path).status == "infeasible"


def test_a_stop_during_detection_keeps_the_start_and_leaves_the_blocks_open(tmp_path):
    (model, blocks), path = assignment(4, 20, 4), tmp_path / "state"
    best = dwcore.solve(model, blocks, threads=1)
    dwcore.solve(model, start=best.solution, time_limit=0, checkpoint=path)
    resumed = dwcore.solve(model, blocks, resume=path, node_limit=0, checkpoint=path)
    assert (resumed.method, resumed.objective) == ("branch-and-price", best.objective)
    saved = path.read_bytes()
    dwcore.solve(model, time_limit=0, checkpoint=path)
    assert path.read_bytes() == saved


@pytest.mark.parametrize("grace", [0, 60])
@pytest.mark.parametrize("kind", ["given", "detected", "benders"])
def test_a_resume_without_time_keeps_the_solution_and_the_bound(tmp_path, monkeypatch, kind, grace):
    model, blocks = (server_location(9, scenarios=3, servers=7), None) if kind == "benders" else assignment(4, 20, 4)
    case, path = (model, blocks if kind == "given" else None), tmp_path / "state"
    first = dwcore.solve(*case, node_limit=2, checkpoint=path, cuts="off", threads=1)
    monkeypatch.setattr("dwcore.runtime.limits._GRACE", grace)
    for later in (tmp_path / "copy", tmp_path / "last"):
        resumed, path = dwcore.solve(*case, resume=path, checkpoint=later, time_limit=0), later
        assert (resumed.objective, resumed.bound, resumed.nodes) == (first.objective, first.bound, first.nodes)
    assert first.status == "node_limit" and first.objective is not None
    assert_agrees(dwcore.solve(*case, resume=path, threads=1), model)


def test_an_old_fixture_keeps_its_solution_without_blocks_or_time(monkeypatch):
    monkeypatch.setattr("dwcore.runtime.limits._GRACE", 60)
    opened = dwcore.solve(FIXTURES / "assignment.lp", resume=FIXTURES / "assignment-v1.checkpoint", time_limit=0)
    assert opened.objective == json.loads((FIXTURES / "assignment-v1.json").read_text())["objective"]


def test_a_root_that_was_saved_without_a_bound_resumes(tmp_path, monkeypatch):
    model, blocks = assignment(4, 20, 4)
    with monkeypatch.context() as patch:
        patch.setattr("dwcore.engine.decomposed.compact_lp_budget", lambda is_slow: 0.0)
        assert dwcore.solve(model, blocks, node_limit=0, checkpoint=tmp_path / "c", race=False).bound == -np.inf
    assert_agrees(dwcore.solve(model, blocks, resume=tmp_path / "c", race=False), model)
