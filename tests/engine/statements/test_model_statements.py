import io
import sys

import pytest
from support import QUICK, create_pets, posterior, rows, scalar

import hirmdb
from hirmdb.core import sampler
from hirmdb.engine.statements import progress


@pytest.fixture
def db(db):
    create_pets(db)
    return db


@pytest.fixture(scope="module")
def zoo():
    with hirmdb.connect() as connection:
        create_pets(connection)
        yield connection.execute(f"CREATE MODEL zoo FROM pets {QUICK}")


@pytest.fixture
def fits(monkeypatch):
    """The settings and the resumed samples of each fit."""
    calls, fit = [], sampler.fit

    def recorded(system, settings, *, resume, progress):
        calls.append((settings, resume))
        return fit(system, settings, resume=resume, progress=progress)

    monkeypatch.setattr(sampler, "fit", recorded)
    return calls


def test_a_model_is_created_shown_described_and_dropped(db):
    [created] = rows(db, f"CREATE MODEL Zoo FROM pets IGNORE (tagged) {QUICK}")
    assert created[:3] == ("Zoo", 2, 79)
    assert [row[:5] for row in rows(db, "SHOW MODELS")] == [("Zoo", "memory", "pets", 2, 79)]
    described = db.sql("DESCRIBE MODEL zoo")
    assert ", ".join(described.columns) == "relation, source, domains, type, reason, cells, missing"
    assert described.select("relation, source, len(domains), type, cells, missing").fetchall() == [
        ("species", "pets", 1, "CATEGORY", 39, 1),
        ("mass", "pets", 1, "REAL", 40, 0),
        ("tagged", "pets", 0, "IGNORED", 40, 0),
    ]
    assert rows(db, "DROP MODEL ZOO; DROP MODEL IF EXISTS zoo; SHOW MODELS") == []
    assert posterior(db) == [[], [], []]


def test_looking_writes_nothing(db):
    assert rows(db, "DROP MODEL IF EXISTS m; SHOW MODELS") == []
    assert rows(db, "SELECT table_name FROM duckdb_tables()") == [("pets",)]


def test_show_and_describe_serve_as_subqueries(db):
    db.execute(f"CREATE MODEL m FROM pets {QUICK}")
    query = "SELECT model, relation FROM (SHOW MODELS), (DESCRIBE MODEL m) WHERE missing > ?"
    assert rows(db, query, [0]) == [("m", "species")]


def test_an_existing_model_is_replaced_only_on_request(db):
    db.execute(f"CREATE MODEL m FROM pets {QUICK}")
    before = posterior(db)
    with pytest.raises(hirmdb.Error, match="exists already"):
        db.execute("CREATE MODEL M FROM pets")
    db.execute("CREATE MODEL IF NOT EXISTS m FROM pets IGNORE (mass)")
    assert posterior(db) == before
    db.execute(f"CREATE OR REPLACE MODEL M FROM pets IGNORE (mass) {QUICK}")
    assert rows(db, "SELECT model, relations FROM (SHOW MODELS)") == [("M", 2)]
    assert rows(db, "SELECT DISTINCT model FROM hirm_posterior.entity_clusters") == [("M",)]


