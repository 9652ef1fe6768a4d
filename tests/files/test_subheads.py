"""The second and third header rows of a survey's export."""

import pytest
from file_support import parse

ANSWERS = "".join(f"{5000 + at},{'Yes' if at % 2 else 'No'},{20 + at}\n" for at in range(8))
IMPORT_IDS = ",".join(f'"{{""ImportId"":""QID{at}""}}"' for at in range(3))


@pytest.mark.parametrize(
    "rows",
    [
        ",Response,Open-Ended Response",
        "Response ID,Do you cycle?,How old are you?",
        f"ID,Cycling,Age\n{IMPORT_IDS}",
        IMPORT_IDS,
    ],
)
def test_a_header_of_several_rows_holds_no_respondent(tmp_path, rows):
    table, notes = parse(tmp_path, f"id,Q1,Q2\n{rows}\n{ANSWERS}")
    assert table == parse(tmp_path, f"id,Q1,Q2\n{ANSWERS}")[0]
    assert "Left out line 2" in notes
    kept = parse(tmp_path, f"id,Q1,Q2\n{rows}\n{ANSWERS}", header=True)[0]
    assert len(kept["id"]) == 8 + len(rows.splitlines())


@pytest.mark.parametrize("last", ["Response", "Other"])
def test_the_choices_of_a_question_name_its_columns(tmp_path, last):
    body = "".join(f"{at},Cat,,Fish,,{at % 3}\n" for at in range(100, 108))
    table = parse(tmp_path, f"id,Pets?,,,,Rooms\n,Cat,Dog,Fish,Bird,{last}\n{body}")[0]
    pets = [f"Pets? - {pet}" for pet in ("Cat", "Dog", "Fish", "Bird")]
    assert list(table) == ["id", *pets, "Rooms"]
    assert table["id"] == list(range(100, 108))


@pytest.mark.parametrize(
    "row", [",Yes,", "NA,Yes,NA", "not known,Maybe,not known", "4999,Maybe,rather not say"]
)
def test_an_odd_first_respondent_is_kept(tmp_path, row):
    assert len(parse(tmp_path, f"id,Q1,Q2\n{row}\n{ANSWERS}")[0]["id"]) == 9


def test_response_may_be_a_level(tmp_path):
    table = parse(tmp_path, "arm,outcome\na,Response\nb,Stable\nb,Response\n")[0]
    assert table["arm"] == ["a", "b", "b"]


@pytest.mark.parametrize("title", ["Poll\n", "Poll,,,\n\n", "Poll\nOf May\n"])
def test_a_title_may_stand_above(tmp_path, title):
    body = "".join(f"{at},Cat,,{at % 3}\n" for at in range(100, 108))
    table = parse(tmp_path, f"{title}id,Pets?,,Rooms\n,Cat,Dog,Response\n{body}")[0]
    assert list(table) == ["id", "Pets? - Cat", "Pets? - Dog", "Rooms"]


@pytest.mark.parametrize("above", ["Trial,,", "Patient,,Outcome"])
def test_response_may_be_a_name(tmp_path, above):
    assert list(parse(tmp_path, f"{above}\nid,arm,Response\n{ANSWERS}")[0])[2] == "Response"
