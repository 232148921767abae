"""One way to decompose a model, and its figures as tables for a terminal or a notebook."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..io.display import html_table, html_text, plain, table
from ..model.names import counted
from ..model.partition import LINKING, MASTER, Partition
from ..model.problem import Model
from ..model.reformulation import Reformulation, reformulate
from ..normal.model import NormalModel

MIP = "MIP"
_SMALL_MIP = "small MIP"
_FEW_ROWS = 3
_MOST_CLASS_LINES = 20
COUNTS = ("blocks", "block_rows", "master_rows", "block_variables", "linking_variables", "master_variables")


class Table(NamedTuple):
    """A title, and lines of cells of which the first holds the headings."""

    title: str
    lines: list[tuple[str, ...]]


def as_text(opening: list[str], tables: list[Table]) -> str:
    """Aligned columns. Control characters in names are escaped, so that they cannot drive a terminal."""
    parts = [plain(line) for line in opening]
    for title, lines in tables:
        parts += ["", plain(title), table([[plain(cell) for cell in line] for line in lines], 0)]
    return "\n".join(parts)


def as_html(opening: list[str], tables: list[Table]) -> str:
    """An HTML fragment in which every name is escaped."""
    paragraphs = [f"<p>{html_text(line)}</p>" for line in opening]
    return "\n".join([*paragraphs, *(html_table(lines, 0, caption=title) for title, lines in tables)])


class Pricing(NamedTuple):
    name: str
    """That of a kernel, or `MIP`."""
    is_search: bool
    """Whether it is a core that leaves most rows to a search."""
    explain: Callable[[], list[str]]
    """For the classes so far."""


def pricers_of(problem: Reformulation) -> Iterator[Pricing]:
    """One for each class."""
    from ..pricing.explanation import explain  # compiled, so imported only when needed
    from ..pricing.recognition import Recogniser

    is_coupled = np.bincount(problem.matrix.indices, minlength=len(problem.cost)) > 0
    recogniser, found = Recogniser(), []
    for block in problem.blocks:
        found.append(pricer := recogniser.pricer(block, is_coupled[block.span]))
        name, obstacle = pricer.name if pricer else MIP, recogniser.obstacles.get(block.index)
        rest = len(obstacle.rows) if obstacle and name.endswith("core") else 0
        is_search = rest > max(_FEW_ROWS, len(block.row_lower) / 2)
        yield Pricing(name, is_search, partial(explain, problem, found, recogniser.obstacles))


@dataclass(frozen=True)
class BlockClass:
    """Identical blocks: how many, the size of each (with its linking variables), and the name of their pricer."""

    copies: int
    rows: int
    variables: int
    pricer: str


@dataclass(frozen=True, eq=False, repr=False)
class Candidate:
    """One way to decompose a model. The shares lie between 0 and 1, and more is better."""

    model: Model
    partition: Partition
    detector: str
    score: float
    ties: int
    """The rows that the master gains: one for each linking variable in each of its blocks."""
    white_area: float
    """The share of the reordered matrix that lies outside the blocks and the border."""
    partitioning: float
    """The share of the master's rows that are plain sums of integer variables, as in set partitioning."""
    identical: float
    """The share of the blocks that look like a copy of an earlier one; `classes` verifies them."""
    strength: float
    """The share of the integer variables that lie in blocks whose hull may be tighter than their rows."""
    pricers: tuple[str, ...] | None = None
    """The names of the pricers of a sample of the blocks; None where that was not worth asking."""
    _searches: bool = False

    @property
    def kernels(self) -> bool:
        """Whether all sampled blocks have a structure that a kernel exploits, as a general MIP search does not."""
        return self.pricers is not None and not {MIP, _SMALL_MIP} & set(self.pricers) and not self._searches

    @property
    def blocks(self) -> int:
        """The number of blocks, copies included."""
        return self.partition.blocks

    @property
    def block_rows(self) -> int:
        """The number of rows in all blocks together."""
        return len(self.partition.row_block) - self.master_rows

    @property
    def master_rows(self) -> int:
        """The number of rows in no block."""
        return int((self.partition.row_block == MASTER).sum())

    @property
    def block_variables(self) -> int:
        """The number of variables that lie in exactly one block."""
        return int((self.partition.variable_block >= 0).sum())

    @property
    def linking_variables(self) -> int:
        """The number of variables that lie in several blocks."""
        return int((self.partition.variable_block == LINKING).sum())

    @property
    def master_variables(self) -> int:
        """The number of variables that lie in no block."""
        return int((self.partition.variable_block == MASTER).sum())

    @property
    def classes(self) -> tuple[BlockClass, ...]:
        """The classes of identical blocks, as the solver forms them. Worked out when first asked for."""
        return self._priced[0]

    @cached_property
    def _priced(self) -> tuple[tuple[BlockClass, ...], list[str]]:
        """With the lines that explain their pricers."""
        normal = NormalModel.of(self.model, self.partition, merges=False) if NormalModel.suits(self.model) else None
        partition = normal.partition()[0] if normal else self.partition
        is_whole = normal and partition.blocks == self.blocks
        problem = reformulate(normal, partition) if normal and is_whole else reformulate(self.model, self.partition)
        rows, members = (
            np.bincount(self.partition.row_block + 1, minlength=self.blocks + 1),
            self.partition.members(self.model),
        )
        pricers = list(pricers_of(problem))
        classes = (
            BlockClass(len(copies), int(rows[copies[0] + 1]), len(members[copies[0]]), pricer.name)
            for copies, pricer in zip(problem._origins, pricers, strict=True)
        )
        return tuple(classes), pricers[-1].explain() if pricers else []

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the decomposition as a `.dec` file."""
        from ..io.dec import format_dec
        from ..io.output import write_atomically

        write_atomically(path, format_dec(self.model, self.partition))

    def __repr__(self) -> str:
        return f"<Candidate by {self.detector}: {outline(self)}, score {self.score:.3g}>"

    def _repr_html_(self) -> str:
        return as_html([self.model.name], [ranking_table([self]), class_table(self)])


def outline(candidate: Candidate) -> str:
    """The size of a decomposition in a few words."""
    linking = f", {counted(candidate.linking_variables, 'linking variable')}" if candidate.linking_variables else ""
    return f"{counted(candidate.blocks, 'block')}, {counted(candidate.master_rows, 'master row')}{linking}"


def ranking_table(candidates: Sequence[Candidate]) -> Table:
    """One line for each candidate."""
    counts = ("blocks", "block rows", "master rows", "block vars", "linking", "master vars")
    lines: list[tuple[str, ...]] = [("rank", "detector", "score", "white", *counts)]
    for rank, c in enumerate(candidates, 1):
        figures = (str(getattr(c, name)) for name in COUNTS)
        lines.append((str(rank), c.detector, f"{c.score:.3f}", f"{c.white_area:.0%}", *figures))
    return Table("Candidates", lines)


def class_table(candidate: Candidate) -> Table:
    """One line for all classes that agree in size and pricer; the rarest are summed up by pricer."""
    kinds = Counter(candidate.classes).most_common()
    lines: list[tuple[str, ...]] = [("classes", "copies each", "rows", "variables", "pricer")]
    lines += [tuple(map(str, (n, k.copies, k.rows, k.variables, k.pricer))) for k, n in kinds[:_MOST_CLASS_LINES]]
    rest = Counter(kind.pricer for kind, count in kinds[_MOST_CLASS_LINES:] for _ in range(count))
    lines += [(str(count), "various", "various", "various", pricer) for pricer, count in rest.items()]
    return Table(f"Classes of identical blocks, by {candidate.detector}", lines)
