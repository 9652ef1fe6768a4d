"""Lengths of time, in workbooks and as text."""

import io
from datetime import time, timedelta

import pyarrow as pa
import pytest
import xlsxwriter
from file_support import parse, read_noting, saved

from hirmdb.files.writing import render, write

LENGTHS = [timedelta(hours=25), timedelta(minutes=-30), timedelta(seconds=1.5), None]


def workbook(folder, look, days):
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["k", *"a" * len(days)])
        sheet.write_column(0, 1, ["took", *days], book.add_format({"num_format": look}))
    return saved(folder, buffer.getvalue(), "t.xlsx")


@pytest.mark.parametrize(
    ("look", "hours"),
    [("[h]:mm:ss", [1, 25, 2000]), ("[mm]:ss", [1, 2, 3]), ("h:mm", [1, 24, 25, 2001])],
)
def test_a_workbook_has_durations(tmp_path, db, look, hours):
    path = workbook(tmp_path, look, [each / 24 for each in hours])
    db.load(path)
    assert db.sql("SELECT took FROM t").fetchall() == [(timedelta(hours=each),) for each in hours]


def test_times_of_day_stay_times(tmp_path):
    table = read_noting(workbook(tmp_path, "h:mm", [0, 0.5]))[0].table
    assert table["took"].to_pylist() == [time(0), time(12)]


@pytest.mark.parametrize("suffix", ["xlsx", "csv", "json", "parquet"])
def test_durations_are_written_and_read_back(tmp_path, suffix):
    source = read_noting(saved(tmp_path, "k,took\na,25:00:00\na,-0:30:00\na,0:00:01.5\na,\n"))[0]
    assert source.table["took"].to_pylist() == LENGTHS
    write(source.table, path := tmp_path / f"o.{suffix}", source)
    assert read_noting(path)[0].table["took"].to_pylist() == LENGTHS


def test_durations_as_pandas_writes_them(tmp_path):
    text = "k,took\na,1 days 01:00:00\na,-1 days +23:30:00\na,0 days 00:00:01.500000\na,\n"
    source = read_noting(saved(tmp_path, text))[0]
    assert source.table["took"].to_pylist() == LENGTHS
    filled = source.table.set_column(1, "took", pa.array([timedelta(hours=50)] * 4))
    assert render(filled, ".csv", source).decode() == text[:-1] + "2 days 02:00:00\n"


def test_a_score_is_no_duration(tmp_path):
    assert parse(tmp_path, "k,score\na,25:30\nb,31:28\n")[0]["score"] == ["25:30", "31:28"]
