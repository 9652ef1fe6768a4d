"""Every shape of table becomes the relations that docs/tables.md promises."""

import pytest

import hirmdb


def test_one_key_gives_a_unary_relation_per_column_and_null_is_missing(table, read):
    table("t(k, colour, mass)", "('b', 'red', 2.5), ('a', NULL, 1.5), ('c', 'blue', NULL)")
    model = read("t KEY (k)")
    assert model.cells("colour") == {("b",): "red", ("c",): "blue"}
    assert model.cells("mass") == {("a",): 1.5, ("b",): 2.5}
    assert (model.info("mass").cells, model.info("mass").missing) == (2, 1)


def test_fully_observed_relations_share_their_keys(table, read):
    table("t(a, b)", "SELECT range % 2, range / 3 FROM range(30)")
    model = read("t")
    assert model.relation("a").keys is model.relation("b").keys


def test_several_keys_give_relations_of_that_arity(table, read):
    table("t(a, b, c, v)", "(2, 'x', 1, 0.5), (1, 'y', 2, 1.5)")
    model = read("t KEY (a AS p, b, c AS p)")
    assert model.domains("v") == ["p", "b", "p"]
    assert list(model.cells("v").items()) == [((1, "y", 2), 1.5), ((2, "x", 1), 0.5)]


@pytest.mark.parametrize(
    ("clause", "closed", "listed", "cells", "missing"),
    [
        ("", True, None, 8, 0),
        ("ABSENT IS FALSE", True, None, 8, 0),
        ("ABSENT IS FALSE FOR LISTED gene", True, 0, 4, 4),
        ("ABSENT IS UNKNOWN", False, None, 3, 0),
    ],
)
def test_keys_alone_are_one_relation(table, read, clause, closed, listed, cells, missing):
    table("genes(gene, size)", "(1, 0.5), (2, 0.6), (3, 0.7), (4, 0.8)")
    table("has(gene, class)", "(1, 'x'), (1, 'y'), (2, 'x'), (2, 'x')")
    model = read(f"genes KEY (gene), has KEY (gene, class) {clause}")
    assert model.cells("has") == {(1, "x"): 1, (1, "y"): 1, (2, "x"): 1}
    assert (model.relation("has").closed, model.relation("has").listed) == (closed, listed)
    assert (model.info("has").cells, model.info("has").missing) == (cells, missing)


@pytest.mark.parametrize(
    ("extra", "clause", "cells"),
    [("", "", 6), (", (3, 3)", "", 9), ("", "SYMMETRIC", 3), (", (3, 3)", "SYMMETRIC", 6)],
)
def test_self_pairs_are_cells_only_if_one_is_listed(table, read, extra, clause, cells):
    table("knows(a, b)", f"(1, 2), (3, 2){extra}")
    model = read(f"knows KEY (a AS p, b AS p) {clause}")
    assert model.relation("knows").diagonal == bool(extra)
    assert model.info("knows").cells == cells


def test_symmetric_joins_the_domains_and_counts_a_pair_once(table, read):
    table("t(a, b, v)", "('y', 'x', 1.5), ('x', 'y', 1.5), ('z', 'x', 2.5)")
    assert read("t KEY (a, b) SYMMETRIC").cells("v") == {("x", "y"): 1.5, ("x", "z"): 2.5}


def test_absent_is_false_closes_a_boolean_column(table, read):
    table("t(a, b, v)", "(1, 'x', true), (2, 'y', false)")
    model = read("t KEY (a, b) ABSENT IS FALSE")
    assert (model.cells("v"), model.info("v").cells) == ({(1, "x"): 1}, 4)


def test_one_relation_per_value_each_with_its_own_type(table, read):
    table("t(r, e, value)", "('on', 1, 0), ('on', 2, 1), ('kg', 1, 2.5), ('kg', 2, NULL)")
    model = read("t KEY (e) ONE RELATION PER r")
    assert model.kinds == {"kg": "REAL", "on": "BOOLEAN"}
    assert model.cells("kg") == {(1,): 2.5}
    assert read("t KEY (e) ONE RELATION PER r TYPES (kg CATEGORY)").cells("kg") == {(1,): "2.5"}
    assert list(read("t KEY (e) ONE RELATION PER r IGNORE (kg)").kinds) == ["on"]


