"""What the user demands of the network: forbidden and required arrows, and a limit on parents."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import networkx as nx

from ... import InputError
from ...appkit import quoted, suggestion


@dataclass(frozen=True)
class Rules:
    """For each variable, the parents that it must have and those that it may have, as masks."""

    required: list[int]
    allowed: list[int]
    max_parents: int

    @classmethod
    def of(cls, names: Sequence[Hashable], forbidden: Any, required: Any, max_parents: Any) -> Rules:
        size = len(names)
        limit = size if max_parents is None else max_parents
        if isinstance(limit, bool) or not isinstance(limit, Integral) or limit < 0:
            raise InputError(f"the parent limit must be an integer of at least 0, not {max_parents!r}")
        rules = cls([0] * size, [(1 << size) - 1 - (1 << i) for i in range(size)], min(int(limit), size))
        barred, wanted = _arrows(names, forbidden, "forbidden"), _arrows(names, required, "required")

        def path(*variables: int) -> str:
            return " -> ".join(quoted(names[i]) for i in variables)

        for parent, child in barred:
            rules.allowed[child] &= ~(1 << parent)
        for parent, child in wanted:
            rules.required[child] |= 1 << parent
            if (parent, child) in barred:
                raise InputError(f"the arrow {path(parent, child)} is both required and forbidden")
            if rules.required[child].bit_count() > limit:
                raise InputError(f"{path(child)} has more required parents than the limit of {limit}")
        if not nx.is_directed_acyclic_graph(graph := nx.DiGraph(wanted)):
            cycle = [parent for parent, _ in nx.find_cycle(graph)]
            raise InputError(f"the required arrows form the cycle {path(*cycle, cycle[0])}")
        return rules

    def admit(self, child: int, parents: int) -> bool:
        breach = self.required[child] & ~parents or parents & ~self.allowed[child]
        return not breach and parents.bit_count() <= self.max_parents


def _arrows(names: Sequence[Hashable], given: Any, kind: str) -> list[tuple[int, int]]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{kind} arrows must be a list of (parent, child) pairs, not {quoted(given)}")
    position = {name: i for i, name in enumerate(names)}
    arrows = []
    for arrow in given:
        if isinstance(arrow, str) or not isinstance(arrow, Iterable) or len(ends := tuple(arrow)) != 2:
            raise InputError(f"a {kind} arrow must be a pair (parent, child), not {quoted(arrow)}")
        for name in ends:
            if not isinstance(name, Hashable) or name not in position:
                hint = suggestion(str(name), [known for known in names if isinstance(known, str)])
                raise InputError(f"a {kind} arrow names {quoted(name)}, which is not a variable{hint}")
        arrows.append((position[ends[0]], position[ends[1]]))
    return arrows
