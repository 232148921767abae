"""A kernel for a whole block, made of kernels for its core."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model.arrays import Floats, Ints, starts
from ..kernels.contract import Kernel
from .rest import INTEGER_FIELDS, Rest


@dataclass(frozen=True, eq=False)
class CoreKernel(Kernel):
    functions: tuple[Any, ...] = ()
    """Those of the cores. `ints` has their addresses, which hold in one process only."""

    def __post_init__(self) -> None:
        from .search_compiled import POINTER, point_to

        for k, function in enumerate(self.functions):
            point_to(self.ints[k * POINTER :], function)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


def with_rest(loose: Kernel, strict: Kernel | None, rest: Rest, *, has_rest: bool) -> Kernel:
    """`strict` is the same core with the soft rows kept. Unless it `has_rest`, the core is the block's normal form."""
    from . import search_compiled as compiled

    main = strict or loose
    ints = [loose.ints, (strict.ints if strict else loose.ints[:0]), *rest[:INTEGER_FIELDS]]
    reals = [loose.reals, (strict.reals if strict else loose.reals[:0]), *rest[INTEGER_FIELDS:]]
    edges = [starts([len(part) for part in parts]) for parts in (ints, reals)]
    edges[0] += 2 * compiled.POINTER + len(edges[0]) + len(edges[1])
    return CoreKernel(
        name=f"{main.name} core" if has_rest else main.name,
        solve=compiled.solve,
        ints=np.concatenate([np.zeros(2 * compiled.POINTER, np.int64), *edges, *ints]),
        reals=np.concatenate(reals),
        penalties=main.penalties and _Penalties(replace(main), rest, is_strict=strict is not None),
        budget=min(main.budget, Kernel.budget) if has_rest else main.budget,
        functions=(loose.solve, main.solve),
    )


@dataclass(frozen=True, eq=False)
class _Penalties:
    """Those of the core hold for the block, which has fewer points."""

    core: Kernel
    rest: Rest
    is_strict: bool

    def __call__(
        self, ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, above: Floats, below: Floats
    ) -> None:
        from .multipliers_compiled import relax
        from .points_compiled import translate
        from .search_compiled import least_breach

        rest, size, core = self.rest, len(self.rest.lower), self.rest.core[0]
        box, side, reduced = np.empty((3, size)), np.empty(len(rest.side)), np.empty(size)
        constant = translate(rest, cost, lower, upper, box, side)
        if not np.isfinite(constant):
            return
        most = constant + sum(least_breach(rest, box)) if self.is_strict else np.inf
        constant += relax(rest, side, box, np.zeros(len(rest.most)), reduced, np.empty(size))
        low, high = np.where(rest.integer, box[1:], [rest.lower, rest.upper])[:, :core].copy()
        own = np.full((2, size), -np.inf)
        self.core.penalties(self.core.ints, self.core.reals, reduced[:core], low, high, own[0, :core], own[1, :core])
        # The components that are a variable of the core, perhaps turned round, with the same bounds.
        components = np.flatnonzero((np.diff(rest.lift_first) == 1) & (rest.is_whole > 0))
        j, unit = rest.lift_column[rest.lift_first[components]], rest.lift_value[rest.lift_first[components]]
        for penalties, bound, line in ((above, lower, 1 * (unit < 0)), (below, upper, 1 * (unit > 0))):
            is_same = rest.shift[components] + unit * box[1 + line, j] == bound[components]
            if np.isfinite(constant) and most > -np.inf:
                found = np.where(is_same, np.minimum(own[line, j] + constant, most), -np.inf)
                penalties[components] = np.maximum(penalties[components], found)
