import base64
import json
import math
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import dwcore
from dwcore.plugins import Priced
from dwcore.runtime.statistics import Statistics, Tally

EXAMPLE = Path(__file__).parents[2] / "examples" / "cutting_stock"
MARKUP = '</title><b id="x">&amp; $\\frac$ 表'


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def example(**options):
    return dwcore.solve(EXAMPLE.with_suffix(".lp"), EXAMPLE.with_suffix(".dec"), threads=1, **options)


def declared():
    def price(problem):
        point = np.where(problem.cost < 0, problem.upper, problem.lower)
        return Priced([dwcore.Column(point, payload=object())], problem.value(point))

    model = dwcore.DeclaredModel([1, 1])
    model.add_block(price, np.eye(2), cost=[2, 3])
    return dwcore.solve(model)


def one_row(side, upper, *blocks):
    model = dwcore.Model(-1, [[1, 1], [1, -1]], [side, 0], upper=upper, integer=True)
    return dwcore.solve(model, dwcore.Decomposition(constraints=blocks))


RESULTS = {
    "compact": lambda: one_row(1, 1),
    "infeasible": lambda: one_row(3, 1, [1]),
    "unbounded": lambda: one_row(1, math.inf, [1]),
    "empty": lambda: dwcore.solve(dwcore.Model([], np.zeros((0, 0)))),
    "interrupted": lambda: replace(example(node_limit=0), status=dwcore.Status.INTERRUPTED),
    "declared": declared,
}


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("kind", RESULTS)
def test_every_kind_of_result_has_every_way_out(tmp_path, kind):
    result = RESULTS[kind]()
    for write in (result.write_solution, result.write_master, result.write_json, result.write_report):
        write(tmp_path / write.__name__)
    assert json.loads((tmp_path / "write_json").read_text(), parse_constant=pytest.fail)["status"] == result.status
    page = Page((tmp_path / "write_report").read_text(encoding="utf-8"))
    assert all(result.status in text for text in (page.text, result._repr_html_(), result.summary()))
    assert len(page.sources) == 3
    for source in page.sources:
        picture = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"), validate=True)
        assert ElementTree.fromstring(picture).tag.endswith("svg")


@pytest.mark.filterwarnings("error::UserWarning")
def test_names_stay_text(tmp_path):
    model = dwcore.Model(1, [[1]], 1, variable_names=[MARKUP], name=MARKUP)
    statistics = Statistics(pricers={MARKUP: Tally(calls=1)})
    result = replace(dwcore.solve(model), decomposition=MARKUP, statistics=statistics)
    result.write_report(tmp_path / "a.html")
    for text, count in (((tmp_path / "a.html").read_text(encoding="utf-8"), 5), (result._repr_html_(), 2)):
        page = Page(text)
        assert "b" not in page.tags
        assert page.text.count(MARKUP) == count


def test_the_summary_says_what_each_separator_added_and_gained():
    statistics = Statistics(separators={"cover": Tally(4, 0.25, 17, gain=1.5), "clique": Tally(2), "unused": Tally()})
    lines = [line.split() for line in replace(example(), statistics=statistics).summary().splitlines()]
    assert lines[-2:] == [
        ["separator", "cover", "4", "0.250", "17", "cuts", "1.5"],
        ["separator", "clique", "2", "0.000", "0", "cuts", "0"],
    ]


def test_the_plots_show_the_course_of_the_solve():
    result = example(heuristics="off", cuts="off", branching="compbnd")
    lines = {line.get_label(): line.get_xydata() for line in result.plot_bounds().axes[0].lines}
    assert lines["bound"][-1].tolist() == lines["best solution"][-1].tolist() == [result.seconds, 10]
    assert len(lines["bound"]) > 1 and (np.diff(lines["bound"], axis=0) >= 0).all()
    edges, *markers = result.plot_tree().axes[0].collections
    assert sum(len(kind.get_offsets()) for kind in markers) == len(edges.get_segments()) + 1 == result.nodes
