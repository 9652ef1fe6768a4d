"""What each column is taken for, and that its values survive being coded."""

import hashlib

import numpy as np
import pyarrow as pa
import pytest

import hirmdb
from hirmdb.catalog import coding


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("x", "range % 2 = 0", "BOOLEAN"),
        ("x", "range % 2", "BOOLEAN"),
        ("x", "(range % 2)::DOUBLE", "BOOLEAN"),
        ("x", "['m', 'f'][range % 2 + 1]", "CATEGORY"),
        ("x", "'same'", "CATEGORY"),
        ("shop_id", "range % 7", "CATEGORY"),
        ("x", "range % 5 + 1", "ORDINAL"),
        ("x", "range % 10", "ORDINAL"),
        ("x", "range % 25", "REAL"),
        ("x", "range + 1900", "REAL"),
        ("x", "sqrt(range)", "REAL"),
        ("x", "42", "REAL"),
        ("code", "range::DOUBLE", "REAL"),
        ("x", "DATE '2020-01-01' + range::INT", "REAL"),
        ("x", "range::HUGEINT << 100", "REAL"),
    ],
)
def test_guessed_kinds(table, read, name, values, kind):
    table(f"t(id, {name})", f"SELECT range, {values} FROM range(100)")
    assert read("t").kinds == {name: kind}


def test_counts_are_told_from_other_whole_numbers(duck, read):
    draw = np.random.default_rng(0)
    columns = {
        "visits": draw.poisson(2, 500),
        "claims": draw.negative_binomial(1, 0.3, 500),
        "heads": draw.binomial(4, 0.5, 500),
        "change": draw.poisson(2, 500) - 1,
    }
    duck.register("t", pa.table(columns))
    assert list(read("t").kinds.values()) == ["COUNT", "COUNT", "ORDINAL", "ORDINAL"]


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("x", "NULL", "no values"),
        ("x", "'nan'::DOUBLE", "no values"),
        ("x", "[range]", "nested"),
        ("x", "{a: range}", "nested"),
        ("x", "md5(range::VARCHAR)::UUID", "identifier"),
        ("other_id", "range * 3", "identifier"),
        ("name", "'n' || range % 80", "names"),
        ("x", "'the quick brown fox jumps over dog ' || range", "free text"),
        ("x", "(range / 8)::VARCHAR", "cast them to numbers"),
    ],
)
def test_ignored_columns_say_why(table, read, name, values, reason):
    table(f"t(id, y, {name})", f"SELECT range, range / 3, {values} FROM range(100)")
    model = read("t")
    assert reason in model.ignored[name]
    with pytest.raises(hirmdb.Error, match=reason):
        model.info(name)


@pytest.mark.parametrize("rows", [1, 2, 10])
@pytest.mark.parametrize("name", ["x", "name"])
def test_a_tiny_table_of_one_text_column_has_a_relation(table, read, name, rows):
    table(f"t({name})", f"SELECT 'v' || range FROM range({rows})")
    assert read("t").kinds == {name: "CATEGORY"}


def test_fifty_thousand_levels(table, read):
    table("t(x)", "SELECT 'v' || range % 50000 FROM range(100000)")
    assert read("t").relation("x").levels == 50_000


def test_text_that_resembles_numbers_or_null_stays_distinct(table, read):
    texts = ["nan", "NULL", "007", "7", "1E5", "100000", "", " ", "é", "É"]
    table("t(k, v)", ", ".join(f"('{text}', '{text}')" for text in texts))
    assert read("t KEY (k)").cells("v") == {(text,): text for text in texts}


@pytest.mark.parametrize("value", ["'inf'::DOUBLE", "'-inf'::FLOAT", "'infinity'::DATE"])
def test_infinity_names_its_column_and_row(table, read, value):
    table("t(id, x)", f"(4, NULL), (9, {value})")
    with pytest.raises(hirmdb.Error, match=r"t\.x is infinite in \(id 9\)"):
        read("t")
    with pytest.raises(hirmdb.Error, match="infinite in row 2"):
        read("t IGNORE (id)")


