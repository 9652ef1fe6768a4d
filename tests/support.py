"""Helpers for tests of any area."""

QUICK = "WITH (chains = 2, sweeps = 10)"


def scalar(db, sql, parameters=None):
    """The only value of a query's only row."""
    [(value,)] = db.execute(sql, parameters).fetchall()
    return value


def rows(db, sql, parameters=None):
    return db.execute(sql, parameters).fetchall()


def posterior(db, schema="hirm_posterior"):
    """All that the public views say of the samples."""
    views = ("samples", "relation_clusters", "entity_clusters")
    return [rows(db, f"FROM {schema}.{view} ORDER BY ALL") for view in views]


def create_pets(db, count=40):
    """A small table with a gap, in which cats are light and dogs are heavy."""
    db.execute(
        "CREATE TABLE pets AS SELECT i AS id, CASE WHEN i > 0 THEN ['cat', 'dog'][i % 2 + 1] END "
        f"AS species, 4 + i % 2 * 20 + sin(i) AS mass, i % 3 = 0 AS tagged FROM range({count}) t(i)"
    )
