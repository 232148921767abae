"""Reading .vrp files, and the command."""

import json

import numpy as np
import pytest
import vrplib

from dwcore import InputError
from dwcore.apps.routing import VehicleType, read_instance
from dwcore.cli.main import main

HEAD = "NAME : GEOFF\nTYPE : CVRP\nDIMENSION : 4\nCAPACITY : 10\n"
PLACES = "EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 0 2.5\n3 3 4\n4 -6 8\n"
DEMANDS = "DEMAND_SECTION\n1 0\n2 4\n3 5\n4 6\nDEPOT_SECTION\n1\n-1\nEOF\n"
TEXT = HEAD + PLACES + DEMANDS
DISTANCES = [[0, 3, 5, 10], [3, 0, 3, 8], [5, 3, 0, 10], [10, 8, 10, 0]]


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "a.vrp").write_bytes(text.encode(encoding))
        return str(tmp_path / "a.vrp")

    return write


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "utf-8"),
        (TEXT.replace("\n", " \t\r\n\r\n"), "utf-16"),
        (TEXT.lower().replace(" : ", ":"), "utf-8-sig"),
        (TEXT.replace("2 4\n3 5", "3 5\n2 4.0").replace("1 0 0\n2 0 2.5", "2 0 2.5\n1 0 0"), "utf-8"),
        (PLACES + DEMANDS.replace("EOF\n", "") + HEAD, "utf-8"),
    ],
)
def test_spellings_of_one_instance(write, text, encoding):
    instance = read_instance(write(text, encoding))
    assert instance.distances.tolist() == DISTANCES
    assert (instance.demands.tolist(), instance.capacity, instance.vehicles) == ([0, 4, 5, 6], 10, None)


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "0 3 5 10 3 0\n3 8 5 3 0 10 10 8\n10 0"),
        ("LOWER_ROW", "3\n5 3\n10 8 10"),
        ("UPPER_ROW", "3 5 10\n3 8\n10"),
        ("LOWER_DIAG_ROW", "0\n3 0\n5 3 0\n10 8 10 0"),
        ("UPPER_DIAG_ROW", "0 3 5 10\n0 3 8\n0 10\n0"),
    ],
)
def test_explicit_matrices(write, layout, weights):
    matrix = f"EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{weights}\n"
    assert read_instance(write(HEAD + matrix + DEMANDS)).distances.tolist() == DISTANCES
    with pytest.raises(InputError, match=f"but {layout} needs"):
        read_instance(write(HEAD + matrix + "7\n" + DEMANDS))


def test_the_depot_may_be_any_node(write):
    instance = read_instance(write(HEAD + PLACES + "DEMAND_SECTION\n1 4\n2 5\n3 0\n4 6\nDEPOT_SECTION\n3\n-1"))
    assert (instance.demands.tolist(), instance.distances[0].tolist()) == ([0, 4, 5, 6], [0, 5, 3, 10])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("EOF\n", "TIME_WINDOW_SECTION\n1 0 9", "TIME_WINDOW_SECTION lacks node 2"),
        ("EOF\n", "TIME_WINDOW_SECTION\n1 0 9\n2 5 4\n3 0 9\n4 0 9", "place 1 has the time window 5 to 4"),
        ("EOF\n", "PRIZE_SECTION\n1 0", "line 19: prizes"),
        ("EOF\n", "CAPACITY_SECTION\n1 9", "VEHICLES is missing"),
        ("EOF\n", "VEHICLES: 2\nCAPACITY_SECTION\n1 9\n3 9", "there is no vehicle 3"),
        ("EOF\n", "VEHICLES: 1\nVEHICLES_DEPOT_SECTION\n1 2", "names node 2, which is not a depot"),
        ("CAPACITY", "DISTANCE : far\nCAPACITY", "line 4: DISTANCE must be a number"),
        ("3 3 4", "3 inf 4", "line 9: 'inf' is not a number"),
        ("1\n-1", "1\n2\n-1", "the depot has the demand 4"),
        ("CVRP", "TSP", "TYPE 'TSP' is not supported"),
        ("EUC_2D", "GEO", "'GEO' is not supported"),
        ("2.5", "2,5", "line 8: '2,5' is not a number"),
        ("3 5\n", "", "DEMAND_SECTION lacks node 3"),
        ("3 5\n", "2 5\n", "node 2 occurs twice"),
        ("3 5\n", "7 5\n", "there is no node 7"),
        ("3 5\n", "3 -5\n", "demand -5"),
        ("3 5\n", "3 5.5\n", "demand 5.5"),
        ("3 5\n", "3 5 5\n", "needs 2 numbers a line"),
        ("1 0\n", "1 1\n", "the depot has the demand 1"),
        ("CAPACITY : 10\n", "", "CAPACITY is missing"),
        ("CAPACITY : 10", "CAPACITY : 10\nCAPACITY : 9", "CAPACITY occurs twice"),
        ("DIMENSION : 4", "DIMENSION : 4000000000", "DIMENSION must be"),
        ("3 3 4", "3 3e99 4", "distance from place 0 to 2"),
    ],
)
def test_faults_are_named(write, old, new, message):
    with pytest.raises(InputError, match=f"a.vrp.*{message}"):
        read_instance(write(TEXT.replace(old, new)))


