"""Two databases with the same tables: one has a model, and the other a macro in its place."""

import re

import duckdb
import pytest
from support import QUICK, scalar

import hirmdb

TABLES = """
CREATE TABLE t AS SELECT range AS id, ['a', 'b', 'c'][range % 3 + 1] AS k,
    CASE WHEN range % 7 > 0 THEN range % 3 * 10 + range / 10 END AS x FROM range(24);
CREATE TABLE o AS SELECT range * 2 AS n, range / 2 AS w FROM range(8);
"""


class Twins:
    def __init__(self):
        self.ours = hirmdb.connect(config={"threads": 1})
        self.plain = duckdb.connect(config={"threads": 1})
        self.ours.execute(f"{TABLES} CREATE MODEL m FROM t {QUICK}")
        self.plain.execute(TABLES)
        for name, value, rows in (("guess", "PREDICT(x)", "t"), ("fill", "x", "IMPUTE(t)")):
            values = scalar(self.ours, f"SELECT list({value}::VARCHAR ORDER BY id) FROM {rows}")
            self.plain.execute(f"CREATE MACRO {name}_of(i) AS {values}[i + 1]::DOUBLE")

    def run(self, sql):
        """What each database gives: its rows, or the class of its error."""
        plain = sql.replace("PREDICT(x(", "guess_of((")
        plain = re.sub(r"PREDICT\((\S*?)x\)", r"guess_of(\1id)", plain)
        filled = r"(SELECT * REPLACE (coalesce(x, fill_of(id)) AS x) FROM \1)"
        plain = re.sub(r"IMPUTE\(([\w.]+)\)", filled, plain)
        return _outcome(self.ours, sql), _outcome(self.plain, plain)


def _outcome(db, sql):
    try:
        rows = db.execute(sql).fetchall()
    except duckdb.Error as error:
        return error
    return sorted(re.sub(r"(\.\d{6})\d+", r"\1", repr(row)) for row in rows)


@pytest.fixture(scope="package")
def twins():
    if duckdb.__version__ < "2":
        pytest.skip("the statements are written in the SQL of DuckDB 2")
    both = Twins()
    with both.ours, both.plain:
        yield both
