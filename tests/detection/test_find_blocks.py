import sys

import networkx as nx
import numpy as np
import pytest
from detection import planted
from detection.planted import blocks_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from dwcore.detection.detect import find_blocks
from dwcore.detection.graph import Border, Graph
from dwcore.model.errors import InputError, PluginError
from dwcore.model.partition import LINKING, MASTER, Partition
from dwcore.model.problem import Model

seeds = st.integers(0, 2**32)


def random_model(random):
    shape = random.integers(0, 14, 2)
    matrix = random.choice([1, 1, -1, 3], shape) * (random.random(shape) < random.choice([0.1, 0.2, 0.5]))
    lower = random.choice([-np.inf, 1], shape[0])
    return Model(1, matrix, lower, random.integers(1, 3, shape[0]), upper=1, integer=random.random(shape[1]) < 0.8)


def assert_sound(candidate):
    partition, dense = candidate.partition, candidate.model.matrix.toarray()
    assert set(partition.row_block) | set(partition.variable_block) <= {LINKING, MASTER, *range(partition.blocks)}
    assert set(partition.row_block) >= set(range(partition.blocks))
    for column, place in zip(dense.T, partition.variable_block, strict=True):
        holders = set(partition.row_block[column != 0]) - {MASTER}
        assert place == (LINKING if len(holders) > 1 else max(holders, default=MASTER))
    assert candidate.block_variables + candidate.linking_variables + candidate.master_variables == dense.shape[1]
    assert 0 <= candidate.score <= 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("build", "detector"),
    [
        (planted.assignment, "row types"),
        (planted.colouring, "row types"),
        (planted.lot_sizing, "row types"),
        (planted.two_stage, "variable classes"),
        (planted.staircase, "staircase"),
        (planted.camouflaged, "graph partition"),
    ],
)
def test_planted_blocks_are_found_without_names_or_order(build, detector, seed):
    if detector == "graph partition":
        pytest.importorskip("pymetis")
    model, row_block = planted.shuffled(*build(), seed)
    leader = find_blocks(model).candidates[0]
    assert blocks_of(leader.partition.row_block) == blocks_of(row_block)
    assert leader.detector == detector


def test_names_reveal_what_types_do_not_and_metis_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    model, row_block = planted.camouflaged(named=True)
    leader = find_blocks(model).candidates[0]
    assert (leader.detector, blocks_of(leader.partition.row_block)) == ("row names", blocks_of(row_block))
    assert find_blocks(planted.camouflaged()[0]).best is None


@given(seeds)
def test_blocks_are_the_connected_components_without_the_border(seed):
    random = np.random.default_rng(seed)
    model = random_model(random)
    rows, variables = (random.random(size) < 0.2 for size in model.matrix.shape)
    edges = [(i, f"x{j}") for i, j in np.argwhere(model.matrix.toarray()).tolist() if not rows[i] and not variables[j]]
    parts = [(part, {n for n in part if isinstance(n, int)}) for part in nx.connected_components(nx.Graph(edges))]
    expected = {frozenset(held) for part, held in parts if len(part - held) > 1}
    assert blocks_of(Graph(model).split(Border(rows, variables)).row_block) == expected


@settings(max_examples=60)
@given(seeds)
def test_candidates_are_sound_distinct_ranked_and_repeatable(seed):
    model = random_model(np.random.default_rng(seed))
    candidates = find_blocks(model).candidates
    for candidate in candidates:
        assert_sound(candidate)
    found = [frozenset(blocks_of(c.partition.row_block)) for c in candidates]
    assert len(set(found)) == len(found)
    assert [c.score for c in candidates] == sorted((c.score for c in candidates), reverse=True)
    assert found == [frozenset(blocks_of(c.partition.row_block)) for c in find_blocks(model).candidates]


