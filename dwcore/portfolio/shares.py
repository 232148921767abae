"""How the time is shared while several ways to solve a model with detected blocks take turns. All in seconds.

A gap ratio is the gap of a decomposition divided by that of what it is held against.
"""

SHORTEST_TURN = 0.01
LONGEST_TURN = 0.5
PATIENCE = 3.0
"""With a root that may still give the better bound."""
_LEAST = 0.08
_MOST = 15.0


def head_start(nonzeros: int, advantage: float) -> float:
    """What the tree has to itself: many solves are over by then, and the first step of a MIP solver is a long one."""
    return min(0.1 + 1e-5 * nonzeros * min(advantage, 3.0), 1.5)


def of_undecomposed(gap_ratio: float | None, advantage: float = 1.0) -> float:
    """For each second of the decompositions. It gets more than they do unless they have closed half of its gap.

    Its nodes are much the cheaper, so it gets most at equal gaps.
    """
    weight = 1.3 if gap_ratio is None else 2.6 * gap_ratio ** (1.5 if gap_ratio < 1 else 2)
    return min(max(weight / advantage, _LEAST), _MOST)


def hoped(gap_ratio: float, is_in_root: bool) -> float:
    """A bound rises until the root ends."""
    return gap_ratio / 2 if is_in_root else gap_ratio


def undecided(seconds: float) -> float:
    """The worst gap ratio that is held against such a root after it has had this long."""
    return 0.55 * max(1.0, seconds / PATIENCE)


def before_challenge(nonzeros: int) -> float:
    """Other blocks are sought once the solve has taken several times as long as presolve and detection will."""
    return 0.8 + 4e-5 * nonzeros


def for_trial(elapsed: float) -> float:
    """After this long, other blocks are judged even if their root has not ended."""
    return 0.7 + 0.1 * elapsed


def of_challenger(gap_ratio: float | None, against_tree: bool) -> float:
    """For each second of the main search; without a ratio, while it is on trial."""
    if gap_ratio is None:
        return 2.0 if against_tree else 0.5
    return (2.6 if against_tree else 1.0) / of_undecomposed(gap_ratio)
