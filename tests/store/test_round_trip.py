"""What is stored comes back, in Python and through the views, wherever the database goes."""

from dataclasses import fields, is_dataclass, replace

import duckdb
import numpy as np
import pytest
from support import QUICK, create_pets, posterior, rows, scalar

import hirmdb
from hirmdb.core import sampler
from hirmdb.core.system import Fit, Partition
from hirmdb.store import Store

EVERY_KIND = f"""
CREATE TABLE diary AS SELECT ['', 'a,"\n', 'NULL'][i % 3 + 1] AS note, i % 4 AS visits,
    cos(i) AS mood FROM range(20) t(i);
CREATE TABLE tags AS SELECT unnest(['', 'é', '007']) AS tag, unnest(['Peru', 'Chad', NULL]) AS home;
CREATE MODEL m FROM countries TYPES (population ROBUST), memberships KEY (country, organisation),
    borders KEY (country, neighbour AS country) SYMMETRIC,
    diary TYPES (visits COUNT), tags KEY (tag) TYPES (home REFERENCE) {QUICK}
"""


def assert_same(got, wanted, name=""):
    if is_dataclass(wanted):
        for field in fields(wanted):
            assert_same(getattr(got, field.name), getattr(wanted, field.name), field.name)
    elif isinstance(wanted, dict):
        assert got.keys() == wanted.keys()
        for key in wanted:
            assert_same(got[key], wanted[key], key if isinstance(key, str) else name)
    elif isinstance(wanted, tuple | list):
        for pair in zip(got, wanted, strict=True):
            assert_same(*pair)
    elif isinstance(wanted, np.ndarray):
        np.testing.assert_allclose(got, wanted, *(1e-3, 1e-7) if name == "factors" else (0,))
        assert got.dtype == wanted.dtype
    else:
        assert got == wanted


def test_the_loaded_model_is_the_fitted_one(world, monkeypatch):
    fitted, fit = [], sampler.fit

    def recorded(system, settings, **rest):
        fitted.extend([system, fit(system, settings, **rest), settings])
        return fitted[1]

    monkeypatch.setattr(sampler, "fit", recorded)
    world.execute(EVERY_KIND).execute("DROP TABLE countries")
    loaded = world.model("m")._stored()
    assert_same([loaded.system, loaded.fit, loaded.settings], fitted)


def test_long_partitions_are_cut_and_joined_again(tmp_path):
    with hirmdb.connect() as db:
        db.execute("CREATE TABLE t AS SELECT range AS id, range % 2 = 0 AS a FROM range(70_000)")
        db.execute("CREATE MODEL m FROM t WITH (chains = 1, sweeps = 1)")
        old = db.model("m")._stored()
        clusters = np.arange(70_000, dtype=np.int32) % 1000
        sample = replace(old.fit.samples[0], partitions={(0, 0): Partition(clusters, 1.0)})
        contents = old.catalog, old.system, Fit((sample,), ()), old.settings
        Store(db._duckdb).save(("memory", "m"), contents, lambda _: True)
        db.execute(f"EXPORT DATABASE '{tmp_path}'")
    with hirmdb.connect() as db:
        db.execute(f"IMPORT DATABASE '{tmp_path}'")
        assert_same(db.model("m")._stored().fit.samples, [sample])
        alike = "FROM hirm_posterior.similarity WHERE entity_1 = '66001' AND similarity = 1"
        entities = scalar(db, f"SELECT list_sort(list(entity_2::INT)) {alike}")
        assert entities == list(range(1, 70_000, 1000))
        right = "SELECT count(*) FILTER (entity::INT % 1000 = cluster)"
        assert scalar(db, f"{right} FROM hirm_posterior.entity_clusters") == 70_000


def test_the_views_agree_with_the_samples(world):
    loaded = world.execute(EVERY_KIND).model("m")._stored()
    samples, catalog = loaded.fit.samples, loaded.catalog
    language, mood = catalog.relation("language"), catalog.relation("mood")
    [domain] = catalog.relations[language].domains
    names = catalog.domains[domain].entities.values.to_pylist()
    clusters = np.array([s.partitions[s.subsystems[language], domain].clusters for s in samples])
    alike = (clusters == clusters[:, [names.index("Peru")]]).mean(axis=0)
    query = "SELECT entity_2, similarity FROM hirm_posterior.similarity "
    query += "WHERE entity_1 = 'Peru' AND context = 'language'"
    assert dict(rows(world, query)) == pytest.approx(dict(zip(names, alike, strict=True)))
    query = "SELECT dependence FROM hirm_posterior.dependence "
    query += "WHERE relation_1 = 'language' AND relation_2 = 'mood'"
    together = np.mean([s.subsystems[language] == s.subsystems[mood] for s in samples])
    assert scalar(world, query) == pytest.approx(together)
    assert rows(world, "FROM hirm_posterior.samples ORDER BY sample") == [
        ("m", number, s.chain, 1 / len(samples), s.log_score) for number, s in enumerate(samples)
    ]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_model_survives_export_and_import(world, db, tmp_path, form):
    world.execute(EVERY_KIND).execute(f"EXPORT DATABASE '{tmp_path}' (FORMAT {form})")
    db.execute(f"IMPORT DATABASE '{tmp_path}'")
    assert posterior(db) == posterior(world)
    assert_same(db.model("m")._stored().fit, world.model("m")._stored().fit)


