"""SPSS, Stata and SAS files."""

import gzip
import sys
from datetime import date, datetime, time

import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from file_support import read_noting, saved

import hirmdb
from hirmdb.cli import main
from hirmdb.files.writing import write

pytestmark = pytest.mark.filterwarnings("ignore::hirmdb.DataWarning")

HEALTH = {1: "poor", 2: "fair", 3: "good", 4: "the 'best'"}
COMMON = {
    "id": [1, 2, 3, 4],
    "town": ["Köln", "", "Köln", "Köln"],
    "seen": [date(2020, 1, 31), None, date(2020, 1, 31), date(2020, 1, 31)],
    "mass": [1.5, 1.5, None, 1.5],
}
QUESTIONS = {"health": "How is your health?"}


@pytest.fixture
def spss(tmp_path):
    frame = pd.DataFrame({**COMMON, "health": [3, 9, None, 3], "age": [30, 997, 30, 30]})
    pyreadstat.write_sav(
        frame,
        path := tmp_path / "poll.sav",
        file_label="Poll",
        column_labels=QUESTIONS,
        variable_value_labels={"health": {**HEALTH, 8: "unsure", 9: "refused"}},
        missing_ranges={"health": [8, 9], "age": [{"lo": 990, "hi": 999}]},
        variable_measure={"health": "ordinal"},
        variable_format={"age": "F3.0", "seen": "ADATE10"},
    )
    return path


@pytest.fixture
def stata(tmp_path):
    frame = pd.DataFrame({**COMMON, "health": [3, "a", None, 3], "age": [30, "b", 30, 30]})
    pyreadstat.write_dta(
        frame,
        path := tmp_path / "poll.dta",
        file_label="Poll",
        column_labels=QUESTIONS,
        variable_value_labels={"health": {**HEALTH, "a": "refused"}},
        missing_user_values={"health": ["a"], "age": ["b"]},
    )
    return path


@pytest.fixture(params=["spss", "stata"])
def poll(request):
    return request.getfixturevalue(request.param)


def as_stored(path):
    reader = pyreadstat.read_dta if path.suffix == ".dta" else pyreadstat.read_sav
    return reader(path, user_missing=True, output_format="dict")


def test_labels_are_levels_in_order_and_declared_codes_are_missing(db, poll):
    with pytest.warns(hirmdb.DataWarning, match=r"'(9|\.a)' in health \(1\)"):
        db.load(poll)
    assert db.sql("FROM poll").fetchall()[:2] == [
        (1, "Köln", date(2020, 1, 31), 1.5, "good", 30),
        (2, None, None, 1.5, None, None),
    ]
    assert db.execute("SELECT enum_range(health) FROM poll").fetchone()[0] == list(HEALTH.values())


@pytest.mark.parametrize("suffix", [".sav", ".zsav", ".dta"])
def test_a_filled_file_has_the_codes_and_labels_that_it_had(poll, suffix):
    output = poll.with_name("filled" + suffix)
    assert main(["impute", str(poll), "-o", str(output)]) == 0
    cells, described = as_stored(output)
    assert cells == {
        **{name: [column[0]] * 4 for name, column in COMMON.items()},
        **{"id": [1, 2, 3, 4], "health": [3] * 4, "age": [30] * 4},
    }
    assert described.variable_value_labels["health"].items() >= HEALTH.items()
    assert described.column_names_to_labels["health"] == QUESTIONS["health"]
    assert described.file_label == "Poll"


def test_what_is_not_filled_stays_as_it_was(poll):
    source = read_noting(poll)[0]
    write(source.table, output := poll.with_stem("again"), source)
    (old_cells, old), (new_cells, new) = as_stored(poll), as_stored(output)
    assert new_cells == old_cells
    for part in ("variable_value_labels", "missing_ranges", "variable_measure"):
        assert getattr(new, part) == getattr(old, part)
    assert new.original_variable_types == old.original_variable_types


@pytest.mark.parametrize("suffix", [".sav", ".dta", ".csv", ".xlsx", ".json", ".parquet"])
def test_a_missing_code_is_no_value_in_another_format(poll, suffix):
    source = read_noting(poll)[0]
    write(source.table, output := poll.with_name("other" + suffix), source)
    assert read_noting(output)[0].table.to_pydict() == source.table.to_pydict()


def test_a_marker_is_a_code_or_a_label(poll):
    for marker in ("health:3", "health:good"):
        assert read_noting(poll, missing=[marker])[0].table["health"].null_count == 4


def test_a_scale_that_is_labelled_at_its_ends_stays_a_number(tmp_path):
    labels = {"trust": {0: "none", 10: "full"}, "twice": {1: "other", 2: "other"}}
    frame = pd.DataFrame({"trust": [0, 5, 10], "twice": [1, 2, 1]})
    pyreadstat.write_sav(frame, path := tmp_path / "t.sav", variable_value_labels=labels)
    contents, notes = read_noting(path)
    assert contents.table.to_pylist()[1] == {"trust": 5, "twice": "other (2)"}
    assert "trust (10 is 'full')" in notes


def test_times_of_over_a_day_keep_their_days(tmp_path):
    frame = pd.DataFrame({"took": [90_000.0, 60.0], "at": [3600.0, 60.0]})
    formats = dict.fromkeys(frame, "TIME8")
    pyreadstat.write_sav(frame, path := tmp_path / "t.sav", variable_format=formats)
    assert read_noting(path)[0].table.to_pylist()[0] == {"took": 90_000, "at": time(1)}


@pytest.mark.parametrize("kind", ["xport", "por", "dta"])
def test_the_other_formats_are_read(tmp_path, kind):
    path = tmp_path / f"t.{kind.replace('xport', 'xpt')}"
    getattr(pyreadstat, f"write_{kind}")(pd.DataFrame({"A": [1.5, None], "B": ["x", ""]}), path)
    packed = saved(tmp_path, gzip.compress(path.read_bytes()), f"{path.name}.gz")
    assert read_noting(packed)[0].table.to_pydict() == {"A": [1.5, None], "B": ["x", None]}


@pytest.mark.parametrize("suffix", [".sav", ".dta"])
def test_any_table_can_be_written(tmp_path, suffix):
    text = "big,wide,at,tame\n9007199254740993,3000000000,2020-01-01 10:00,yes\n,,,\n1,1,,no\n"
    source = read_noting(saved(tmp_path, text))[0]
    write(source.table, output := tmp_path / f"t{suffix}", source)
    assert read_noting(output)[0].table.to_pylist()[0] == {
        **{"big": "9007199254740993", "wide": 3_000_000_000},
        **{"at": datetime(2020, 1, 1, 10), "tame": "true"},
    }
    with pytest.raises(hirmdb.Error, match="cannot hold this table"):
        write(pa.table({"no name": [1]}), output, source)


def test_a_damaged_file_or_an_absent_extra_is_named(stata, monkeypatch):
    stata.write_bytes(stata.read_bytes()[:300])
    with pytest.raises(hirmdb.Error, match="cannot be read as a file of Stata"):
        read_noting(stata)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(hirmdb.Error, match=r"Stata.*hirmdb\[survey\]"):
        read_noting(stata)
