"""What the words of a column mean."""

import math
from datetime import UTC, date, datetime, time

import pytest
from file_support import parse

import hirmdb


def column(folder, words, separator=",", **options):
    lines = [f'r{at}{separator}"{word}"' for at, word in enumerate(words)]
    table, notes = parse(folder, "\n".join([f"id{separator}x", *lines]), **options)
    return table["x"], notes


def typed(values):
    return [(type(value), value) for value in values]


@pytest.mark.parametrize(
    ("words", "values"),
    [
        (["1", "-2", "+3"], [1, -2, 3]),
        (["1"] * 30_000 + ["1.6"], [1.0] * 30_000 + [1.6]),
        (["9007199254740993", "1"], [9007199254740993, 1]),
        (["1e-146", "1E+300", ".5", "-inf"], [1e-146, 1e300, 0.5, -math.inf]),
        (["1,234.5", "1,234,567"], [1234.5, 1234567.0]),
        (["1.234,5", "0,25"], [1234.5, 0.25]),
        (["1\u00a0234,5", "12 000"], [1234.5, 12000.0]),
        (["1'234", "12,34,567"], [1234, 1234567]),
        (["(12)", "\u22123", "4-", "\uff15"], [-12, -3, -4, 5]),
        (["$1,200.50", "-$3", "($4)"], [1200.5, -3.0, -4.0]),
        (["3,5 €", "4 €"], [3.5, 4.0]),
        (["12%", "7.1%"], [0.12, 0.071]),
        (["yes", "Yes", "TRUE", "no", "False"], [True, True, True, False, False]),
        (["Y", "n"], [True, False]),
        (["2024-01-31", "2024/2/3"], [date(2024, 1, 31), date(2024, 2, 3)]),
        (["31/01/2024", "03/02/2024"], [date(2024, 1, 31), date(2024, 2, 3)]),
        (["1/31/2024", "2/3/2024"], [date(2024, 1, 31), date(2024, 2, 3)]),
        (["03.02.2024"], [date(2024, 2, 3)]),
        (["31/01/24", "03/02/99"], [date(2024, 1, 31), date(1999, 2, 3)]),
        (["3 Feb 2024", "February 3rd, 2024", "03-FEB-24"], [date(2024, 2, 3)] * 3),
        (["2024-02-03T04:05:06.5"], [datetime(2024, 2, 3, 4, 5, 6, 500_000)]),
        (["1/31/2024 12:05 AM", "2/1/2024"], [datetime(2024, 1, 31, 0, 5), datetime(2024, 2, 1)]),
        (
            ["2024-02-03 04:00-01:30", "2024-02-03T05:30Z"],
            [datetime(2024, 2, 3, 5, 30, tzinfo=UTC)] * 2,
        ),
        (["9:30", "1:02:03 pm"], [time(9, 30), time(13, 2, 3)]),
    ],
)
def test_words_are_read_as_the_values_they_spell(tmp_path, words, values):
    assert typed(column(tmp_path, words)[0]) == typed(values)


@pytest.mark.parametrize(
    "words",
    [
        ["007", "7"],
        ["1E5", "100000", "2E3"],
        ["nan", "007", "7", "1E5"],
        ["12345678901234567890123", "1"],
        ["(1)", "(2)"],
        ["$3", "€4"],
        ["1.2.10", "1.3.11"],
        ["F", "F"],
        ["1e5 %"],
        ["None", "Gas"],
        ["+", "-"],
        ["2023-02-29", "2023-03-01"],
        ["25:61"],
        ["NA", "DE", "FR"],
        ["Na", "Cl", "K"],
        ["=cmd()", "<script>"],
    ],
)
def test_codes_and_labels_stay_text(tmp_path, words):
    assert column(tmp_path, words)[0] == words


@pytest.mark.parametrize("marker", ["NA", "N/A", "n/a", "?", "null", "NULL", "NaN", "#N/A"])
@pytest.mark.parametrize("word", ["MALE", "M", "1.5", "yes", "2024-01-31"])
def test_markers_are_missing_in_any_column_and_are_named(tmp_path, marker, word):
    values, notes = column(tmp_path, [word, marker, " ", word])
    assert values[0] is not None
    assert values[1:3] == [None, None]
    assert f"Taken as missing: {marker!r} in x" in notes


def test_a_dash_is_missing_among_numbers(tmp_path):
    assert column(tmp_path, ["1", "-", ".", "None"])[0] == [1, None, None, None]


def test_the_user_may_choose_the_markers_and_the_text_columns(tmp_path):
    assert column(tmp_path, ["1", "-99", ""], missing="-99")[0] == [1, None, None]
    assert column(tmp_path, ["NULL", "word"], missing=[]) == (["NULL", "word"], "")
    assert column(tmp_path, ["1.10", "1.1"], text=["X"]) == (["1.10", "1.1"], "")


def test_a_stray_word_among_numbers_is_pointed_out(tmp_path):
    values, notes = column(tmp_path, ["1", "2", "about 3", "4", "5"])
    assert values[2] == "about 3"
    assert "'about 3' at line 4 is not a number" in notes


@pytest.mark.parametrize(
    ("word", "options", "value"),
    [
        ("03/04/05", {"dates": "dmy"}, date(2005, 4, 3)),
        ("03/04/05", {"dates": "mdy"}, date(2005, 3, 4)),
        ("03/04/05", {"dates": "ymd"}, date(2003, 4, 5)),
        ("03/04/2005", {"dates": "mdy"}, date(2005, 3, 4)),
        ("1.234", {"decimal": ","}, 1234),
        ("1,234", {"decimal": ","}, 1.234),
        ("1,234", {"decimal": "."}, 1234),
    ],
)
def test_an_ambiguous_word_names_the_option_that_settles_it(tmp_path, word, options, value):
    with pytest.raises(hirmdb.Error, match=f"column 'x', '{word}'.*--{next(iter(options))}"):
        column(tmp_path, [word], ";")
    assert column(tmp_path, [word], ";", **options) == ([value], "")


def test_columns_settle_each_others_doubts(tmp_path):
    table, notes = parse(tmp_path, "a;b;c;d\n1.234;0,5;03/04/2005;13/04/2005\n")
    assert (table["a"], table["c"]) == ([1234], [date(2005, 4, 3)])
    assert "'1.234' was read as thousands" in notes


def test_the_published_penguins(db, data):
    with pytest.warns(hirmdb.DataWarning, match="'NA' in .*Sex"):
        db.load(data / "tables" / "penguins_raw.csv")
    counts = (
        'count(*), count(Sex), count("Clutch Completion"), min("Date Egg"), max("Body Mass (g)")'
    )
    assert db.sql(f"SELECT {counts} FROM penguins_raw").fetchall() == [
        (344, 333, 344, date(2007, 11, 9), 6300)
    ]


@pytest.mark.parametrize("name", ["id", "customer_id", "CustomerID", "Order No.", "id_pet"])
def test_identifiers_written_with_a_point_are_whole(tmp_path, name):
    table = parse(tmp_path, f"{name},paid\n1.0,1.0\n,2.0\n3.00,3.0\n")[0]
    assert repr(table) == repr({name: [1, None, 3], "paid": [1.0, 2.0, 3.0]})


def test_long_whole_numbers_written_with_a_point_keep_their_digits(tmp_path):
    assert column(tmp_path, ["9007199254740993.0", "1.0"])[0] == [9007199254740993, 1]
