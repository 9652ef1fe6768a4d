"""Markers of missing cells that the user gives."""

from datetime import date
from decimal import Decimal

import pyarrow as pa
import pytest
from file_support import parse, read_noting
from pyarrow import parquet

import hirmdb

PEOPLE = "age,rating,pet\n99,99,NA\n70,NA,cat\nNA,3,none\n"


@pytest.mark.parametrize(
    ("cells", "marker", "values"),
    [
        (["1.5", "-999.0", "-999.00", "-9.99e2"], "-999", [1.5, None, None, None]),
        (["1", "-999"], "-999.0", [1, None]),
        (["1", "-999"], -999, [1, None]),
        (["1", "99"], "99.5", [1, 99]),
        (["1,5", "-9,90"], "-9.9", [1.5, None]),
        (["1,5", "-9,90"], "-9,9", [1.5, None]),
        (["13.01.2020", "31.12.9999"], "9999-12-31", [date(2020, 1, 13), None]),
        (["10:30", "99:99"], "99:99", None),
        (["1", "2"], "1e400", [1, 2]),
        (["1", "2"], "nan", [1, 2]),
    ],
)
def test_a_marker_matches_by_value(tmp_path, cells, marker, values):
    text = "k;x\n" + "".join(f"a;{cell}\n" for cell in cells)
    column = parse(tmp_path, text, missing=[marker])[0]["x"]
    assert column == values if values else column[1] is None


@pytest.mark.parametrize("missing", [["rating:99"], "RATING: 99", {"rating": 99}])
def test_a_marker_of_one_column_leaves_the_others_as_they_were(tmp_path, missing):
    table, notes = parse(tmp_path, PEOPLE, missing=missing)
    assert table == {"age": [99, 70, None], "rating": [None, None, 3], "pet": [None, "cat", "none"]}
    assert "'99' in rating (1);" in notes


def test_the_markers_of_a_text_column_replace_its_usual_ones(tmp_path):
    assert parse(tmp_path, PEOPLE, missing=["pet:none"])[0]["pet"] == ["NA", "cat", None]


def test_a_marker_of_all_columns_says_what_it_took(tmp_path):
    notes = parse(tmp_path, PEOPLE, missing=["99", "NA"])[1]
    assert "'99' in age (1), rating (1)" in notes
    assert "COLUMN:MARKER" in notes


def test_a_mistaken_column_is_named(tmp_path):
    assert "no column is named 'ratng'" in parse(tmp_path, PEOPLE, missing=["ratng:99"])[1]
    with pytest.raises(hirmdb.Error, match="Did you mean 'rating'"):
        parse(tmp_path, PEOPLE, missing={"ratng": [99]})


def test_a_name_may_hold_a_colon(tmp_path):
    assert parse(tmp_path, "a,a:b\n9,9\n1,1\n", missing=["a:b:9"])[0] == {
        "a": [9, 1],
        "a:b": [None, 1],
    }


def test_markers_apply_to_parquet(tmp_path):
    columns = {
        "single": pa.array([-9.9, 1], pa.float32()),
        "small": pa.array([9, 1], pa.uint8()),
        "exact": pa.array([Decimal("-9.90"), 1], pa.decimal128(4, 2)),
        "level": pa.array(["9", "1"]).dictionary_encode(),
        "list": pa.array([[9], [1]]),
    }
    parquet.write_table(pa.table(columns), path := tmp_path / "t.parquet")
    table = read_noting(path, missing=["-9.9", "9"])[0].table
    assert table.schema == pa.table(columns).schema
    assert list(table.to_pylist()[0].values()) == [None, None, None, None, [9]]