def test_published_solutions_have_their_published_lengths(instances):
    paths = sorted((instances / "cvrp").glob("*.sol"))
    assert paths
    for path in paths:
        instance, published = read_instance(path.with_suffix(".vrp")), vrplib.read_solution(path)
        assert instance.violation(published["routes"]) is None
        assert instance.length(published["routes"]) == published["cost"]


def test_the_command_writes_its_files(write, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    outputs = {
        flag: tmp_path / f"out.{kind}" for flag, kind in (("json", "json"), ("solution", "sol"), ("plot", "svg"))
    }
    assert main(["route", write(TEXT), *(f"--{flag}={path}" for flag, path in outputs.items())]) == 0
    document = json.loads(outputs["json"].read_text())
    assert (document["status"], document["objective"]) == ("optimal", 31)
    assert document["solution"] in ([[1, 2], [3]], [[1, 3], [2]])
    assert vrplib.read_solution(outputs["solution"]) == {"routes": document["solution"], "cost": 31}
    assert "<svg" in outputs["plot"].read_text()
    assert "route 2" in capsys.readouterr().out


def test_the_flag_overrides_the_fleet_of_the_file(write, tmp_path, capsys):
    path, out, solution = write("VEHICLES : 1\n" + TEXT), tmp_path / "out.json", tmp_path / "out.sol"
    for flags, status in (([], "infeasible"), (["--vehicles", "2"], "optimal")):
        assert main(["route", path, "--quiet", "--json", str(out), "--solution", str(solution), *flags]) == 0
        assert json.loads(out.read_text())["status"] == status
        assert solution.exists() == (status == "optimal")
    assert not capsys.readouterr().out


def test_a_map_is_estimated_without_coordinates():
    from dwcore.apps.routing.plot import _embedding

    points = np.random.default_rng(0).uniform(0, 9, (6, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    estimated = _embedding(distances)
    assert np.linalg.norm(estimated[:, None] - estimated, axis=2) == pytest.approx(distances)


DEGREES = "EDGE_WEIGHT_TYPE : {}\nNODE_COORD_SECTION\n1 48.85 2.35\n2 48.90 2.25\n3 48.80 2.45\n4 48.95 2.50\n"


@pytest.mark.parametrize("kind", ["EUC_2D", "FLOOR_2D", "CEIL_2D"])
def test_rounding_that_changes_the_distances_much_is_reported(write, kind):
    with pytest.warns(UserWarning, match=rf"a\.vrp: {kind} rounds distances.* by \d\d\d%; scale the coordinates"):
        read_instance(write(HEAD + DEGREES.format(kind) + DEMANDS))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("places", [PLACES, DEGREES.format("EXACT_2D"), PLACES.replace("0 2.5", "0 0")])
def test_mild_rounding_is_not(write, places):
    assert read_instance(write(HEAD + places + DEMANDS)).distances[0, 3] in (10, 180)


def test_the_command_warns_of_rounding_in_one_line(write, capsys):
    path = write(HEAD + DEGREES.format("EUC_2D") + DEMANDS)
    assert main(["route", path, "--quiet"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"dwcore: warning: {path}: EUC_2D rounds") and "by 100%" in line


SOLOMON = """tiny

VEHICLE
NUMBER     CAPACITY
  3         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0     0     0     0    90     0
    1      0     7     4    20    22     5
    2      9     9     5     0    13     5
"""


def solved(path, tmp_path, *flags):
    assert main(["route", path, "--quiet", "--json", str(tmp_path / "out.json"), *flags]) == 0
    return json.loads((tmp_path / "out.json").read_text())


@pytest.mark.parametrize(
    ("flags", "length"), [([], 39.4), (["--round", "nearest"], 40), (["--round", "none"], 14 + 18 * 2**0.5)]
)
def test_a_solomon_file_under_each_rounding(write, tmp_path, flags, length):
    document = solved(write(SOLOMON), tmp_path, *flags)
    assert (document["objective"], document["solution"]) == (pytest.approx(length), [[1], [2]])
    assert solved(write(SOLOMON.replace("22", "27")), tmp_path, *flags)["solution"] == [[2, 1]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("    2      9", "    3      9", "line 12: expected place 2"), ("  22 ", "", "line 11: expected the number, x")],
)
def test_faults_in_a_solomon_file_are_named(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read_instance(write(SOLOMON.replace(old, new)))


def test_no_rounding_keeps_short_distances(write, tmp_path, capsys):
    assert 0.5 < solved(write(HEAD + DEGREES.format("EUC_2D") + DEMANDS), tmp_path, "--round=none")["objective"] < 1
    assert not capsys.readouterr().err


def test_a_matrix_may_be_asymmetric_and_lack_arcs(write, tmp_path):
    matrix = "0 1 inf 9\ninf 0 1 9\n1 7 0 INF\n2 9 9 0\n"
    head = HEAD + "EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
    document = solved(write(head + matrix + DEMANDS), tmp_path)
    assert (document["objective"], document["solution"]) == (14, [[1, 2], [3]])


@pytest.mark.parametrize(
    ("keys", "objective"),
    [
        ("DISTANCE: 21\n", 31),
        ("DISTANCE: 19\n", None),
        ("DISTANCE: 21\nSERVICE_TIME: 2\n", None),
        ("VEHICLES_MAX_DISTANCE: 21\nSERVICE_TIME: 2\n", 31),
    ],
)
def test_distance_limits(write, tmp_path, keys, objective):
    assert solved(write(keys + TEXT), tmp_path)["objective"] == objective


def test_depots_and_a_mixed_fleet(write, tmp_path):
    fleet = "CAPACITY_SECTION\n1 4\n2 9\n3 4\nVEHICLES_DEPOT_SECTION\n1 1\n2 4\n3 1\n"
    demands = "DEMAND_SECTION\n1 0\n2 4\n3 5\n4 0\nDEPOT_SECTION\n1\n4\n-1\n"
    path = write("VEHICLES: 3\nDIMENSION: 4\n" + PLACES + fleet + demands)
    assert read_instance(path).fleet == (VehicleType(4, 2), VehicleType(9, 1, depot=1))
    document = solved(path, tmp_path)
    assert (document["objective"], document["solution"], document["vehicle_types"]) == (21, [[2, 3]], [1])


@pytest.mark.parametrize(
    ("old", "new", "fleet", "note"),
    [
        ("VEHICLE\nNUMBER     CAPACITY\n", "", (3, 10), ""),
        ("tiny\n\nVEHICLE\nNUMBER     CAPACITY\n  3         10", "Instance number 3\nCAPACITY 10", (None, 10), ""),
        ("tiny\n", "tiny\nMAX DURATION 100\n", (3, 10), "line 2: this line is not understood"),
        ("VEHICLE\nNUMBER     CAPACITY\n  3         10", "Vehicle number 3\nCapacity: 10", (3, 10), ""),
        ("VEHICLE\nNUMBER     CAPACITY\n  3         10", "", (None, 10**12), "no capacity is given"),
        (SOLOMON[SOLOMON.index("    0 ") :], "1 0 0 0 0 90 0\n2 0 7 4 20 22 5\n3 9 9 5 0 13 5", (3, 10), "place 1 is"),
    ],
)
def test_solomon_tables_as_they_are_published(write, caplog, old, new, fleet, note):
    instance = read_instance(write(SOLOMON.replace(old, new)))
    assert (instance.vehicles, instance.capacity) == fleet
    assert (instance.demands.tolist(), instance.time_windows[1].tolist()) == ([0, 4, 5], [20, 22])
    assert note in caplog.text and bool(note) == bool(caplog.text)


def test_solomon_columns_in_another_order_are_refused(write):
    with pytest.raises(InputError, match="line 8: the columns must be"):
        read_instance(write(SOLOMON.replace("READY TIME  DUE DATE", "DUE DATE  READY TIME")))


WINDOWS = "SERVICE_TIME : 2\nTIME_WINDOW_SECTION\n1 0 99\n2 1 50\n3 0 50\n4 0 50\n"


@pytest.mark.parametrize(("kind", "scale", "leg"), [("EXACT_2D", 1000, 3354), ("FLOOR_2D\nSCALE : 10", 10, 33)])
def test_a_scale_applies_to_all_times_lengths_and_costs(write, kind, scale, leg):
    fleet = "VEHICLES : 1\nVEHICLES_MAX_DISTANCE : 30\nVEHICLES_FIXED_COST_SECTION\n1 7\n"
    path = write(HEAD + fleet + PLACES.replace("EUC_2D", kind) + WINDOWS + DEMANDS)
    for instance, unit in (read_instance(path), scale), (read_instance(path, round="none"), 1):
        assert (instance.distances[0, 2], instance.service_times[1]) == (5 * unit, 2 * unit)
        assert instance.time_windows[1].tolist() == [unit, 50 * unit]
        assert instance.fleet == (VehicleType(10, 1, max_distance=30 * unit, fixed_cost=7 * unit),)
    assert read_instance(path).distances[1, 2] == leg


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (TEXT + WINDOWS, "after EOF, from line 20"),
        (TEXT.replace("CVRP", "CVRPTW"), "no TIME_WINDOW_SECTION"),
        ("DISTANCE : 40\n" + WINDOWS + TEXT, "not the service times"),
        (HEAD + "VEHICLES : 1\nCAPACITY_SECTION\n1 20\n" + PLACES + DEMANDS, "CAPACITY is ignored"),
    ],
)
def test_what_is_left_out_is_announced(write, caplog, text, note):
    read_instance(write(text))
    assert note in caplog.text
