"""A statement runs once, and only when it is executed."""

import duckdb
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import rows, scalar

import hirmdb

RESET = """
CREATE OR REPLACE SEQUENCE s; CREATE OR REPLACE MACRO serial() AS nextval('s');
CREATE OR REPLACE TABLE inbox AS FROM t LIMIT 8; CREATE OR REPLACE TABLE done AS FROM t LIMIT 0;
CREATE OR REPLACE VIEW ticking AS FROM inbox WHERE serial() % 2 = 0;
CREATE OR REPLACE MACRO drawn() AS TABLE FROM inbox WHERE random() < 0.7; SELECT setseed(0.5)
"""
STATE = ["FROM inbox", "FROM done", "SELECT nextval('s'), random()"]

WRITES = [
    "DELETE FROM inbox WHERE id < 5 RETURNING *",
    "DELETE FROM inbox i USING o WHERE n = id RETURNING i.id, k, x",
    "UPDATE inbox AS i SET k = k WHERE nextval('s') % 2 = 0 RETURNING *",
    "INSERT INTO inbox AS i (id, k, x) FROM t WHERE id > 19 RETURNING id, k, x",
    "WITH few AS (FROM t LIMIT 2) INSERT INTO inbox FROM few RETURNING *",
]
READS = [
    "FROM inbox",
    "FROM inbox WHERE nextval('s') % 3 > 0",
    "FROM inbox WHERE 's'.nextval() > 2",
    "FROM inbox WHERE serial() > 2",
    "FROM inbox WHERE random() < 0.7",
    "FROM inbox USING SAMPLE 5 ROWS",
    "FROM ticking",
    "FROM drawn()",
    "FROM query('FROM ticking')",
    "SELECT inbox.* FROM inbox, unnest([random()]) v(r) WHERE r < 2",
]
QUERIES = [
    "FROM IMPUTE(@)",
    "SELECT id, k, PREDICT(x) FROM @",
    "SELECT id, k, (SELECT PREDICT(x)) FROM (FROM @)",
    "SELECT id, k, x FROM @ WHERE PREDICT(x) > 5",
    "SELECT id, k, PREDICT(x) FROM IMPUTE(@)",
    "SELECT id, k, PREDICT(x(serial() % 24)) FROM @",
    "SELECT id, k, PREDICT(x(serial() % 24)) - PREDICT(x(serial() % 24)) FROM @",
    "SELECT id, k, PREDICT(x) FROM t",
    "SELECT id, k, PREDICT(x) + absent FROM @",
    "SELECT id, k, PREDICT(x) FROM @, nowhere",
]
FORMS = ["{with} {query}", "{with} INSERT INTO done {query}", "{with} INSERT INTO done {query}"]
AROUND = ["{}", "{}", "{}", "EXPLAIN {}", "BEGIN; {}; ROLLBACK", "PREPARE p AS {}", "{0}; {0}"]


@st.composite
def statements(draw):
    def one_of(choices):
        return draw(st.sampled_from(choices))

    body, kept = one_of(WRITES + READS), one_of(["", "MATERIALIZED"])
    opening = f"WITH u AS {kept} ({body}), v AS (FROM u)"
    query = one_of(QUERIES).replace("@", one_of("uv"))
    return one_of(AROUND).format(one_of(FORMS).format_map({"with": opening, "query": query}))


@settings(max_examples=max(80, settings().max_examples))
@given(statements())
def test_the_database_ends_as_it_does_with_a_stand_in(twins, sql):
    twins.run(RESET)
    ours, plain = twins.run(sql)
    if isinstance(plain, list):
        assert ours == plain or (isinstance(ours, list) and sql.startswith(("EXPLAIN", "BEGIN")))
    else:
        assert not isinstance(ours, list)
        twins.run("ROLLBACK")
    for query in STATE:
        ours, plain = twins.run(query)
        assert ours == plain


@pytest.fixture
def ours(twins):
    twins.ours.execute(RESET).fetchall()
    return twins.ours


@pytest.mark.parametrize(
    ("sql", "uses"),
    [
        ("FROM SIMULATE(t, 2, seed := serial())", 1),
        ("FROM IMPUTE(t, draws := 2, seed := nextval('s'))", 1),
        ("EXPLAIN FROM SIMULATE(t, nextval('s'))", 0),
        ("EXPLAIN (ANALYZE) FROM SIMULATE(t, nextval('s'))", 1),
        ("DESCRIBE FROM SIMULATE(t, nextval('s'))", 0),
        ("SELECT PREDICT(k, given := {x: nextval('s')}) FROM inbox", 8),
        ("SELECT PROBABILITY(x < nextval('s')), PROBABILITY(k = serial()) FROM inbox", 16),
        ("SELECT SIMILARITY(nextval('s'), nextval('s'))", 2),
        ("SELECT count(*) FROM ticking, SIMILARITY(id)", 8),
        ("FROM IMPUTE((SELECT *, nextval('s') AS n FROM inbox), draws := 2)", 8),
    ],
)
def test_an_argument_is_worked_out_once(ours, sql, uses):
    rows(ours, sql)
    assert scalar(ours, "SELECT nextval('s')") == uses + 1


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT absent FROM SIMULATE(t, nextval('s'))",
        "SELECT PREDICT(absent) FROM ticking",
        "FROM IMPUTE((PIVOT ticking ON k USING max(x)))",
        "SELECT PREDICT(k, given := struct_pack(x := serial())) FROM t",
    ],
)
def test_a_refused_statement_has_no_effect(ours, sql):
    with pytest.raises((hirmdb.Error, duckdb.BinderException)):
        ours.execute(sql)
    assert scalar(ours, "SELECT nextval('s')") == 1


def test_a_macro_with_one_of_our_names_runs_once(ours):
    ours.execute("BEGIN; CREATE MACRO surprise() AS nextval('s')")
    assert scalar(ours, "SELECT surprise()") == 1
    ours.rollback()


def test_a_file_is_not_written_by_a_probe(ours, tmp_path):
    path = tmp_path / "t.csv"
    rows(ours, f"EXPLAIN WITH c AS (COPY t TO '{path}') SELECT PREDICT(x) FROM t")
    assert not path.exists()


def test_a_stream_is_read_once(ours):
    def reader():
        return pa.table({"k": ["a", "b"], "x": [None, 1.0], "note": ["", ""]}).to_reader()

    stream = reader()  # noqa: F841
    assert ours.execute("SELECT count(x) FROM IMPUTE(stream)").fetchall() == [(2,)]
    assert scalar(ours.register("shown", reader()), "SELECT count(x) FROM IMPUTE(shown)") == 2
