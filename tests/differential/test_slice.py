"""The first seeds of the long run."""

import pytest
from differential.cases import draw
from differential.solving import examine

SEEDS_PER_TEST = 20


def finished(case):
    """Where the tree alone stops at a limit with valid bounds, a solve without the limit must find the answer."""
    verdict = examine(case).verdict
    return examine(case, node_limit=None).verdict if verdict.kind in ("limit", "slow") else verdict


@pytest.mark.parametrize("first", range(0, 120, SEEDS_PER_TEST))
def test_the_solver_agrees_with_the_oracle(first):
    verdicts = {str(case): finished(case) for case in map(draw, range(first, first + SEEDS_PER_TEST))}
    assert not {title: verdict for title, verdict in verdicts.items() if verdict.kind != "right"}


@pytest.mark.parametrize(
    "seed",
    [6182, 100931, 300076],
    ids=["huge bounds in the solvers' cuts", "noise at a far bound", "a gain hidden by huge duals"],
)
def test_cases_that_once_failed(seed):
    assert examine(draw(seed), node_limit=None).verdict.kind == "right"
