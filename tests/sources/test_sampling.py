"""Tables that are too large are fitted on a sample."""

import re

import pytest
from support import rows, scalar

import hirmdb
from hirmdb.base import limits

SHOP = """
CREATE TABLE countries AS SELECT 'c' || range AS country, range % 2 = 0 AS warm FROM range(6);
CREATE TABLE customers AS SELECT range AS id, 'c' || range % 6 AS country, sin(range) AS wealth
    FROM range(1000);
CREATE TABLE products AS SELECT range AS id, cos(range) AS price FROM range(700);
CREATE TABLE orders AS SELECT range AS id, nullif(range % 1001, 1000) AS customer_id,
    (range * range // 7) % 700 AS product_id, sin(range) AS amount FROM range(4000);
CREATE TABLE notes AS SELECT range AS id, range * 5 AS about, range % 3 = 0 AS kind FROM range(200);
"""
BRIEF = "chains = 1, sweeps = 2"


def entities(db, table):
    stored = db.model("m")._stored()
    [source] = [source for source in stored.catalog.sources if source.name == table]
    return stored.catalog.domains[source.domains[0]].entities.values.to_pylist()


def test_children_stay_with_their_parents(db):
    sources = (
        "orders, customers, products, countries, notes FOREIGN KEY (about) REFERENCES customers"
    )
    fit = db.execute(f"{SHOP} CREATE MODEL m FROM {sources} WITH (rows = 600, {BRIEF})").fetchone()
    orders, customers, notes = (entities(db, table) for table in ("orders", "customers", "notes"))
    assert f"{len(orders)} of the 4,000 rows of orders" in fit[-1]
    assert 450 < len(orders) < 750
    of_them = "SELECT list(id ORDER BY id) FROM {} WHERE {} IN ?"
    anonymous = scalar(db, "SELECT list(id) FROM orders WHERE customer_id IS NULL")
    theirs = scalar(db, of_them.format("orders", "customer_id"), [customers])
    assert theirs == [order for order in orders if order not in anonymous]
    assert notes == scalar(db, of_them.format("notes", "about"), [customers])
    assert len(entities(db, "countries")) == 6
    assert scalar(db, "SELECT missing FROM (DESCRIBE MODEL m) WHERE relation = 'price'") == 0
    assert rows(db, "FROM duckdb_tables() WHERE temporary") == []
    db.execute("FIT MODEL m WITH (sweeps = 1)")
    assert entities(db, "orders") == orders
    db.execute("FIT MODEL m WITH (sweeps = 1, seed = 1)")
    assert entities(db, "orders") != orders


def test_a_table_beyond_memory_is_sampled_and_all_its_rows_are_filled(db, monkeypatch):
    monkeypatch.setattr(limits, "memory", lambda: 2**20)
    db.execute(
        "CREATE VIEW big AS SELECT range >= 2000 AS late, "
        "CASE WHEN range % 9 > 0 THEN if(range >= 2000, 'b', 'a') END AS k FROM range(8000)"
    )
    with pytest.warns(hirmdb.DataWarning, match="of the 8,000 rows of big.*memory"):
        message = db.execute("CREATE MODEL m FROM big WITH (chains = 1, sweeps = 9)").fetchone()[-1]
    assert 800 < int(re.search(r"[\d,]+", message)[0].replace(",", "")) < 1200
    assert scalar(db, "SELECT PROBABILITY(late)") == pytest.approx(0.75, abs=0.05)
    assert scalar(db, "SELECT count(*) FROM IMPUTE(big) WHERE late = (k = 'b')") == 8000


def test_a_sample_never_makes_a_link_false(db):
    db.execute("CREATE TABLE l AS SELECT range // 4 AS a, range * 7 % 499 AS b FROM range(2000)")
    options = f"ABSENT IS FALSE WITH (rows = 400, {BRIEF})"
    with pytest.raises(hirmdb.Error, match="counts as false"):
        db.execute(f"CREATE MODEL m FROM l KEY (a AS person, b AS person) {options}")
    db.execute(f"CREATE MODEL m FROM l KEY (a, b) {options}")
    [relation] = db.model("m")._stored().system.relations
    assert relation.keys.shape[1] == 4 * len(entities(db, "l")) < 600


def test_a_table_within_the_bound_is_read_whole(db):
    fit = db.execute(f"{SHOP} CREATE MODEL m FROM products WITH (rows = 700, {BRIEF})").fetchone()
    assert (fit[2], "sample" in (fit[-1] or "")) == (700, False)
