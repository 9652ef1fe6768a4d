"""Databases of every released format still open. `write_format.py` makes this release's."""

from pathlib import Path

import pytest
from support import posterior, rows, scalar

import hirmdb
from hirmdb.store import versions

FORMATS = Path(__file__).parent / "formats"


@pytest.fixture(params=range(1, versions.FORMAT_VERSION + 1))
def old(request, db):
    return db.execute(f"IMPORT DATABASE '{FORMATS / str(request.param)}'")


def test_an_old_model_answers(old):
    assert scalar(old, "SELECT PREDICT(species(0))") == "cat"
    assert scalar(old, "SELECT PREDICT(mass, given := {species: 'dog'}) FROM (SELECT 99 id)") > 14
    assert scalar(old, "SELECT corr(PREDICT(eaten), eaten) FROM meals") > 0.9
    alike = "FROM hirm_posterior.similarity WHERE context = 'mass' AND entity_1 = '1'"
    viewed = scalar(old, f"SELECT similarity {alike} AND entity_2 = '3'")
    assert scalar(old, "SELECT SIMILARITY(1, 3, context := mass)") == pytest.approx(viewed)


def test_an_old_model_can_be_fitted_further(old):
    before = scalar(old, "SELECT cells FROM (SHOW MODELS)")
    old.execute("UPDATE pets SET species = 'cat' WHERE id = 0; FIT MODEL m WITH (sweeps = 2)")
    assert scalar(old, "SELECT cells FROM (SHOW MODELS)") == before + 1


def test_migration_leaves_a_model_as_it_was(old):
    before = posterior(old), rows(old, "SELECT PREDICT(eaten) FROM meals")
    old.execute("CREATE MODEL other FROM pets WITH (sweeps = 2); DROP MODEL other")
    assert scalar(old, "FROM hirm_posterior._format") == versions.FORMAT_VERSION
    anew = hirmdb.connect(old._duckdb.cursor())
    assert (posterior(anew), rows(anew, "SELECT PREDICT(eaten) FROM meals")) == before


def test_the_next_write_runs_the_migrations(old, monkeypatch):
    def migrate(connection, database):
        connection.execute(f"CREATE TABLE {database}.hirm_posterior._later AS SELECT 7")

    monkeypatch.setitem(versions.MIGRATIONS, versions.FORMAT_VERSION, migrate)
    monkeypatch.setattr(versions, "FORMAT_VERSION", versions.FORMAT_VERSION + 1)
    before = posterior(old)
    old.execute("CREATE MODEL other FROM pets WITH (sweeps = 2); DROP MODEL other")
    stored = rows(old, "FROM hirm_posterior._format, hirm_posterior._later")
    assert (stored, posterior(old)) == ([(versions.FORMAT_VERSION, 7)], before)
