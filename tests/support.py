"""Helpers for tests of any area."""

QUICK = "WITH (chains = 2, sweeps = 10)"


def scalar(db, sql, parameters=None):
    """The only value of a query's only row."""
    [(value,)] = db.execute(sql, parameters).fetchall()
    return value
