"""Effort: what each kind of work is charged, and how much of it each optional part of the solver may take.

Effort is an estimate of seconds that is computed from pivots, nodes and kernel steps. Every decision about where to
spend time reads the effort and never the clock, so that a solve takes the same path on every run.
"""

from typing import Final

# Charges.

MASTER_LOAD: Final = 5e-4
PRICING_ROUND: Final = 2e-4
USER_PRICER_CALL: Final = 3e-4
LABELLING_CALL: Final = 1.5e-3
KERNEL_CALL: Final = 3e-5
"""From Python; the kernel's steps come on top."""
KERNEL_STEP: Final = 1e-9
COMPILED_STEP: Final = 2e-9
"""Of any other compiled loop."""
HEURISTIC_CALL: Final = 2e-4
LINEAR_CUT: Final = 5e-5
"""Building one from what a compiled separator has found."""
DEAREST_PIVOT: Final = 2e-4
"""Large LPs are sparse, and their pivots cost far less than their size suggests."""


def of_pivot(rows: int, nonzeros: int) -> float:
    return min(2e-6 + 4e-8 * rows + 2e-9 * nonzeros, DEAREST_PIVOT)


def of_lp_solve(pivots: int, per_pivot: float) -> float:
    return 1e-4 + per_pivot * (pivots + 15)


def of_mip_solve(size: int, pivots: int, nodes: int) -> float:
    """`size` counts nonzeros and variables."""
    return 1e-3 + 4e-6 * size + pivots * (2e-5 + 1e-8 * size) + 1e-4 * nodes


def of_rank_one_setup(blocks: int, entries: int) -> float:
    return 5e-4 + 5e-6 * blocks + 5e-9 * entries


def of_rank_one_cut(terms: int) -> float:
    return 1.5e-4 + 1e-6 * terms


def of_mod_k_setup(nonzeros: int) -> float:
    return 6e-4 + 5 * COMPILED_STEP * nonzeros


def of_mod_k_round(steps: int, cuts: int) -> float:
    return COMPILED_STEP * steps + 1e-4 * cuts


def of_rounding_cuts(rows: int, steps: int, cuts: int) -> float:
    return KERNEL_CALL * rows + COMPILED_STEP * steps + LINEAR_CUT * cuts


def of_cut_sets(sets: int, flows: int) -> float:
    return 1e-3 + sets * (2e-4 + 1e-8 * flows)


# Budgets.

UNWATCHED_LP: Final = 0.25
"""An LP may run this long without a look at the limits."""
DETECTION_TRIAL: Final = 0.1
"""Column generation on each decomposition that detection tries."""
GREEDY_START: Final = 0.03
COSTLY_SEPARATORS_START: Final = 0.25
"""Separators with a long set-up wait until the solve has spent this."""
CUT_SET_START: Final = 0.05
HEURISTIC_SHARE: Final = 0.1
DIVE_SHARE: Final = 0.15
RESTRICTED_MASTER_SHARE: Final = 0.05
DIVE_RETRY_SHARE: Final = 0.3
"""After its first descent, a dive at the root may go on for this share of the effort spent until then."""


def for_strong_branching(total: float) -> float:
    """A share of the total, once the tree is large enough for better branching to pay."""
    return 0.15 * (total - 0.5)


def for_heuristic(total: float, share: float, failures: int) -> float:
    """Each failure in a row makes it likelier that the incumbent is optimal already; three halve the share."""
    return share / (1 + failures / 3) * total


def for_cut_round(first_solve: float) -> float:
    """Cuts that change pricing are rolled back if the solve after them takes several times the node's first."""
    return 4 * first_solve + 0.05


def before_sub_mip(nonzeros: float = 0) -> float:
    """A sub-MIP takes as long as dozens of nodes, so it waits until the solve has cost several times as much."""
    return 0.3 * (1 + nonzeros / 2000)
