"""Fills, draws and questions that follow foreign keys."""

import pytest

import hirmdb

QUICK = "WITH (sweeps = 30, chains = 2, threads = 1)"


def fitted(script, sources):
    return hirmdb.connect().execute(f"{script}; CREATE MODEL m FROM {sources} {QUICK}")


def value(db, sql):
    return db.sql(sql).fetchall()[0][0]


def test_a_filled_key_is_in_its_table_even_if_a_stray_value_is_commoner():
    db = fitted(
        """CREATE TABLE ports AS SELECT range AS id, sin(range) AS depth FROM range(5);
        CREATE TABLE trips AS SELECT range AS id, cos(range) AS load,
            CASE WHEN range % 3 = 0 THEN range % 5 WHEN range < 80 THEN 99 END AS port_id
        FROM range(100)""",
        "ports, trips",
    )
    for rows in ("IMPUTE(trips) WHERE id >= 80", "IMPUTE(trips, draws := 5) WHERE id >= 80"):
        assert value(db, f"SELECT bool_and(coalesce(port_id, 99) < 5) FROM {rows}")
    assert value(db, "SELECT max(port_id) FROM SIMULATE(trips, 200)") < 5
    assert value(db, "SELECT count(*) FROM IMPUTE(trips) WHERE port_id = 99") == 53


@pytest.mark.parametrize(("own", "loops"), [("NULL", False), ("30", True)])
def test_a_row_is_its_own_parent_only_if_an_observed_one_is(own, loops):
    db = fitted(
        f"""CREATE TABLE staff AS SELECT range AS id, range % 2 = 0 AS senior,
            CASE WHEN range = 30 THEN {own} WHEN range > 2 THEN range % 3 END AS manager_id
        FROM range(31)""",
        "staff",
    )
    drawn = "IMPUTE(staff, draws := 30) WHERE id < 3"
    assert value(db, f"SELECT bool_or(manager_id = id) FROM {drawn}") == loops
    if not loops:
        assert not value(
            db, f"SELECT bool_or(manager_id % 3 = id AND manager_id < 30) FROM {drawn}"
        )
        assert not value(db, "SELECT bool_or(manager_id = id) FROM IMPUTE(staff)")


def test_a_key_of_two_columns_is_filled_and_drawn_as_one():
    db = fitted(
        """CREATE TABLE visits AS SELECT range // 2 AS who, range // 2 + range % 2 AS nth,
            sin(range) AS pulse FROM range(40);
        CREATE TABLE labs AS SELECT who, CASE WHEN range > 0 THEN nth END AS nth,
            pulse + range AS crp FROM visits, range(3)""",
        "visits, labs FOREIGN KEY (who, nth) REFERENCES visits (who, nth)",
    )
    for rows in ("IMPUTE(labs)", "IMPUTE(labs, draws := 3)", "SIMULATE(labs, 200)"):
        assert value(db, f"SELECT count(*) FROM {rows} ANTI JOIN visits USING (who, nth)") == 0
