"""Where tables may live, and how large they may be."""

import json

import duckdb
import pyarrow as pa
import pytest

import hirmdb
from hirmdb.base import limits
from hirmdb.base.quoting import identifier, literal
from hirmdb.catalog import Catalog


@pytest.mark.parametrize(
    ("setting", "name"),
    [
        ("SELECT 1", "T"),
        ("SELECT 1", "s.t"),
        ("SELECT 1", "other.t"),
        ("SELECT 1", "other.main.t"),
        ("USE other", "t"),
        ("USE other", "main.t"),
        ("USE memory.s", "t"),
        ("USE memory.s", "memory.t"),
        ("USE memory.s", "main.t"),
        ("SET search_path = 'memory.e,other.main,memory.s'", "t"),
        ("CREATE TEMP TABLE t AS SELECT 'temp' AS x", "t"),
        ("CREATE TEMP TABLE t AS SELECT 'temp' AS x", "memory.t"),
    ],
)
def test_a_name_means_the_table_that_duckdb_means(duck, read, setting, name):
    duck.execute(f"""
        ATTACH ':memory:' AS other; CREATE SCHEMA s; CREATE SCHEMA e;
        CREATE TABLE t AS SELECT 'main' AS x;
        CREATE VIEW s.t AS SELECT 'schema' AS x;
        CREATE TABLE other.t AS SELECT 'attached' AS x;
        {setting};
    """)
    [(expected,)] = duck.execute(f"FROM {name}").fetchall()
    assert read(name).cells("x") == {(1,): expected}


def test_a_registered_frame_is_a_source(duck, read):
    colours = pa.array(["red", None, "blue"]).dictionary_encode()
    duck.register("frame", pa.table({"id": [1, 2, 3], "colour": colours, "none": [None] * 3}))
    assert read("frame").cells("colour") == {(1,): "red", (3,): "blue"}


def test_batches_with_different_ranges_and_levels_are_merged(table, read):
    table(
        "t(id, n, v)", "SELECT range, range * range, 'v' || 9 - range // 40000 FROM range(200000)"
    )
    model = read("t")
    assert model.relation("n").values.tolist() == [n * n for n in range(200_000)]
    assert model.relation("v").values.tolist() == [4 - n // 40_000 for n in range(200_000)]


def test_an_error_in_a_view_is_duckdbs_own(duck, read):
    duck.execute("""
        CREATE VIEW v AS
        SELECT range AS k, (CASE WHEN range < 900000 THEN '1' ELSE 'x' END)::INT AS x
        FROM range(1000000)
    """)
    with pytest.raises(duckdb.Error, match="Could not convert"):
        read("v KEY (k)")


@pytest.mark.parametrize("name", ['x"); DROP TABLE t; --', "a.b", "select", "é É", "it's"])
def test_names_stay_names(duck, read, name):
    quoted = identifier(name)
    duck.execute(f"CREATE TABLE {quoted} AS SELECT {literal(name)} AS {quoted}")
    assert read(f"{quoted} TYPES ({quoted} CATEGORY)").cells(name) == {(1,): name}


def test_a_catalog_survives_json(table, read):
    table("users(id, on_line, town)", "(1, true, 'x'), (2, false, 'y')")
    table("posts(user_id, size, tags)", "(1, 0.5, ['a']), (1, 1.5, [])")
    catalog = read("users KEY (id AS user) TYPES (town CATEGORY), posts").catalog
    again = Catalog.from_dict(
        json.loads(json.dumps(catalog.to_dict())),
        [domain.entities.values.cast(pa.string()) for domain in catalog.domains],
        [domain.fingerprints for domain in catalog.domains],
    )
    assert again.to_dict() == catalog.to_dict()
    assert again.relations[again.relation("user_id")].levels.values.to_pylist() == [1, 2]


def test_a_table_too_large_for_memory_is_refused_unread(duck, read, monkeypatch):
    monkeypatch.setattr(limits, "memory", lambda: 2**26)
    duck.execute("CREATE VIEW endless AS FROM range(1000000000000000)")
    with pytest.raises(hirmdb.Error, match=r"Reading endless needs .* memory.*sample"):
        read("endless")


def test_too_many_relations_or_key_columns_are_refused(table, read):
    table("t(a, b, c, d, e, f, g, h, i)", "SELECT range, 1, 1, 1, 1, 1, 1, 1, 1 FROM range(30000)")
    with pytest.raises(hirmdb.Error, match="9 key columns, and the limit is 8"):
        read("t KEY (a, b, c, d, e, f, g, h, i)")
    with pytest.raises(hirmdb.Error, match="relations, and the limit is 20,000"):
        read("t KEY (b) ONE RELATION PER a")
