"""The strength of pairs, where it is known."""

import numpy as np
import pyarrow as pa
import pytest

from hirmdb.core.insight.strength import strengths


def test_it_reads_like_a_correlation_and_follows_keys(db):
    random, count = np.random.default_rng(0), 2000
    x, noise = random.normal(size=(2, count))
    shop = random.integers(20, size=count)
    sales = {
        "sale_id": np.arange(count),
        "x": x,
        "tied": 0.6 * x + 0.8 * noise,
        "curved": x**2,
        "apart": random.normal(size=count),
        "shop_id": shop,
        "sunny": shop % 2 == 0,
    }
    db.from_arrow(pa.table(sales)).create("sales")
    db.execute("""
        CREATE TABLE shops AS SELECT i AS shop_id, 'coast ' || i % 2 AS coast FROM range(20) t(i);
        CREATE MODEL m FROM sales, shops WITH (chains = 1, sweeps = 1)""")
    model = db.model("m")._findings()
    table = strengths(model.posterior, list(range(len(model.catalog.relations))))

    def of(*names):
        return table[tuple(map(model.catalog.relation, names))]

    assert of("x", "tied") == pytest.approx(0.6, abs=0.06)
    assert of("x", "curved") > 0.9
    assert of("x", "apart") < 0.1
    assert of("sunny", "coast") == pytest.approx(1, abs=0.001)
    assert np.isnan(of("shop_id", "coast"))
