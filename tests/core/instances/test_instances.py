import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import spatial, stats

from mmas_core import InputError, Instance, load_instance, read_tour, write_tour
from mmas_core.instances.tsplib import write_instance

CLEAN = """NAME : box
COMMENT : four corners
TYPE : TSP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3.0e1 0
3 30 40
4 0 40
EOF
"""


@pytest.mark.parametrize(
    ("rule", "far", "expected"),
    [
        ("EUC_2D", (2.5, 0), 3),
        ("EUC_2D", (1, 1), 1),
        ("EUC_3D", (2, 3, 6), 7),
        ("CEIL_2D", (1, 1), 2),
        ("CEIL_2D", (3, 4), 5),
        ("MAN_2D", (1.3, -1.3), 3),
        ("MAN_3D", (1, 2, -3), 6),
        ("MAX_2D", (1.4, -2.5), 3),
        ("MAX_3D", (1, 2, -7), 7),
        ("ATT", (10, 0), 4),
        ("ATT", (30, 10), 10),
        ("GEO", (0, -0.30), 56),
    ],
)
def test_distance_rules(rule, far, expected):
    assert Instance([np.zeros(len(far)), far], rule=rule, scale=1).distances(
        0, [0, 1]
    ).tolist() == [
        0,
        expected,
    ]


@pytest.mark.parametrize(
    ("name", "length"), [("pcb442", 221440), ("gr666", 423710), ("att532", 309636)]
)
def test_tsplibs_check_values(tsplib, name, length):
    instance = load_instance(tsplib(f"{name}.tsp"))
    assert instance.tour_length(range(instance.cities)) == length


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("a280", 2579),
        ("gr666", 294358),
        ("pr1002", 259045),
        ("pr2392", 378032),
        ("ulysses16", 6859),
    ],
)
def test_optimal_tours_score_the_published_optima(tsplib, name, optimum):
    instance = load_instance(tsplib(f"{name}.tsp"))
    assert (
        instance.tour_length(read_tour(tsplib(f"{name}.opt.tour"))) == optimum == instance.optimum
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("linhp318.tsp", "fixed edges"),
        ("eil22.vrp", "CVRP"),
        ("xray14012_1.tsp", "XRAY1"),
    ],
)
def test_other_problems_are_refused(tsplib, name, cause):
    with pytest.raises(InputError, match=cause):
        load_instance(tsplib(name))


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("four", "Größe\x85").encode("latin-1"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("\n", " \n\n  ").encode(),
        CLEAN.replace(" ", "\t").encode(),
        CLEAN.replace(" : ", ":").lower().encode(),
        CLEAN.replace("EOF\n", "").encode(),
        ("2024 survey\n" + CLEAN).encode(),
        CLEAN.replace("1 0 0\n2 3.0e1 0", "2 30 0\n1 -0 0").encode(),
        CLEAN.replace("1 0 0\n2 3.0e1 0\n3 30 40\n4", "0 0 0\n1 30 0\n2 30 40\n3").encode(),
        gzip.compress(CLEAN.encode(), mtime=0),
    ],
    ids=range(14),
)
def test_a_file_however_saved_gives_the_same_instance(tmp_path, data):
    path = tmp_path / "my böx.tsp"
    path.write_bytes(data)
    instance = load_instance(path)
    assert instance.points.tolist() == [[0, 0], [30, 0], [30, 40], [0, 40]]
    assert instance.content_hash == Instance([[0, 0], [30, 0], [30, 40], [0, 40]]).content_hash
    assert instance.name == "my böx"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DIMENSION : 4", "DIMENSION : 1000000000", "line 4: DIMENSION is 1000000000, but the"),
        ("DIMENSION : 4", "DIMENSION : 5", "line 4: DIMENSION is 5, but 4"),
        ("DIMENSION : 4", "DIMENSION : four", "line 4: DIMENSION must be a whole number"),
        ("4 0 40\nEOF\n", "4 0", "line 10: expected"),
        ("3 30 40", "2 30 40", "line 9: city 2 is listed twice, first on line 8"),
        ("3 30 40", "9 30 40", "line 9: city 9 is outside 1 to 4"),
        ("3 30 40", "3 nan 40", "line 9: expected"),
        ("3 30 40", "3 1e12 40", "largest distance allowed"),
        ("NODE_COORD_SECTION", "", "NODE_COORD_SECTION is missing"),
        (CLEAN, "", "no EDGE_WEIGHT_TYPE"),
    ],
)
def test_a_broken_file_names_file_line_and_cause(tmp_path, old, new, message):
    path = tmp_path / "broken.tsp"
    path.write_text(CLEAN.replace(old, new))
    with pytest.raises(InputError, match=f"broken.tsp.*{message}"):
        load_instance(path)


