"""What the readers of the applications leave out, or refuse for its size."""

import pytest

from dwcore import InputError
from dwcore.apps.balancing.files import read_line
from dwcore.apps.coloring import read_dimacs
from dwcore.apps.learning.jkl import read_scores
from dwcore.apps.learning.spreadsheet import read_table
from dwcore.apps.routing import Instance, VehicleType

_LINE = "<number of tasks>\n1\n<task times>\n1 5\n<end>\n"
_ROWS = "1.5,2\n2.5,7\n4.5,1\n"


def read_stations(path):
    return read_line(path, 10)


@pytest.mark.parametrize(
    ("read", "text", "note"),
    [
        (read_dimacs, "p edge 2 1\nn 1 4\ne 1 2\n", "weights of the vertices are ignored"),
        (read_stations, "<number of stations>\n3\n" + _LINE, "<number of stations> is ignored"),
        (read_stations, "1,2\n" + _LINE, "line 1: '1,2' is ignored"),
        (read_stations, "5\n4\n1,2\n", "line 1: this is read as the time of task 1"),
        (read_stations, _LINE, ""),
        (read_table, ",a,b\n7,1.5,2\n3,2.5,7\n9,4.5,1\n", "first column has no name"),
        (read_table, "a,b\n#,3.5,8\n" + _ROWS, "line 2: these numbers are taken for a title"),
        (read_table, "Survey of 2020\na,b\n" + _ROWS, ""),
    ],
)
def test_what_is_left_out_is_announced(tmp_path, caplog, read, text, note):
    (tmp_path / "a").write_text(text)
    read(tmp_path / "a")
    assert note in caplog.text and bool(note) == bool(caplog.text)


def test_dimensions_that_would_fill_the_memory_are_refused(tmp_path, two_gibibytes):
    (tmp_path / "a").write_text("99999\n")
    with pytest.raises(InputError, match="the limits are"):
        read_scores(tmp_path / "a")
    with pytest.raises(InputError, match="vehicle types are too many"):
        Instance([[1] * 101] * 101, [0] * 101, fleet=[VehicleType(k) for k in range(1, 1002)])


def test_the_limits_grow_with_the_memory(monkeypatch):
    monkeypatch.setattr("dwcore.apps.routing.instance.memory_shares", lambda: 2)
    assert len(Instance([[1] * 101] * 101, [0] * 101, fleet=[VehicleType(k) for k in range(1, 1002)]).fleet) == 1001
