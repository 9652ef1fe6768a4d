"""Every SQL and Python block of the manual runs, in order, each page on a fresh demo database."""

import re
import shutil
from pathlib import Path

import brief_fits
import pytest

import hirmdb
from hirmdb.cli import main
from hirmdb.engine.language.tokens import split

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RUN_HERE = [page for page in PAGES if page.name != "survey.md"]  # which has a test of its own
BLOCK = re.compile(r"^( *)```(sql|python)\n(.*?)^\1```", re.M | re.S)
FENCED = re.compile(r"^ *```.*?^ *```", re.M | re.S)
LINK = re.compile(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)")


def text_of(page):
    return page.read_text("utf-8")


def name_of(page):
    return page.name


@pytest.fixture(scope="module", autouse=True)
def _brief_fits():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hirmdb.core.sampler.fit", brief_fits.fit)
        yield


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "world.duckdb"
    assert main(["demo", str(path)]) == 0
    return path


@pytest.mark.filterwarnings("ignore::hirmdb.DataWarning")
@pytest.mark.parametrize("page", [p for p in RUN_HERE if BLOCK.search(text_of(p))], ids=name_of)
def test_the_examples_run(page, demo, tmp_path, monkeypatch):
    """SQL goes to `db`, which is the demo until the page's own Python opens another."""
    shutil.copy(demo, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    text = text_of(page)
    with hirmdb.connect("world.duckdb") as db:
        variables = {"__name__": "__main__", "db": db}
        for block in BLOCK.finditer(text):
            code = re.sub(f"^{block[1]}", "", block[3], flags=re.M)
            if block[2] == "sql":
                code = "; ".join(f"db.execute({sql!r}).fetchall()" for sql in split(code))
            lines_above = "\n" * text.count("\n", 0, block.start(3))
            exec(compile(lines_above + code, page, "exec"), variables)
        variables["db"].close()


@pytest.mark.parametrize("page", [*PAGES, ROOT / "examples" / "README.md"], ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in LINK.findall(FENCED.sub("", text_of(page))):
        target = page.parent / path if path else page
        assert target.exists(), f"{page.name} links to {path}"
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.M)
            anchors = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in anchors, f"{page.name} links to {path}#{anchor}"
