"""CHECK, a table's own constraints, and NOT APPLICABLE."""

import re
from dataclasses import replace

import pytest
from planted_rules import BRIEF, breaking, completions
from support import rows, scalar

import hirmdb

# Too few rows for any rule to be found.
SMALL = """CREATE TABLE t AS SELECT i AS id, ['red', 'green', 'blue'][i % 3 + 1] AS colour,
    if(i % 4 = 0, NULL, i * 7 % 10 / 10 + i) AS a, if(i % 3 = 0, NULL, i * i % 7 / 10 + 1) AS b,
    if(i % 5 = 0, NULL, i * 7 % 10 / 10 + i + (i * i % 7 / 10 + 1)) AS c,
    if(i % 2 = 0, NULL, DATE '2020-01-01' + (i * 30)::INT) AS "the day", 'x' || i AS "name"
FROM range(1, 13) r(i)"""
SURVEY = """CREATE TABLE t AS SELECT i AS id, i * 31 % 60 + 18 AS age,
    if(i % 7 = 0, NULL, if(i % 10 < 6, 'yes', 'no')) AS smoker,
    if(i % 10 < 6 AND i % 23 > 0, 1 + i * i % 19, NULL) AS cigarettes,
    if(i % 10 < 6 AND i % 11 > 0, ['a', 'b'][i // 10 % 2 + 1], NULL) AS brand
FROM range(1, 201) r(i)"""

pytestmark = pytest.mark.filterwarnings("ignore:IMPUTE left", "error:.*no fill")


def create(db, clauses):
    db.execute(f"CREATE OR REPLACE MODEL m FROM t {clauses} {BRIEF}")


@pytest.mark.parametrize(
    "condition",
    [
        "a + b = c",
        "abs(c - a - b) < 0.01 AND t.B BETWEEN 1 AND 1.5",
        "colour IN ('red', 'green', 'blue') AND (colour <> 'red' OR nullif(a, 0) > 2) -- a note\n",
        "\"the day\" >= DATE '2020-01-01' + id::INT AND list_max([a, b]) < 13",
    ],
)
def test_every_made_row_obeys(db, condition):
    db.execute(SMALL)
    create(db, f"KEY (id) CHECK ({condition})")
    assert [origin for *_, origin in rows(db, "FROM RULES()")] == ["declared"]
    completions(db)
    assert not breaking(db, condition, "made t")


def test_a_tables_own_constraints_are_obeyed_and_kept_with_the_model(tmp_path):
    with hirmdb.connect(tmp_path / "file.duckdb") as db:
        db.execute("CREATE TABLE t (a DOUBLE CHECK (a < 1), b INT CHECK (b % 2 = 0 OR b < a))")
        db.execute("INSERT INTO t VALUES (0.9, 2), (NULL, 4), (0.99, NULL), (0.2, 30)")
        create(db, "")
    with hirmdb.connect(tmp_path / "file.duckdb") as db:
        assert len(rows(db, "FROM RULES() WHERE origin = 'declared'")) == 2
        db.execute("INSERT INTO t FROM SIMULATE(t, 300)")
        assert rows(db, "SELECT count(a), count(b) FROM t") == [(303, 303)]


def test_a_constraint_that_is_no_test_of_a_row_is_left_out(db):
    db.execute("CREATE TABLE t (a DOUBLE CHECK (a > random())); INSERT INTO t VALUES (2), (3)")
    with pytest.warns(hirmdb.DataWarning, match="Fills may break the constraint .* calls random"):
        create(db, "")
    assert rows(db, "FROM RULES()") == []


def test_rules_that_rows_break_or_that_cannot_be_met_are_named(db):
    db.execute(SMALL)
    with pytest.raises(hirmdb.Error, match=r"No row of t obeys CHECK \(a < 0\); one has a = 1.7"):
        create(db, "CHECK (a < 0)")
    with pytest.warns(
        hirmdb.DataWarning, match=r"3 of 9 rows of t break CHECK \(a BETWEEN 0 AND id"
    ):
        create(db, "KEY (id) CHECK (a BETWEEN 0 AND id + 0.6)")
    with pytest.warns(hirmdb.DataWarning, match="no fill could meet the declared rule a BETWEEN"):
        filled = rows(db, "SELECT a FROM IMPUTE((SELECT unnest([-5, 50]) AS id, NULL::DOUBLE a))")
    assert [a is None for (a,) in filled] == [True, False]
    with pytest.raises(hirmdb.Error, match="given values break the rule a BETWEEN"):
        rows(db, "FROM SIMULATE(t, 3, given := {a: -1})")


REFUSED = {
    "a > (SELECT 1)": "has a subquery",
    "EXISTS (FROM read_csv('rows.csv'))": "has a subquery",
    "a > random()": "calls random, whose result does not depend on the row alone",
    '"the day" < now()': "calls now",
    "current_setting('threads') > a": "calls current_setting",
    "read_text('rows.csv') = colour": "calls read_text, which is no function of one row",
    "mine(a)": "calls mine, which is not one of DuckDB's own",
    "pg_get_viewdef(1) = colour": "calls pg_get_viewdef",
    "get_block_size('memory') > a": "calls get_block_size, which is no function of one row",
    "a > avg(a)": "calls avg",
    "a > lag(a) OVER ()": "has a window function",
    "COLUMNS(*) IS NULL": "has more than columns and values",
    "a > 0 FROM t": "is not one expression",
    "a + 1": "gives DOUBLE, and not true or false",
    "a >": "cannot be read",
    "upper(a) = 'A'": "fails: Binder Error",
    "color = 'red'": "Did you mean 'colour'?",
}


