"""Workbooks, JSON and Parquet, and the tables that files become."""

import json
from datetime import date

import pyarrow as pa
import pytest
import xlsxwriter
from file_support import parse, read_noting, saved
from pyarrow import parquet
from support import rows

import hirmdb

TABLE = {"id": [1, 2], "mass": [1.234, None], "born": [None, date(2024, 2, 3)]}
COLUMNS = {**TABLE, "born": [None, "2024-02-03"]}
RECORDS = [{"id": 1, "mass": 1.234}, {"id": 2, "mass": None, "born": "2024-02-03"}]


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy"}) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(cells):
                sheet.write_row(at, 1, row)
    return path


def test_a_workbook_gives_the_table_on_its_first_sheet_of_data(tmp_path):
    cells = [["Pets"], [], list(TABLE), [1, 1.234, "n/a"], [], ["2", None, date(2024, 2, 3)]]
    path = workbook(tmp_path / "t.xlsx", cover=[["About"], ["words"]], pets=cells)
    contents, notes = read_noting(path)
    assert contents.table.to_pydict() == TABLE
    assert "Read sheet 'pets'" in notes
    assert "begins at row 3" in notes
    assert read_noting(path, sheet="cover")[0].table.to_pydict() == {"About": ["words"]}
    with pytest.raises(hirmdb.Error, match="Did you mean 'pets'"):
        read_noting(path, sheet="pet")


def test_a_stored_number_is_never_taken_for_thousands(tmp_path):
    path = workbook(tmp_path / "t.xlsx", one=[["a", "b"], [1.234, "0,5"]])
    assert read_noting(path)[0].table.to_pydict() == {"a": [1.234], "b": [0.5]}


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS, indent=2),
        "\r\n".join(map(json.dumps, RECORDS)),
        json.dumps({"count": 2, "results": RECORDS}),
        json.dumps(COLUMNS),
        json.dumps({name: dict(enumerate(values)) for name, values in COLUMNS.items()}),
        json.dumps(dict(enumerate(RECORDS))),
        json.dumps({"columns": list(COLUMNS), "data": list(zip(*COLUMNS.values(), strict=True))}),
        json.dumps(RECORDS).encode("utf-16"),
    ],
)
def test_json_in_its_usual_shapes(tmp_path, text):
    assert parse(tmp_path, text, "t.json") == (TABLE, "")


def test_nested_json_stays_nested_or_becomes_text(tmp_path):
    table, _ = parse(tmp_path, '[{"a": [1], "b": [1]}, {"a": [], "b": {"c": 2}}]', "t.json")
    assert table == {"a": [[1], []], "b": ["[1]", '{"c": 2}']}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.json", '[{"a": 1},\n]', "not valid JSON at line [12]"),  # by Python's version
        ("t.json", "[1, 2]", "list of records"),
        ("t.json", "[" * 100_000, "nests too deeply"),
        ("t.json", '[{"a": "\\ud800"}]', "surrogate"),
        ("t.xlsx", b"PK\x03\x04 cut short", "as a workbook"),
        ("t.parquet", b"PAR1 cut short", "as Parquet"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_broken_file_is_refused(tmp_path, name, content, message):
    with pytest.raises(hirmdb.Error, match=message):
        parse(tmp_path, content, name)


def test_parquet_is_taken_as_it_is(db, tmp_path):
    table = pa.table({"code": ["NA", " 7"], "small": pa.array([1, None], pa.int8())})
    parquet.write_table(table, tmp_path / "[odd]*.parquet")
    assert db.load(tmp_path / "[odd]*.parquet") == "[odd]*"
    assert db.sql('FROM "[odd]*"').to_arrow_table().equals(table)


def test_names_are_never_run(db, tmp_path):
    name = 'x"); DROP TABLE t; --'
    db.load(saved(tmp_path, "a\n1\n"))
    db.load(saved(tmp_path, '"x""); DROP TABLE t; --",select\n1,2\n', "u.csv"), name)
    assert {table for (table,) in rows(db, "SHOW TABLES")} == {"t", name}
    assert db.sql('FROM "x""); DROP TABLE t; --"').columns == [name, "select"]


def test_a_table_is_replaced_only_on_request_and_only_by_a_good_file(db, tmp_path):
    db.execute("BEGIN; CREATE TABLE T AS SELECT 'mine' AS a")
    with pytest.raises(hirmdb.Error, match=r"already exists.*replace=True"):
        db.load(saved(tmp_path, "a\n1\n"))
    with pytest.raises(hirmdb.Error, match="empty"):
        db.load(saved(tmp_path, ""), replace=True)
    assert rows(db, "FROM t") == [("mine",)]
    db.load(saved(tmp_path, "a\n1\n"), replace=True)
    assert rows(db, "FROM t") == [(1,)]
    db.execute("ROLLBACK")
    assert rows(db, "SHOW TABLES") == []


def test_a_file_that_is_not_there(db, tmp_path):
    with pytest.raises(hirmdb.Error, match=r"gone\.csv: No such file"):
        db.load(tmp_path / "gone.csv")
