import csv
import io
import itertools
import json
import os
import subprocess
import sys

import duckdb
import pytest

from hirmdb.cli import main
from hirmdb.core.posterior import Posterior

PROGRAM = [sys.executable, "-m", "hirmdb"]
MODEL = "CREATE TABLE t AS SELECT true AS a; CREATE MODEL m FROM t WITH (chains = 1, sweeps = 2);"


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "hirmdb", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "demo" in done.stdout
    assert not {"duckdb", "numpy", "pyarrow", "sqlglot"} & set(done.stderr.split())


def test_json_holds_the_rows_and_nothing_else(capsys):
    query = "SELECT 1.50 AS a, 'é\"' AS b, NULL AS c, ['nan'::DOUBLE] AS d, DATE '2020-01-02' AS e"
    assert main(["sql", ":memory:", "-c", MODEL + query, "--format", "json"]) == 0
    row = {"a": 1.5, "b": 'é"', "c": None, "d": [None], "e": "2020-01-02"}
    assert json.loads(capsys.readouterr().out) == [row]
    main(["sql", ":memory:", "-c", "SHOW MODELS", "--format", "json"])
    assert json.loads(capsys.readouterr().out) == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_csv_from_a_file_of_statements(tmp_path, capsys, encoding):
    script = tmp_path / "script.sql"
    script.write_text("SELECT 'é,\"\n' AS a, '' AS a, NULL AS \"b,\", 1e-3 AS c;", encoding)
    assert main(["sql", ":memory:", "-f", str(script), "--format", "csv"]) == 0
    assert capsys.readouterr().out == 'a,a,"b,",c\n"é,""\n","",,0.001\n'


@pytest.mark.parametrize(("form", "count"), [("table", 500), ("csv", 12_000), ("json", 12_000)])
def test_a_pipe_gets_every_row(capsys, form, count):
    main(["sql", ":memory:", "-c", f"SELECT '#' AS a FROM range({count})", "--format", form])
    assert capsys.readouterr().out.count("#") == count


@pytest.mark.parametrize("form", ["table", "csv", "json"])
@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_output_is_utf8_whatever_the_locale(form, encoding):
    done = subprocess.run(
        [*PROGRAM, "sql", ":memory:", "--format", form],
        input="SELECT 'Zoë of Łódź' AS a".encode(),
        env=os.environ | {"PYTHONIOENCODING": encoding},
        capture_output=True,
        check=True,
    )
    assert "Zoë of Łódź" in done.stdout.decode()


def test_statements_come_from_a_pipe_and_are_kept(tmp_path, capsys):
    path = str(tmp_path / "a.duckdb")
    subprocess.run([*PROGRAM, "sql", path], input=MODEL, text=True, check=True)
    assert main(["sql", path, "--read-only", "-c", "SHOW MODELS", "--format", "csv"]) == 0
    assert [row["model"] for row in csv.DictReader(io.StringIO(capsys.readouterr().out))] == ["m"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([":memory:", "-c", "DROP MODEL m"], "no model named 'm'"),
        ([":memory:", "-c", "FROM nowhere"], "nowhere does not exist"),
        ([":memory:", "-c", "SELECT 'a"], "inside a string"),
        ([":memory:", "-c", "SELECT error('no')", "--format", "csv"], "no"),
        ([":memory:", "-f", "absent.sql"], "absent.sql: No such file"),
        (["absent/a.duckdb", "-c", "SELECT 1"], "absent/a.duckdb"),
    ],
)
def test_a_mistake_is_a_message_and_a_status(capsys, arguments, message):
    assert main(["sql", *arguments]) == 1
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out


def test_a_closed_pipe_is_not_an_error_to_report():
    command = [*PROGRAM, "sql", ":memory:", "-c", "FROM range(1_000_000)", "--format", "csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""


def test_the_demo_guesses_right_and_can_be_run_again(tmp_path, capsys):
    path = str(tmp_path / "world.duckdb")
    assert main(["demo", path]) == 0
    first = capsys.readouterr()
    guesses = first.out.partition("PREDICT(language)")[2].replace("│", "")
    for guess in ("Malawi English", "Peru Spanish", "Tunisia Arabic"):
        assert guess in " ".join(guesses.split())
    assert not first.err
    assert main(["demo", path]) == 0
    assert capsys.readouterr() == first


def test_the_demo_leaves_a_users_table_alone(tmp_path, capsys):
    path = str(tmp_path / "mine.duckdb")
    with duckdb.connect(path) as raw:
        raw.execute("CREATE TABLE Borders AS SELECT 1")
    assert main(["demo", path]) == 1
    assert "borders" in capsys.readouterr().err
    with duckdb.connect(path) as raw:
        assert raw.execute("SHOW TABLES").fetchall() == [("Borders",)]


@pytest.mark.parametrize("form", ["table", "csv"])
@pytest.mark.parametrize("batches", [0, 3])
def test_ctrl_c_inside_a_call_ends_without_a_traceback(form, batches, monkeypatch, capsys):
    calls, predict = itertools.count(), Posterior.predict

    def interrupted(*arguments):
        if next(calls) >= batches:
            raise KeyboardInterrupt
        return predict(*arguments)

    monkeypatch.setattr(Posterior, "predict", interrupted)
    script = (
        f"SET streaming_buffer_size = '1kB'; {MODEL} SELECT PREDICT(a(i)) FROM range(20000) r(i)"
    )
    assert main(["sql", ":memory:", "--format", form, "-c", script]) == 130
    said = capsys.readouterr().err.splitlines()
    assert [line for line in said if "The chains" not in line] == ["Interrupted."]
