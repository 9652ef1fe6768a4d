"""Calls in statements of every kind, and the SQL around them."""

import gc
import subprocess
import sys
import weakref

import duckdb
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import QUICK, create_pets, rows, scalar

import hirmdb
from hirmdb.base import limits
from hirmdb.core.posterior import Posterior
from hirmdb.engine.rewriter import Rewriter
from hirmdb.engine.runtime import plans
from hirmdb.engine.runtime.functions import PythonFunctions
from hirmdb.engine.vocabulary import FUNCTIONS
from hirmdb.store import Store

NAMES = st.sampled_from(FUNCTIONS).flatmap(lambda name: st.sampled_from([name, name.lower()]))
DECOYS = st.builds(
    str.replace,
    st.sampled_from(["'@(x)'", '"@(x)"', "1 /* @(x) */", "1 -- @(x)\n", "$$@(?)$$", "t.@(1)",
                     "@", "(SELECT  ? FROM t AS @ (a))", "\t'é' AS @"]),
    st.just("@"),
    NAMES,
)  # fmt: skip


@pytest.fixture
def store():
    with duckdb.connect() as connection:
        yield Store(connection)


@given(st.lists(DECOYS, min_size=1), st.text(" \n;", max_size=3))
def test_sql_without_our_calls_is_unchanged(store, items, ending):
    sql, parameters = f" select {' ,'.join(items)}{ending}", [1]
    rewriter = Rewriter(store, PythonFunctions(store.connection))
    assert rewriter.rewrite(sql, parameters) == (sql, parameters)


def test_a_result_column_is_named_by_its_text(zoo):
    query = "SELECT id+1, PREDICT(species), round( SURPRISE(b) ), CONFIDENCE(bill) c FROM birds b"
    names = ["(id + 1)", "PREDICT(species)", "round( SURPRISE(b) )", "c"]
    assert zoo.sql(query).columns == names
    assert zoo.sql(f"FROM ({query})").columns == names


@pytest.mark.parametrize(
    ("query", "parameters"),
    [
        ("FROM (SELECT ? AS id) SELECT PREDICT(mass, given := {bill: ?}) + ?", [1, 60.5, 2]),
        ("SELECT $3 + PREDICT(mass($1), given := {bill: $2})", [1, 60.5, 2]),
        ("SELECT PREDICT(mass($id), given := $g) + $X", {"id": 1, "g": {"bill": 60.5}, "x": 2}),
        ("SELECT PREDICT(mass(?), model := ?, given := {bill:?}) + ?::INT", (1, "zoo", 60.5, 2)),
        (
            "SELECT prediction + ? FROM PREDICT(mass(*), given := {bill: ?}) WHERE entity = ?",
            [2, 60.5, 1],
        ),
    ],
)
def test_parameters_keep_their_places(zoo, query, parameters):
    expected = scalar(zoo, "SELECT PREDICT(mass(1), given := {bill: 60.5}) + 2")
    assert scalar(zoo, query, parameters) == pytest.approx(expected)
    assert zoo.sql(query, params=parameters).fetchall() == [(pytest.approx(expected),)]


def test_parameters_of_table_functions(zoo):
    simulated = "FROM SIMULATE(?, ?, given := {island: ?}, seed := ?)"
    assert rows(zoo, simulated, ["birds", 4, "west", 7]) == rows(
        zoo, "FROM SIMULATE(birds, 4, given := {island: 'west'}, seed := 7)"
    )
    assert rows(
        zoo, "FROM SIMILARITY($a, context := $r) LIMIT $n", {"a": 1, "r": "bill", "n": 3}
    ) == (rows(zoo, "FROM SIMILARITY(1, context := bill) LIMIT 3"))
    assert rows(
        zoo, "SELECT PROBABILITY(island(1) IN ?), PREDICT(bill, given := ?)", [["west"], {}]
    ) == (rows(zoo, "SELECT PROBABILITY(island(1) IN ('west')), PREDICT(bill)"))


