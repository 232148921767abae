"""From the memory of one solve to the handover for the next: what is still valid, and what may still guide."""

from __future__ import annotations

import copy
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..backends.highs import AT_LOWER, AT_UPPER
from ..colgen.relaxation import WarmStart
from ..engine.handover import Handover
from ..master.mastercuts import Mastercut, StructuredCut
from ..master.restricted import Basis
from ..master.terms import misuse
from ..model.arrays import Floats, Ints
from ..model.block import Block
from ..model.reformulation import Reformulation
from ..pricing.cores.paths import CorePaths
from ..pricing.kernels.contract import Kernel
from ..pricing.paths.block import PathBlock
from ..tree.separation import changes_pricing
from .columns import has_same_entries, move_columns
from .indexmap import IndexMap
from .memory import Memory

_COLUMNS_PER_ROW = 10
"""Where pricing is fast, further columns are cheaper to find again than to carry along."""
_MOST_COLUMNS = 10_000


def hand_over(memory: Memory, after: Reformulation, separators: Collection[str]) -> Handover:
    """Only the cuts of the named `separators` go along."""
    index_map = IndexMap(memory.problem, after)
    cuts = _valid_cuts(index_map, [cut for cut, name in memory.cuts.items() if name in separators])
    # Cuts that change pricing wait in the pool, from where a round can be taken back if it proves too slow.
    linear = {cut: moved for cut, moved in cuts.items() if not changes_pricing(cut)}
    warm = _best_start(memory, linear.keys())
    order = _best_columns(memory, warm)
    columns, positions = move_columns(index_map, memory.columns.take(order))
    places = np.full(memory.columns.size, -1)
    places[order] = positions
    binding = {*warm.cut_duals, *(warm.basis.tight_cuts if warm.basis else ())} if warm else set()
    return Handover(
        columns=columns,
        pricers=_pricers(index_map, memory),
        root_cuts=tuple(moved for cut, moved in linear.items() if cut in binding),
        pooled_cuts=[(moved, memory.cuts[cut]) for cut, moved in cuts.items()],
        warm=warm and _moved_start(index_map, warm, places, linear),
        scale=_on_new_rows(index_map, memory.scale),
        experience=memory.experience,
        pseudo_costs=memory.pseudo_costs if index_map.keeps_variables else None,
        search=memory.search,
        bound=memory.bound if memory.bound < np.inf else -np.inf,
    )


def _valid_cuts(index_map: IndexMap, cuts: list[Mastercut]) -> dict[Mastercut, Mastercut]:
    """A cut that holds for all old solutions holds for a subset of them. Each heir of a class inherits its terms."""
    if not cuts or not index_map.only_shrinks or (was := index_map.variables) is None:
        return {}
    parts = np.argsort(was, kind="stable")
    valid: dict[Mastercut, Mastercut] = {}
    for cut in cuts:
        if not isinstance(cut, StructuredCut):
            continue
        moved = cut
        if not index_map.keeps_variables:
            first, last = (np.searchsorted(was[parts], cut.terms[:, 0], side) for side in ("left", "right"))
            terms = np.repeat(cut.terms, last - first, axis=0)
            terms[:, 0] = np.concatenate([[], *(parts[a:b] for a, b in zip(first, last, strict=True))])
            moved = StructuredCut(terms, cut.divisor, cut.lower, cut.upper, local=False)
        if misuse(index_map.after, moved) is None:
            valid[cut] = moved
    return valid


def _best_start(memory: Memory, cuts: Collection[Mastercut]) -> WarmStart | None:
    """The root's last solve, if it rests on cuts that all go along. Otherwise its first, which no fixing has bent."""
    first, last = memory.first, memory.last
    if last is not None and last.cut_duals and all(cut in cuts for cut in last.cut_duals):
        return _with_columns_of(last, first)
    return first if first is not None and first.duals is not None else None


def _with_columns_of(warm: WarmStart, other: WarmStart | None) -> WarmStart:
    if warm.basis is None or other is None or other.basis is None:
        return warm
    more = np.setdiff1d(other.basis.ids, warm.basis.ids)
    basic = np.append(warm.basis.basic, np.zeros(len(more), bool))
    return replace(warm, basis=replace(warm.basis, ids=np.append(warm.basis.ids, more), basic=basic))


