"""SUSPECTS on a table in which each kind of error is planted, beside rare values that are right."""

import numpy as np
import pyarrow as pa
import pytest
from support import rows

import hirmdb

FIT = "WITH (chains = 2, sweeps = 40, samples = 16)"
TOWNS = np.array(["Lisbon", "Porto", "Madrid", "Seville", "Paris", "Lyon"])
COUNTRIES = np.array(["Portugal", "Spain", "France"])


@pytest.fixture(scope="module")
def shops():
    random, town = np.random.default_rng(0), np.arange(600) % 6
    table = pa.table(
        {
            "id": np.arange(600),
            "town": TOWNS[town],
            "country": COUNTRIES[town // 2],
            "rent": random.normal(50 + town // 2 * 30, 3).round(1),
            "till": random.choice(["model 200", "model 300"], 600),
            "north": town // 2 == 2,
        }
    )
    with hirmdb.connect() as db:
        db.from_arrow(table).create("shops")
        db.execute(f"""
            UPDATE shops SET town = 'Lisbno' WHERE id = 0;
            UPDATE shops SET country = 'SPAIN ' WHERE id IN (2, 8);
            UPDATE shops SET country = 'France' WHERE id IN (12, 20);
            UPDATE shops SET rent = 5010 WHERE id = 6;
            UPDATE shops SET north = true WHERE id = 19;
            UPDATE shops SET town = 'Braga' WHERE id = 18;
            UPDATE shops SET till = 'model 400' WHERE id = 24;
            CREATE MODEL m FROM shops {FIT}""")
        yield db


def likely(db, table="shops"):
    return {row[:4] for row in rows(db, f"FROM SUSPECTS({table}) WHERE probability > 0.5")}


def test_it_finds_the_errors_and_spares_what_is_only_rare(shops):
    assert likely(shops) == {
        (0, "town", "Lisbno", "Lisbon"),
        (2, "country", "SPAIN ", "Spain"),
        (8, "country", "SPAIN ", "Spain"),
        (12, "country", "France", "Portugal"),
        (20, "country", "France", "Spain"),
        (6, "rent", "5010.0", "50.1"),
        (19, "north", "true", "false"),
    }
    chances = [p for (p,) in rows(shops, "SELECT probability FROM SUSPECTS(shops)")]
    assert chances == sorted(chances, reverse=True)
    assert 0.05 <= chances[-1] <= chances[0] <= 1


def test_it_judges_the_rows_as_they_are_now(shops):
    mended = "(SELECT * REPLACE (replace(town, 'Lisbno', 'Lisbon') AS town) FROM shops)"
    assert likely(shops) - likely(shops, mended) == {(0, "town", "Lisbno", "Lisbon")}
    assert likely(shops, "(FROM shops LIMIT 0)") == set()


@pytest.mark.filterwarnings("ignore:The model has not seen")
def test_new_rows_without_a_key_are_named_by_their_place(shops):
    new = "(FROM (VALUES ('Paris', 'France'), ('Madrdi', 'Spain')) t(town, country))"
    assert likely(shops, new) == {(2, "town", "Madrdi", "Madrid")}


def test_a_key_of_two_columns_is_a_struct_and_keys_alone_are_refused(db):
    db.execute(f"""
        CREATE TABLE marks AS SELECT p AS pupil, 'test ' || t AS test,
            IF(p = 3 AND t = 1, -999, 50 + p % 2 * 20 + hash(p, t) % 12)::INT AS mark
            FROM range(20) a(p), range(5) b(t);
        CREATE TABLE sits AS SELECT pupil, test FROM marks WHERE pupil % 3 = 0;
        CREATE MODEL m FROM marks KEY (pupil, test), sits KEY (pupil, test) {FIT}""")
    [first] = rows(db, "SELECT entity, value FROM SUSPECTS(marks) LIMIT 1")
    assert first == ({"pupil": 3, "test": "test 1"}, "-999")
    with pytest.raises(hirmdb.Error, match="keys alone"):
        db.execute("FROM SUSPECTS(sits)")


@pytest.mark.filterwarnings("ignore:1 of 200 rows")
def test_a_broken_rule_is_blamed_on_the_cell_that_fits_worst(db):
    db.execute(f"""
        CREATE TABLE bills AS SELECT i AS id, (100 + hash(i) % 900)::INT AS net,
            (hash(i * 7 + 1) % 90)::INT AS tax, net + tax AS gross, 18 + i % 60 AS age
            FROM range(200) t(i);
        UPDATE bills SET age = 17 WHERE id = 60;
        CREATE MODEL m FROM bills CHECK (age >= 18) {FIT};
        UPDATE bills SET tax = tax + 400 WHERE id = 5""")
    [(tax,)] = rows(db, "SELECT tax FROM bills WHERE id = 5")
    found = {row[:3]: row[3] for row in likely(db, "bills")}
    assert found.keys() == {(60, "age", "17"), (5, "tax", str(tax))}
    assert found[5, "tax", str(tax)] == str(tax - 400)
    assert int(found[60, "age", "17"]) >= 18
