"""Reading tables again after they have changed."""

import duckdb
import numpy as np
import pytest

import hirmdb
from hirmdb.core.system import Partition, Sample
from hirmdb.sources import observations


def sample_of(model, subsystems):
    """Each entity alone in the cluster of its own number, so that it can be followed."""
    relations = model.system.relations
    partitions, factors = {}, {}
    for subsystem, relation in zip(subsystems, relations, strict=True):
        for domain in relation.domains:
            codes = np.arange(model.system.sizes[domain], dtype=np.int32)
            partitions[subsystem, domain] = Partition(codes, 1.0)
            factors[subsystem, domain] = codes[:, None] + np.float32(1)
    numbers = np.arange(1.0, len(relations) + 1)[:, None]
    arrays = {"loadings": {(): numbers}, "factors": factors}
    return Sample(0, 0.0, 1.0, np.int32(subsystems), partitions, numbers.repeat(4, 1), 0, arrays)


def test_entities_and_relations_keep_their_state_as_others_come_and_go(table, read):
    table("t(id, a, b, c)", "(2, 0.5, 'x', 0.5), (4, 1.5, 'y', 0.5), (6, 2.5, 'x', 0.5)")
    old = read("t")
    table("t(id, fresh, c, b)", "(1, true, 0.5, 'w'), (4, true, 0.5, 'y'), (6, true, 0.5, 'x')")
    with pytest.warns(hirmdb.DataWarning, match="a is gone from t"):
        new = read(old)
    [sample] = observations.renumber([sample_of(old, [0, 1, 2])], old.catalog, new.catalog)
    assert sample.subsystems.tolist() == [-1, 0, 1]
    assert sample.hyperparameters[:, 0].tolist() == sample.loadings[:, 0].tolist() == [0, 3, 2]
    assert set(sample.partitions) == {(0, 0), (1, 0)}
    assert sample.partitions[0, 0].clusters.tolist() == [-1, 1, 2]
    assert sample.arrays["factors"][0, 0][:, 0].tolist() == [0, 2, 3]
    assert new.cells("b")[1,] == "w"


def test_rows_without_a_key_are_matched_by_content_and_equal_ones_in_turn(table, read):
    table("t(x)", "(1.5), (2.5), (2.5), (3.5)")
    old = read("t")
    table("t(x)", "(3.5), (2.5), (2.5), (2.5), (0.5)")
    [sample] = observations.renumber([sample_of(old, [0])], old.catalog, read(old).catalog)
    assert sample.partitions[0, 0].clusters.tolist() == [-1, 1, 2, -1, 3]


def test_earlier_choices_stand_while_they_hold(duck, table, read):
    table("t(word, n, flag)", "('a', 5, 0), ('a', 6, 1)")
    old = read("t")
    table("t(word, n, flag)", "SELECT 'w' || range, range::INT % 2, range::INT FROM range(30)")
    assert read("t").keys == {"t": ("word",)}
    with pytest.warns(hirmdb.DataWarning, match="flag was BOOLEAN and is now REAL"):
        new = read(old)
    assert new.keys == {"t": ()}
    assert new.kinds == {"word": "CATEGORY", "n": "REAL", "flag": "REAL"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("ALTER TABLE t RENAME TO u", "source table t is gone"),
        ("ALTER TABLE t DROP id", "key column id of t is gone"),
        ("INSERT INTO t VALUES (1, 1.5)", r"\(id 1\) twice"),
    ],
)
def test_what_cannot_be_caught_up_with_is_named(duck, table, read, change, message):
    table("t(id, x)", "(1, 0.5)")
    old = read("t")
    duck.execute(change)
    with pytest.raises(hirmdb.Error, match=message):
        read(old)


def test_sources_are_found_when_their_database_has_another_name(table, read):
    table("t(id, x)", "(1, 0.5)")
    old = read("t").catalog
    with duckdb.connect() as moved:
        moved.execute("ATTACH ':memory:' AS a; ATTACH ':memory:' AS b; USE a; DETACH memory")
        moved.execute("CREATE TABLE b.t AS SELECT 1 AS id, 0.5 AS x")
        new, _ = observations.read(moved, [old.sources[0].declaration], old)
    assert new.sources[0].table == ("b", "main", "t")


def test_a_column_split_by_one_relation_per_does_not_turn_into_a_reference(db):
    db.execute(
        """
        CREATE TABLE users AS SELECT range AS id, range % 2 = 0 AS flag FROM range(30);
        CREATE TABLE t AS SELECT i AS item, k AS kind, 100 + i % 7 AS user_id
            FROM range(30) a(i), (VALUES ('x'), ('y')) b(k);
        CREATE MODEL m FROM users, t KEY (item) ONE RELATION PER kind WITH (chains = 1, sweeps = 2);
        UPDATE t SET user_id = user_id - 100;
        FIT MODEL m
        """
    )
    types = db.execute("SELECT type FROM (DESCRIBE MODEL m) WHERE source = 't'").fetchall()
    assert types == [("CATEGORY",), ("CATEGORY",)]
