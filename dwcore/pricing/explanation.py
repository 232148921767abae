"""Which pricer each class of blocks has, and what has kept it from a faster one, by the user's names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ..model.arrays import Ints
from ..model.names import counted
from ..model.reformulation import Reformulation
from .kernels.contract import Kernel
from .paths.block import PathBlock
from .recognition import Obstacle

MIP = "MIP"
_MOST_NAMES = 4
_MOST_PRICERS = 5


def explain(
    problem: Reformulation, pricers: Sequence[PathBlock | Kernel | None], obstacles: Mapping[int, Obstacle]
) -> list[str]:
    """A line for each pricer. The first of its classes that has been examined stands for all."""
    classes = defaultdict(list)
    for index, pricer in enumerate(pricers):
        classes[pricer.name if pricer else MIP].append(index)
    lines = []
    for name, members in sorted(classes.items(), key=lambda item: -len(item[1]))[:_MOST_PRICERS]:
        index = next((index for index in members if index in obstacles), members[0])
        reasons, block, pricer = [], problem.blocks[index], pricers[index]
        is_general = not isinstance(pricer, PathBlock) and (pricer is None or pricer.is_general)
        if (obstacle := obstacles.get(index)) and len(obstacle.rows) and (is_general or name.endswith("core")):
            rows = _named(problem, problem._block_rows[index][obstacle.rows])
            if name.endswith("core"):
                reasons.append(f"a search enforces {rows}")
            elif obstacle.kernel:
                reasons.append(f"without {rows}, {obstacle.kernel} would fit")
            else:
                reasons.append(f"no kernel fits rows of these kinds: {rows}")
        if pricer is None:
            size = f"{counted(block.size, 'variable')} and {counted(len(block.row_lower), 'row')}"
            reasons.append(f"{size} are too many for small MIP")
        count = "1 class" if len(members) == 1 else f"{len(members)} classes"
        lines.append(f"Pricing by {name} in {count}{': ' * bool(reasons)}{'; '.join(reasons)}.")
    return lines


def _named(problem: Reformulation, rows: Ints) -> str:
    """A row that stands for a logical constraint goes by that."""
    model = problem.model
    names = (model.row_names[row] for row in rows.tolist())
    own = list(dict.fromkeys(model._added.constraints.get(name, name) for name in names))
    return ", ".join(own[:_MOST_NAMES]) + f" and {len(own) - _MOST_NAMES} more" * (len(own) > _MOST_NAMES)
