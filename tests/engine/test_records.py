"""A table with several keys and a domain of rows answers by its keys."""

import numpy as np
import pytest

import hirmdb

QUICK = "WITH (sweeps = 20, chains = 2, threads = 1)"
TABLES = """
CREATE TABLE products AS SELECT 'p,' || range AS product_id, 5 + range * 1.5 AS list FROM range(12);
CREATE TABLE orders AS SELECT range AS order_id, sin(range) AS haste FROM range(60);
CREATE TABLE lines AS
SELECT order_id, product_id, list + sin(order_id) / 9 AS price, list > 12 AS dear
FROM orders, products WHERE (order_id + list * 2) % 5 = 0;
"""


@pytest.fixture(scope="module")
def db():
    with hirmdb.connect() as db:
        yield db.execute(f"{TABLES}; CREATE MODEL m FROM products, orders, lines {QUICK}")


def rows(db, sql):
    return db.sql(sql).fetchall()


def test_the_description_has_the_keys_and_the_domains_of_the_table(db):
    assert rows(db, "SELECT relation, domains, type FROM (DESCRIBE MODEL m) OFFSET 2") == [
        ("order_id", ["lines", "order_id"], "REFERENCE"),
        ("product_id", ["lines", "product_id"], "REFERENCE"),
        ("price", ["order_id", "product_id"], "REAL"),
        ("dear", ["order_id", "product_id"], "BOOLEAN"),
    ]


def test_a_call_with_keys_is_about_the_row(db):
    asked = "PREDICT(price), PREDICT(price(order_id, product_id))"
    own, applied = np.array(rows(db, f"SELECT {asked} FROM lines")).T
    assert applied == pytest.approx(own)
    assert rows(db, "SELECT PREDICT(price(NULL, 'p,1'))") == [(None,)]


def test_candidates_agree_with_single_calls_and_show_what_is_stored(db):
    found = rows(db, "SELECT entity, prediction, observed FROM PREDICT(price(0, *))")
    assert {entity: seen for entity, _, seen in found if seen} == dict(
        rows(db, "SELECT product_id, price FROM lines WHERE order_id = 0")
    )
    single = dict(rows(db, "SELECT product_id, PREDICT(price(0, product_id)) FROM products"))
    assert {entity: value for entity, value, _ in found} == pytest.approx(single)


def test_a_column_is_a_context_for_its_keys_also_in_the_view(db):
    found = dict(rows(db, "FROM SIMILARITY('p,1', context := price)"))
    view = "hirm_posterior.similarity WHERE context = 'price' AND entity_1 = 'p,1'"
    assert dict(rows(db, f"SELECT entity_2, similarity FROM {view}")) == found | {"p,1": 1}
    domains = rows(db, "SELECT DISTINCT domain FROM CLUSTERS(context := price) ORDER BY 1")
    assert domains == [("order_id",), ("product_id",)]


@pytest.mark.filterwarnings("error")
def test_a_new_key_is_no_cause_for_warning(db):
    new = "(SELECT 999 AS order_id, 'p,3' AS product_id, NULL::DOUBLE AS price)"
    [(order, _, price)] = rows(db, f"FROM IMPUTE({new})")
    assert order == 999
    assert 5 < price < 22


def test_keys_get_no_confidence_and_are_not_hidden(db):
    assert db.sql("FROM IMPUTE(lines, confidence := true)").columns[4:] == [
        "price_confidence",
        "dear_confidence",
    ]
    scored = {name for name, *_ in rows(db, "FROM EVALUATE()")}
    assert scored == {"list", "haste", "price", "dear"}


def test_simulated_rows_are_children_of_stored_rows(db):
    joined = "SIMULATE(lines, 50) JOIN orders USING (order_id) JOIN products USING (product_id)"
    assert rows(db, f"SELECT count(price) FROM {joined}") == [(50,)]


@pytest.mark.parametrize(
    "rest", ["lines KEY (order_id AS o, product_id) WITH (", "lines WITH (numbers = 'plain', "]
)
def test_named_domains_and_the_plain_model_keep_relations_of_two_arguments(rest):
    db = hirmdb.connect().execute(
        f"{TABLES}; CREATE MODEL m FROM products, orders, {rest} sweeps = 1)"
    )
    db.execute("FIT MODEL m WITH (sweeps = 1)")
    assert rows(db, "SELECT count(*) FROM (DESCRIBE MODEL m) WHERE type = 'REFERENCE'") == [(0,)]


def test_fitting_again_takes_in_new_rows():
    db = hirmdb.connect().execute(
        f"{TABLES}; CREATE MODEL m FROM lines KEY (order_id, product_id) {QUICK}"
    )
    db.execute("INSERT INTO lines VALUES (777, 'new', 3, false); FIT MODEL m WITH (sweeps = 2)")
    assert rows(db, "SELECT observed FROM PREDICT(price(777, *)) WHERE observed > 0") == [(3,)]
    assert rows(db, "SELECT DISTINCT type FROM (DESCRIBE MODEL m) LIMIT 3").count(("KEY",)) == 1