@pytest.fixture(scope="module")
def small():
    with hirmdb.connect() as db:
        db.execute(f"{SMALL}; CREATE MACRO mine(x) AS x > 0; CREATE MACRO abs(x) AS -1")
        create(db, "KEY (id) CHECK (abs(a) > 0)")
        yield db


@pytest.mark.parametrize("condition", REFUSED)
def test_a_condition_can_only_test_its_row(small, condition):
    for clause in (f"CHECK ({condition})", f"NOT APPLICABLE (b WHEN {condition})"):
        with pytest.raises(hirmdb.Error, match=re.escape(REFUSED[condition])):
            create(small, clause)


@pytest.mark.parametrize("condition", ["a > (SELECT 1)", "true; DROP TABLE t", "true) OR (true"])
def test_a_stored_condition_is_checked_again(db, monkeypatch, condition):
    def unchecked(_, catalog):
        return replace(catalog, sources=(replace(catalog.sources[0], constraints=(condition,)),))

    monkeypatch.setattr("hirmdb.engine.statements.fitting.declare", unchecked)
    db.execute(SMALL)
    create(db, "")
    for query in ("FROM IMPUTE(t)", "FROM SIMULATE(t, 1)", "FROM RULES()"):
        with pytest.raises(hirmdb.Error, match=r"CHECK .* is refused"):
            db.sql(query)


def test_simulated_rows_lack_an_ignored_column_and_obey_the_rest(db):
    db.execute(SMALL)
    create(db, "KEY (id) IGNORE (name) CHECK (name IS NOT NULL AND a < 12)")
    assert rows(db, "SELECT max(a) < 12, count(a) FROM SIMULATE(t, 50)") == [(True, 50)]


def test_a_condition_keeps_the_time_zone_that_it_was_declared_in(db):
    db.execute("SET TimeZone = 'Asia/Tokyo'")
    db.execute(
        "CREATE TABLE t AS SELECT TIMESTAMPTZ '2021-05-01 00:00' + to_minutes(i * 4327) AS seen, "
        "sin(i) AS x FROM range(20) r(i)"
    )
    create(db, "CHECK (hour(seen) < 3)")
    db.execute("SET TimeZone = 'UTC'")
    hours = rows(db, "SELECT DISTINCT hour(seen) FROM SIMULATE(t, 100) ORDER BY 1")
    assert hours == [(15,), (16,), (17,)]


def test_a_macro_cannot_stand_in_for_a_function(small):
    assert scalar(small, "SELECT count(a) FROM IMPUTE(t)") == 12


def test_blanks_that_do_not_apply_stay(db):
    db.execute(SURVEY)
    create(db, "NOT APPLICABLE (brand WHEN smoker = 'no', cigarettes WHEN smoker = 'no')")
    completions(db)
    assert not breaking(db, "(smoker = 'no') = (cigarettes IS NULL)")
    assert not breaking(db, "(smoker = 'no') = (brand IS NULL)")
    assert (
        0.45
        < scalar(db, "SELECT avg((smoker = 'yes')::INT) FROM made WHERE how = 'simulated'")
        < 0.75
    )
    # Few smokers leave both questions blank, so the blanks tell who does not smoke.
    wrong = "SELECT avg(((smoker = 'yes') <> (id % 10 < 6))::INT) FROM made"
    assert scalar(db, f"{wrong} WHERE id % 7 = 0 AND id <= 200") < 0.1
    free = "(FROM IMPUTE(t, plausible := false, confidence := true) WHERE id % 7 > 0)"
    assert not breaking(
        db, "(smoker = 'no') = (coalesce(brand_confidence, cigarettes) IS NULL)", free
    )


def test_a_question_may_depend_on_a_skipped_one(db):
    db.execute(SURVEY)
    with pytest.warns(hirmdb.DataWarning, match=r"rows of t break NOT APPLICABLE \(brand WHEN"):
        create(db, "NOT APPLICABLE (brand WHEN cigarettes IS NULL, cigarettes WHEN smoker = 'no')")
    completions(db)
    assert not breaking(db, "(smoker = 'no') = (cigarettes IS NULL AND brand IS NULL)")
    assert not breaking(db, "smoker = 'no' OR (cigarettes > 0 AND brand > '')")


@pytest.mark.parametrize(
    ("clause", "message"),
    [
        ("NOT APPLICABLE (bb WHEN true)", "no column named 'bb'"),
        ("KEY (id) NOT APPLICABLE (id WHEN a > 1)", "id is a key"),
        ("NOT APPLICABLE (b)", "expects WHEN"),
        ("CHECK ()", "expects a condition"),
    ],
)
def test_a_clause_that_makes_no_sense(small, clause, message):
    with pytest.raises(hirmdb.Error, match=message):
        create(small, clause)
