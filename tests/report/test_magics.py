"""One Jupyter kernel runs all these cells in order, and each test reads the outputs of some."""

import pytest

nbformat = pytest.importorskip("nbformat")
pytest.importorskip("sql", reason="JupySQL is not installed")

CELLS = {
    "setup": """
%load_ext hirmdb
import hirmdb, pandas as pd, polars as pl
pets = pd.DataFrame({"id": range(40), "species": ["cat", "dog"] * 20,
                     "mass": [4 + i % 2 * 20 + i / 100 for i in range(40)]})
strays = pl.DataFrame({"mass": [4.1, 24.2]})
heavy = 24.1""",
    "create": "%hirm CREATE MODEL home FROM pets WITH (chains = 2, sweeps = 20)",
    "cell": "%%hirm -o guesses\n-- of Polars\nSELECT 1;\nSELECT PREDICT(species) AS s FROM strays",
    "kept": "print(list(guesses.s))",
    "line": "one = %hirm SELECT PREDICT(species, given := {mass: $heavy}) AS s\nprint(one.s[0])",
    "no rows": "%hirm CREATE TABLE copied AS FROM pets",
    "our error": "%hirm SELECT PREDICT(specis) FROM pets",
    "duckdb's error": "%%hirm\nSELECT 'x'::INTEGER + id FROM pets",
    "no variable": "%hirm SELECT $nobody",
    "connection": "own = %hirm\nprint(own.sql('SELECT model FROM (SHOW MODELS)').fetchall())",
    "python's error": "own.execute('FIT MODEL hom')",
    "warning": "%hirm SELECT PREDICT(mass, given := {species: 'emu'}) > 0",
    "choose": "other = hirmdb.connect()\n%hirm --db other\nshown = %hirm SHOW MODELS\nlen(shown)",
    "file": "%hirm --db 'a b.duckdb' SELECT current_database() AS name",
    "jupysql": """
%load_ext sql
%sql own
%sql CREATE MODEL second FROM copied
rows = %sql SELECT PREDICT(species, given := {mass: 4}, model := second) AS s
print("answer", rows[0][0])""",
    "reload": "del own\n%reload_ext hirmdb\nprint((lambda db: db is other)(get_ipython()"
    ".run_line_magic('hirm', '')))",
    "several": "third = hirmdb.connect()\n%reload_ext hirmdb\n%hirm SELECT 1",
}


@pytest.fixture(scope="module")
def outputs(run_notebook):
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS.values())))
    cells = run_notebook(notebook, allow_errors=True)
    return {name: cell.outputs for name, cell in zip(CELLS, cells, strict=True)}


def printed(outputs, stream="stdout"):
    assert not [each.traceback for each in outputs if each.output_type == "error"]
    return "".join(each.text for each in outputs if each.get("name") == stream).strip()


def test_create_model_reads_a_frame_and_shows_the_summary(outputs):
    shown = outputs["create"][-1].data
    assert "<b>Model home</b>" in shown["text/html"]
    assert "species and mass" in shown["text/plain"]


def test_a_cell_gives_its_last_result_as_a_frame(outputs):
    assert "<table" in outputs["cell"][-1].data["text/html"]
    assert printed(outputs["kept"]) == "['cat', 'dog']"
    assert outputs["no rows"] == []


def test_braces_stay_sql_and_variables_are_parameters(outputs):
    assert printed(outputs["line"]) == "dog"


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("our error", "Did you mean 'species'?"),
        ("duckdb's error", "Conversion Error"),
        ("no variable", "$nobody has no value"),
        ("python's error", "Did you mean 'home'?"),
        ("several", "%hirm --db other or %hirm --db third"),
    ],
)
def test_an_error_is_its_message_alone(outputs, cell, words):
    [error] = outputs[cell]
    [message] = error.traceback
    assert words in message
    assert ".py" not in message


def test_a_warning_is_one_line(outputs):
    [line] = printed(outputs["warning"], "stderr").splitlines()
    assert line.startswith("Warning:")
    assert "emu" in line


def test_the_connection_can_be_had_and_chosen(outputs):
    assert printed(outputs["connection"]) == "[('home',)]"
    assert outputs["choose"][-1].data["text/plain"] == "0"
    assert "a b" in outputs["file"][-1].data["text/plain"]


def test_the_notebooks_only_connection_is_the_default(outputs):
    assert printed(outputs["reload"]) == "True"


def test_jupysql_takes_the_connection_as_an_engine(outputs):
    assert printed(outputs["jupysql"]).endswith("answer cat")
