import shutil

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


def alike(page):
    names = page.locator("#alike li .entity").all_inner_texts()
    return dict(
        zip(names, map(float, page.locator("#alike .share").all_inner_texts()), strict=True)
    )


def test_the_map_leads_from_keys_to_tables(page):
    boxes = [" ".join(text.split()) for text in page.locator(".map g").all_text_contents()]
    assert boxes == [
        "animals 60 rows, 10 columns name (key)",
        "eats 180 rows, 2 columns name (key) food (key)",
        "food 6 values",
    ]
    assert page.locator(".map .arrow").count() == 2
    assert "nothing" in page.locator("#tables li").text_content()


def test_the_strongest_pairs_lie_within_the_two_groups(page):
    north = {"north", "coat", "sleeps", "born"}
    pairs = [row.locator("b").all_inner_texts() for row in page.locator("#dependence tr").all()[1:]]
    assert len(pairs) == 6
    assert all((first in north) == (second in north) for first, second in pairs)


def test_filled_values_stand_beside_observed_ones(page):
    bars = page.locator("#columns .card").first.locator("title").all_text_contents()
    assert sorted(bars) == [
        "<b>dog</b>: 49% of observed",
        "<b>dog</b>: 67% of filled",
        "cat: 33% of filled",
        "cat: 51% of observed",
    ]


def test_it_tells_what_sets_clusters_apart(page):
    cards = page.locator("#clusters .card").all_inner_texts()
    assert any("species is cat" in card and "purrs is true" in card for card in cards)
    assert any("eats is more common with" in card and "fish" in card for card in cards)
    assert any("born is low" in card and "typically 2000-" in card for card in cards)


def test_the_wrong_cell_is_the_first_suspect(page):
    first = page.locator("#suspects tbody tr").first.inner_text()
    assert "mass of animal 10 in animals" in first
    assert "20.25" in first


def test_the_rules_are_those_of_sql(page, zoo_db):
    listed = [rule for (rule,) in rows(zoo_db, "SELECT rule FROM RULES()") if len(rule) <= 120]
    assert listed
    assert set(listed) <= set(page.locator("#rules td code").all_inner_texts())


def test_it_tells_what_is_missing(page):
    first = page.locator("#missing tbody tr").first.inner_text().split()
    assert first[:4] == ["species", "3", "(5%)", "well"]


def test_the_search_gives_the_neighbours_of_sql(page, zoo_db):
    page.fill("#query", "EMILE")
    assert page.inner_text("#notice") == "1 match"
    found, shown = dict(rows(zoo_db, "FROM NEIGHBOURS('Émile $x$')")), alike(page)
    assert shown == pytest.approx({name: found[name] for name in shown}, abs=0.01)
    assert list(shown.values()) == pytest.approx(list(found.values())[:10], abs=0.01)
    neighbour = next(iter(shown))
    page.locator("#alike .entity").first.click()
    assert page.inner_text("#alike h3").startswith(f"Like {neighbour}")
    page.fill("#query", "no such animal")
    assert (page.inner_text("#notice"), page.inner_text("#alike")) == ("0 matches", "")


def test_markup_in_names_and_values_stays_text(page):
    page.fill("#query", "<script>")
    assert "<script>alert(1)</script>" in page.inner_text("#alike h3")
    assert "<b>dog</b>" in page.inner_text("#clusters")
    assert "<img src=x>" in page.inner_text("#dependence")
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)


@pytest.mark.parametrize("width", [PHONE, LAPTOP])
def test_it_fits_the_screen(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.fill("#query", "animal")
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_rows_go_by_their_names_through_foreign_keys(db, visit, tmp_path):
    db.execute("""
        CREATE TABLE artists AS SELECT i AS artist_id, 'Band ' || i AS name FROM range(6) t(i);
        CREATE TABLE songs AS SELECT i AS song_id, i % 6 AS artist_id, 'style ' || i % 2 AS style,
            i % 2 * 60 + hash(i) % 20 AS seconds FROM range(90) t(i);
        CREATE MODEL m FROM artists, songs WITH (chains = 2, sweeps = 20)""")
    page = visit(db.model("m").report(tmp_path / "songs.html"))
    assert "Band 0" in page.text_content("#columns")
    page.fill("#query", "band 1")
    assert set(list(alike(page))[:2]) == {"Band 3", "Band 5"}
    assert visit.faults == []


def test_100000_rows_with_long_keys_stay_under_5_mb(db, visit, tmp_path):
    db.execute("""
        CREATE TABLE big AS SELECT md5(i::VARCHAR) AS id, sin(i) AS x FROM range(100000) t(i);
        CREATE MODEL m FROM big KEY (id) WITH (chains = 1, sweeps = 1)""")
    path = db.model("m").report(tmp_path / "big.html")
    assert path.stat().st_size < 5_000_000
    page, [(last,)] = visit(path), rows(db, "SELECT max(id) FROM big")
    page.fill("#query", last)
    assert page.inner_text("#alike h3").startswith(f"Like {last}")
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
