"""What a solve begins with when it follows another, in the terms of its own reformulation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..colgen.generation import Experience
from ..colgen.relaxation import WarmStart
from ..master.columns import Batch
from ..master.mastercuts import Mastercut
from ..model.arrays import Floats
from ..pricing.kernels.contract import Kernel
from ..pricing.paths.block import PathBlock
from ..tree.primal import EarlierSearch
from ..tree.pseudocosts import PseudoCosts


@dataclass(frozen=True, eq=False, kw_only=True)
class Handover:
    """The columns, the cuts and the pricers must be valid. All else only guides the search, and proves nothing."""

    columns: Batch
    pricers: Mapping[int, PathBlock | Kernel | None]
    """For the blocks that need not be recognised again."""
    root_cuts: tuple[Mastercut, ...]
    """Those with which the root's master starts."""
    pooled_cuts: Sequence[tuple[Mastercut, str]]
    """Each with the name of its separator."""
    warm: WarmStart | None
    """The identifiers in its basis are positions in `columns`."""
    scale: Floats
    """The duals of the master rows by which the widths in `experience` are measured."""
    experience: Experience
    pseudo_costs: PseudoCosts | None
    search: EarlierSearch | None
    bound: float
    """The earlier root's bound, as an estimate of this one's."""
