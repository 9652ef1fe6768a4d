import io
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pytest
from support import rows

import hirmdb

pyplot = pytest.importorskip("matplotlib.pyplot")

BRIEF = "WITH (chains = 1, sweeps = 4)"


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def labels(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def image(axes):
    return axes.images[0].get_array().filled(np.nan)


def legend(figure):
    return [text.get_text() for each in figure.legends for text in each.get_texts()]


def assert_legible(figure):
    """It can be saved, is no larger than a screen, and has no label cut off or overlapping."""
    figure.savefig(io.BytesIO(), format="raw")
    assert max(figure.get_size_inches()) < 13
    drawn, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) >= 0
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            texts = [text for text in axis.get_ticklabels() if text.get_text()]
            assert all(text.get_fontsize() >= 6 for text in texts)
            boxes = [text.get_window_extent().padded(-1) for text in texts]
            assert not any(a.overlaps(b) for a, b in pairwise(boxes))


def test_dependence_is_that_of_sql_in_blocks(zoo, zoo_db):
    figure = zoo.plot_dependence()
    names = labels(figure.axes[0].yaxis)
    pairs = {(a, b): share for a, b, share in rows(zoo_db, "FROM DEPENDENCE()")}
    assert image(figure.axes[0]).tolist() == [[pairs[a, b] for b in names] for a in names]
    homes = dict(rows(zoo_db, "SELECT relation, subsystem FROM SUBSYSTEMS()"))
    assert sum(homes[a] != homes[b] for a, b in pairwise(names)) == max(homes.values())
    assert_legible(figure)


def test_strength_tells_the_groups_apart(zoo):
    figure = zoo.plot_dependence(["mass", "purrs", "north", "born"], strength=True)
    names = labels(figure.axes[0].yaxis)
    found = dict(zip(names, image(figure.axes[0])[names.index("north")], strict=True))
    assert found["born"] > 0.8
    assert max(found["mass"], found["purrs"]) < 0.2
    assert_legible(figure)


def test_similarity_is_that_of_sql(zoo, zoo_db):
    chosen = ["animal 2", "animal 3", "animal 4", "Émile $x$"]
    axes = zoo.plot_similarity("north", entities=chosen).axes[0]
    names = labels(axes.yaxis)
    assert sorted(names) == sorted(chosen)
    found = dict(rows(zoo_db, "FROM SIMILARITY(?, context := north)", [names[0]]))
    assert image(axes)[0].tolist() == [1, *(found[name] for name in names[1:])]


def test_similarity_of_any_domain_needs_no_context(zoo):
    assert_legible(zoo.plot_similarity())
    foods = labels(zoo.plot_similarity(domain="food").axes[0].yaxis)
    assert {"fish", "mice", "milk"} in (set(foods[:3]), set(foods[3:]))


def test_a_unary_relation_shows_its_cells_by_cluster_and_its_gaps(zoo, zoo_db):
    figure = zoo.plot_relation("species")
    own, others = figure.axes[:2]
    names, cats = labels(others.xaxis), image(own)[labels(own.yaxis).index("species: cat")]
    truth = dict(rows(zoo_db, "SELECT name, (species = 'cat')::DOUBLE FROM animals"))
    np.testing.assert_array_equal(cats, np.array([truth[name] for name in names], float))
    clusters = dict(rows(zoo_db, "SELECT entity, cluster FROM CLUSTERS(context := species)"))
    assert [clusters[name] for name in names] == sorted(clusters.values())
    assert "mass" in labels(others.yaxis)
    assert "north" not in labels(others.yaxis)
    assert legend(figure) == ["missing"]
    assert_legible(figure)


def test_links_are_shown_where_they_are(zoo, zoo_db):
    figure = zoo.plot_relation("eats")
    axes = figure.axes[0]
    names, foods = labels(axes.yaxis), labels(axes.xaxis)
    shown = {(names[row], foods[column]) for row, column in np.argwhere(image(axes) == 1)}
    assert shown == set(rows(zoo_db, "FROM eats"))
    assert legend(figure) == ["true", "false"]
    assert_legible(figure)


