"""A compact model that is collected row by row, and written as an LP file with its block file."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

Terms = list[tuple[float, str]]
_TERMS_PER_LINE = 8


class Variable(NamedTuple):
    kind: str
    lower: float
    upper: float | None


class Row(NamedTuple):
    name: str
    terms: Terms
    sense: str
    side: float
    block: int | None


class Files(NamedTuple):
    model: Path
    blocks: Path | None


def ones(names: Iterable[str]) -> Terms:
    return [(1, name) for name in names]


class Compact:
    """A minimisation. A row without a block belongs to the master."""

    def __init__(self) -> None:
        self.objective: Terms = []
        self.rows: list[Row] = []
        self.variables: dict[str, Variable] = {}

    def binary(self, name: str, cost: float = 0) -> str:
        return self._add(name, cost, Variable("binary", 0, None))

    def integer(self, name: str, cost: float = 0, lower: float = 0, upper: float | None = None) -> str:
        return self._add(name, cost, Variable("integer", lower, upper))

    def continuous(self, name: str, cost: float = 0, lower: float = 0, upper: float | None = None) -> str:
        return self._add(name, cost, Variable("continuous", lower, upper))

    def row(self, name: str, terms: Terms, sense: str, side: float, block: int | None = None) -> None:
        self.rows.append(Row(name, terms, sense, side, block))

    def write(self, stem: Path) -> Files:
        model = Path(f"{stem}.lp")
        blocks = Path(f"{stem}.dec")
        model.write_text("\n".join([*self._lp_lines(), ""]))
        blocks.write_text("\n".join([*self._dec_lines(), ""]))
        return Files(model, blocks)

    def _add(self, name: str, cost: float, variable: Variable) -> str:
        self.variables[name] = variable
        if cost:
            self.objective.append((cost, name))
        return name

    def _lp_lines(self) -> list[str]:
        lines = ["Minimize", f" obj:{_linear(self.objective)}", "Subject To"]
        lines += [f" {row.name}:{_linear(row.terms)} {row.sense} {row.side:.12g}" for row in self.rows]
        lines.append("Bounds")
        for name, variable in self.variables.items():
            if variable.upper is not None:
                lines.append(f" {variable.lower} <= {name} <= {variable.upper}")
        for section, kind in (("Binaries", "binary"), ("Generals", "integer")):
            if names := [f" {name}" for name, variable in self.variables.items() if variable.kind == kind]:
                lines += [section, *names]
        return [*lines, "End"]

    def _dec_lines(self) -> list[str]:
        groups: dict[int | None, list[str]] = {}
        for row in self.rows:
            groups.setdefault(row.block, []).append(row.name)
        master = groups.pop(None, [])
        lines = ["PRESOLVED", "0", "NBLOCKS", str(len(groups))]
        for number, names in enumerate(groups.values(), 1):
            lines += [f"BLOCK {number}", *names]
        return [*lines, "MASTERCONSS", *master]


def _linear(terms: Terms) -> str:
    return "".join(
        f" {value:+.12g} {name}" + ("" if count % _TERMS_PER_LINE else "\n ")
        for count, (value, name) in enumerate(terms, 1)
    )
