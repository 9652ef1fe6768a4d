import brief_fits
import numpy as np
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


def pets(folder):
    """Masses in a decimal comma, and a coin that nothing foretells."""
    random = np.random.default_rng(0)
    rows = [
        [str(at), "dog" if at % 2 else "cat", f"{5 + at % 2 * 20 + random.normal():.1f}", coin]
        for at, coin in enumerate(random.choice(["a", "b", "c"], 60))
    ]
    rows[0][1], rows[1][2], rows[2][3], rows[3][2] = "", "", "", "-999.0"
    lines = [";".join(row).replace(".", ",") for row in [["id", "kind", "mass", "coin"], *rows]]
    return saved(folder, "\n".join(lines) + "\n")


@pytest.fixture
def _brief(monkeypatch):
    monkeypatch.setattr("hirmdb.core.sampler.fit", brief_fits.fit)


@pytest.mark.usefixtures("_brief")
def test_the_account_tells_good_fills_from_guesses(tmp_path, capsys):
    assert hirmdb_impute(pets(tmp_path), "--missing", "mass:-999") == 0
    account = capsys.readouterr().err.partition("Filled 4 of 4 gaps.\n")[2].splitlines()
    assert [line.split()[:5] for line in account[1:4]] == [
        ["kind", "1", "of", "1", "high"],
        ["mass", "2", "of", "2", "high"],
        ["coin", "1", "of", "1", "low"],
    ]


@pytest.mark.usefixtures("_brief")
def test_flags_choose_the_columns(tmp_path, capsys):
    flags = ["--only", "KIND", "--only", "coin", "--ignore", "mass", "--type", "coin=category"]
    assert hirmdb_impute(pets(tmp_path), *flags) == 0
    out, err = capsys.readouterr()
    assert [line.split(";").count("") for line in out.splitlines()[1:4]] == [0, 1, 0]
    assert "mass" not in err
    assert hirmdb_impute(pets(tmp_path), "--type", "coin") == 1
    assert "COLUMN=TYPE" in capsys.readouterr().err


@pytest.mark.usefixtures("_brief")
@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx", "sav"])
def test_draws_are_stacked_and_numbered(tmp_path, suffix):
    path, output = pets(tmp_path), tmp_path / f"o.{suffix}"
    source = read_noting(path)[0]
    write(source.table, path := path.with_suffix(output.suffix), source)
    assert hirmdb_impute(path, "--draws", 2, "--confidence", "-o", output) == 0
    table = read_noting(output)[0].table
    assert table["id"].to_pylist() == [*range(60)] * 2
    assert table.column_names[4:] == [f"{c}_confidence" for c in ("kind", "mass", "coin")] + [
        "draw"
    ]
    assert table["draw"].to_pylist() == [1] * 60 + [2] * 60
    assert table.drop_null().num_rows == 120
    assert 0 < table["coin_confidence"][2].as_py() < 1


@pytest.mark.usefixtures("_brief")
def test_the_account_credits_a_rule(tmp_path, capsys):
    parts = np.random.default_rng(0).integers(1, 99, (60, 2))
    rows = "".join(f"{a},{b},{a + b if at else ''}\n" for at, (a, b) in enumerate(parts))
    assert hirmdb_impute(saved(tmp_path, f"a,b,sum\n{rows}")) == 0
    line, _, rules = capsys.readouterr().err.partition("every observed row")
    assert "high   1.00" in line
    assert "a rule fixed 100%" in line
    assert "sum" in rules