@pytest.fixture
def path(tmp_path):
    """A closed database with the model zoo."""
    with hirmdb.connect(tmp_path / "home.duckdb") as db:
        create_pets(db)
        db.execute(f"CREATE MODEL zoo FROM pets {QUICK}")
    return tmp_path / "home.duckdb"


def test_plain_duckdb_reads_each_databases_own_views(db, path):
    create_pets(db, count=5)
    db.execute(f"CREATE MODEL zoo FROM pets {QUICK}; ATTACH '{path}' AS other (READ_ONLY)")
    plain = db._duckdb.cursor()
    for schema, entities in [("hirm_posterior", 5), ("other.hirm_posterior", 40)]:
        assert scalar(plain, f"SELECT count(*) FROM {schema}.similarity") == 3 * entities**2
        assert scalar(plain, f"SELECT count(*) FROM {schema}.dependence") == 9
    assert rows(db, "SELECT database, cells FROM (SHOW MODELS)") == [("memory", 14), ("other", 119)]


def test_an_attached_model_is_fitted_to_the_tables_beside_it(db, path):
    db.execute("ATTACH ':memory:' AS home; USE home")
    create_pets(db, count=5)
    db.execute(f"ATTACH '{path}' AS other; DELETE FROM other.pets WHERE id = 1")
    assert len(rows(db, "DESCRIBE MODEL zoo")) == 3
    for verb in ("FIT", "DROP"):
        with pytest.raises(hirmdb.Error, match=f"Write {verb} MODEL other.zoo"):
            db.execute(f"{verb} MODEL zoo")
    assert rows(db, "FIT MODEL other.zoo WITH (sweeps = 2)")[0][2] == 116


def test_a_model_survives_copy_from_database(db, path):
    db.execute(f"ATTACH '{path}' AS other; COPY FROM DATABASE other TO memory")
    original = posterior(db, "other.hirm_posterior")
    db.execute("DETACH other")
    assert posterior(db) == original
    assert rows(db, "FIT MODEL zoo WITH (sweeps = 2)")[0][2] == 119


def test_a_read_only_database_answers_and_says_why_it_cannot_fit(path):
    with hirmdb.connect(path, read_only=True) as db:
        assert scalar(db, "SELECT PREDICT(species(1))") == "dog"
        for statement in ("CREATE MODEL m FROM pets", "FIT MODEL zoo", "DROP MODEL zoo"):
            with pytest.raises(hirmdb.Error, match="read-only"):
                db.execute(statement)


def test_the_users_settings_do_not_disturb_the_store(db):
    create_pets(db)
    db.execute(
        "SET default_order = 'DESC'; SET preserve_insertion_order = false; "
        "SET default_collation = 'nocase'; SET enable_external_access = false; "
        f"CREATE MODEL é FROM pets {QUICK}; CREATE MODEL É FROM pets IGNORE (mass) {QUICK}"
    )
    assert [len(db.model(name)._stored().system.relations) for name in "éÉ"] == [3, 2]


def test_a_later_format_is_refused_and_left_alone(db, path):
    with duckdb.connect(path) as raw:
        raw.execute("UPDATE hirm_posterior._format SET format_version = 99")
    before = path.read_bytes()
    with hirmdb.connect(path) as later:
        assert scalar(later, "SELECT count(*) FROM pets") == 40
        for statement in (
            *("SHOW MODELS", "DROP MODEL IF EXISTS zoo", "FIT MODEL zoo"),
            *("CREATE MODEL m FROM pets", "SELECT PREDICT(species(1))"),
        ):
            with pytest.raises(hirmdb.Error, match="format version 99"):
                later.execute(statement)
    assert path.read_bytes() == before
    create_pets(db)
    db.execute(f"ATTACH '{path}' AS later; CREATE MODEL m FROM pets {QUICK}")
    assert rows(db, "SELECT model FROM (SHOW MODELS)") == [("m",)]


def test_the_store_keeps_its_names_where_duckdb_raises_all_to_upper_case(db):
    create_pets(db)
    db.execute(f"SET preserve_identifier_case = 'uppercase'; CREATE MODEL m FROM pets {QUICK}")
    store = Store(db._duckdb)
    assert store.load(store.find("m")).fit.samples
    assert db.sql("FROM hirm_posterior.samples").columns[:2] == ["model", "sample"]
    assert scalar(db, "SELECT current_setting('preserve_identifier_case')") == "uppercase"