def test_unlisted_cells_are_false_only_where_declared(db):
    db.execute(f"""
        CREATE TABLE people AS SELECT range AS person, range > 1 AS old FROM range(4);
        CREATE TABLE knows AS FROM (VALUES (0, 1), (1, 2)) t(a, b);
        CREATE TABLE owns AS FROM (VALUES (0, 'x'), (1, 'y')) t(person, thing);
        CREATE MODEL m FROM people KEY (person), knows KEY (a AS person, b AS person) SYMMETRIC,
            owns KEY (person, thing) ABSENT IS FALSE FOR LISTED person {BRIEF}""")
    knows = image(db.model("m").plot_relation("knows").axes[0])
    np.testing.assert_array_equal(knows, knows.T)
    assert np.nansum(knows) == 4
    np.testing.assert_array_equal(np.isnan(knows), np.eye(4))
    axes = db.model("m").plot_relation("owns").axes[0]
    unknown = np.array(labels(axes.yaxis))[np.isnan(image(axes)).all(axis=1)]
    assert sorted(unknown) == ["2", "3"]


def test_every_type_and_arity_can_be_drawn(db):
    db.execute(f"""
        CREATE TABLE trips AS SELECT i % 5 AS a, i % 7 AS b, i % 3 AS c, sin(i) * 1e300 AS far,
            '_$' || i % 11 || '^^$' AS how, i % 2 = 0 AS back FROM range(100) t(i);
        CREATE TABLE places AS SELECT i AS a, 2.5 AS same, DATE '2020-01-01' + i::INT AS day,
            i % 2 AS region FROM range(5) t(i);
        CREATE MODEL m FROM trips KEY (a, b, c) TYPES (how CATEGORY),
            places KEY (a) TYPES (region REFERENCE) {BRIEF}""")
    for name in ("far", "how", "back", "same", "day", "region"):
        assert_legible(db.model("m").plot_relation(name))
    assert "Known cells: 95%" in db.model("m").plot_relation("back").texts[1].get_text()  # of 105


def test_a_large_sparse_relation_is_pooled(db):
    db.execute(f"""
        CREATE TABLE follows AS SELECT DISTINCT i % 2000 AS a, (hash(i) % 2000)::BIGINT AS b
        FROM range(8000) t(i);
        CREATE MODEL m FROM follows KEY (a AS person, b AS person) {BRIEF}""")
    figure = db.model("m").plot_relation("follows")
    assert np.nanmean(image(figure.axes[0])) == pytest.approx(8000 / 2000**2, rel=0.1)
    assert_legible(figure)
    assert_legible(db.model("m").plot_similarity())


def test_a_thousand_long_names_stay_legible(db):
    values = np.random.default_rng(0).random((10, 12)) < 0.5
    name = r"A very long question, number {}, about $x_{{^}}$ and $\frac$ and much else"
    db.register("wide", pa.table({name.format(n): values[n % 10] for n in range(1000)}))
    figure = db.execute(f"CREATE MODEL m FROM wide {BRIEF}").model("m").plot_dependence()
    assert image(figure.axes[0]).shape == (1000, 1000)
    shown = labels(figure.axes[0].yaxis)
    assert len(set(shown)) == len(shown) > 0
    assert_legible(figure)
    assert_legible(db.model("m").plot_dependence([name.format(n) for n in range(20)]))


def test_the_trace_has_a_line_per_chain(zoo, zoo_db):
    figure = zoo.plot_trace()
    scores = {score for (score,) in rows(zoo_db, "SELECT log_score FROM hirm_posterior.samples")}
    first, second = (line.get_ydata() for line in figure.axes[0].lines)
    assert all(np.isclose(np.append(first, second), score).any() for score in scores)
    assert legend(figure) == ["chain 0", "chain 1", "burn-in"]
    assert_legible(figure)


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda zoo: zoo.plot_relation("specis"), "Did you mean 'species'"),
        (lambda zoo: zoo.plot_relation("nothing"), "ignores nothing"),
        (lambda zoo: zoo.plot_dependence([]), "relations is empty"),
        (lambda zoo: zoo.plot_similarity("mass", domain="food"), "not about the domain food"),
        (lambda zoo: zoo.plot_similarity(entities=["emu"]), "no name 'emu'"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_figure(zoo, draw, words):
    with pytest.raises(hirmdb.Error, match=words):
        draw(zoo)
    assert not pyplot.get_fignums()
