import errno
import os
import zipfile
from datetime import date, datetime, time

import pyarrow as pa
import pytest
from file_support import read_noting, saved

import hirmdb
from hirmdb.files.atomic import replacing
from hirmdb.files.reading import Contents
from hirmdb.files.writing import check_output, render, write


def refilled(folder, content, fills, name="t.csv", suffix=".csv"):
    """The file again, with the gaps of each column filled by one value."""
    source, _ = read_noting(saved(folder, content, name))
    columns = source.table.to_pydict()
    for column, value in fills.items():
        columns[column] = [value if cell is None else cell for cell in columns[column]]
    return render(pa.table(columns, source.table.schema), suffix, source)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_csv_to_csv_changes_the_gaps_and_no_other_byte(tmp_path, encoding):
    text = (
        "sep=;\r\nZoo\r\nid;city;mass;tame;note\r\n"
        '01; Köln ;1.064,250;Yes;{}\n\r\n02;"a;b";{};No;"x"\r\n03;{};+3,5{}'
    )
    before = text.format("?", "NA", "", "").encode(encoding)
    after = text.format("?", "2,25", '"a;b"', ";Yes").encode(encoding)
    assert refilled(tmp_path, before, {"mass": 2.25, "city": "a;b", "tame": True}) == after


@pytest.mark.parametrize(
    ("observed", "value", "spelled"),
    [
        ("YES", False, "NO"),
        ("$3.50", 4.25, "$4.25"),
        ("12%", 0.07, "7%"),
        ("31/01/2024", date(2020, 2, 3), "03/02/2020"),
        ("1/31/24", date(2020, 2, 3), "02/03/20"),
        ("January 31st 2024", date(2020, 2, 3), "February 03 2020"),
        ("2024-01-31T10:00:00", datetime(2020, 2, 3, 4, 5, 6, 7), "2020-02-03T04:05:06"),
        ("2024-01-31 10:00+02:00", datetime(2020, 2, 3, 4, 5), "2020-02-03 04:05+00:00"),
        ("9:30 AM", time(16, 5), "04:05 PM"),
    ],
)
def test_a_filled_cell_is_spelled_like_its_column(tmp_path, observed, value, spelled):
    text = f"id,x\na,{observed}\nb,"
    assert refilled(tmp_path, text, {"x": value}) == (text + spelled).encode()


def test_the_name_may_ask_for_another_separator(tmp_path):
    assert refilled(tmp_path, "a,b\n007,\n", {}, suffix=".tsv") == b"a\tb\n007\t\n"
    assert refilled(tmp_path, "a\tb\nx,y\t1.50\n", {}, "t.tsv") == b'a,b\n"x,y",1.50\n'
    assert refilled(tmp_path, "a\tb\nx,y\t1\n", {}) == b"a\tb\nx,y\t1\n"


@pytest.mark.parametrize("suffix", ["csv", "tsv.gz", "XLSX", "parquet", "json", "jsonl"])
def test_every_format_reads_back_as_the_same_table(tmp_path, suffix):
    table = pa.table(
        {
            "id": [1, 2**62, 3],
            "=text": ['=cmd("a, b")', "<r>é\n</r>", None],
            "real": [0.1 + 0.2, None, 1e300],
            "flag": [True, None, False],
            "day": [date(1850, 1, 2), date(2024, 2, 3), None],
            "moment": [None, datetime(2024, 2, 3, 4, 5, 6), datetime(2024, 2, 3)],
        }
    )
    path = tmp_path / f"out.{suffix}"
    write(table, path, Contents(table, ".parquet"))
    assert read_noting(path)[0].table.to_pydict() == table.to_pydict()


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_within_one_format_strings_stay_strings(tmp_path, suffix):
    table = pa.table({"tame": ["Yes", "NA"], "mass": ["1.50", None], "legs": [4, None]})
    content = render(table, suffix, Contents(table, ".parquet"))
    output = refilled(tmp_path, content, {"tame": False, "mass": 2.5, "legs": 2}, "t", suffix)
    contents, _ = read_noting(saved(tmp_path, output))
    assert contents.original.cells == [["Yes", "No"], ["1.50", "2.5"], [4, 2]]


def test_a_workbook_gets_no_formula_or_link(tmp_path):
    table = pa.table({"=a": ["=cmd()", "{=1+1}", "https://example.org"]})
    write(table, tmp_path / "out.xlsx", Contents(table, ".parquet"))
    sheet = zipfile.ZipFile(tmp_path / "out.xlsx").read("xl/worksheets/sheet1.xml")
    assert sheet.count(b't="s"') == 4
    assert b"<f" not in sheet
    assert b"hyperlink" not in sheet


def test_text_too_long_for_a_sheet_is_refused_not_cut(tmp_path):
    table = pa.table({"a": ["x" * 40_000]})
    with pytest.raises(hirmdb.Error, match="40,000 characters"):
        write(table, tmp_path / "out.xlsx", Contents(table, ".parquet"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, failure):
    def fail(_):
        raise failure

    path = saved(tmp_path, "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((hirmdb.Error, KeyboardInterrupt)), replacing(path) as file:
        file.write(b"new")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("t.csv", "old")]


@pytest.mark.skipif(os.name != "posix", reason="needs links and permission bits")
def test_writing_follows_a_link_and_keeps_permissions(tmp_path):
    path, link = saved(tmp_path, "old"), tmp_path / "link.csv"
    path.chmod(0o600)
    link.symlink_to(path)
    with replacing(link) as file:
        file.write(b"new")
    assert (path.read_text(), path.stat().st_mode & 0o777, link.is_symlink()) == (
        "new",
        0o600,
        True,
    )


@pytest.mark.parametrize(("name", "message"), [("a.pdf", "End it in"), ("no/a.csv", "no folder")])
def test_a_hopeless_output_is_refused_beforehand(tmp_path, name, message):
    with pytest.raises(hirmdb.Error, match=message):
        check_output(tmp_path / name)
