"""What the caller's connection sees and a side connection does not never gives a wrong answer."""

import json

import duckdb
import pytest
from extension_support import BRIEF, ask, run, through_extension
from support import create_pets, rows, scalar

from hirmdb.base.quoting import literal

FIT = f"CREATE OR REPLACE MODEL m FROM pets {BRIEF}"
HEAVY = "SELECT PREDICT(mass, given := {species: 'dog'}) > 14"


@pytest.fixture
def pets(plain):
    create_pets(plain)
    run(plain, FIT)
    return plain


def swap_masses(connection):
    connection.execute("UPDATE pets SET mass = 28 - mass")


def test_statements_give_their_rows_as_json(pets):
    [fitted] = json.loads(run(pets, f'DROP MODEL m; CREATE MODEL "it\'s é" FROM pets {BRIEF}'))
    assert (fitted["model"], fitted["cells"]) == ("it's é", 119)
    assert [model["database"] for model in json.loads(run(pets, "SHOW MODELS"))] == ["scratch"]


def test_the_stored_model_is_the_one_that_python_fits(plain, db):
    source = """CREATE TABLE t AS SELECT i::HUGEINT AS id, (i % 5)::UTINYINT AS small,
        (i / 7)::DECIMAL(9, 2) AS price, ['a', 'b', NULL][i % 3 + 1]::ENUM('a', 'b') AS kind,
        TIMESTAMPTZ '2020-01-01 00:00:00+00' + to_hours(i) AS seen, repeat('é', i % 4 * 9) AS note
        FROM range(2100) AS r(i)"""
    statement = "CREATE MODEL m FROM t KEY (id) WITH (chains = 1, sweeps = 1)"
    db.execute(f"{source}; {statement}")
    run(plain.execute(source), statement)
    checksums = "SELECT catalog_checksum IS NOT NULL, fit_checksum FROM hirm_posterior._models"
    assert rows(plain, checksums) == rows(db, checksums)
    query = "SELECT PREDICT(kind), PREDICT(price), epoch(PREDICT(seen)) FROM t LIMIT 5"
    assert ask(plain, query) == rows(db, query)


@pytest.mark.parametrize("made", ["CREATE TEMP TABLE", "BEGIN; CREATE OR REPLACE TABLE"])
def test_a_query_reads_the_table_that_the_caller_sees(pets, made):
    pets.execute("CREATE TABLE asked AS SELECT true AS tagged")
    wanted = ask(pets, "SELECT PROBABILITY(species = 'dog', given := {mass: 24})")
    pets.execute(f"{made} asked AS SELECT 24 AS mass")
    assert ask(pets, "SELECT PROBABILITY(species = 'dog') FROM asked") == wanted


def test_a_query_reads_a_registered_frame(pets):
    pets.register("frame", pets.sql("SELECT NULL::TEXT species, 24.0 mass").to_arrow_table())
    assert ask(pets, "SELECT species FROM IMPUTE(frame)") == [("dog",)]


def test_a_translation_for_other_columns_is_refused(pets):
    """As in a DuckDB too old to let the worker ask the caller."""
    pets.execute("CREATE TABLE asked AS SELECT true AS tagged")
    sql = scalar(pets, "SELECT hirm_sql('SELECT PREDICT(species) FROM asked')")
    pets.execute("CREATE TEMP TABLE asked AS SELECT true AS tagged, 24 AS mass")
    with pytest.raises(duckdb.Error, match="not the one that hirmdb saw"):
        pets.execute(f"EXPLAIN {sql}")


def test_a_constant_that_only_the_caller_sees_is_refused(pets):
    query = "FROM SIMULATE(pets, (SELECT count(*) FROM pets))"
    assert len(ask(pets, query)) == 40
    pets.execute("BEGIN; DELETE FROM pets WHERE id > 3")
    with pytest.raises(duckdb.Error, match="not committed"):
        ask(pets, query)


@pytest.mark.parametrize(
    ("change", "functions"),
    [
        ("CREATE TEMP TABLE pets AS FROM pets", ["hirm_run"]),
        ("CREATE TEMP TABLE pets AS FROM pets LIMIT 9", ["hirm_run", "hirm.run"]),
        ("INSERT INTO pets FROM pets LIMIT 1", ["hirm_run", "hirm.run"]),
        ("ALTER TABLE pets DROP tagged", ["hirm_run", "hirm.run"]),
        ("CREATE OR REPLACE TABLE pets AS FROM pets LIMIT 39", ["hirm_run", "hirm.run"]),
        ("UPDATE pets SET mass = 1 WHERE id = 3", ["hirm.run"]),
        ("DELETE FROM pets WHERE id = 3", ["hirm.run"]),
    ],
)
def test_no_model_is_fitted_to_other_rows_than_the_callers(plain, change, functions):
    create_pets(plain)
    for function in functions:
        plain.execute(f"BEGIN; {change}")
        with pytest.raises(duckdb.Error, match="nothing was fitted"):
            run(plain, FIT, function)
        plain.execute("ROLLBACK")
    assert ask(plain, "SHOW MODELS") == []


