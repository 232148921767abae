"""A result as HTML. Every text is escaped on its way in, and pictures are images, in which nothing can run."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice
from typing import TYPE_CHECKING

from .. import __version__
from ..model.errors import InputError
from .summary import facts, parts, profile
from .text import number, plain

if TYPE_CHECKING:
    from .result import Result

_MOST_VALUES = 1000
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 70rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem; margin: 0 } h2 { font-size: 1.15rem; margin: 2rem 0 .6rem }
dl, .plots { display: grid; gap: .9rem }
dl { grid-template-columns: repeat(auto-fill, minmax(9.5rem, 1fr)); background: #f3f5f8; padding: 1rem }
dt, th, footer { color: #566070; font-size: .85rem } dd { margin: 0; font-weight: 600 }
.plots { grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)) } img { width: 100% }
section { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #e2e6ec } meter { width: 12rem }
summary { cursor: pointer } footer { margin-top: 2rem }
"""


def fragment(result: Result) -> str:
    """For a notebook: the figures and the time profile."""
    figures = _table([("result", ""), *facts(result)], 2)
    return f"<div><p>{_text(result.decomposition)}</p>{figures}{_profile(result)}</div>"


def page(result: Result) -> str:
    """One page that needs no other file."""
    title = _text(f"{result._model.name if result._model else 'model'}: {result.status}")
    figures = "".join(f"<div><dt>{_text(label)}</dt><dd>{_text(value)}</dd></div>" for label, value in facts(result))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{title}</h1>
<p>{_text(result.decomposition)}</p>
<dl>{figures}</dl>
<h2>Time profile</h2>
<section>{_profile(result) or "<p>No pricer, rule, heuristic or separator of dwcore was called.</p>"}</section>
<h2>Plots</h2>
{_plots(result)}
<h2>Solution</h2>
<section>{_solution(result)}</section>
<footer>dwcore {__version__}</footer>
</body>
</html>
"""


def _profile(result: Result) -> str:
    if not (rows := profile(result.statistics)):
        return ""
    shares = [part.tally.seconds / max(result.seconds, 1e-9) for part in parts(result.statistics)]
    bars = ["share of the time", *(f'<meter value="{share:.4f}"></meter> {share:.0%}' for share in shares)]
    return (
        _table(rows, 2, bars) + "<p>Heuristics and strong branching include the LPs and pricing that they ask for.</p>"
    )


def _plots(result: Result) -> str:
    from .figures import rendered

    try:
        figures = {
            "Bounds over time": result.plot_bounds(),
            "Search tree": result.plot_tree(),
            "Matrix": result.plot_matrix(),
        }
    except InputError as error:  # matplotlib is missing, and the rest of the page is still worth having
        return f"<p>{_text(error)}</p>"
    images = (
        f'<img alt="{label}" src="data:image/svg+xml;base64,{base64.b64encode(rendered(figure, "svg")).decode()}">'
        for label, figure in figures.items()
    )
    return f'<div class="plots">{"".join(images)}</div>'


def _solution(result: Result) -> str:
    if result.solution is None:
        return "<p>No solution is known.</p>"
    values = {name: value for name, value in result.solution.items() if value}
    rows = [(name, number(value)) for name, value in islice(values.items(), _MOST_VALUES)]
    label = f"Nonzero values: {f'the first {len(rows)} of ' if len(rows) < len(values) else ''}{len(values)}"
    return f"<details><summary>{label}</summary>{_table([('variable', 'value'), *rows], 1)}</details>"


def _table(rows: Sequence[Iterable[str]], labels: int, markup: Sequence[str] = ()) -> str:
    """The first row holds the headings, and the first `labels` columns are words. `markup` is one more column."""
    lines = []
    for i, row in enumerate(rows):
        tag = "td" if i else "th"
        cells = [("left" if k < labels else "right", _text(cell)) for k, cell in enumerate(row)]
        cells += [("left", cell) for cell in markup[i : i + 1]]
        lines.append("".join(f'<{tag} style="text-align:{side}">{cell}</{tag}>' for side, cell in cells))
    return "<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _text(value: object) -> str:
    return escape(plain(value))
