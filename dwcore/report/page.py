"""A result as HTML. Every text is escaped on its way in, and pictures are images, in which nothing can run."""

from __future__ import annotations

import base64
from itertools import islice

from ..io.display import html_table, html_text, number
from ..model.errors import InputError
from ..version import __version__
from .advice import advice
from .fields import ResultFields
from .figures import rendered
from .plots import plot_bounds, plot_matrix, plot_tree
from .summary import MOST_LISTED, facts, parts, profile, reason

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


def fragment(result: ResultFields) -> str:
    """For a notebook: the figures and the time profile."""
    figures = html_table([("result", ""), *facts(result)], 2)
    return (
        f"<div><p>{html_text(result.decomposition)}</p>{figures}{_reason(result, MOST_LISTED)}{_profile(result)}</div>"
    )


def page(result: ResultFields) -> str:
    """One page that needs no other file."""
    title = html_text(f"{result._model.name if result._model else 'model'}: {result.status}")
    figures = "".join(
        f"<div><dt>{html_text(label)}</dt><dd>{html_text(value)}</dd></div>" for label, value in facts(result)
    )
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
<p>{html_text(result.decomposition)}</p>
<dl>{figures}</dl>
{_reason(result, _MOST_VALUES)}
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


def _reason(result: ResultFields, most: int) -> str:
    """Why there is no optimum, or the advice after a limit."""
    if (why := reason(result, most)) is None:
        return "".join(f"<p>{html_text(line)}</p>" for line in advice(result))
    items = "".join(f"<li>{html_text(label)}: {html_text(text)}</li>" for label, text in why.details)
    return f"<h2>Why it is {result.status}</h2><p>{html_text(why.sentence)}</p><ul>{items}</ul>"


def _profile(result: ResultFields) -> str:
    if not (rows := profile(result.statistics)):
        return ""
    shares = [part.tally.seconds / max(result.seconds, 1e-9) for part in parts(result.statistics)]
    bars = ["share of the time", *(f'<meter value="{share:.4f}"></meter> {share:.0%}' for share in shares)]
    return (
        html_table(rows, 2, bars)
        + "<p>Heuristics and strong branching include the LPs and pricing that they ask for.</p>"
    )


def _plots(result: ResultFields) -> str:
    try:
        figures = {
            "Bounds over time": plot_bounds(result),
            "Search tree": plot_tree(result),
            "Matrix": plot_matrix(result),
        }
    except InputError as error:  # matplotlib is missing, and the rest of the page is still worth having
        return f"<p>{html_text(error)}</p>"
    images = (
        f'<img alt="{label}" src="data:image/svg+xml;base64,{base64.b64encode(rendered(figure, "svg")).decode()}">'
        for label, figure in figures.items()
    )
    return f'<div class="plots">{"".join(images)}</div>'


def _solution(result: ResultFields) -> str:
    if result.solution is None:
        return "<p>No solution is known.</p>"
    values = {name: value for name, value in result.solution.items() if value}
    rows = [(name, number(value)) for name, value in islice(values.items(), _MOST_VALUES)]
    label = f"Nonzero values: {f'the first {len(rows)} of ' if len(rows) < len(values) else ''}{len(values)}"
    return f"<details><summary>{label}</summary>{html_table([('variable', 'value'), *rows], 1)}</details>"