def test_a_hostile_name_stays_a_name(db):
    name = "x\"'); DROP TABLE pets; -- {schema}"
    quoted = '"' + name.replace('"', '""') + '"'
    db.execute(f"ATTACH ':memory:' AS {quoted}; CREATE MODEL {quoted}.{quoted} FROM pets {QUICK}")
    assert rows(db, "SELECT model, database FROM (SHOW MODELS)") == [(name, name)]
    assert db.model(name).name == name
    assert scalar(db, "SELECT count(*) FROM pets") == 40


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("DROP MODEL zo", "Did you mean 'zoo'"),
        ("FIT MODEL zo", "Did you mean 'zoo'"),
        ("DESCRIBE MODEL zo", "Did you mean 'zoo'"),
        ("DESCRIBE MODEL", "the model's name"),
        ("CREATE MODEL memry.m FROM pets", "Did you mean 'memory'"),
        ("CREATE OR REPLACE MODEL zoo FROM pet", "Did you mean 'pets'"),
        ("DROP MODEL zoo; FIT MODEL", "the model's name"),
        ("FIT MODEL zoo WITH (sweep = 1)", "Did you mean 'sweeps'"),
        ("FIT MODEL zoo WITH (chains = 0)", "chains must be a whole number from 1"),
        ("FIT MODEL zoo WITH (sweeps = 1.5)", "sweeps must be a whole number"),
        ("FIT MODEL zoo WITH (seed = true)", "seed must be a whole number"),
        ("FIT MODEL zoo WITH (seconds = 1e999)", "seconds must be a positive number"),
        ("FIT MODEL zoo WITH (structure = 'crosscat')", "'hirm' or 'irm'"),
        ("FIT MODEL zoo WITH (scheduler = 5)", "address"),
        ("FIT MODEL zoo WITH (seed = ?)", r"\$1 has no value"),
        ("FIT MODEL zoo WITH (dependent = ['mass', 'tagged'])", "list of lists"),
        ("FIT MODEL zoo WITH (dependent = [['mas', 'tagged']])", "Did you mean 'mass'"),
        ("FIT MODEL zoo WITH (independent = [['mass', 'MASS']])", "mass twice"),
        ("FIT MODEL zoo WITH (structure = irm, independent = [[mass, tagged]])", "none can be"),
        (
            "FIT MODEL zoo WITH (dependent = [[mass, tagged], [tagged, species]], "
            "independent = [[mass, species]])",
            "mass and species cannot be both",
        ),
    ],
)
def test_a_mistake_is_named_and_costs_not_even_the_transaction(zoo, statement, message):
    before = posterior(zoo.begin())
    with pytest.raises(hirmdb.Error, match=message):
        zoo.execute(statement)
    assert posterior(zoo) == before
    zoo.commit()


def test_options_reach_the_sampler(db, fits):
    db.execute(
        "SET threads = 3; CREATE MODEL m FROM pets WITH (chains = $n, sweeps = 10, samples = 4, "
        "seed = 7, seconds = NULL, structure = 'HIRM', numbers = 'plain', start = 'apart', "
        "dependent = $pairs, independent = [['pets.mass', 'tagged']])",
        {"N": 2, "pairs": [["mass", "species"]]},
    )
    [(got, _)] = fits
    assert (got.chains, got.sweeps, got.samples, got.seed, got.seconds) == (2, 10, 4, 7, None)
    assert (got.structure, got.numbers, got.start, got.threads) == ("hirm", "plain", "apart", 3)
    assert (got.dependent, got.independent) == (((1, 0),), ((1, 2),))


def test_a_fit_too_large_for_memory_is_refused_before_it_starts(db, fits, monkeypatch):
    monkeypatch.setattr("hirmdb.base.limits.memory", lambda: 2**27)
    with pytest.raises(hirmdb.Error, match="fewer samples"):
        db.execute("CREATE MODEL m FROM pets WITH (samples = 1_000_000)")
    assert not fits


def test_fit_model_takes_in_changes_and_continues_the_chains(db, fits):
    db.execute(
        "CREATE MODEL m FROM pets WITH (chains = 2, sweeps = 10, dependent = [[mass, tagged]])"
    )
    db.execute("DELETE FROM pets WHERE id < 3; INSERT INTO pets VALUES (99, 'emu', 40, true)")
    db.execute("ALTER TABLE pets DROP species")
    with pytest.warns(hirmdb.DataWarning, match="species"):
        db.execute("FIT MODEL m")
    settings, resumed = fits[-1]
    assert [sample.chain for sample in resumed] == [0, 1]
    assert (settings.sweeps, settings.dependent) == (None, ((0, 1),))
    entities = "SELECT DISTINCT entity::INT FROM hirm_posterior.entity_clusters ORDER BY 1"
    assert rows(db, entities) == rows(db, "SELECT id FROM pets ORDER BY 1")


def test_fit_model_starts_afresh_under_another_structure(db, fits):
    db.execute(f"CREATE MODEL m FROM pets {QUICK}; FIT MODEL m WITH (structure = 'irm')")
    assert not fits[-1][1]
    assert scalar(db, "SELECT max(subsystem) FROM hirm_posterior.relation_clusters") == 0


def test_disagreeing_chains_are_reported_in_the_result_and_as_a_warning(db, monkeypatch):
    monkeypatch.setattr(
        "hirmdb.core.insight.agreement.Agreement.warning", lambda *_: "The chains disagree."
    )
    with pytest.warns(hirmdb.DataWarning, match="m: The chains disagree"):
        [result] = rows(db, f"CREATE MODEL m FROM pets {QUICK}")
    assert result[-1] == "The chains disagree."


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_and_not_in_a_pipe(db, monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_DELAY", 0)
    db.execute(f"CREATE MODEL m FROM pets {QUICK}")
    assert ("Fitting m" in stream.getvalue()) == terminal
