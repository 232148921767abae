"""The summary of a solve: its figures, why it has no optimum if that is so, and where the time went."""

from __future__ import annotations

from collections.abc import Collection
from itertools import islice
from typing import NamedTuple

from ..io.display import number, percent, plain, table
from ..model.names import counted
from ..model.status import Status
from ..runtime.statistics import Statistics, Tally
from .advice import advice, is_root_done
from .fields import Conflict, ResultFields

MOST_LISTED = 20
"""In a terminal or a notebook."""


class Part(NamedTuple):
    """One line of the time profile."""

    kind: str
    name: str
    tally: Tally
    found: str = ""
    """What `tally.found` counts."""


def facts(result: ResultFields) -> list[tuple[str, str]]:
    """The figures of a result, each with its label."""
    statistics = result.statistics
    rows = [
        ("status", str(result.status)),
        ("objective", number(result.objective, 12)),
        ("bound", number(result.bound, 12)),
        ("gap", percent(result.gap)),
        ("root bound", number(result.root_bound if is_root_done(result) else None, 12)),
        ("nodes", str(result.nodes)),
        ("time", f"{result.seconds:.2f} s"),
        ("method", result.method),
    ]
    counts = (
        ("pricing rounds", statistics.pricing_rounds),
        ("columns", statistics.columns),
        ("pivots", statistics.pivots),
        ("fixed variables", statistics.fixed_variables),
        ("unsolved nodes", statistics.unsolved_nodes),
    )
    return rows + [(label, str(count)) for label, count in counts if count]


def parts(statistics: Statistics) -> list[Part]:
    """Everything that was called."""
    found = [Part("stage", name, tally) for name, tally in statistics.stages.items()]
    found.append(Part("master", "LP", statistics.lp))
    for kind, tallies, noun in (
        ("pricer", statistics.pricers, "column"),
        ("separator", statistics.separators, "cut"),
        ("heuristic", statistics.heuristics, "solution"),
        ("rule", statistics.rules, "branching"),
    ):
        found += [Part(kind, plain(name), tally, noun) for name, tally in tallies.items()]
    found.append(Part("tree", "strong branching", statistics.strong_branching))
    return [part for part in found if part.tally.calls or part.tally.found]


def profile(statistics: Statistics) -> list[tuple[str, ...]]:
    """The time profile with its headings, or nothing if nothing was called."""
    rows: list[tuple[str, ...]] = [("part", "name", "calls", "seconds", "added", "root gain")]
    for kind, name, tally, noun in parts(statistics):
        added = counted(tally.found, noun) if noun else ""
        gain = number(tally.gain, 6) if kind == "separator" else ""
        rows.append((kind, name, str(tally.calls), f"{tally.seconds:.3f}", added, gain))
    return [row if statistics.separators else row[:-1] for row in rows] if rows[1:] else []


def summary(result: ResultFields) -> str:
    """The figures, why there is no optimum if that is so, the time profile, and advice after a limit."""
    sections = table(facts(result), 2), reason(result, MOST_LISTED), table(profile(result.statistics), 2)
    return "\n\n".join(str(section) for section in (*sections, "\n".join(advice(result))) if section)


class Reason(NamedTuple):
    """A sentence, and labelled lists."""

    sentence: str
    details: list[tuple[str, str]]

    def __str__(self) -> str:
        width = max((len(label) for label, _ in self.details), default=0)
        return "\n".join([self.sentence, *(f"  {label:<{width}}  {text}" for label, text in self.details)])


def reason(result: ResultFields, most: int) -> Reason | None:
    """None for any other status. Each list is cut off after its `most` first entries."""
    if result.status is Status.UNBOUNDED:
        if result.ray is None:
            return Reason("No direction of unboundedness was found within the limits.", [])
        steps = [f"{name} {step:+.6g}" for name, step in result.ray.items()]
        return Reason("The objective improves without end in this direction:", [("steps", _listed(steps, most))])
    if result.status is not Status.INFEASIBLE:
        return None
    if (conflict := result.conflict) is None:
        return Reason("No conflict among the model's own conditions was found within the limits.", [])
    bounds = [f"{name} >= {number(value)}" for name, value in conflict.lower.items()]
    bounds += [f"{name} <= {number(value)}" for name, value in conflict.upper.items()]
    blocks = conflict.blocks if conflict.empty_block is None else ()
    lists = {"rows": conflict.rows, "bounds": bounds, "integer": conflict.integers, "blocks (from 0)": blocks}
    details = [(label, _listed(entries, most)) for label, entries in lists.items() if entries]
    return Reason(_sentence(conflict, bool(details)), details)


def _sentence(conflict: Conflict, has_details: bool) -> str:
    block = conflict.empty_block
    sentences = [] if block is None else [f"Block {block}, counted from 0, has no solution."]
    if has_details:
        minimality = "and none can be dropped" if conflict.is_minimal else "though the set is not proven minimal"
        sentences.append(f"These conditions conflict, {minimality}:")
    return " ".join(sentences)


def _listed(entries: Collection[object], most: int) -> str:
    rest = f", and {len(entries) - most} more" if len(entries) > most else ""
    return ", ".join(map(plain, islice(entries, most))) + rest