def test_a_view_is_checked_down_to_its_tables(plain):
    create_pets(plain)
    plain.execute("CREATE VIEW recent AS FROM pets WHERE id < epoch_us(now())")
    run(plain, f"CREATE MODEL m FROM recent {BRIEF}")
    plain.execute("BEGIN; INSERT INTO pets FROM pets LIMIT 1")
    with pytest.raises(duckdb.Error, match=r'"pets" as your connection does'):
        run(plain, "FIT MODEL m")


@pytest.mark.parametrize("function", ["hirm_run", "hirm.run"])
def test_a_table_that_is_not_committed_is_named(plain, function):
    create_pets(plain.execute("BEGIN"))
    with pytest.raises(duckdb.Error, match=r"not committed\. Commit first"):
        run(plain, FIT, function)


@pytest.mark.parametrize("function", ["hirm_run", "hirm.run"])
def test_a_model_can_be_used_in_the_transaction_that_made_it(plain, function):
    create_pets(plain)
    run(plain.execute("BEGIN"), FIT, function)
    assert ask(plain, HEAVY) == [(True,)]


def test_use_is_followed(pets):
    pets.execute("CREATE SCHEMA other; USE scratch.other")
    pets.execute("CREATE TABLE pets AS SELECT species, 28 - mass AS mass FROM main.pets")
    run(pets, FIT)
    assert ask(pets, HEAVY) == [(False,)]
    assert len(ask(pets, "FROM IMPUTE(pets)")[0]) == 2


def test_a_prepared_statement_takes_the_latest_model(pets):
    row = "SELECT hirm.predict(t, mass) > 14 FROM (SELECT 'dog' AS species, 0e0 AS mass) t"
    pets.execute(f"PREPARE whole AS {through_extension(HEAVY)}; PREPARE one AS {row}")
    assert rows(pets, "EXECUTE whole") == rows(pets, "EXECUTE one") == [(True,)]
    swap_masses(pets)
    assert rows(pets.execute("BEGIN"), "EXECUTE one") == [(True,)]
    run(pets, FIT)
    assert rows(pets, "EXECUTE whole") == rows(pets, "EXECUTE one") == [(False,)]


def test_views_may_use_views_and_be_modelled(pets):
    pets.execute("CREATE VIEW filled AS FROM query(hirm_sql('FROM IMPUTE(pets)'))")
    pets.execute("CREATE VIEW guessed AS SELECT id, hirm.predict(f, mass) AS mass FROM filled f")
    assert ask(pets, "SELECT count(species), count(PREDICT(mass)) FROM filled") == [(40, 40)]
    [fitted] = json.loads(run(pets, f"CREATE MODEL second FROM guessed {BRIEF}"))
    assert fitted["cells"] == 40


def test_a_view_of_the_macro_can_be_read(pets):
    pets.execute("CREATE VIEW filled AS FROM hirm.sql('FROM IMPUTE(pets)')")
    pets.execute("CREATE VIEW same AS FROM filled")
    query = "SELECT count(PREDICT(mass)) FROM same"
    assert scalar(pets, f"FROM query(hirm_sql('{query}'))") == 40
    if not duckdb.__version__.startswith("1."):
        with pytest.raises(duckdb.Error, match=r"view filled uses hirm\.sql.*write query"):
            ask(pets, query)


def test_a_row_function_goes_by_the_name_that_the_caller_wrote(pets):
    renamed = "(SELECT species AS tagged, mass, tagged AS species FROM swapped) AS t"
    pets.execute("CREATE TABLE swapped AS SELECT tagged species, mass, species tagged FROM pets")
    query = "SELECT count(*) FROM {} WHERE hirm.confidence(t, species) > 0.8"
    wanted = scalar(pets, query.format("(SELECT * EXCLUDE id FROM pets) AS t"))
    assert scalar(pets, query.format(renamed)) == wanted > 0


def test_rows_without_a_key_are_known_by_their_content(plain, db):
    for connection in (plain, db):
        create_pets(connection)
        connection.execute("ALTER TABLE pets DROP id")
    run(plain, FIT)
    db.execute(FIT)
    wanted = rows(db, "SELECT PREDICT(mass) FROM pets")
    assert rows(plain, "SELECT hirm.predict(p, mass) FROM pets p") == wanted


@pytest.mark.parametrize(
    "text",
    [
        "DROP MODEL m",
        "SELECT 1; DROP MODEL m",
        "DELETE FROM pets WHERE PREDICT(tagged)",
        "FROM SIMULATE(pets, nextval('counter'))",
        "FROM SIMULATE(pets, length(hirm_run('DROP MODEL m')))",
    ],
)
def test_binding_changes_nothing(pets, text):
    pets.execute("CREATE SEQUENCE counter")
    with pytest.raises(duckdb.Error, match=r"hirm\.sql"):
        pets.execute(f"EXPLAIN {through_extension(text)}")
    assert len(ask(pets, "SHOW MODELS")) == scalar(pets, "SELECT nextval('counter')") == 1


def test_a_statement_runs_only_when_it_is_executed(pets):
    for function in ("hirm_run", "hirm.run"):
        for start in ("EXPLAIN", "DESCRIBE", "PREPARE later AS"):
            rows(pets, f"{start} SELECT {function}({literal('DROP MODEL m')})")
    assert len(ask(pets, "SHOW MODELS")) == 1
    pets.execute("SELECT hirm_run(?)", ["DROP MODEL m"]).fetchall()
    assert ask(pets, "SHOW MODELS") == []
