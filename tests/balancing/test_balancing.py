import functools
import itertools
import json
import signal

import numpy as np
import pytest

from dwcore import InputError, SolverError
from dwcore.apps.balancing import balance, search
from dwcore.apps.balancing.bounds import cannot_pack, weigh
from dwcore.apps.balancing.direction import Direction
from dwcore.apps.balancing.line import Line
from dwcore.cli.main import main

TIMES, ARCS = {1: 6, 2: 5, 3: 4, 4: 5}, [(1, 2), (2, 3), (3, 4)]
ALB = (
    "<number of tasks>\n4\n\n<cycle time>\n10\n<order strength>\n1,000\n<task times>\n1 6\n2 5\n3 4\n4 5\n"
    "<precedence relations>\n1,2\n2,3\n3,4\n<end>"
)
IN2 = "4\n6\n5\n4\n5\n1,2\n2,3\n3,4\n-1,-1\n"


def fewest_stations(times, arcs, cycle):
    """Over all orders of the tasks, each put in the last station if it fits."""
    needs = [sum({1 << before for before, after in arcs if after == task}) for task in range(len(times))]
    reached = {0: (1, 0)}
    for _ in times:
        following = {}
        for (done, (stations, load)), (task, time) in itertools.product(reached.items(), enumerate(times)):
            if not done >> task & 1 and not needs[task] & ~done:
                state = (stations, load + time) if load + time <= cycle else (stations + 1, time)
                following[done | 1 << task] = min(state, following.get(done | 1 << task, state))
        reached = following
    return next(iter(reached.values()))[0]