def test_a_missing_parameter_is_an_error(zoo):
    with pytest.raises(duckdb.Error, match="parameter"):
        zoo.execute("SELECT PREDICT(mass(?)), ?", [1])


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE birds SET species = PREDICT(species) WHERE species IS NULL",
        "UPDATE birds b SET species = PREDICT(b.species) FROM range(0, 99, 10) WHERE range = id",
        "CREATE OR REPLACE TABLE birds AS FROM IMPUTE(birds)",
        "CREATE TABLE old AS FROM birds; DELETE FROM birds WHERE SURPRISE(species) IS NULL; "
        "INSERT INTO birds (id, species) SELECT id, PREDICT(species) FROM old WHERE id % 10 = 0",
        "MERGE INTO birds USING (SELECT 10 * range AS n FROM range(10)) ON id = n "
        "WHEN MATCHED THEN UPDATE SET species = PREDICT(species)",
    ],
)
def test_statements_that_write(scratch, statement):
    expected = rows(scratch, "SELECT id, coalesce(species, PREDICT(species)) FROM birds")
    scratch.execute(statement)
    assert rows(scratch, "SELECT id, species FROM birds ORDER BY id") == expected


def test_returning_and_prepared_statements(scratch):
    expected = scalar(scratch, "SELECT PREDICT(mass, given := {bill: 60})")
    insert = "INSERT INTO birds (id, bill) VALUES (500, 60) RETURNING PREDICT(mass)"
    assert scalar(scratch, insert) == expected
    scratch.execute("PREPARE guess AS SELECT PREDICT(mass, given := {bill: $1})")
    assert scalar(scratch, "EXECUTE guess(60)") == expected


def test_a_users_macro_comes_first(scratch):
    ours = scalar(scratch, "SELECT SIMILARITY(1, 4)")
    scratch.execute("CREATE MACRO similarity(a, b) AS a + b")
    scratch.execute("CREATE MACRO clusters(n) AS TABLE SELECT n")
    query = "SELECT similarity(1, 4), SIMILARITY(1, 4, model := zoo), * FROM clusters(7)"
    assert rows(scratch, query) == [(5, ours, 7)]
    assert scalar(scratch, "SELECT count(*) FROM SIMILARITY(1)") == 89


def test_duckdbs_errors_pass_through(zoo):
    with pytest.raises(duckdb.CatalogException, match="nowhere"):
        zoo.execute("SELECT PREDICT(species) FROM nowhere")
    with pytest.raises(duckdb.ParserException):
        zoo.execute("SELECT PREDICT(species FROM birds")


