from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hirmdb
from hirmdb.engine.language.calls import find_calls, keeper
from hirmdb.engine.language.calls.arguments import parse_cell, parse_condition, parse_given
from hirmdb.engine.language.calls.names import unnamed_items
from hirmdb.engine.language.calls.scopes import levels_at, tables_behind
from hirmdb.engine.language.calls.text import Statement
from hirmdb.engine.vocabulary import FUNCTIONS


def calls(sql):
    return find_calls(Statement(sql), FUNCTIONS)


def visible(sql):
    [call] = calls(sql)
    levels = levels_at(call.span.statement, call.span.start)
    return [source.qualifier for level in levels for source in level.sources]


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT 'PREDICT(x)', \"predict(x)\", $$PREDICT(x)$$ -- PREDICT(x)",
        'SELECT predict, t.confidence, main.similarity(a, b), x.predict(), "predict"(x) FROM t',
        "CREATE TABLE clusters (a INTEGER REFERENCES similarity (id))",
        "CREATE TABLE IF NOT EXISTS predict(a INTEGER)",
        "CREATE MACRO similarity(a, b) AS a * b",
        "CREATE UNIQUE INDEX i ON clusters (a)",
        "INSERT INTO confidence (a) VALUES (1)",
        "COPY clusters (a) FROM 'a.csv'",
        "WITH a AS (SELECT 1), clusters(x) AS NOT MATERIALIZED (FROM a) FROM clusters",
        "FROM range(3) predict(i), (SELECT 1) AS impute(j), (SELECT 2) evaluate(k)",
        "PREPARE predict(INTEGER) AS SELECT $1",
        "EXECUTE predict(1)",
    ],
)
def test_other_uses_of_our_names_are_no_calls(sql):
    assert calls(sql) == []


def test_a_call_is_a_table_only_where_a_table_can_stand():
    found = calls(
        "SELECT a, SIMILARITY(1, 2), extract(day FROM PREDICT(d)) FROM t, SIMILARITY(1) "
        "JOIN LATERAL IMPUTE(u) ON a IS DISTINCT FROM PREDICT(b), x: DIAGNOSE() "
        "ORDER BY a, SURPRISE(t)"
    )
    assert [call.is_table for call in found] == [False, False, True, True, False, True, False]


@pytest.mark.parametrize(
    ("sql", "names"),
    [
        ('SELECT PREDICT(x) FROM s.t, u v(a) LEFT JOIN w AS "y z" USING (a)', ["t", "v", "y z"]),
        ("SELECT (SELECT PREDICT(x) FROM a) FROM b", ["a", "b"]),
        ("FROM a, (SELECT PREDICT(x)), c", ["a"]),
        ("FROM a JOIN b ON PREDICT(x) JOIN c ON true", ["a", "b"]),
        ("SELECT PREDICT(x) FROM a ANTI JOIN b ON true, 'c.csv', range(3) r", ["a", None, "r"]),
        ("WITH c AS (SELECT PREDICT(x) FROM a) FROM b", ["a"]),
        ("FROM a UNION SELECT PREDICT(x) FROM b EXCEPT FROM c", ["b"]),
        ("SELECT PREDICT(x) AS from, t.where FROM a t TABLESAMPLE 10%", ["t"]),
        ("UPDATE a t SET x = PREDICT(x) FROM b WHERE true", ["t", "b"]),
        ("DELETE FROM a USING b, c WHERE PREDICT(x)", ["a", "b", "c"]),
        ("INSERT INTO a (x) SELECT PREDICT(x) FROM b", ["b"]),
        ("INSERT INTO a (x) FROM b RETURNING PREDICT(x)", ["a"]),
        ("MERGE INTO a USING b ON true WHEN MATCHED THEN UPDATE SET x = PREDICT(x)", ["a", "b"]),
    ],
)
def test_a_call_sees_the_tables_of_its_queries(sql, names):
    assert visible(sql) == names


def test_only_items_without_an_alias_need_a_name():
    found = calls(
        "SELECT DISTINCT ON (a) PREDICT(a), PREDICT(b) b, PREDICT(c) AS c, d: PREDICT(d), "
        "CASE WHEN a THEN PREDICT(e) END, sum(PREDICT(f)) OVER w, PREDICT(g)::INT, "
        "* REPLACE (PREDICT(h) AS h) FROM t ORDER BY PREDICT(i)"
    )
    assert list(map(str, unnamed_items(found))) == [
        "PREDICT(a)",
        "CASE WHEN a THEN PREDICT(e) END",
        "sum(PREDICT(f)) OVER w",
        "PREDICT(g)::INT",
    ]


WORDS = st.sampled_from(
    "SELECT FROM WITH RECURSIVE AS JOIN ON USING UNION UPDATE SET INTO RETURNING DISTINCT NOT IN "  # noqa: SIM905
    "IS BETWEEN AND TRUE CREATE TABLE LATERAL a b . , , : := = < * ? $1 'x' 1 given".split()
)
BRACKETS = ["(%s)", "[%s]", "{%s}", "PREDICT(%s)", "PROBABILITY(%s)", "IMPUTE(%s)", "a(%s)"]
SOUPS = st.recursive(
    WORDS,
    lambda inner: st.builds(
        lambda form, parts: form % " ".join(parts),
        st.sampled_from(["%s", "SELECT %s", "FROM %s", *BRACKETS]),
        st.lists(inner, max_size=6),
    ),
    max_leaves=25,
)


@settings(max_examples=max(400, settings().max_examples))
@given(SOUPS | st.text("PREDICT(a,'\"{}):=? ", max_size=30))
def test_any_text_parses_or_raises_our_error(sql):
    with suppress(hirmdb.Error):
        statement = Statement(sql)
        keeper(statement)
        found = find_calls(statement, FUNCTIONS)
        unnamed_items(found)
        for call in found:
            assert str(call.span).upper().startswith(call.function)
            for level in levels_at(statement, call.span.start):
                for source in level.sources:
                    tables_behind(source.body)
            positional, named = call.arguments()
            for span in [*positional, *named.values()]:
                for parse in (parse_cell, parse_condition, parse_given):
                    with suppress(hirmdb.Error):
                        parse(span)
