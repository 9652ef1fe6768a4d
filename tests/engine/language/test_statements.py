from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hirmdb import Error
from hirmdb.base.quoting import identifier
from hirmdb.catalog import Declaration, KeyColumn
from hirmdb.core.system import Kind
from hirmdb.engine.language.grammar import (
    CreateModel,
    DescribeModel,
    DropModel,
    FitModel,
    ShowModels,
    parse,
)
from hirmdb.engine.language.reader import Parameter
from hirmdb.engine.language.tokens import tokenize


def read(sql):
    return parse(sql, tokenize(sql))


@pytest.mark.parametrize(
    ("sql", "statement"),
    [
        ("show  Models", ShowModels()),
        ("DESCRIBE MODEL other.m", DescribeModel(("other", "m"))),
        ('desc model "a.b"', DescribeModel(("a.b",))),
        ("DROP /* it */ MODEL IF EXISTS m", DropModel(("m",), if_exists=True)),
        ("DROP MODEL if", DropModel(("if",))),
        ("FIT MODEL m", FitModel(("m",), {})),
        (
            "FIT MODEL m WITH (a = ?, B = -1_000, c := .5, d = [[x.y, 'z'], [?]], e = $E,)",
            FitModel(
                ("m",),
                {
                    "a": Parameter("1"),
                    "b": -1000,
                    "c": 0.5,
                    "d": [["x.y", "z"], [Parameter("2")]],
                    "e": Parameter("e"),
                },
            ),
        ),
        (
            "CREATE MODEL IF NOT EXISTS model FROM key KEY (key), symmetric ABSENT IS UNKNOWN",
            CreateModel(
                ("model",),
                (
                    Declaration(("key",), key=(KeyColumn("key"),)),
                    Declaration(("symmetric",), absent="unknown"),
                ),
                {},
                if_not_exists=True,
            ),
        ),
    ],
)
def test_statement(sql, statement):
    assert read(sql) == statement


@pytest.mark.parametrize(
    "sql",
    [
        "DESCRIBE model",
        "DESCRIBE model.parts",
        'SHOW "models"',
        "SHOW models.parts",
        "CREATE TABLE model (fit INT)",
        "SELECT fit model FROM cars",
    ],
)
def test_duckdbs_own_statements_are_not_taken(sql):
    assert read(sql) is None


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("CREATE MODEL", "the model's name .* ends there"),
        ("CREATE MODEL FROM t", "the model's name .* found `FROM`"),
        ("CREATE MODEL m AS SELECT 1", "expects FROM"),
        ("CREATE MODEL m FROM (SELECT 1)", "CREATE VIEW"),
        ("CREATE MODEL m FROM 'a.csv'", "CREATE VIEW"),
        ("CREATE MODEL m FROM t SYMETRIC", "Did you mean SYMMETRIC"),
        ("CREATE MODEL m FROM t KEY ()", "a column's name"),
        ("CREATE MODEL m FROM t KEY (a", "a comma or '\\)'"),
        ("CREATE MODEL m FROM t KEY (a) KEY (b)", "KEY twice"),
        ("CREATE MODEL m FROM t TYPES (a CATEGORICAL)", "Did you mean 'CATEGORY'"),
        ("CREATE MODEL m FROM t ABSENT IS TRUE", "FALSE or UNKNOWN"),
        ("CREATE MODEL m FROM t WITH (seed = 1, SEED = 2)", "seed is given twice"),
        ("CREATE MODEL m FROM t WITH (seed = " + "[" * 2000, "a value"),
        ("CREATE OR REPLACE MODEL IF NOT EXISTS m FROM t", "not both"),
        ("CREATE TEMP MODEL m FROM t", "ATTACH"),
        ('DROP MODEL ""', "the model's name"),
        ("DROP MODEL a, b", "the end of the statement"),
    ],
)
def test_a_malformed_statement_says_what_was_expected(sql, message):
    with pytest.raises(Error, match=message):
        read(sql)


names = st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1, max_size=6)


@given(names, names, st.sampled_from(list(Kind)), st.permutations(range(6)))
def test_clauses_take_any_names_in_any_order(first, second, kind, order):
    a, b = identifier(first), identifier(second)
    clauses = [f"KEY ({a} AS {b}, {b})", f"ONE RELATION PER {a}", f"TYPES ({b} {kind.lower()})"]
    clauses += [f"IGNORE ({a}, {b})", "SYMMETRIC", f"ABSENT IS FALSE FOR LISTED {b}"]
    statement = read(f"CREATE MODEL {a} FROM {a}.{b} " + " ".join(clauses[n] for n in order))
    key = KeyColumn(first, second), KeyColumn(second)
    both = first, second
    source = Declaration(both, key, first, ((second, kind),), both, True, "false", second)
    assert statement == CreateModel((first,), (source,), {})


OPENINGS = [
    *["CREATE MODEL", "CREATE OR REPLACE MODEL m FROM t", "FIT MODEL m WITH (seed ="],
    *["DROP MODEL", "DESCRIBE MODEL m", "CREATE MODEL m FROM t TYPES ("],
]
PIECES = [
    *["FROM", "KEY", "AS", "WITH", "TYPES", "REAL", "IGNORE", "ABSENT IS", "FALSE", "FOR", "NULL"],
    *["ONE RELATION PER", "m", "1", "1e", "1e999", "0x", "9" * 5000, "--", "/*", "$$", "{#", "²"],
    *"()[],.=-+?$'\";",
]


@settings(max_examples=max(settings().max_examples, 500))
@given(
    st.sampled_from(OPENINGS),
    st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=8),
    st.sampled_from(["", " "]),
)
def test_any_text_after_an_opening_is_a_statement_or_an_error(opening, pieces, gap):
    with suppress(Error):
        assert read(f"{opening} {gap.join(pieces)}") is not None