@settings(max_examples=60)
@given(seeds)
def test_completion_moves_only_open_rows(seed):
    random = np.random.default_rng(seed)
    model = random_model(random)
    open_rows = random.random(len(model.row_names)) < 0.6
    partial = Partition.from_rows(model, np.where(open_rows, MASTER, random.integers(-1, 3, len(open_rows))))
    detection = find_blocks(model, partial=partial, open_rows=open_rows)
    assert detection.best is not None or partial.blocks == 0
    for candidate in detection.candidates:
        assert_sound(candidate)
        assert (candidate.partition.row_block == partial.row_block)[~open_rows].all()
        assert (candidate.partition.variable_block == partial.variable_block)[partial.variable_block >= 0].all()


@pytest.mark.parametrize(("build", "known"), [(planted.assignment, [0]), (planted.lot_sizing, [0, 1, 10])])
def test_a_partial_decomposition_grows_into_the_planted_one(build, known):
    model, row_block = build()
    open_rows = ~np.isin(np.arange(len(row_block)), known)
    partial = Partition.from_rows(model, np.where(open_rows, MASTER, row_block))
    best = find_blocks(model, partial=partial, open_rows=open_rows).best
    assert blocks_of(best.partition.row_block) == blocks_of(row_block)


def test_a_complete_decomposition_is_kept_however_poor():
    model, row_block = planted.assignment()
    partial = Partition.from_rows(model, np.where(row_block < 0, 0, MASTER))
    assert [c.partition for c in find_blocks(model, partial=partial).candidates] == [partial]
    assert find_blocks(model, partial=partial, score=lambda _: -np.inf).best.partition is partial


def test_figures_of_a_known_decomposition():
    best = find_blocks(planted.shuffled(*planted.assignment(identical=True))[0]).best
    assert (best.blocks, best.block_rows, best.master_rows, best.block_variables) == (4, 4, 12, 48)
    assert best.white_area == pytest.approx(1 - (12 * 48 + 4 * 12) / (16 * 48))
    assert (best.partitioning, best.strength, best.kernels) == (1, 1, True)


@pytest.mark.parametrize("changed", [None, "cost", "upper", "row_upper", "block entry", "master entry"])
def test_the_share_of_identical_blocks_agrees_with_the_verified_classes(changed):
    model, row_block = planted.assignment(identical=True)
    if changed in ("cost", "upper", "row_upper"):
        getattr(model, changed)[0] += 1
    elif changed:
        model.matrix.data[0 if changed == "block entry" else -1] += 1
    best = find_blocks(model, partial=Partition.from_rows(model, row_block)).best
    assert sorted(c.copies for c in best.classes) == ([1, 3] if changed else [4])
    assert best.identical == (0.5 if changed else 0.75)


def test_the_reason_says_why_a_model_stays_undecomposed():
    relaxed, unsplittable = planted.assignment()[0], Model(-1, np.arange(1, 21).reshape(4, 5), 0, 9, integer=True)
    relaxed.integer[:] = False
    opened = np.kron(np.eye(6), np.hstack([np.eye(5), -np.ones((5, 1))]))
    sides = np.repeat([-np.inf, 1], [30, 5]), np.repeat([0, 1], [30, 5])
    location = Model(np.arange(36), np.vstack([opened, np.tile(np.eye(5, 6), 6)]), *sides, upper=1, integer=True)
    pairs = Model(-1, np.kron(np.eye(4), np.ones(2)), row_upper=1, integer=True)
    for model, cause in (
        (relaxed, "linear program"),
        (unsplittable, "no detector"),
        (location, "linking variables"),
        (pairs, "LP bound"),
    ):
        detection = find_blocks(model)
        assert detection.best is None
        assert cause in detection.reason


@pytest.mark.parametrize("identical", [False, True])
def test_general_blocks_are_worth_it_only_if_they_merge(identical):
    random = np.random.default_rng(0)
    blocks = random.integers(2, 20, (1 if identical else 4, 3, 6)) + np.zeros((4, 1, 1))
    matrix = sparse.vstack([sparse.block_diag(list(blocks)), np.tile(np.eye(6) * 2, 4)])
    detection = find_blocks(Model(-1, matrix, row_upper=40, upper=9, integer=np.arange(24) % 2))
    assert (detection.candidates[0].blocks, detection.candidates[0].kernels) == (4, False)
    assert (detection.best is not None) == identical == ("general MIP pricer" not in detection.reason)


