"""Text that a spreadsheet would run, in CSV output."""

import csv
import io
import json

import pytest
from file_support import saved

from hirmdb.cli import main

FORMULAS = ["=1+1", "@SUM(A1,A2)", "+A1", "-2+A1"]
HARMLESS = ["-5", "+1.5e3", "-$3", "--", "a=b"]


def table_of(form):
    rows = [["=name", "x"], *([text, "-1"] for text in FORMULAS + HARMLESS)]
    if form == "json":
        return json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]])
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()


@pytest.fixture(params=["csv", "json", "sql"])
def command(request, tmp_path):
    if request.param != "sql":
        return ["impute", str(saved(tmp_path, table_of(request.param), f"t.{request.param}"))]
    query = f'SELECT unnest({FORMULAS + HARMLESS}) AS "=name", -1 AS x'
    return ["sql", ":memory:", "--format", "csv", "-c", query]


@pytest.mark.parametrize("escape", [False, True])
def test_formulas_get_a_warning_or_an_apostrophe(command, capsys, escape):
    assert main(command + ["--escape-formulas"] * escape) == 0
    out, err = capsys.readouterr()
    texts, numbers = zip(*csv.reader(io.StringIO(out)), strict=True)
    assert list(texts) == ["'" * escape + text for text in ["=name", *FORMULAS]] + HARMLESS
    assert set(numbers) == {"x", "-1"}
    assert ("'=name' and 4 more" in err) is not escape