@pytest.mark.parametrize(
    ("rows", "levels"),
    [
        ("('Yes'), ('No')", ["No", "Yes"]),
        ("('yes')", ["no", "yes"]),
        ("(2), (1)", [1, 2]),
        ("(true)", [0, 1]),
    ],
)
def test_a_boolean_always_has_both_levels(table, read, rows, levels):
    table("t(x)", rows)
    assert read("t TYPES (x BOOLEAN)").info("x").levels.values.to_pylist() == levels


@pytest.mark.parametrize(
    ("kind", "message"), [("BOOLEAN", "3 different values"), ("COUNT", "-1, which is no count")]
)
def test_a_declared_type_must_suit_the_values(table, read, kind, message):
    table("t(x)", "(-1), (0), (1)")
    with pytest.raises(hirmdb.Error, match=message):
        read(f"t TYPES (x {kind})")


NUMBERS = [
    "(-128)::TINYINT",
    "2.5::FLOAT",
    "1e300",
    "0::DECIMAL(2, 2)",
    "-100.50::DECIMAL(18, 2)",
    "120::DECIMAL(10, 0)",
    "1::HUGEINT << 100",
    "1::UBIGINT << 63",
    "DATE '1066-10-14'",
    "TIMESTAMP '2024-02-29 01:02:03.5'",
    "TIMESTAMP_NS '2024-02-29 01:02:03'",
    "TIMESTAMP_S '2024-02-29 01:02:03'",
    "TIMESTAMPTZ '2024-02-29 01:02:03+05'",
    "TIME '23:59:58.25'",
    "'23:59:58.25'::TIME_NS",
    "INTERVAL 90 MINUTE",
]
OTHERS = ["true", "'a'::ENUM('b', 'a')", "md5('')::UUID", r"'\xFF'::BLOB", "'0101'::BIT"]


@pytest.mark.parametrize(
    ("value", "kind"),
    [(value, "REAL") for value in NUMBERS] + [(value, "CATEGORY") for value in NUMBERS + OTHERS],
)
def test_a_value_is_coded_as_a_query_codes_it_and_comes_back(duck, table, read, value, kind):
    table("t(x)", f"SELECT {value}")
    model = read(f"t TYPES (x {kind})")
    info, [stored] = model.info("x"), model.cells("x").values()
    duck.execute("SET TimeZone = 'Asia/Tokyo'")
    restore = coding.from_number_sql if info.levels is None else coding.from_label_sql
    back = restore("$stored", info.sql_type)
    checks = f"{info.value_sql('x')} = $stored, {back} = x, typeof({back}) = typeof(x)"
    assert duck.execute(f"SELECT {checks} FROM t", {"stored": stored}).fetchall() == [(True,) * 3]


def test_zero_has_one_spelling(table, read):
    table("t(x)", "('-0.0'::DOUBLE), (0)")
    model = read("t TYPES (x CATEGORY)")
    assert model.info("x").levels.values.to_pylist() == ["0"]
    assert len(set(model.catalog.domains[0].fingerprints)) == 1


def test_fingerprints_never_change(duck):
    """Stored models find their rows by these numbers."""
    row = [("1", "INTEGER"), ("NULL", "INTEGER"), ("0.1", "DOUBLE"), ("'a,b'", "VARCHAR")]
    row += [("DATE '2020-01-02'", "DATE"), ("true", "BOOLEAN")]
    text = f"1,,0.1,{hashlib.md5(b'a,b').hexdigest()},2020-01-02,1"
    expected = int(hashlib.md5(text.encode()).hexdigest()[:15], 16)
    assert duck.execute(f"SELECT {coding.fingerprint_sql(row)}").fetchall() == [(expected,)]
