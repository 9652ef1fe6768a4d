import pytest
from file_support import read_noting, saved

from hirmdb.cli import main
from hirmdb.files.writing import write

ROWS = "".join(f"{at:03};Käuzchen;2,50;Yes;31.01.2024;\r\n" for at in range(1, 9))
BEFORE = f"id;kind;mass;tame;seen;remark\r\n{ROWS}009;NA;;?;;NA\r\n"
AFTER = BEFORE.replace("NA;;?;;NA", "Käuzchen;2,50;Yes;31.01.2024;NA")


def hirmdb_impute(*words):
    return main(["impute", *map(str, words)])


def test_the_file_goes_to_standard_output_with_only_its_gaps_changed(tmp_path, capsysbinary):
    assert hirmdb_impute(saved(tmp_path, BEFORE.encode("cp1252"))) == 0
    out, err = capsysbinary.readouterr()
    assert out == AFTER.encode("cp1252")
    assert b"Taken as missing" in err


@pytest.mark.parametrize("name", ["t.csv", "o.parquet"])
def test_the_name_of_the_output_picks_its_format(tmp_path, name):
    wanted = read_noting(saved(tmp_path, AFTER, "after.csv"))[0].table.to_pydict()
    assert hirmdb_impute(saved(tmp_path, BEFORE), "-o", tmp_path / name, "--seed", 3) == 0
    assert read_noting(tmp_path / name)[0].table.to_pydict() == wanted


@pytest.mark.parametrize(
    ("content", "message"),
    [("a,b\n", "no rows"), ("a,mass\nx,1.5\ny,inf\n", "mass"), ("a\n03/04/05\n", "--dates")],
)
def test_a_mistake_leaves_the_output_as_it_was(tmp_path, capsys, content, message):
    output = saved(tmp_path, "old", "o.csv")
    assert hirmdb_impute(saved(tmp_path, content), "-o", output) == 1
    assert message in capsys.readouterr().err
    assert output.read_text() == "old"


def test_a_workbook_is_not_written_over_itself(tmp_path, capsys):
    book = tmp_path / "b.xlsx"
    source = read_noting(saved(tmp_path, BEFORE))[0]
    write(source.table, book, source)
    assert hirmdb_impute(book, "-o", book) == 1
    assert "would lose its formulas" in capsys.readouterr().err
