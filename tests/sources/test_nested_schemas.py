import duckdb
import pytest
from support import QUICK, rows

pytestmark = pytest.mark.skipif(duckdb.__version__ < "2", reason="schemas nest since DuckDB 2")


@pytest.mark.parametrize(
    ("use", "name"),
    [("main", "s.n.u"), ("main", "memory.s.n.u"), ("s.n", "u"), ("memory.s.n", "U")],
)
def test_a_table_in_a_nested_schema_is_told_from_its_namesakes(db, use, name):
    db.execute("CREATE SCHEMA s; CREATE SCHEMA s.n; CREATE SCHEMA n")
    db.execute("CREATE TABLE n.u (other INT PRIMARY KEY); CREATE TABLE u AS SELECT 1 AS other")
    db.execute("CREATE TABLE s.n.u (code INT PRIMARY KEY, even BOOLEAN)")
    db.execute("INSERT INTO s.n.u SELECT range * 7, range % 2 = 0 FROM range(9)")
    db.execute(f"USE {use}; CREATE MODEL m FROM {name} {QUICK}; USE memory.main; FIT MODEL m")
    assert rows(db, "SELECT relation FROM (DESCRIBE MODEL m)") == [("even",)]
    assert rows(db, "SELECT count(PREDICT(even)) FROM s.n.u") == [(9,)]