@functools.cache
def random_line(seed):
    random = np.random.default_rng(seed)
    size, cycle = random.integers(1, 13), int(random.choice([6, 12, 30, 100]))
    least, most = ((0, cycle), (cycle // 5, 2 * cycle // 3), (0, cycle // 2))[seed % 3]
    times, names = random.integers(least, most + 1, size).tolist(), random.permutation(size).tolist()
    density = random.choice([0.05, 0.2, 0.5])
    arcs = [pair for pair in itertools.combinations(names, 2) if random.random() < density]
    return times, arcs, cycle, fewest_stations(times, arcs, cycle)


def test_random_lines_agree_with_brute_force():
    for times, arcs, cycle, optimum in map(random_line, range(300)):
        result = balance(times, arcs, cycle_time=cycle)
        assert (result.status, result.objective, result.bound) == ("optimal", optimum, optimum)


@pytest.mark.parametrize(("children", "steps"), [(2000, 10**6), (1, 10**6), (3, 0)])
def test_each_direction_is_exact_alone_also_when_its_listing_is_interrupted(monkeypatch, children, steps):
    monkeypatch.setattr(search, "_MOST_CHILDREN", children)
    monkeypatch.setattr(search, "_BRANCHING_STEPS", steps)
    for seed in range(300):
        times, arcs, cycle, optimum = random_line(seed)
        line, cutoff = Line(times, arcs, cycle, "line"), optimum + 1 + seed % 5 // 3 * 10
        one = search.Search(Direction(line, weigh(times, cycle), backward=seed % 2), 1)
        while one.bound < cutoff:
            assert one.has_room()
            assert one.bound <= optimum or cutoff == optimum
            if stations := one.visit(cutoff):
                line.verify(stations)
                one.prune(cutoff := len(stations))
        assert cutoff == optimum


def test_the_bin_packing_bound_is_exact():
    for times, _, cycle, _ in map(random_line, range(100)):
        times = [time for time in times[:9] if time] or [1]
        weights, bins = weigh(times, cycle), fewest_stations(times, [], cycle)
        assert weights.stations(weights.of_task.sum(axis=0)) <= bins
        _, examples, counts = np.unique(np.negative(times), return_index=True, return_counts=True)
        for ways in (1, None):
            kinds = (
                weights.of_task[examples, :ways].copy(),
                weights.capacity[:ways],
                np.zeros((7, len(counts) + 1), np.int16),
            )
            assert [cannot_pack(counts, *kinds, count, 10**9)[0] for count in (bins - 1, bins) * 2] == [True, False] * 2


def test_halves_and_thirds():
    weights = weigh([9, 8, 7, 6, 5, 4, 3], 12)
    assert (weights.of_task / weights.capacity).T[1:3].tolist() == [
        [1, 1, 1, 1 / 2, 0, 0, 0],
        [1, 2 / 3, 1 / 2, 1 / 2, 1 / 2, 1 / 3, 0],
    ]


def test_limits_and_interrupts_leave_a_solution_and_a_bound(monkeypatch):
    stopped = [balance(TIMES, ARCS, cycle_time=10, time_limit=0)]
    with monkeypatch.context() as patch:
        patch.setattr(search, "_MOST_BYTES", 0)
        stopped.append(balance(TIMES, ARCS, cycle_time=10))
    monkeypatch.setattr(search.Search, "visit", lambda *_: signal.raise_signal(signal.SIGINT))
    stopped.append(balance(TIMES, ARCS, cycle_time=10))
    assert [result.status for result in stopped] == ["time_limit", "memory_limit", "interrupted"]
    assert {(result.objective, result.bound) for result in stopped} == {(3, 2)}


@pytest.mark.parametrize("stations", [[[1], [2, 3]], [[1], [2, 3], [4, 4]], [[1, 2], [3, 4]], [[1, 3], [2, 4]]])
def test_verification_refuses_wrong_stations(stations):
    with pytest.raises(SolverError):
        Line(TIMES, ARCS, 10, "line").verify(stations)


@pytest.mark.parametrize(
    "content",
    [
        ALB.encode(),
        ALB.upper().replace("\n", " \r\n").encode("utf-16"),
        IN2.encode(),
        IN2[2:].encode(),
        IN2.replace("-1,-1\n", "").encode("utf-8-sig"),
        (IN2 + "Source: a remark").encode(),
    ],
)
def test_files(tmp_path, content):
    (path := tmp_path / "line.txt").write_bytes(content)
    result = balance(path, cycle_time=11)
    assert (result.times, result.solution) == (TIMES, [[1, 2], [3, 4]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ALB.replace("3,4", "3,1"), "the cycle 1 -> 2 -> 3 -> 1"),
        (ALB.replace("2 5", "2 11"), "task 2 takes 11, more than the cycle time of 10"),
        (ALB.replace("2 5", "2 -1"), "the time of task 2 must be"),
        (ALB.replace("2 5", "2 5.5"), "line 10: expected a task and its time"),
        (ALB.replace("2 5", "1 5"), "line 10: a second time for task 1"),
        (ALB.replace("2 5\n", ""), "is 4, but <task times> has 3"),
        (ALB.replace("3,4", "3,7"), "line 16: there is no task 7"),
        (ALB.replace("<end>", "<linked tasks>\n1,2\n<end>"), "line 17: the section '<linked tasks>' is not supported"),
        (ALB[:-10], "<end> is missing"),
        (IN2, "no cycle time"),
        (IN2.replace("6\n", ""), "line 1: this must be the number of tasks, but 3 times follow"),
        (IN2 + "1,4", "line 10: a precedence relation comes after the end mark"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    (path := tmp_path / "line.alb").write_text(content)
    with pytest.raises(InputError, match=f"line.alb.*{message}"):
        balance(path)


def test_the_command(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    path, report, picture = tmp_path / "line.IN2", tmp_path / "out.json", tmp_path / "out.svg"
    path.write_text(IN2)
    assert main(["balance", str(path), "--cycle-time", "10", "--json", str(report), "--plot", str(picture)]) == 0
    assert "optimal" in capsys.readouterr().out
    facts = json.loads(report.read_text())
    assert (facts["status"], facts["objective"], facts["bound"], len(facts["solution"])) == ("optimal", 3, 3, 3)
    assert facts.keys() >= {"nodes", "seconds"}
    assert "<svg" in picture.read_text()
    assert main(["balance", str(path), "--cycle-time", "10", "--quiet"]) == 0
    assert capsys.readouterr().out == ""


def test_published_optima(instances):
    rows = [line.split("\t") for line in (instances / "SOURCES.tsv").read_text().splitlines()]
    known = [row for row in rows if row[0].startswith("salbp/") and row[1]]
    assert len(known) >= 11
    for file, optimum, *_, notes in known:
        cycle = int(notes.split(";")[0].split()[-1]) if file.endswith(".IN2") else None
        result = balance(instances / file, cycle_time=cycle)
        assert (file, result.status, result.objective) == (file, "optimal", int(optimum))
