"""The built-in score, and the decision whether to decompose at all."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..model.partition import Partition
from .candidate import MIP, Candidate, outline
from .measures import Gauge

_CLOSE = 0.95
_LEADERS = 3
_SLIGHT_LOSS = 0.9
_LEAST_STRENGTH = 0.5
_LEAST_IDENTICAL = 0.6
"""From about three copies a class, losing the symmetry pays for pricing with a MIP solver."""
_LEAST_PARTITIONING = 0.5
_CLEAR_STRENGTH = 0.9
_CLEAR_WHITE_AREA = 0.75
_MOST_TIES = 0.1
_LARGE_LP = 100_000
"""Nonzeros."""
_FEWEST_LP_BLOCKS = 10
_THIN_MASTER = 0.25
_LARGEST_MASTER = 2000
"""Rows other than plain sums; beyond this, the master LP alone is slower than most undecomposed solves."""


def scored(candidate: Candidate) -> Candidate:
    """The candidate with its built-in score, between 0 and 1."""
    apart = 1 - 1 / candidate.blocks
    # Flows are quick to price, but their vertices are integral already: they add nothing to the bound of a MIP.
    pays = candidate.kernels and not (candidate.pricers == ("flow",) and candidate.model.integer.any())
    bonuses = apart * candidate.partitioning + candidate.identical + apart * pays
    merit = (candidate.white_area + bonuses / 2) / 2.5
    untied = 1 - candidate.ties / (candidate.block_rows + candidate.master_rows + candidate.ties or 1)
    return replace(candidate, score=merit * untied * (0.25 + 0.75 * candidate.strength))


def rank(candidates: list[Candidate], gauge: Gauge, stop: Callable[[], bool]) -> list[Candidate]:
    """Best first. Kernels are sought only for the few candidates that they could make the choice."""
    ranked = sorted(candidates, key=_precedence)
    for place, candidate in enumerate(ranked[:_LEADERS]):
        hoped = scored(replace(candidate, pricers=()))  # as if no block needed a general pricer
        could_lead = hoped.score >= _CLOSE * max(c.score for c in ranked)
        if candidate.pricers is None and could_lead and objection(hoped) is None and not stop():
            ranked[place] = scored(gauge.with_pricers(candidate))
    ranked.sort(key=_precedence)
    return _whole_blocks_first(ranked, gauge, stop) if ranked else ranked


def _whole_blocks_first(ranked: list[Candidate], gauge: Gauge, stop: Callable[[], bool]) -> list[Candidate]:
    """Blocks that contain the leader's have the better bound and the smaller master, which no share in the score shows.

    They take its place and its score, unless that gives up kernels for blocks that promise no gain.
    """
    leader = ranked[0]
    for whole in sorted((c for c in ranked[1:] if _is_cut_from(leader, c)), key=lambda c: -c.white_area):
        if stop():
            break
        place = ranked.index(whole)
        ranked[place] = priced = scored(gauge.with_pricers(whole)) if whole.pricers is None else whole
        if not leader.kernels or objection(priced) is None:
            return [replace(ranked.pop(place), score=max(leader.score, priced.score)), *ranked]
    return sorted(ranked, key=_precedence)


def _is_cut_from(fine: Candidate, whole: Candidate) -> bool:
    """Whether one is the other with more rows in the master, and has little to show for them.

    Kernels count for something, unless all blocks are cut alike: then the rows are the blocks' own rules.
    """
    if whole.master_rows >= fine.master_rows or whole.ties > fine.ties or (fine.kernels and fine.blocks % whole.blocks):
        return False
    kept = (whole.white_area, fine.white_area), (whole.identical, fine.identical), (whole.strength, fine.strength)
    return all(left >= _SLIGHT_LOSS * had for left, had in kept) and _refines(fine.partition, whole.partition)


def rivals(ranked: list[Candidate]) -> list[Candidate]:
    """The promising candidates that are too close behind the first for the score to decide."""
    close = [c for c in ranked[1:_LEADERS] if c.score >= _CLOSE * ranked[0].score]
    return [c for c in close if objection(c) is None and not _refines(c.partition, ranked[0].partition)]


def objection(candidate: Candidate) -> str | None:
    """Why an undecomposed solve is likely to be faster, or None if it is not."""
    if not candidate.model.integer.any():
        if _speeds_up_lp(candidate):
            return None
        return "the model is a linear program, whose bound no decomposition improves"
    if candidate.blocks < 2:
        return "a single block is as hard as the model"
    if candidate.strength < _LEAST_STRENGTH:
        return f"most integer variables lie outside blocks that could improve the LP bound ({outline(candidate)})"
    hard_rows = (candidate.master_rows + candidate.ties) * (1 - candidate.partitioning)
    if hard_rows > min(_LARGEST_MASTER, max(candidate.block_rows, candidate.master_rows / 2)):
        return f"the master would be too large ({outline(candidate)})"
    if candidate.ties > _MOST_TIES * candidate.block_rows:
        return f"linking variables tie the blocks too closely ({outline(candidate)})"
    small_blocks = candidate.pricers is not None and MIP not in candidate.pricers
    if not _prices_cheaply(candidate) and not (small_blocks and candidate.partitioning >= _LEAST_PARTITIONING):
        return f"the blocks need a general MIP pricer, and too few are identical ({outline(candidate)})"
    return None


def is_worth_a_trial(candidate: Candidate) -> bool:
    """Whether nothing but the price of its pricing speaks against it."""
    return objection(replace(candidate, pricers=())) is None


def is_clear_winner(candidate: Candidate) -> bool:
    """Whether costlier detectors are unlikely to find anything better."""
    if candidate.model.integer.any() and candidate.strength < _CLEAR_STRENGTH:
        return False
    return candidate.white_area >= _CLEAR_WHITE_AREA or (_prices_cheaply(candidate) and objection(candidate) is None)


def merits(candidate: Candidate) -> str:
    """What speaks for a candidate."""
    points = (
        (candidate.kernels, "kernels price the blocks"),
        (candidate.identical >= 0.5, "identical blocks merge"),
        (candidate.partitioning >= _LEAST_PARTITIONING, "the master is mostly set partitioning"),
        (candidate.white_area >= 0.5, f"{candidate.white_area:.0%} of the matrix is white"),
    )
    return "; ".join([outline(candidate), *(text for holds, text in points if holds)])


def _speeds_up_lp(candidate: Candidate) -> bool:
    """Kernels beat the simplex method on many blocks under a thin master, once the LP is large."""
    if candidate.model.matrix.nnz < _LARGE_LP or candidate.blocks < _FEWEST_LP_BLOCKS or candidate.ties:
        return False
    return candidate.kernels and candidate.master_rows <= _THIN_MASTER * candidate.block_rows


def _prices_cheaply(candidate: Candidate) -> bool:
    return candidate.kernels or candidate.identical >= _LEAST_IDENTICAL


def _refines(fine: Partition, coarse: Partition) -> bool:
    """Whether each block of one lies within a block of the other, so that its bound cannot be the better."""
    inner, outer = fine.row_block[fine.row_block >= 0], coarse.row_block[fine.row_block >= 0]
    home = np.zeros(fine.blocks, np.int64)
    home[inner] = outer
    return bool((outer >= 0).all() and (home[inner] == outer).all())


def _precedence(candidate: Candidate) -> float:
    return -candidate.score