def test_stop_is_obeyed_whenever_it_comes():
    model, calls = planted.staircase()[0], []
    find_blocks(model, stop=lambda: bool(calls.append(1)))
    counts = []
    for allowed in range(len(calls) + 1):
        answers = iter([False] * allowed)
        counts.append(len(find_blocks(model, stop=lambda answers=answers: next(answers, True)).candidates))
    assert counts == sorted(counts)
    assert counts[0] == 0 < counts[-1]
    assert "stopped" in find_blocks(model, stop=lambda: True).reason


def test_a_trial_decides_between_close_leaders_only():
    grid = np.vstack([np.kron(np.eye(6), np.ones(6)), np.tile(np.eye(6), 6)])
    weights = np.random.default_rng(0).integers(2, 20, grid.shape)
    names = [f"{axis}{i}" for axis in "ab" for i in range(6)]
    model = Model(-weights[0], grid * weights, row_upper=30, upper=1, integer=True, row_names=names)
    for row in (0, 6):
        best = find_blocks(model, trial=lambda p, row=row: 5.0 if p.row_block[row] >= 0 else -np.inf).best
        assert best.partition.row_block[row] >= 0
    assert find_blocks(model, trial=lambda _: -np.inf).reason == find_blocks(model).reason
    assert find_blocks(planted.assignment()[0], trial=lambda _: pytest.fail("no rival is close")).best.blocks == 4


def test_no_trial_is_spent_on_a_candidate_whose_bound_cannot_be_better():
    model, row_block = planted.assignment(agents=90, jobs=12)
    one_less = np.where(row_block == 0, MASTER, row_block)
    detection = find_blocks(model, detectors=[lambda _: [one_less]], trial=lambda _: pytest.fail("dominated"))
    assert detection.candidates[1].score > 0.95 * detection.best.score


def test_a_users_detector_and_score_choose_the_blocks():
    model, row_block = planted.assignment()

    def pairs(_):
        yield row_block // 2

    def by_job(_):
        return [row_block >= 0]

    detection = find_blocks(model, detectors=[pairs, by_job], score=lambda c: -c.blocks)
    assert (detection.best.detector, detection.best.score) == ("pairs", -2)
    assert (detection.candidates[-1].detector, detection.candidates[-1].blocks) == ("by_job", 12)
    assert "rejects" in find_blocks(model, score=lambda _: -np.inf).reason


@pytest.mark.parametrize(
    "plugin",
    [
        {"detectors": [lambda model: model.cost.fill(0)]},
        {"detectors": [lambda model: model.matrix.data.fill(0)]},
        {"score": lambda candidate: candidate.partition.row_block.fill(0)},
        {"score": lambda candidate: candidate.model.upper.fill(0)},
    ],
)
def test_plugins_cannot_write_to_their_input(plugin):
    model = planted.assignment()[0]
    with pytest.raises(ValueError, match="read-only"):
        find_blocks(model, **plugin)
    assert model.cost.flags.writeable and model.matrix.data.flags.writeable


@pytest.mark.parametrize(
    ("plugin", "error", "message"),
    [
        ({"detectors": [lambda _: None]}, PluginError, "<lambda> .* returned NoneType"),
        ({"detectors": [lambda _: [[0, 1]]]}, PluginError, "16 booleans or integers"),
        ({"detectors": [lambda _: [np.zeros(16)]]}, PluginError, "float64"),
        ({"score": lambda _: np.nan}, PluginError, "gave nan"),
        ({"score": lambda _: None}, PluginError, "gave None"),
        ({"detectors": len}, InputError, "list of functions"),
        ({"score": "white"}, InputError, "not str"),
    ],
)
def test_a_broken_plugin_is_named(plugin, error, message):
    with pytest.raises(error, match=message):
        find_blocks(planted.assignment()[0], **plugin)
