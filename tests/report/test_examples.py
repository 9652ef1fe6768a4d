import runpy
from pathlib import Path

import brief_fits
import pytest

nbformat = pytest.importorskip("nbformat")

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws_each_picture_once(path, run_notebook, request):
    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    variables = {}
    if "HIRMDB_DATA" in path.read_text("utf-8"):
        variables["HIRMDB_DATA"] = str(request.getfixturevalue("data"))
    for cell in run_notebook(notebook, **variables):
        pictures = [each for each in cell.get("outputs", []) if "image/png" in each.get("data", {})]
        assert len(pictures) == cell.source.count(".plot_")


def test_marimo_runs_sql_cells_on_the_connection(monkeypatch):
    marimo = pytest.importorskip("marimo")
    monkeypatch.setattr("hirmdb.core.sampler.fit", brief_fits.fit)
    _, variables = runpy.run_path(str(EXAMPLES / "marimo_notebook.py"))["app"].run()
    assert list(variables["guesses"]["guess"]) == ["cat", "dog", "cat", "dog"]
    assert "<b>Model home</b>" in marimo.as_html(variables["home"]).text


def test_the_readmes_picture_can_be_drawn_again(tmp_path, monkeypatch):
    monkeypatch.setattr("hirmdb.core.sampler.fit", brief_fits.fit)
    monkeypatch.setattr("sys.argv", ["structure.py", str(tmp_path / "structure.png")])
    runpy.run_path(str(EXAMPLES / "structure.py"))
    assert (tmp_path / "structure.png").read_bytes().startswith(b"\x89PNG")
