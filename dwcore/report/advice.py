"""After a limit: where the time went, and what to try."""

from __future__ import annotations

import math
import re

from ..io.display import percent, plain
from ..model.status import PROOFS, Status
from .fields import ResultFields

_LIMITS = Status.TIME_LIMIT, Status.NODE_LIMIT, Status.MEMORY_LIMIT
_WORTH_NAMING = 0.1
_DOMINANT = 0.35
_LEADING = 0.7
"""Shares of the time. The portfolio gives a solve that much only if the tree has fallen behind it."""
_GENERAL_PRICERS = "small MIP", "mip", "lp"

# An option stands as (flag, keyword).
_BLOCKS = "(--dec, decomposition=)"
_PRICER = "a pricer of your own (--pricer, pricers=)"
_ALONE = "(--no-race, race=False)"
_UNDECOMPOSED = "the undecomposed solve"
_REMEDIES = {
    "general pricing": f"General solvers price these blocks: try smaller blocks {_BLOCKS}, or {_PRICER}.",
    "pricing": f"Try smaller blocks {_BLOCKS}, or quick heuristic columns from {_PRICER}.",
    "the master LP": f"Try blocks that leave fewer rows in the master {_BLOCKS}.",
    "heuristics": "With a start solution, try without heuristics (--heuristics off, heuristics='off').",
    "separation": "Try fewer cuts, or none (--cuts off, cuts='off').",
    "strong branching": "Try without strong branching (--strong-branching off, strong_branching='off').",
    "detection": f"Save the blocks once with dwcore detect --write, and give them {_BLOCKS}.",
    "other blocks": f"Other blocks took turns with the first: give the better ones {_BLOCKS}.",
    _UNDECOMPOSED: f"Give the undecomposed solve a thread (--threads 2, threads=2), or leave it out {_ALONE}.",
}


def advice(result: ResultFields) -> list[str]:
    """At most three lines, and none unless a limit has cut the solve short."""
    if result.status not in _LIMITS or _is_root_only(result):
        return []
    shares = _shares(result)
    lines = [_time_spent(result, shares), _remedy(result, shares), _next_step(result)]
    # The command that has these flags takes no declared model.
    return [re.sub(r"\(--[^,]+, ", "(", line) if _is_declared(result) else line for line in lines if line]


def is_root_done(result: ResultFields) -> bool:
    """If not, `root_bound` is only how far the root had got."""
    if result.method == "compact" and result._partition is not None:  # the nodes may all be the undecomposed solve's
        return bool(result._history.nodes)
    return result.nodes > 0 or result.status in PROOFS


def _is_root_only(result: ResultFields) -> bool:
    """Only then is a root left open without a rule, or an undecomposed search given an LP solution."""
    if result.status is not Status.NODE_LIMIT:
        return False
    if nodes := result._history.nodes:
        return nodes[0].rule is None
    return result._partition is None and result.root is not None


def _is_declared(result: ResultFields) -> bool:
    return result._master is not None and result._master.problem.is_declared


def _is_undecomposed(result: ResultFields) -> bool:
    """Whether HiGHS had the whole model, and no tree ran beside it."""
    is_read = not math.isnan(result.bound)
    return is_read and result.method == "compact" and result._partition is None and result._master is None


def _has_begun(result: ResultFields) -> bool:
    return result._master is not None or _is_undecomposed(result)


def _shares(result: ResultFields) -> dict[str, float]:
    """Each part's share of the time, the largest first. Parts that call others overlap with them."""
    statistics = result.statistics
    seconds = {name: tally.seconds for name, tally in statistics.stages.items()}
    rest = result.seconds - sum(seconds.values()) if _is_undecomposed(result) else 0.0
    seconds[_UNDECOMPOSED] = seconds.pop("undecomposed", rest)
    seconds["the master LP"], seconds["strong branching"] = statistics.lp.seconds, statistics.strong_branching.seconds
    groups = {"pricing": statistics.pricers, "heuristics": statistics.heuristics, "separation": statistics.separators}
    groups["branching"] = statistics.rules
    seconds |= {name: sum(tally.seconds for tally in tallies.values()) for name, tallies in groups.items()}
    # Neither the search for kernels nor a call that the limit cuts short is sure to be in a tally.
    untimed = "untimed or unfinished steps" if _has_begun(result) else "set-up"
    seconds[untimed] = seconds.get(untimed, 0.0) + result.seconds - sum(seconds.values())
    ranked = sorted(seconds, key=lambda name: -seconds[name])
    return {name: min(seconds[name] / max(result.seconds, 1e-9), 1.0) for name in ranked}


def _dearest_pricer(result: ResultFields) -> str:
    pricers = result.statistics.pricers
    return max(pricers, key=lambda name: pricers[name].seconds, default="")


def _time_spent(result: ResultFields, shares: dict[str, float]) -> str:
    notes = {"pricing": f", most in {plain(_dearest_pricer(result))}"}
    named = [name for place, name in enumerate(shares) if not place or shares[name] >= _WORTH_NAMING][:3]
    parts = (f"{name} ({shares[name]:.0%}{notes.get(name, '')})" for name in named)
    return f"The time went to {', '.join(parts)}."


def _remedy(result: ResultFields, shares: dict[str, float]) -> str:
    """For the largest part that has one."""
    if result.status is Status.MEMORY_LIMIT and result._master is not None:
        if result.nodes > 1:
            return "Fewer nodes stay open in a depth-first search (--search depth, search='depth')."
        return "" if _is_declared(result) else f"Less memory is needed without the solves beside the tree {_ALONE}."
    if _is_undecomposed(result) and shares[_UNDECOMPOSED] >= _DOMINANT:
        return f"If you know blocks of the model, give them {_BLOCKS}; dwcore detect ranks those that it finds."
    if _is_behind(result, shares):
        return f"The tree's bound is behind that of a solve beside it: try other blocks {_BLOCKS}."
    for name in (name for name, share in shares.items() if share >= _DOMINANT):
        if result.method == "benders" and name in ("pricing", "separation", "heuristics", "the master LP"):
            return "Try the other decomposition (--algorithm dantzig-wolfe, algorithm='dantzig-wolfe')."
        is_general = name == "pricing" and _dearest_pricer(result) in _GENERAL_PRICERS
        remedy = _REMEDIES.get("general pricing" if is_general else name, "")
        if remedy and not (_is_declared(result) and _BLOCKS in remedy):
            return remedy
    return ""


def _is_behind(result: ResultFields, shares: dict[str, float]) -> bool:
    """Until its root is done, the tree's own bound is `root_bound`, and can rise only to the value of its master."""
    if result._master is None or _is_declared(result):
        return False
    if shares[_UNDECOMPOSED] >= _LEADING:
        return True
    if result.nodes or result._late_root or result.root is None or result.method == "benders":
        return False
    sign = result._master.problem.model._sign
    return bool(sign * result.bound > max(sign * result.root_bound, sign * result.root.objective))


def _next_step(result: ResultFields) -> str:
    if not _has_begun(result):
        return "The search had not begun: raise the limit."
    state = "The root is done" if is_root_done(result) else "The root is unfinished"
    later = "a higher limit with a checkpoint to resume (--checkpoint, checkpoint=)"
    if result.objective is None:
        return f"{state}, and no solution is known: give a start (--start, start=)."
    if not is_root_done(result) or result.gap >= 1:
        return f"{state}, and the bound may yet improve much: try {later}."
    gap = math.ceil(result.gap * 1e4) / 1e4
    return f"If a gap of {percent(gap)} will do, stop there (--gap {gap:g}, gap={gap:g}); or try {later}."
