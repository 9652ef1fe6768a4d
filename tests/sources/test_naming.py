"""LABEL, and the column that is guessed without it."""

import pytest

import hirmdb

BRIEF = "WITH (chains = 1, sweeps = 1)"


def names(db, columns, clauses=""):
    db.execute(f"CREATE TABLE bands AS SELECT {columns}, i % 2 = 0 AS even FROM range(12) t(i)")
    db.execute(f"CREATE MODEL m FROM bands {clauses} {BRIEF}")
    found = db.model("m")._stored().catalog.domains[0].names
    return found and found.values


@pytest.mark.parametrize(
    ("columns", "clauses", "first"),
    [
        ("i AS id, 'c' || i AS contact_name, 'b' || i AS band_name", "", "b0"),
        ("i AS id, 't' || i AS title, 'f' || i AS FirstName, 'l' AS LastName", "", "f0 l"),
        ("i AS id, 'p' || i AS phone, 'w' || i AS wording", "KEY (id)", "w0"),
        ("i AS id, 'n' || i AS name, 'a' || i AS alias", "LABEL ALIAS IGNORE (alias)", "a0"),
        ("i AS id, 1990 + i AS year", "LABEL year", "1990"),
        ("i AS id, 'ship ' || i % 3 AS ship_name", "", None),
        ("'k' || i AS band, 's' || i AS singer_name", "KEY (band)", None),
    ],
)
def test_the_naming_column(db, columns, clauses, first):
    found = names(db, columns, clauses)
    assert (found and found[0]) == first


def test_rows_without_a_key_keep_their_own_names(db):
    found = names(db, "'n' || i % 10 AS name", "IGNORE (name) LABEL name")
    even = db.model("m")._stored().system.relations[0].values
    assert [int(name[1]) % 2 == 0 for name in found] == even.astype(bool).tolist()


def test_a_new_fit_reads_the_names_again_and_outlives_their_column(db):
    names(db, "i AS id, nullif('n' || i, 'n1') AS alias", "KEY (id) LABEL alias")
    db.execute("UPDATE bands SET alias = 'first' WHERE id = 0; FIT MODEL m WITH (sweeps = 1)")
    assert db.model("m")._stored().catalog.domains[0].names.values[:3] == ["first", None, "n2"]
    db.execute("ALTER TABLE bands DROP alias; FIT MODEL m WITH (sweeps = 1)")
    assert db.model("m")._stored().catalog.domains[0].names is None


@pytest.mark.parametrize(
    ("clauses", "words"),
    [("LABEL nme", "Did you mean 'name'"), ("KEY (id, even) LABEL name", "several entities")],
)
def test_a_wrong_label_is_refused(db, clauses, words):
    with pytest.raises(hirmdb.Error, match=words):
        names(db, "i AS id, 'n' || i % 2 AS name", clauses)
