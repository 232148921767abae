"""Effort: what each kind of work is charged.

Effort is an estimate of seconds that is computed from pivots, nodes and kernel steps. Within one search, every decision
about where to spend time reads the effort and never the clock, so that it takes the same path on every run.
"""

from typing import Final

NODE: Final = 1e-3
"""The interpreter's work on a node, apart from its LPs and its pricing."""
MASTER_LOAD: Final = 5e-4
USER_PRICER_CALL: Final = 3e-4
COLUMN_MIP_SURCHARGE: Final = 2.5
"""A MIP over enumerated columns spends most of its time in presolve and cuts, which pivots and nodes do not show."""
DIAGRAM_NODE: Final = 1e-8
"""In one search of a diagram, with a margin."""
LABELLING_CALL: Final = 7e-4
KERNEL_CALL: Final = 3e-5
"""From Python; the kernel's steps come on top."""
KERNEL_STEP: Final = 1e-9
COMPILED_STEP: Final = 2e-9
"""Of any other compiled loop."""
HEURISTIC_CALL: Final = 2e-4
BLOCK_SEARCH_SETUP: Final = 2e-3
"""Making a kernel for one search of a block."""
LINEAR_CUT: Final = 5e-5
"""Building one from what a compiled separator has found."""
CONFLICT_TRIAL: Final = 2e-3
"""Building one part of an infeasible model, to see whether that is infeasible too."""
LP_OVERHEAD: Final = 2.0
"""A node with an LP takes this much longer than its effort says, against one that compiled steps settle."""
DEAREST_PIVOT: Final = 2e-4
"""Large LPs are sparse, and their pivots cost far less than their size suggests."""


def of_pricing_round(variables: int) -> float:
    """Apart from the pricers."""
    return 2e-4 + 1e-8 * variables


def of_inspection(entries: int) -> float:
    return 3e-4 + 3e-9 * entries


def of_pivot(rows: int, nonzeros: int) -> float:
    return min(2e-6 + 4e-8 * rows + 2e-9 * nonzeros, DEAREST_PIVOT)


def of_lp_load(nonzeros: int) -> float:
    return 1e-6 * nonzeros


def of_lp_solve(pivots: int, per_pivot: float) -> float:
    return 1e-4 + per_pivot * (pivots + 15)


def of_interior_point(nonzeros: int) -> float:
    """With its crossover; never so little that an LP of ordinary size would be given to it."""
    return max(0.4, 5e-6 * nonzeros)


def of_mip_solve(size: int, pivots: int, nodes: int) -> float:
    """`size` counts nonzeros and variables."""
    return 1e-3 + 4e-6 * size + pivots * (2e-5 + 1e-8 * size) + 1e-4 * nodes


def of_sub_mip_setup(variables: int) -> float:
    return 2e-5 * variables


def of_first_volume(pricing_round: float) -> float:
    """A low guess, as the LP's dearest rounds are still to come; but a hundred dear steps count in full."""
    step = max(0.0, pricing_round - of_pricing_round(0))
    return max(8 * pricing_round + 15 * step, 100 * step - 0.15)


def of_highs_poll(nonzeros: int, is_long: bool) -> float:
    """HiGHS shows no counter while it solves a MIP, but calls back after a round of cuts, a sub-MIP, or a short LP."""
    return min(0.015, 2e-5 * nonzeros) + 2e-6 * nonzeros if is_long else 3e-4 + 1e-7 * nonzeros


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


def of_multiplier_step(parts: int, variables: int) -> float:
    """Apart from the kernels."""
    return 2e-4 + 1e-5 * parts + 5e-8 * variables


def of_kernel_setup(entries: int) -> float:
    """Choosing and building a kernel whose data have this many entries; a diagram that fails counts in the constant."""
    return 0.02 + 1e-6 * entries


def of_neighbourhood(nonzeros: int, steps: int) -> float:
    return 1e-3 + 4 * COMPILED_STEP * nonzeros + KERNEL_STEP * steps


def of_tender_steps(entries: int) -> float:
    return 1e-4 + 5 * COMPILED_STEP * entries


def of_cut_sets(sets: int, flows: int) -> float:
    return 1e-3 + sets * (2e-4 + 1e-8 * flows)
