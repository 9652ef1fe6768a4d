import warnings

import pytest
from file_support import saved

import hirmdb

FIT = "CREATE MODEL m FROM t WITH (chains = 1, sweeps = 2)"


def test_a_fit_in_a_data_file_says_that_nothing_is_kept(db, tmp_path):
    text = saved(tmp_path, "k,x\na,1.5\nb,2.5\n")
    db.sql(f"FROM '{text}'").write_parquet(str(tmp_path / "t.parquet"))
    for path in (text, tmp_path / "t.parquet"):
        with hirmdb.connect(path) as opened, pytest.warns(hirmdb.DataWarning, match="in memory"):
            opened.execute(FIT)


def test_a_fit_in_a_database_does_not(tmp_path):
    with hirmdb.connect(tmp_path / "a.duckdb") as db, warnings.catch_warnings():
        warnings.filterwarnings("error", ".*in memory")
        db.execute("CREATE TABLE t AS SELECT 1.5 AS x; CREATE VIEW file AS FROM t")
        assert db.execute(FIT).fetchone()[0] == "m"
