"""The shape of a CSV file: its encoding, its separator, and where its table is."""

import gzip

import pytest
from file_support import parse

import hirmdb

CLEAN = 'id,city,mass,tame\n1,Zürich,3.5,true\n2,"Köln, Süd",,false\n3,,1064.25,true\n4,Rom,80,\n'
TABLE = {
    "id": [1, 2, 3, 4],
    "city": ["Zürich", "Köln, Süd", None, "Rom"],
    "mass": [3.5, None, 1064.25, 80.0],
    "tame": [True, False, True, None],
}


def parted(separator):
    return CLEAN.replace(",", separator).replace(f"Köln{separator}", "Köln,")


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN[:-1],
    "semicolons": parted(";"),
    "decimal commas": parted(";").replace(".", ",").replace("1064", "1.064"),
    "tabs": parted("\t"),
    "bars": parted("|"),
    "padding": parted(" , "),
    "sep line": "sep=;\n" + parted(";"),
    "blank lines": "\n" + CLEAN.replace("\n", "\n\n  \n"),
    "rows of separators": CLEAN.replace("\n3", "\n,,,\n3") + ",,,\n,,,\n",
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
}
NOTED = {
    "cp1252": (CLEAN.encode("cp1252"), "read as cp1252, which gives 'Zürich'"),
    "title": ("Animals of 2024\n" + CLEAN, "begins at line 2"),
    "padded title": ("Animals,,,\n,,,\n" + CLEAN, "begins at line 3"),
    "title with commas": ("Animals, wild, tame\n\n" + CLEAN, "begins at line 3"),
    "details": ("Source,zoo\nMade,2024-01-05\n" + CLEAN, "begins at line 3"),
    "groups": ("who,where,what,\n" + CLEAN, "begins at line 2"),
    "units": (CLEAN.replace("tame\n", "tame\n,,(kg),\n"), "line 2, which gives units"),
    "total": (CLEAN + "Total,,1147.75,\n", "from line 6 on"),
    "remarks": (CLEAN + "\nSource: the zoo\nMay change\n", "from line 7 on"),
    "short row": (CLEAN.replace("80,", "80"), "first at line 5, have fewer than 4"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_file_as_people_save_it_gives_the_clean_table_in_silence(tmp_path, content):
    assert parse(tmp_path, content) == (TABLE, "")


@pytest.mark.parametrize(("content", "note"), NOTED.values(), ids=NOTED)
def test_what_is_assumed_or_left_out_is_said(tmp_path, content, note):
    table, notes = parse(tmp_path, content)
    assert table == TABLE
    assert note in notes


@pytest.mark.parametrize(
    ("content", "table"),
    [
        ("a,b\n#1,x\n#2,y\n", {"a": ["#1", "#2"], "b": ["x", "y"]}),
        ('a,b\n5" nail,"say ""hi"""\n', {"a": ['5" nail'], "b": ['say "hi"']}),
        ('a,b\n"Big Al" Ray,"x\ny"\n', {"a": ['"Big Al" Ray'], "b": ["x\ny"]}),
        ("a,b\n1,x;y\n2,z;w\n", {"a": [1, 2], "b": ["x;y", "z;w"]}),
        (",a\n0,x\n1,y\n", {"column0": [0, 1], "a": ["x", "y"]}),
        ("a,,c\nx,y,z\nu,v,w\n", {"a": ["x", "u"], "column1": ["y", "v"], "c": ["z", "w"]}),
        ("land,2019,2020\nDE,1,2\n", {"land": ["DE"], "2019": [1], "2020": [2]}),
        ("land,2020-01\nDE,1\n", {"land": ["DE"], "2020-01": [1]}),
        ("0,1,2\n5,6,7\n", {"0": [5], "1": [6], "2": [7]}),
        ("a,b\n", {"a": [], "b": []}),
        ("a\n1\n\n3\n\n", {"a": [1, None, 3]}),
        ('a\n1\n""\n', {"a": [1, None]}),
        ("a\n1,5\n2,5\n3\n", {"a": [1.5, 2.5, 3]}),
        ("a\nBob\nLee, Ann\nEve\n", {"a": ["Bob", "Lee, Ann", "Eve"]}),
        ("a,b\n1.5,x\n,\n\n2.5,y\n", {"a": [1.5, None, 2.5], "b": ["x", None, "y"]}),
        ("a,b\n1.5,x\n2.5,y\n,\n", {"a": [1.5, 2.5], "b": ["x", "y"]}),
        ("a,b\nx,1\ny,2\nz,\n", {"a": ["x", "y", "z"], "b": [1, 2, None]}),
        ("a,b\nmean,1\nsd,2\nmean,3\n", {"a": ["mean", "sd", "mean"], "b": [1, 2, 3]}),
    ],
)
def test_data_that_resembles_clutter_is_kept(tmp_path, content, table):
    assert parse(tmp_path, content) == (table, "")


def test_a_first_row_of_values_is_data(tmp_path):
    table, notes = parse(tmp_path, "5.1,setosa\n4.9,setosa\n")
    assert table == {"column0": [5.1, 4.9], "column1": ["setosa", "setosa"]}
    assert "header=True" in notes


def test_options_overrule_the_guesses(tmp_path):
    table, _ = parse(tmp_path, "x y\na b\n1 2\n3 4\nTotal 6\n", separator=" ", skip=1, footer=2)
    assert table == {"a": [1], "b": [2]}
    assert parse(tmp_path, "a,b\n1,2\nTotal,2\n", footer=0)[0]["a"] == ["1", "Total"]
    assert parse(tmp_path, "a\nb\n", header=False)[0] == {"column0": ["a", "b"]}
    assert parse(tmp_path, "a\nŁódź\n".encode("cp1250"), encoding="cp1250") == ({"a": ["Łódź"]}, "")


def test_another_script_is_not_read_as_western(tmp_path):
    cities = ["Москва", "Санкт-Петербург", "Новосибирск", "Екатеринбург", "Нижний Новгород"]
    table, notes = parse(tmp_path, "\n".join(["город", *cities]).encode("cp1251"))
    assert table == {"город": cities}
    assert "cp1251" in notes


def test_names_that_duckdb_cannot_tell_apart_are_numbered(tmp_path):
    table, notes = parse(tmp_path, "a,A,a_1,é,É\n1,2,3,4,5\n")
    assert list(table) == ["a", "A_2", "a_1", "é", "É"]
    assert "'A' is taken" in notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "3 fields at line 3, but the table has 2"),
        ('a,b\n1,"x\ny"\n3,4,5\n6,7\n', "3 fields at line 4"),
        ('a,b\n1,2\n3,"cut', "quote opens at line 3"),
        ("a\né\nü\n".encode() + b"\xe9t\n", "Line 4 is not valid utf-8.*encoding="),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        (bytes(range(256)), "not text|not valid"),
    ],
)
def test_a_broken_file_is_refused_with_its_name_and_the_cause(tmp_path, content, message):
    with pytest.raises(hirmdb.Error, match=rf"t\.csv: .*({message})"):
        parse(tmp_path, content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seperator": ";"}, "Did you mean 'separator'"),
        ({"separator": ";;"}, "one ASCII character"),
        ({"encoding": "rot13"}, "no encoding named"),
        ({"dates": "dym"}, "'dmy' or 'mdy' or 'ymd'"),
        ({"header": False, "footer": 9}, "all its rows are left out"),
        ({"skip": -1}, "from 0 up"),
        ({"missing": [None]}, "list of strings"),
        ({"text": "citty"}, "Did you mean 'city'"),
        ({"sheet": "one"}, "not a workbook"),
    ],
)
def test_a_wrong_option_is_refused(tmp_path, options, message):
    with pytest.raises(hirmdb.Error, match=message):
        parse(tmp_path, CLEAN, **options)
