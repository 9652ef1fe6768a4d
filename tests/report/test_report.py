import shutil
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from support import rows

from hirmdb.cli import main

pytest.importorskip("jinja2")

LAPTOP, PHONE = 1280, 360


@pytest.fixture(scope="module")
def report(zoo_file, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "zoo.html"
    assert main(["report", str(zoo_file), "zoo", "-o", str(path)]) == 0
    return path


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (program := next(found, None)):
        pytest.skip("there is no Chromium to open the report in")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="module")
def visit(browser):
    """Opens a file. Whatever the tests do there, it may not complain, alert or fetch anything."""
    tab, faults, opened = browser.new_page(), [], {"data"}
    for event in ("console", "pageerror", "dialog"):
        tab.on(event, faults.append)
    tab.on("request", lambda r: {r.url, r.url.split(":")[0]} & opened or faults.append(r.url))

    def visit(path):
        if tab.url != path.as_uri():
            opened.add(path.as_uri())
            tab.goto(path.as_uri())
        return tab

    visit.faults = faults
    return visit


@pytest.fixture
def page(visit, report):
    yield visit(report)
    assert visit.faults == []


def alike(page, card):
    lines = page.locator("#alike .card").nth(card).locator("li").all_inner_texts()
    return [tuple(line.split("\n")) for line in lines]


def test_it_tells_what_depends_on_what(page):
    first, second = page.locator("#dependence li").all_inner_texts()
    assert all(name in first for name in ("species", "mass", "eats"))
    assert all(name in second for name in ("north", "coat", "born"))


def test_it_tells_what_sets_clusters_apart(page):
    cards = page.locator("#clusters .card").all_inner_texts()
    assert any("species is cat" in card and "purrs is true" in card for card in cards)
    assert any("eats is more common with" in card and "fish" in card for card in cards)
    assert any("born is low" in card and "typically 2000-" in card for card in cards)


def test_the_wrong_cell_is_the_most_surprising(page):
    first = page.locator("#surprises tbody tr").first.inner_text()
    assert "mass of name animal 10" in first
    assert "20.25" in first


def test_it_tells_what_is_missing_and_left_out(page):
    first = page.locator("#missing tbody tr").first.inner_text().split()
    assert first[:4] == ["species", "3", "(5%)", "well"]
    assert "nothing" in page.locator("#missing li").inner_text()


def test_the_search_gives_the_similarities_of_sql_in_each_context(page, zoo_db):
    page.fill("#query", "EMILE")
    assert page.inner_text("#notice") == "1 match"
    for card, context in enumerate(["species", "north"]):
        found = rows(zoo_db, f"FROM SIMILARITY('Émile $x$', context := {context}) LIMIT 8")
        assert alike(page, card) == [(name, f"{int(share * 100 + 0.5)}%") for name, share in found]
    neighbour = alike(page, 0)[0][0]
    page.locator("#alike .entity").first.click()
    assert page.inner_text("#alike h3").startswith(f"Like {neighbour}")
    page.fill("#query", "no such animal")
    assert (page.inner_text("#notice"), page.inner_text("#alike")) == ("0 matches", "")


def test_markup_in_names_and_values_stays_text(page):
    page.fill("#query", "<script>")
    assert "<script>alert(1)</script>" in page.inner_text("#alike h3")
    assert "<b>dog</b>" in page.inner_text("#clusters")
    assert "<img src=x>" in page.inner_text("#dependence")
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 2)


@pytest.mark.parametrize("width", [PHONE, LAPTOP])
def test_it_fits_the_screen(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.fill("#query", "animal")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_100000_rows_with_long_keys_and_many_samples_stay_under_5_mb(db, visit, tmp_path):
    """A brief fit's one sample is repeated with random clusters, which compress worst."""
    from hirmdb.report import page
    from hirmdb.report.findings import Findings

    db.execute("""
        CREATE TABLE big AS SELECT md5(i::VARCHAR) AS id, i % 2 = 0 AS even FROM range(100000) t(i);
        CREATE MODEL m FROM big KEY (id) WITH (chains = 1, sweeps = 1)""")
    stored, random = db.model("m")._stored(), np.random.default_rng(0)
    [sample] = stored.fit.samples

    def shuffled():
        clusters = random.integers(40, size=100_000, dtype=np.int32)
        partition = replace(sample.partitions[0, 0], clusters=clusters)
        return replace(sample, partitions={(0, 0): partition})

    fit = replace(stored.fit, samples=tuple(shuffled() for _ in range(16)))
    path = page.write(Findings(replace(stored, fit=fit)), tmp_path / "big.html")
    assert path.stat().st_size < 5_000_000
    page, [(last,)] = visit(path), rows(db, "SELECT max(id) FROM big")
    page.fill("#query", last)
    assert page.inner_text("#alike h3").startswith(f"Like {last}")
    assert "100,000 of 100,000 entities" in page.inner_text("#search")
    assert visit.faults == []


def test_one_row_without_a_key_has_a_report_named_after_the_model(db, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    db.register("t", pa.table({"x": [1.5], "y": ["a"]}))
    path = (
        db.execute('CREATE MODEL "../m" FROM t WITH (chains = 1, sweeps = 1)')
        .model("../m")
        .report()
    )
    assert path.resolve().parent == tmp_path.resolve()
    assert "None stands out" in path.read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("absent.duckdb zoo", "There is no database absent.duckdb"),
        ("{zoo} zo", "Did you mean 'zoo'"),
        ("{zoo} zoo -o {zoo}", "is the database itself"),
        ("{zoo} zoo -o absent/zoo.html", "there is no folder"),
    ],
)
def test_a_mistake_writes_nothing(zoo_file, tmp_path, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(tmp_path)
    assert main(["report", *(word.format(zoo=zoo_file) for word in arguments.split())]) == 1
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