@given(st.integers(0, len(CLEAN)), st.binary(max_size=6), st.integers(0, 6))
def test_damage_never_gives_another_kind_of_error(tmp_path_factory, start, noise, cut):
    path = tmp_path_factory.mktemp("damaged") / "file"
    path.write_bytes(CLEAN.encode()[:start] + noise + CLEAN.encode()[start + cut :])
    try:
        cities = load_instance(path).cities
    except InputError:
        return
    assert cities == 4


@given(st.lists(st.tuples(st.floats(-1e9, 1e9), st.floats(-1e9, 1e9)), min_size=1, max_size=9))
def test_a_written_instance_reads_back_exactly(tmp_path_factory, points):
    path = tmp_path_factory.mktemp("written") / "file.tsp"
    write_instance(instance := Instance(points, rule="CEIL_2D", scale=1), path)
    assert load_instance(path, scale=1).content_hash == instance.content_hash


@pytest.mark.parametrize(
    "text",
    [
        "TOUR_SECTION\n1\n3\n2\n-1\nEOF",
        "TOUR_SECTION\n1 3 2",
        "TOUR_SECTION\n0 2\n1 -1 -1",
        "1 3 2",
    ],
)
def test_tour_layouts(tmp_path, text):
    (tmp_path / "tour").write_text(text)
    assert read_tour(tmp_path / "tour").tolist() == [0, 2, 1]


def test_tours_round_trip_and_must_be_permutations(tmp_path):
    write_tour([2, 0, 1], tmp_path / "tour")
    assert read_tour(tmp_path / "tour").tolist() == [2, 0, 1]
    write_tour([2, 0, 2], tmp_path / "tour")
    with pytest.raises(InputError, match="line 7: city 3 is listed twice"):
        read_tour(tmp_path / "tour")
    with pytest.raises(InputError, match="each city"):
        load_instance("uniform-3").tour_length([0, 1, 1])
    with pytest.raises(InputError, match="has 2 cities"):
        load_instance("uniform-3").tour_length([0, 1])


def test_a_name_is_found_in_tsplib_dir_but_earns_no_optimum(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="set TSPLIB_DIR"):
        load_instance("lin318")
    with pytest.raises(InputError, match="did you mean 'lin318'"):
        load_instance("lin381")
    (tmp_path / "lin318.tsp.gz").write_bytes(gzip.compress(CLEAN.encode()))
    monkeypatch.setenv("TSPLIB_DIR", str(tmp_path))
    instance = load_instance("lin318")
    assert (instance.name, instance.cities, instance.optimum) == ("lin318", 4, None)


def test_generated_instances_look_as_named():
    uniform, clustered = (load_instance(f"{kind}-2000").points for kind in ("uniform", "clustered"))
    assert stats.kstest(uniform.ravel() / 1e6, "uniform").pvalue > 0.001
    gaps = [
        spatial.KDTree(points).query(points, 2)[0][:, 1].mean() for points in (uniform, clustered)
    ]
    assert gaps[1] < gaps[0] / 2


def test_generated_instances_never_change():
    # Stored records and asv history name them, so a change would falsify both.
    assert load_instance("uniform-318").content_hash[:12] == "5fdb75ffeace"
    assert load_instance("clustered-5000").content_hash[:12] == "693c8a2cd4b5"
