"""Fills, draws and questions that follow foreign keys."""

import pytest

import hirmdb
from hirmdb.core import system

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


@pytest.fixture(scope="module")
def shop():
    """An order goes to its customer's country, and its tip follows the customer's income."""
    return fitted(
        """CREATE TABLE customers AS SELECT range AS id, ['Peru', 'Mali', 'Laos'][1 + range % 3]
            AS country, 50 + 10 * sin(range * 2.3) AS income FROM range(36);
        CREATE TABLE orders AS SELECT 4 * c.id + range AS id, c.id AS customer_id,
            country AS ship_to, income / 5 + sin(7 * c.id + range * 1.7) / 4 AS tip
        FROM customers c, range(4)""",
        "customers, orders",
    )


def test_given_may_name_a_parents_column(shop):
    assert value(shop, "SELECT PROBABILITY(ship_to = 'Mali', given := {country: 'Mali'})") > 0.9
    for income in (42, 58):
        tip = value(shop, f"SELECT PREDICT(tip, given := {{income: {income}}})")
        assert tip == pytest.approx(income / 5, abs=0.4)
    with pytest.raises(hirmdb.Error, match="tip cannot be given"):
        shop.sql("SELECT PREDICT(income, given := {tip: 3})")


def test_simulated_children_agree_with_their_parents_and_with_what_is_given(shop):
    def mean(condition, given=""):
        rows = f"SIMULATE(orders, 300{given}) o JOIN customers c ON o.customer_id = c.id"
        return value(shop, f"SELECT avg(({condition})::INTEGER) FROM {rows}")

    assert mean("ship_to = country") > 0.95
    assert mean("country = 'Laos'", ", given := {country: 'Laos'}") == 1
    assert mean("income > 54", ", given := {income: 58}") == 1


def test_information_and_dependence_cross_a_key(shop):
    assert value(shop, "SELECT MUTUAL_INFORMATION(country, ship_to)") == pytest.approx(
        1.1, abs=0.15
    )
    assert value(shop, "SELECT MUTUAL_INFORMATION(tip, income)") > 0.8
    assert value(shop, "SELECT MUTUAL_INFORMATION(tip, country)") < 0.25
    assert value(shop, "SELECT DEPENDENCE(tip, income)") > 0.9
    view = "SELECT * EXCLUDE model FROM hirm_posterior.dependence"
    assert value(shop, f"SELECT count(*) FROM (FROM DEPENDENCE() EXCEPT {view})") == 0


def test_a_new_row_finds_its_parent_by_two_keys():
    db = fitted(
        """CREATE TABLE sky AS SELECT 'p' || range % 5 AS port, range // 5 AS day,
            sin(range * range) AS wind FROM range(40);
        CREATE TABLE trips AS SELECT port, day, 10 * wind + sin(range + day) / 3 AS late
        FROM sky, range(3)""",
        "sky, trips",
    )
    errors = "PREDICT(late, given := {port: port, day: day}) - 10 * w"
    rows = "(SELECT port, day, wind AS w FROM sky)"
    assert value(db, f"SELECT avg(abs({errors})) FROM {rows}") < 1
    drawn = "SIMULATE(trips, 200) JOIN sky USING (port, day)"
    assert value(db, f"SELECT corr(late, wind) FROM {drawn}") > 0.95


def test_a_stored_model_finds_its_features_by_key_or_is_refused(shop, monkeypatch):
    def tips():
        anew = hirmdb.connect(shop._duckdb.cursor())
        return anew.sql("SELECT PREDICT(tip) FROM orders").fetchnumpy().popitem()[1]

    before, features_of = tips(), system.features_of
    monkeypatch.setattr(system, "features_of", lambda given: features_of(given)[::-1])
    assert tips() == pytest.approx(before, rel=1e-4)
    monkeypatch.setattr(system, "features_of", lambda given: ())
    with pytest.raises(hirmdb.Error, match="a feature that it depends on"):
        tips()