def test_one_relation_per_value_of_keys_alone_is_closed(table, read):
    table("t(r, a, b)", "('Likes', 1, 2), ('likes', 2, 1), ('likes', 2, 3)")
    model = read("t KEY (a AS p, b AS p) ONE RELATION PER r")
    assert all(relation.closed for relation in model.system.relations)
    assert model.cells("Likes") == {(1, 2): 1}
    assert model.cells("likes") == {(2, 1): 1, (2, 3): 1}
    with pytest.raises(hirmdb.Error, match="Likes or likes"):
        model.info("LIKES")


def test_further_columns_under_one_relation_per_are_qualified(table, read):
    table("t(r, e, value, weight)", "('a', 1, true, 0.5)")
    assert list(read("t KEY (e) ONE RELATION PER r").kinds) == ["a", "a.weight"]


def test_rows_without_a_key_are_numbered_by_content_and_found_by_it(duck, table, read):
    table("t(a, b)", "('y', 1.5), (NULL, 0.5), ('x', 2.5), ('y', 1.5), ('x', NULL)")
    model = read("t")
    assert model.cells("b") == {(1,): 2.5, (3,): 1.5, (4,): 1.5, (5,): 0.5}
    table("later(a, b)", "('y', 1.5), ('x', NULL), ('x', 9.5)")
    sql = f"SELECT {model.catalog.sources[0].fingerprint_sql()} AS f FROM later"
    assert model.catalog.domains[0].rows(duck.sql(sql).fetchnumpy()["f"]).tolist() == [2, 1, -1]


def test_a_repeated_cell_counts_once_and_a_value_beats_null(table, read):
    table("t(k, v)", "(1, 2.5), (1, NULL), (1, 2.5), (2, NULL), (2, NULL)")
    model = read("t KEY (k)")
    assert (model.cells("v"), model.info("v").missing) == ({(1,): 2.5}, 1)


def test_a_name_in_two_sources_is_qualified(table, read):
    table("a(id, size, x)", "(1, 0.5, 0.5)")
    table("b(id, Size)", "(1, 1.5)")
    model = read("a, b")
    assert list(model.kinds) == ["a.size", "x", "b.Size"]
    assert model.catalog.relation("A", "X") == 1
    with pytest.raises(hirmdb.Error, match=r"a\.size or b\.Size"):
        model.info("size")


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ("rating", "Did you mean 'ratings'"),
        ("ratings KEY (usr)", "Did you mean 'user'"),
        ("ratings IGNORE (star)", "Did you mean 'stars'"),
        ("ratings KEY (user, movie)", r"\(user 7, movie 12\) twice, with stars 3 and 5"),
        ("ratings, ratings", "a source twice"),
        ("ratings KEY (user) IGNORE (user)", "both KEY and IGNORE"),
        ("ratings KEY (user) SYMMETRIC", "needs two key columns"),
        ("ratings KEY (user AS a, stars AS b) SYMMETRIC", "different domains"),
        ("ratings KEY (user, stars) ABSENT IS FALSE", "cannot apply to ratings.movie"),
        ("ratings KEY (user, stars) ABSENT IS FALSE FOR LISTED movie", "takes a key column"),
        ("ratings ONE RELATION PER movie", "needs a key"),
        ("ratings KEY (note)", "note names entities, but is NULL in 1 of the rows"),
        ("ratings TYPES (note REAL)", "note cannot be REAL.*'fine'"),
        ("ratings IGNORE (user, movie, stars, note)", "nothing to model"),
        ("empty", "empty has no rows"),
    ],
)
def test_mistakes_are_named_and_leave_the_transaction_usable(duck, table, read, sources, message):
    duck.begin()
    table("ratings(user, movie, stars, note)", "(7, 12, 5, 'fine'), (7, 12, 3, NULL)")
    table("empty(x)", "FROM range(0)")
    with pytest.raises(hirmdb.Error, match=message):
        read(sources)
    assert duck.execute("SELECT count(*) FROM ratings").fetchall() == [(2,)]
