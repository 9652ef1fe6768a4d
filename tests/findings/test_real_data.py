"""What a fit must find in public data."""

import pytest
from support import rows, scalar

import hirmdb
from benchmarks import genes


@pytest.fixture(scope="module")
def birds(data):
    """The penguins with a fifth of their cells hidden, fitted with default options."""
    with hirmdb.connect() as db:
        for table, file in (("penguins", "masked"), ("truth", "truth")):
            path = data / "tables" / f"penguins.{file}.csv"
            db.execute(f"CREATE TABLE {table} AS FROM read_csv(?)", [str(path)])
        db.execute("CREATE MODEL birds FROM penguins")
        yield db


def test_hidden_species_are_predicted(birds):
    right = scalar(
        birds,
        "SELECT avg((PREDICT(p.species) = t.species)::INT) "
        "FROM penguins p JOIN truth t USING (id) WHERE p.species IS NULL",
    )
    assert right >= 0.93


def test_flipper_length_depends_on_species(birds):
    assert scalar(birds, "SELECT DEPENDENCE(species, flipper_length_mm)") > 0.9


def test_birds_of_one_species_are_five_times_as_similar(birds):
    [(different,), (same,)] = rows(
        birds,
        "SELECT avg(SIMILARITY(a.id, b.id)) FROM truth a JOIN truth b ON a.id < b.id "
        "GROUP BY a.species = b.species ORDER BY a.species = b.species",
    )
    assert same >= 5 * different


def test_the_genes_fit_as_one_model_that_localizes_unseen_genes(db, data, monkeypatch):
    monkeypatch.setenv("HIRMDB_DATA", str(data))
    genes.fit(db, chains=1, sweeps=24)
    types = rows(db, "SELECT relation, type FROM (DESCRIBE MODEL yeast) WHERE type <> 'IGNORED'")
    assert dict(types) == {
        **dict.fromkeys(genes.SINGLE, "REFERENCE"),
        **dict.fromkeys([*genes.LINKS, "interactions"], "BOOLEAN"),
    }
    model, commonest = genes.accuracy(db)
    assert model > commonest + 0.05
