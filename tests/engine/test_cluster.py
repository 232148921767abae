"""Solves on real worker processes, on loopback."""

import importlib
import logging
import os
import signal

import pytest
from compact_oracle import assert_agrees
from generated import assignment, cutting_stock
from two_stage_models import server_location

import dwcore
from dwcore.plugins import Observer

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("cluster")
PLAIN = {"heuristics": "off", "cuts": "off", "strong_branching": "off", "threads": 1}


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "silence_logs": logging.CRITICAL}
    with (
        distributed.LocalCluster(dashboard_address="127.0.0.1:0", **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture(autouse=True)
def short_tasks(monkeypatch):
    monkeypatch.setattr("dwcore.cluster.coordinator._TASK_SECONDS", 0.05)


def tasks_of(stream, kind):
    return [task for task in stream.data if task["key"].startswith(f"dwcore-{kind}")]


@pytest.mark.parametrize(
    ("case", "rule"),
    [
        (assignment(4, 20, 4), "original"),
        (cutting_stock(100, [45, 36, 31, 14, 23, 17], [9, 11, 7, 13, 8, 10], 20), "generic"),
    ],
)
def test_subtrees_on_workers_give_the_same_optimum(client, case, rule):
    with distributed.get_task_stream(client) as stream:
        result = dwcore.solve(*case, cluster=client, branching=rule, **PLAIN)
    assert_agrees(result, case[0])
    assert len({task["worker"] for task in tasks_of(stream, "explore")}) == 2
    assert result.statistics.rules[rule].calls > 1
    assert set(client.run(lambda: len(importlib.import_module("dwcore.cluster.worker")._workshops)).values()) == {0}


def test_workers_prune_by_the_cutoff(client):
    model, blocks = assignment(4, 20, 4)
    optimum = dwcore.solve(model, blocks, race=False).objective
    result = dwcore.solve(model, blocks, cluster=client, cutoff=optimum, fixing=False, **PLAIN)
    assert (result.status, result.solution, result.bound) == ("cutoff", None, optimum)
    assert result.nodes > 1


def test_blocks_without_a_kernel_are_priced_on_the_workers(client, monkeypatch):
    monkeypatch.setattr("dwcore.pricing.dispatch.find_pricer", lambda *_: None)
    model, blocks = assignment(4, 12, 1)
    with distributed.get_task_stream(client) as stream:
        result = dwcore.solve(model, blocks, cluster=client, root_only=True)
    assert result.root_bound == pytest.approx(dwcore.solve(model, blocks, root_only=True).root_bound)
    assert len({task["worker"] for task in tasks_of(stream, "price")}) == 2


def test_a_stop_keeps_the_nodes_that_are_on_workers(client, tmp_path):
    class Stop(Observer):
        def observe(self, event):
            if event.nodes >= 3:
                signal.raise_signal(signal.SIGTERM)

    model, blocks = assignment(4, 20, 5)
    stopped = dwcore.solve(model, blocks, cluster=client, observers=Stop, checkpoint=tmp_path / "state", **PLAIN)
    assert stopped.status == "interrupted"
    assert_agrees(dwcore.solve(model, blocks, resume=tmp_path / "state"), model)


def test_the_node_limit_holds_over_all_workers(client):
    result = dwcore.solve(*assignment(4, 20, 5), cluster=client, node_limit=7, **PLAIN)
    assert (result.status, result.nodes) == ("node_limit", 7)


def test_an_exception_in_a_rule_on_a_worker_reaches_the_caller(client):
    class Broken:
        def branch(self, node):
            return [][0] if node.depth else ()

    with pytest.raises(IndexError):
        dwcore.solve(*assignment(4, 20, 4), cluster=client, branching=Broken, **PLAIN)


def test_the_work_of_a_killed_worker_is_done_again(client, tmp_path):
    coordinator, mark = os.getpid(), tmp_path / "killed"

    class Fatal:
        def branch(self, node):
            if os.getpid() != coordinator and node.depth and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGKILL)

    model, blocks = assignment(4, 20, 4)
    assert_agrees(dwcore.solve(model, blocks, cluster=client, branching=Fatal, **PLAIN), model)
    assert mark.exists()


def test_a_cluster_of_its_own_is_started_and_stopped(capfd):
    model, blocks = assignment(4, 20, 4)
    assert_agrees(dwcore.solve(model, blocks, cluster="local:1", **PLAIN), model)
    assert capfd.readouterr() == ("", "")


def test_benders_solves_its_blocks_on_the_workers(client):
    model = server_location(0, scenarios=4, servers=3, clients=5)
    with distributed.get_task_stream(client) as stream:
        result = dwcore.solve(model, cluster=client)
    assert result.method == "benders"
    assert_agrees(result, model)
    assert tasks_of(stream, "evaluate")


@pytest.mark.parametrize("task", ["evaluate", "explore"])
def test_a_lost_scheduler_is_a_solver_error(task, tmp_path, monkeypatch):
    timeouts = importlib.import_module("dask.config").config["distributed"]["comm"]["timeouts"]
    monkeypatch.setitem(timeouts, "connect", "1s")  # so long the cluster's own shutdown waits for the scheduler
    cluster = distributed.LocalCluster(
        n_workers=1,
        processes=False,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        silence_logs=logging.CRITICAL,
    )

    class Closer(distributed.SchedulerPlugin):
        def transition(self, key, start, finish, *arguments, **keywords):
            if str(key).startswith(f"dwcore-{task}") and finish == "processing":
                cluster.loop.add_callback(cluster.scheduler.close)

    case = assignment(4, 20, 4) if task == "explore" else [server_location(0, scenarios=4, servers=3, clients=5)]
    with cluster, distributed.Client(cluster, set_as_default=False, timeout=1) as own:
        cluster.scheduler.add_plugin(Closer())
        for _ in ("during the solve", "before it"):
            with pytest.raises(dwcore.SolverError, match="cluster is lost"):
                dwcore.solve(*case, cluster=own, checkpoint=tmp_path / "state", time_limit=60, **PLAIN)
    assert (tmp_path / "state").exists()