def test_ctrl_c_inside_a_call_stays_ctrl_c(zoo, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(Posterior, "predict", interrupt)
    with pytest.raises(KeyboardInterrupt):
        rows(zoo, "SELECT PREDICT(species) FROM birds")


def test_nesting_has_a_limit(zoo):
    def nested(depth):
        return "SELECT " + "PREDICT(mass(" * depth + "1" + "))" * depth

    assert scalar(zoo, nested(20)) > 0
    with pytest.raises(hirmdb.Error, match="calls inside one another"):
        zoo.execute(nested(300))


def test_a_call_needs_a_model(db):
    with pytest.raises(hirmdb.Error, match="CREATE MODEL"):
        db.execute("SELECT DEPENDENCE(a, b)")


def test_the_model_of_the_rows_own_table_is_chosen(db):
    create_pets(db)
    db.execute("CREATE TABLE giants AS SELECT * REPLACE (mass + 1000 AS mass) FROM pets")
    db.execute(f"CREATE MODEL small FROM pets {QUICK}; CREATE MODEL big FROM giants {QUICK}")
    assert scalar(db, "SELECT max(PREDICT(mass)) FROM pets") < 100
    assert scalar(db, "SELECT min(PREDICT(mass)) FROM giants") > 900
    assert scalar(db, "SELECT PREDICT(mass(1), model := big)") > 900
    assert scalar(db, "SELECT PREDICT(giants.mass(1))") > 900
    with pytest.raises(hirmdb.Error, match=r"Several models fit .* big, small"):
        db.execute("SELECT PREDICT(mass(1))")


@pytest.fixture
def pets(db):
    create_pets(db)
    db.execute(f"CREATE MODEL m FROM pets {QUICK}")
    return db


def test_a_lazy_relation_runs_later_and_again(pets):
    queries = ["SELECT PREDICT(mass) FROM pets", "FROM SIMILARITY(1)", "FROM IMPUTE(pets)"]
    expected = [rows(pets, query) for query in queries]
    lazy = [pets.sql(query) for query in queries]
    pets.execute("CREATE OR REPLACE MODEL m FROM pets WITH (chains = 1, sweeps = 4, seed = 1)")
    assert rows(pets, queries[0]) != expected[0]
    for _ in range(2):
        assert [relation.fetchall() for relation in lazy] == expected


def test_old_plans_and_models_are_let_go(pets, monkeypatch):
    monkeypatch.setattr(plans, "_MOST_PLANS", 1)
    lazy = pets.sql("SELECT PREDICT(mass) FROM pets")
    before = [weakref.ref(o) for o in gc.get_objects() if isinstance(o, plans.Model)]
    mine = [ref for ref in before if ref().catalog.sources[0].name == "pets"]
    for seed in range(1, 5):
        pets.execute(f"CREATE OR REPLACE MODEL m FROM pets WITH (sweeps = 2, seed = {seed})")
        rows(pets, "SELECT PREDICT(mass(1))")
    with pytest.raises((duckdb.Error, hirmdb.Error), match="Run it anew"):
        lazy.fetchall()
    gc.collect()
    assert mine
    assert not any(ref() for ref in mine)


def test_a_stored_view_answers_nothing_in_another_process(tmp_path):
    start = f"import hirmdb; db = hirmdb.connect({str(tmp_path / 'v.duckdb')!r}); "
    first = (
        f"db.execute('CREATE TABLE t AS SELECT range / 7 AS x FROM range(9); CREATE MODEL m FROM t "
        f"{QUICK}'); db.sql('SELECT PREDICT(x) FROM t').create_view('v'); db.execute('FROM v')"
    )
    second = "db.execute('SELECT CONFIDENCE(x) FROM t').fetchall(); db.execute('FROM v')"
    made, read = (
        subprocess.run([sys.executable, "-c", start + code], capture_output=True, cwd=tmp_path)
        for code in (first, second)
    )
    assert made.returncode == 0
    assert b"CatalogException" in read.stderr


@pytest.mark.parametrize(
    "sql",
    [
        "CREATE OR REPLACE TEMPORARY RECURSIVE VIEW v (p) AS SELECT PREDICT(mass(1))",
        "EXPLAIN ANALYZE CREATE VIEW v AS SELECT PREDICT(mass(1))",
        "PREPARE p AS CREATE MACRO f() AS 1 + PREDICT(mass(1))",
    ],
)
def test_no_way_of_writing_a_view_keeps_a_call(zoo, sql):
    with pytest.raises(hirmdb.Error, match="cannot be kept"):
        zoo.execute(sql)


def test_the_limit_on_rows_is_on_the_whole_query(zoo, monkeypatch):
    monkeypatch.setattr(limits, "RESULT_ROWS", limits.Limit(3000 * 89, "rows", ""))
    query = "SELECT count(*) FROM range(5000) r(i), SIMILARITY(i, context := bill) s"
    with pytest.raises(hirmdb.Error, match=r"The result has 4\d\d,000 rows"):
        rows(zoo, query)
    assert scalar(zoo, f"{query} WHERE s.similarity >= 0 AND i BETWEEN 1 AND 3") == 3 * 89


def test_calls_work_after_a_rollback(pets):
    pets.execute("BEGIN")
    inside = scalar(pets, "SELECT PREDICT(mass(1))")
    pets.execute("ROLLBACK")
    assert scalar(pets, "SELECT PREDICT(mass(1))") == inside


def test_connections_share_a_read_only_file_whose_table_is_gone(tmp_path):
    path = tmp_path / "pets.duckdb"
    with hirmdb.connect(path) as db:
        create_pets(db)
        db.execute(f"CREATE MODEL m FROM pets {QUICK}; DROP TABLE pets")
    query = "SELECT PREDICT(mass(1)), PREDICT(species) FROM SIMULATE(pets, 2)"
    with hirmdb.connect(path, read_only=True) as first:
        with hirmdb.connect(path, read_only=True) as second:
            expected = rows(second, query)
            assert rows(first, query) == expected
        assert rows(first, query) == expected
