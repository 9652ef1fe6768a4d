import duckdb
import pytest
from file_support import saved

from hirmdb.cli import main


def hirmdb_load(*words):
    return main(["load", *map(str, words)])


def tables(path):
    with duckdb.connect(path) as connection:
        names = [name for (name,) in connection.sql("SHOW TABLES").fetchall()]
        return {name: connection.table(name).fetchall() for name in names}


def test_files_become_tables_and_notes_go_to_standard_error(tmp_path, capsys):
    files = saved(tmp_path, "x\n1\nNA\n", "a.csv"), saved(tmp_path, '{"y": 2}', "b.jsonl")
    assert hirmdb_load(tmp_path / "d.duckdb", *files) == 0
    assert tables(tmp_path / "d.duckdb") == {"a": [(1,), (None,)], "b": [(2,)]}
    out, err = capsys.readouterr()
    assert out.startswith("a: 2 rows")
    assert "a.csv: Taken as missing: 'NA' in x" in err


def test_flags_are_the_options_of_load(tmp_path):
    path = saved(tmp_path, "1.234;-9;x\n")
    flags = "--table u --no-header --decimal , --missing=-9 --missing x"
    assert hirmdb_load(tmp_path / "d.duckdb", path, *flags.split()) == 0
    assert tables(tmp_path / "d.duckdb") == {"u": [(1234, None, None)]}


def test_all_files_are_loaded_or_none(tmp_path, capsys):
    database, old = tmp_path / "d.duckdb", saved(tmp_path, "x\n1\n", "old.csv")
    hirmdb_load(database, old)
    old.write_text("x\n2\n")
    assert hirmdb_load(database, saved(tmp_path, "x\n3\n", "new.csv"), old) == 1
    assert "--replace" in capsys.readouterr().err
    assert tables(database) == {"old": [(1,)]}
    assert hirmdb_load(database, old, "--replace") == 0
    assert tables(database) == {"old": [(2,)]}


@pytest.mark.parametrize(
    ("names", "message"),
    [("a.csv A.tsv", "not a DuckDB database"), ("d.duckdb a.csv A.tsv", "would both be")],
)
def test_mistakes_that_would_lose_a_table_are_refused(tmp_path, capsys, names, message):
    for name in ("a.csv", "A.tsv"):
        saved(tmp_path, "x\n1\n", name)
    assert hirmdb_load(*(tmp_path / name for name in names.split()), "--replace") == 1
    assert message in capsys.readouterr().err
