"""NEIGHBOURS, and the order of equal SIMILARITY."""

import numpy as np
import pyarrow as pa
import pytest
from support import rows

import hirmdb

FIT = "WITH (chains = 2, sweeps = 40, samples = 8)"
COUNT = 300


@pytest.fixture(scope="module")
def line():
    """Rows lie along a line in the order of their ids. Three columns are noise."""
    random, place = np.random.default_rng(0), np.linspace(0, 1, COUNT)
    columns = {f"x{n}": (place * (n + 1) + random.normal(0, 0.01, COUNT)) for n in range(3)}
    columns |= {f"noise{n}": random.normal(size=COUNT) for n in range(2)}
    columns |= {"colour": random.choice(["red", "green", "blue"], COUNT)}
    with hirmdb.connect() as db:
        db.from_arrow(pa.table({"id": np.arange(COUNT), **columns})).create("t")
        yield db.execute(f"CREATE MODEL m FROM t {FIT}")


@pytest.mark.parametrize("context", ["", ", context := x0"])
def test_the_first_ten_are_among_the_nearest_tenth(line, context):
    for entity in (0, 70, 150, 222, 299):
        found = rows(line, f"FROM NEIGHBOURS({entity}{context})")
        nearest = np.argsort(np.abs(np.arange(COUNT) - entity), kind="stable")[1 : COUNT // 10 + 1]
        assert {other for other, _ in found[:10]} <= set(nearest)
        assert len(found) == COUNT - 1
        assert [d for _, d in found] == sorted(d for _, d in found)


def test_equal_similarities_come_in_order_of_distance(line):
    distance = dict(rows(line, "FROM NEIGHBOURS(150, context := x0)"))
    found = rows(line, "FROM SIMILARITY(150, context := x0)")
    assert len({share for _, share in found}) < len(found) / 2
    assert found == sorted(found, key=lambda pair: (-pair[1], distance[pair[0]]))


def test_an_unseen_key_warns_and_null_gives_nothing(line):
    with pytest.warns(hirmdb.DataWarning, match="NEIGHBOURS was asked"):
        assert len(rows(line, "FROM NEIGHBOURS(-5)")) == COUNT
    assert rows(line, "FROM NEIGHBOURS(NULL)") == []


def test_entities_without_columns_are_known_by_their_children_and_links(db):
    db.execute(f"""
        CREATE TABLE artists AS SELECT i AS artist_id, 'band ' || i AS name FROM range(12) t(i);
        CREATE TABLE songs AS SELECT i AS song_id, i % 12 AS artist_id, 'style ' || i % 3 AS style,
            i % 3 * 60 + hash(i) % 20 AS seconds FROM range(120) t(i);
        CREATE TABLE plays AS SELECT 'fan' || f AS fan, song_id FROM songs, range(12) t(f)
            WHERE f % 3 = song_id % 3 AND hash(f * 999 + song_id) % 5 > 0;
        CREATE MODEL m FROM artists, songs, plays KEY (fan, song_id) {FIT}""")
    assert {e for e, _ in rows(db, "FROM NEIGHBOURS(1, domain := artists) LIMIT 3")} == {4, 7, 10}
    assert {e for e, _ in rows(db, "FROM NEIGHBOURS('fan0') LIMIT 3")} == {"fan3", "fan6", "fan9"}
