"""The data and the seed decide the model, and nothing else does."""

import pytest
from support import posterior, rows

import hirmdb
from benchmarks import planted

ITEMS = planted.unary(60, sizes=(2, 3)).table
PAIRS = planted.binary(60, sizes=(2,)).table

SOURCES = {
    "keys": "items KEY (id AS item) TYPES (noise_real_3 ROBUST), "
    "pairs KEY (a AS item, b AS item), links KEY (a AS item, b AS item) SYMMETRIC",
    "no key": "items IGNORE (id)",
}


def fitted(sources, *, shuffle=0, threads=1, seed=0):
    """The samples, and a prediction from them."""
    with hirmdb.connect() as db:
        db.execute(f"SET threads = {threads}")
        db.register("all_items", ITEMS).register("all_pairs", PAIRS)
        db.execute(
            f"""
            CREATE TABLE items AS FROM all_items ORDER BY hash(id + {shuffle});
            CREATE TABLE pairs AS FROM all_pairs ORDER BY hash(a, b + {shuffle});
            CREATE TABLE links AS SELECT a, b FROM pairs WHERE g0_boolean_3;
            CREATE MODEL m FROM {SOURCES[sources]} WITH (chains = 3, sweeps = 8, seed = {seed})
            """
        )
        return posterior(db), rows(db, "SELECT PREDICT(items.g0_real_0) FROM items ORDER BY id")


@pytest.mark.parametrize("sources", SOURCES)
def test_only_the_seed_changes_the_model(sources):
    first = fitted(sources)
    assert fitted(sources, shuffle=1) == first
    assert fitted(sources, threads=3) == first
    assert fitted(sources, seed=1) != first