def _best_columns(memory: Memory, warm: WarmStart | None) -> Ints:
    """Those of the basis, and then others by their reduced costs."""
    problem, columns = memory.problem, memory.columns
    duals = np.zeros(len(problem.row_lower)) if warm is None or warm.duals is None else warm.duals
    values = columns.dot(problem.cost - duals @ problem.matrix)
    least = np.full(len(problem.blocks), np.inf)
    np.minimum.at(least, columns.block[~columns.ray], values[~columns.ray])
    values = np.where(columns.ray, values, values - least[columns.block])
    loaded = 0
    if warm is not None and warm.basis is not None:
        values[warm.basis.ids], loaded = -np.inf, len(warm.basis.ids)
    is_fast = all(isinstance(pricer, Kernel) for pricer in memory.pricers)
    most = _COLUMNS_PER_ROW * (len(problem.row_lower) + len(problem.blocks)) if is_fast else _MOST_COLUMNS
    return np.argsort(values, kind="stable")[: loaded + most]


def _on_new_rows(index_map: IndexMap, duals: Floats) -> Floats:
    return np.append(duals, 0.0)[index_map.master_rows]


def _moved_start(index_map: IndexMap, warm: WarmStart, places: Ints, cuts: dict[Mastercut, Mastercut]) -> WarmStart:
    assert warm.duals is not None
    return WarmStart(
        warm.basis and _moved_basis(index_map, warm.basis, places, cuts),
        _on_new_rows(index_map, warm.duals),
        {cuts[cut]: dual for cut, dual in warm.cut_duals.items() if cut in cuts},
    )


def _moved_basis(index_map: IndexMap, basis: Basis, places: Ints, cuts: dict[Mastercut, Mastercut]) -> Basis:
    """A new row has its slack basic. The LP solver mends a basis that has lost a column or a cut."""
    after, count = index_map.after, len(index_map.before.row_lower)
    alive = places[basis.ids] >= 0
    convexity = np.ones(len(after.blocks), bool)
    convexity[list(index_map.heirs.values())] = basis.slack_rows[count:][list(index_map.heirs)]
    own = np.append(basis.master_variables, AT_LOWER)[index_map.master_variables]
    own[(own == AT_UPPER) & np.isinf(after.upper[after.components :])] = AT_LOWER
    return Basis(
        ids=places[basis.ids[alive]],
        basic=basis.basic[alive],
        master_variables=own,
        slack_rows=np.append(np.append(basis.slack_rows[:count], True)[index_map.master_rows], convexity),
        tight_cuts=frozenset(cuts[cut] for cut in basis.tight_cuts if cut in cuts),
        box_edges=None if basis.box_edges is None else np.append(basis.box_edges, 0)[index_map.master_rows],
    )


def _pricers(index_map: IndexMap, memory: Memory) -> dict[int, PathBlock | Kernel | None]:
    """Kernels know no costs, and take tighter bounds on integers as they do after branching."""
    after, pricers = index_map.after, dict[int, PathBlock | Kernel | None]()
    is_coupled = np.bincount(after.matrix.indices, minlength=len(after.cost)) > 0
    for block, sources in zip(after.blocks, index_map.sources, strict=True):
        if block.declared or not sources:
            continue
        old, pricer = index_map.before.blocks[sources[0].block], memory.pricers[sources[0].block]
        if not index_map.untouched[block.index] and not (
            has_same_entries(block, old, sources[0]) and _is_restriction(block, old, exact=pricer is None)
        ):
            continue
        if isinstance(pricer, CorePaths):  # it holds the old block's costs and places
            continue
        if isinstance(pricer, PathBlock):
            if (~block.integer & (is_coupled[block.span] | (block.cost != 0))).any():
                continue  # labelling gives the resources any feasible values, so these must not matter
            pricer = copy.copy(pricer)
            pricer.block = block
        elif not index_map.keeps_variables and len(after.ties.copy):
            continue  # a variable that has become linking may need another kernel
        pricers[block.index] = pricer
    return pricers


def _is_restriction(block: Block, old: Block, *, exact: bool) -> bool:
    """Whether the sides and bounds are the old ones; unless it must be `exact`, an integer may have tighter bounds."""
    if not (np.array_equal(block.row_lower, old.row_lower) and np.array_equal(block.row_upper, old.row_upper)):
        return False
    same = (block.lower == old.lower) & (block.upper == old.upper)
    if exact or same.all():
        return bool(same.all())
    tighter = (old.lower <= block.lower) & (block.lower <= block.upper) & (block.upper <= old.upper)
    return bool((same | (block.integer & tighter)).all())
