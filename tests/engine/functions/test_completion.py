"""IMPUTE and SIMULATE."""

import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import QUICK, rows, scalar

import hirmdb

# Each makes a value from a small integer n.
COLUMNS = {
    "BOOLEAN": "n > 3",
    "UTINYINT": "255 - n",
    "HUGEINT": "n * 1e30::HUGEINT + 1",
    "DECIMAL(3,1)": "99.9 - n * n",
    "FLOAT": "n / 7",
    "DOUBLE": "n * 1e-146",
    "VARCHAR": "['nan', '007', '7', '', 'NULL'][n % 5 + 1]",
    "ENUM('a', 'b')": "chr(97 + n % 2)",
    "DATE": "DATE '1969-12-25' + n * n",
    "TIME": "TIME '23:59:50' + to_seconds(n)",
    "TIMESTAMP_NS": "'2020-01-01 00:00:0' || n || '.123456789'",
    "TIMESTAMPTZ": "to_timestamp(n * 1000)",
    "INTERVAL": "to_hours(n * n)",
    "UUID": "repeat((n % 2)::VARCHAR, 32)",
    "INTEGER[]": "[n]",
}


@settings(max_examples=settings().max_examples // 3)
@given(
    st.lists(st.sampled_from(list(COLUMNS)), min_size=1, max_size=4),
    st.lists(
        st.lists(st.none() | st.integers(0, 9), min_size=4, max_size=4), min_size=1, max_size=12
    ),
    st.sampled_from(["", ", draws := 1"]),
)
def test_observed_cells_never_change(types, table, draws):
    columns = ", ".join(
        f"(SELECT ({COLUMNS[kind]})::{kind} FROM (SELECT r[{i + 1}] AS n) WHERE n >= 0) AS c{i}"
        for i, kind in enumerate(types)
    )
    with hirmdb.connect() as db, warnings.catch_warnings(action="ignore"):
        db.execute(
            f"CREATE TABLE t AS SELECT 0.5 AS k, {columns} FROM unnest(?::INT[][]) u(r)", [table]
        )
        db.execute("CREATE MODEL m FROM t WITH (chains = 1, sweeps = 2)")
        db.execute(f"CREATE TABLE filled AS FROM IMPUTE(t{draws})")
        assert db.sql("FROM filled").types[: len(types) + 1] == db.sql("FROM t").types
        modelled = {name for name, _, _, kind, *_ in rows(db, "DESCRIBE MODEL m") if kind in KINDS}
        for name in db.sql("FROM t").columns:
            pairs = f"SELECT t.{name}::VARCHAR, f.{name}::VARCHAR FROM t POSITIONAL JOIN filled f"
            for before, after in rows(db, pairs):
                assert after is not None if before is None and name in modelled else after == before


KINDS = ("BOOLEAN", "CATEGORY", "COUNT", "REAL")


def test_gaps_are_filled_well(zoo):
    right = "SELECT bool_and(species = ['auk', 'gull', 'tern'][id % 3 + 1]) FROM IMPUTE(birds)"
    assert scalar(zoo, right)


def test_added_columns(zoo):
    own = zoo.sql("FROM ratings").columns
    filled = zoo.sql("FROM IMPUTE(ratings, confidence := true, draws := 3)")
    assert filled.columns == [*own, "stars_confidence", "draw"]
    count = scalar(zoo, "SELECT count(*) FROM ratings")
    summary = filled.aggregate("draw, count(stars)").order("draw").fetchall()
    assert summary == [(1, count), (2, count), (3, count)]


def test_filled_numbers_respect_the_column(db):
    db.execute(
        "CREATE TABLE t AS SELECT if(i % 4 = 0, 'nan'::DOUBLE, i * i % 37) AS whole, "
        "if(i % 4 = 1, NULL, i % 7 * sin(i) ** 8) AS tiny FROM range(80) r(i)"
    )
    db.execute(f"CREATE MODEL m FROM t TYPES (whole REAL) {QUICK}")
    for call in ("IMPUTE(t)", "IMPUTE(t, draws := 20)", "SIMULATE(t, 2000)"):
        query = f"SELECT whole = round(whole) AND isfinite(whole) AND tiny >= 0 FROM {call}"
        assert set(rows(db, query)) == {(True,)}


def test_a_column_that_is_not_filled_is_explained(db):
    db.execute(
        "CREATE TABLE t AS SELECT i % 2 = 0 AS a, NULL::VARCHAR AS empty, [i] AS full_list "
        "FROM range(9) r(i)"
    )
    db.execute(f"CREATE MODEL m FROM t {QUICK}")
    with pytest.warns(
        hirmdb.DataWarning, match="9 missing cells of empty unfilled: .*value"
    ) as got:
        assert rows(db, "FROM IMPUTE(t)") == rows(db, "FROM t")
    assert len(got) == 1


def test_a_column_of_nulls_takes_the_models_type(scratch):
    scratch.execute("CREATE TABLE blank AS SELECT 61.0 AS bill, NULL AS species, NULL AS hatched")
    [(_, species, hatched)] = rows(scratch, "FROM IMPUTE(blank)")
    assert (species, hatched.year) == ("tern", 2020)


def test_a_level_that_the_type_cannot_hold_leaves_a_gap_and_a_warning(zoo):
    narrow = "(SELECT NULL::ENUM('north') AS island, unnest([30, 60]) AS bill)"
    with pytest.warns(hirmdb.DataWarning, match="island lacks the level 'south'"):
        assert rows(zoo, f"SELECT island FROM IMPUTE({narrow})") == [("north",), (None,)]


def test_a_file_is_imputed_where_it_lies(zoo, tmp_path):
    (path := tmp_path / "birds.csv").write_text("island,bill\nnorth,30\n,60\n")
    filled = rows(zoo, "FROM IMPUTE(read_csv(?))", [str(path)])
    assert filled == [("north", 30), ("west", 60)]


def test_an_unseen_level_is_kept(zoo):
    with pytest.warns(hirmdb.DataWarning, match="moon"):
        found = rows(zoo, "FROM IMPUTE((SELECT 'moon' AS island), confidence := true)")
    assert found == [("moon", 1)]


def test_a_draw_is_joint_across_a_rows_gaps(zoo):
    blank = "(SELECT NULL::VARCHAR AS species, NULL::VARCHAR AS island FROM range(200))"
    matches = "(species, island) IN (('auk', 'north'), ('gull', 'south'), ('tern', 'west'))"
    query = f"SELECT avg(({matches})::INT), count(DISTINCT island) FROM IMPUTE({blank}, draws := 2)"
    [(share, islands)] = rows(zoo, query)
    assert share > 0.8
    assert islands == 3


def test_simulated_rows_are_new_and_seeded(zoo):
    first = zoo.sql("FROM SIMULATE(birds, 5000)")
    assert (first.columns, first.types) == (
        zoo.sql("FROM birds").columns,
        zoo.sql("FROM birds").types,
    )
    assert first.aggregate("min(id), count(DISTINCT id), count(bill)").fetchall() == [
        (91, 5000, 5000)
    ]
    assert first.fetchall()[:9] == rows(zoo, "FROM SIMULATE(birds, 9, seed := 0)")
    assert first.fetchall()[:9] != rows(zoo, "FROM SIMULATE(birds, 9, seed := 1)")
    assert rows(zoo, "FROM SIMULATE(birds, 0)") == []


@pytest.mark.parametrize("evidence", ["{island: NULL}", "{island: 'west'}", "{bill: 37.5}"])
def test_simulation_agrees_with_probability(zoo, evidence):
    """But for rules, which PROBABILITY does not know: here the island fixes the species."""
    zoo_rows = f"SIMULATE(birds, 4000, given := {evidence}, plausible := false)"
    for condition in ("species = 'tern'", "mass < 3000", "ringed"):
        share = scalar(zoo, f"SELECT avg(({condition})::INT) FROM {zoo_rows}")
        chance = scalar(zoo, f"SELECT PROBABILITY({condition}, given := {evidence})")
        assert share == pytest.approx(chance, abs=0.03)


def test_simulated_rows_have_the_given_values(zoo):
    query = (
        "SELECT DISTINCT island, bill FROM SIMULATE(birds, 50, given := {island: 'west', bill: 5})"
    )
    assert rows(zoo, query) == [("west", 5)]
    liked = "SELECT avg(stars) FROM SIMULATE(ratings, 200, given := {food: 'eel', species: ?})"
    assert scalar(zoo, liked, ["gull"]) > scalar(zoo, liked, ["auk"]) + 1
